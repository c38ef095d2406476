"""A three-axis integrating gyro, with angle random walk and a bias that walks too."""

import math

from numpy.random import Generator

from flatsat_core.astro.rotations import quat, rotate_back
from flatsat_core.astro.vectors import ZERO, add, add_scaled, put, scale, sub, vec
from flatsat_core.kernel import Records, kernel
from flatsat_core.mission.schema.devices import Gyro
from flatsat_core.mission.schema.mission import Mission
from hil.devices.model import Figures, Model
from hil.devices.signals import measure_axes
from hil.random_streams import normals

_HOUR_S = 3600.0


def _figures(gyro: Gyro, _: Mission, random: Generator) -> Figures:
    return {
        "q_body_from_sensor": gyro.q_body_from_sensor,
        "angle_walk_rad_sqrt_s": math.radians(gyro.angle_random_walk_deg_sqrt_h) / _HOUR_S**0.5,
        "bias_rad_s": random.normal(0.0, math.radians(gyro.bias_deg_h) / _HOUR_S, 3),
        "bias_walk_rad_s_sqrt_s": math.radians(gyro.bias_random_walk_deg_h_sqrt_h) / _HOUR_S**1.5,
        "step_rad_s": math.radians(gyro.resolution_deg_s),
        "range_rad_s": math.radians(gyro.range_deg_s),
        "turned_body_rad": ZERO,
    }


@kernel
def _sample(
    cores: Records, gyros: Records, stimuli: Records, reports: Records, truths: Records
) -> None:
    truth = truths[0]
    for i in range(len(cores)):
        core, gyro, stimulus, report = cores[i], gyros[i], stimuli[i], reports[i]
        if core.measuring:
            turned = vec(truth.turned_body_rad)
            if core.interval_s > 0.0:
                stimulus.span_s = core.interval_s
                rate = scale(sub(turned, vec(gyro.turned_body_rad)), 1.0 / core.interval_s)
            else:
                stimulus.span_s = core.period_s
                rate = vec(truth.omega_body_rad_s)
            put(gyro.turned_body_rad, turned)
            put(stimulus.rate_rad_s, rotate_back(quat(gyro.q_body_from_sensor), rate))
        if core.reading:
            root_s = math.sqrt(stimulus.span_s if stimulus.span_s > 0.0 else core.period_s)
            walk = gyro.bias_walk_rad_s_sqrt_s * root_s
            bias = add_scaled(vec(gyro.bias_rad_s), normals(core.random), walk)
            put(gyro.bias_rad_s, bias)
            rate = add(vec(stimulus.rate_rad_s), bias)
            sigma = gyro.angle_walk_rad_sqrt_s / root_s
            report.status = measure_axes(
                core, rate, sigma, gyro.step_rad_s, gyro.range_rad_s, report.rate_rad_s
            ).value


MODEL = Model(_figures, _sample)
