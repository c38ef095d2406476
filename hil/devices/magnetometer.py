"""A three-axis magnetometer. It senses the ambient field alone, not the vehicle's torquers."""

from numpy.random import Generator

from flatsat_core.astro.rotations import quat, rotate_back
from flatsat_core.astro.vectors import add, put, vec
from flatsat_core.kernel import Records, kernel
from flatsat_core.mission.schema.devices import Magnetometer
from flatsat_core.mission.schema.mission import Mission
from hil.devices.model import Figures, Model
from hil.devices.signals import measure_axes


def _figures(sensor: Magnetometer, _: Mission, random: Generator) -> Figures:
    return {
        "q_body_from_sensor": sensor.q_body_from_sensor,
        "noise_t": sensor.noise_nt * 1e-9,
        "bias_t": random.normal(0.0, sensor.bias_nt * 1e-9, 3),
        "step_t": sensor.resolution_nt * 1e-9,
        "range_t": sensor.range_nt * 1e-9,
    }


@kernel
def _sample(
    cores: Records, sensors: Records, stimuli: Records, reports: Records, truths: Records
) -> None:
    for i in range(len(cores)):
        core, sensor, stimulus, report = cores[i], sensors[i], stimuli[i], reports[i]
        if core.measuring:
            field = rotate_back(quat(sensor.q_body_from_sensor), vec(truths[0].field_body_t))
            put(stimulus.field_t, field)
        if core.reading:
            field = add(vec(stimulus.field_t), vec(sensor.bias_t))
            report.status = measure_axes(
                core, field, sensor.noise_t, sensor.step_t, sensor.range_t, report.field_t
            ).value


MODEL = Model(_figures, _sample)
