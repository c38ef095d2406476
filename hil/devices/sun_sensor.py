"""A two-axis Sun sensor with a conical field of view. It does not see the planet's albedo."""

import math

from numpy.random import Generator

from flatsat_core.astro.rotations import from_rotation_vector, quat, rotate, rotate_back
from flatsat_core.astro.vectors import add, put, sub, unit, vec
from flatsat_core.kernel import Records, kernel
from flatsat_core.link.device_messages import Status, sensor_frame
from flatsat_core.mission.schema.devices import SunSensor
from flatsat_core.mission.schema.mission import Mission
from hil.devices.model import Figures, Model
from hil.devices.signals import error, quantise

# The fraction of the Sun's disc that it needs.
_LEAST_SUNLIT = 0.5


def _figures(sensor: SunSensor, _: Mission, random: Generator) -> Figures:
    return {
        "q_body_from_sensor": sensor_frame(sensor.boresight),
        "edge_cosine": math.cos(math.radians(sensor.half_field_of_view_deg)),
        "noise_rad": math.radians(sensor.noise_deg),
        "bias_rad": random.normal(0.0, math.radians(sensor.bias_deg), 3),
        "step_rad": math.radians(sensor.resolution_deg),
    }


@kernel
def _sample(
    cores: Records, sensors: Records, stimuli: Records, reports: Records, truths: Records
) -> None:
    truth = truths[0]
    sun_inertial = unit(sub(vec(truth.sun_m), vec(truth.r_m)))
    sun_body = rotate_back(quat(truth.q_inertial_from_body), sun_inertial)
    for i in range(len(cores)):
        core, sensor, stimulus, report = cores[i], sensors[i], stimuli[i], reports[i]
        if core.measuring:
            sun = rotate_back(quat(sensor.q_body_from_sensor), sun_body)
            if core.blinded:
                core.status = Status.BLINDED.value
            elif truth.sunlit < _LEAST_SUNLIT or sun[2] < sensor.edge_cosine:
                core.status = Status.NO_SIGNAL.value
            else:
                core.status = Status.VALID.value
                put(stimulus.direction, sun)
        if not core.reading:
            continue
        report.status = core.status
        if core.status == Status.VALID.value:
            sigma, step = sensor.noise_rad, sensor.step_rad
            noise = (error(core, sigma), error(core, sigma), error(core, sigma))
            turn = from_rotation_vector(add(vec(sensor.bias_rad), noise))
            x, y, z = rotate(turn, vec(stimulus.direction))
            seen = unit((quantise(x, step), quantise(y, step), quantise(z, step)))
            for axis in range(3):
                report.direction[axis] = seen[axis]


MODEL = Model(_figures, _sample)
