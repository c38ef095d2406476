"""A GNSS receiver's navigation solution. No satellites are modelled, only where a fix is had."""

import math

from numpy.random import Generator

from flatsat_core.astro.bodies import EARTH
from flatsat_core.astro.rotations import quat, rotate, rotate_back
from flatsat_core.astro.vectors import add_scaled, angle_between, cross, norm, put, sub, vec
from flatsat_core.kernel import Records, kernel
from flatsat_core.link.device_messages import Status
from flatsat_core.link.time_code import onboard_time
from flatsat_core.mission.schema.devices import Gnss
from flatsat_core.mission.schema.mission import Mission
from hil.devices.core import acquire
from hil.devices.model import Figures, Model
from hil.devices.signals import measure
from hil.random_streams import normals

_EARTH_SPIN_RAD_S = (0.0, 0.0, EARTH.rotation_rad_s)


def _figures(receiver: Gnss, mission: Mission, random: Generator) -> Figures:
    highest_m = EARTH.radius_m + 1e3 * receiver.max_altitude_km
    return {
        "position_noise_m": receiver.position_noise_m,
        "bias_m": random.normal(0.0, receiver.position_bias_m, 3),
        "velocity_noise_m_s": receiver.velocity_noise_m_s,
        "step_m": receiver.resolution_m,
        "boresight": receiver.boresight,
        "half_field_rad": math.radians(receiver.half_field_of_view_deg),
        "max_rate_rad_s": math.radians(receiver.max_rate_deg_s),
        "acquisition_s": receiver.acquisition_s,
        "max_radius_m": highest_m if mission.body is EARTH else 0.0,
        "epoch_s": onboard_time(mission.epoch),
    }


@kernel
def _sample(
    cores: Records, receivers: Records, stimuli: Records, reports: Records, truths: Records
) -> None:
    truth = truths[0]
    r_m = vec(truth.r_m)
    for i in range(len(cores)):
        core, receiver, stimulus, report = cores[i], receivers[i], stimuli[i], reports[i]
        if core.measuring:
            boresight = rotate(quat(truth.q_inertial_from_body), vec(receiver.boresight))
            faces_away = angle_between(boresight, r_m) > receiver.half_field_rad
            obstacle = Status.VALID
            if core.blinded:
                obstacle = Status.BLINDED
            elif faces_away or norm(r_m) > receiver.max_radius_m:
                obstacle = Status.NO_SIGNAL
            elif norm(vec(truth.omega_body_rad_s)) > receiver.max_rate_rad_s:
                obstacle = Status.TOO_FAST
            core.status = acquire(core, obstacle, receiver.acquisition_s).value
            q = quat(truth.q_inertial_from_fixed)
            r_fixed = rotate_back(q, r_m)
            v_fixed = sub(rotate_back(q, vec(truth.v_m_s)), cross(_EARTH_SPIN_RAD_S, r_fixed))
            put(stimulus.position_m, r_fixed)
            put(stimulus.velocity_m_s, v_fixed)
            stimulus.time_s = receiver.epoch_s + core.measured_at_s
        if not core.reading:
            continue
        report.status = core.status
        if core.status == Status.VALID.value:
            noise = normals(core.random)
            v_fixed = add_scaled(vec(stimulus.velocity_m_s), noise, receiver.velocity_noise_m_s)
            for axis in range(3):
                biased_m = stimulus.position_m[axis] + receiver.bias_m[axis]
                report.position_m[axis] = measure(
                    core, biased_m, receiver.position_noise_m, receiver.step_m
                )
                report.velocity_m_s[axis] = v_fixed[axis]
            report.time_s = stimulus.time_s


MODEL = Model(_figures, _sample)
