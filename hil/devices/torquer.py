"""A magnetic torquer. It reports the dipole that it is set to, and cannot see its scale error."""

from numpy.random import Generator

from flatsat_core.kernel import Records, kernel
from flatsat_core.mission.schema.devices import Torquer
from flatsat_core.mission.schema.mission import Mission
from hil.devices.model import Figures, Model
from hil.devices.signals import setting


def _figures(torquer: Torquer, _: Mission, random: Generator) -> Figures:
    return {
        "max_a_m2": torquer.max_dipole_a_m2,
        "step_a_m2": torquer.resolution_a_m2,
        "scale": max(0.0, random.normal(1.0, torquer.scale_error)),
        "set_a_m2": 0.0,
    }


@kernel
def _sample(
    cores: Records, torquers: Records, stimuli: Records, reports: Records, truths: Records
) -> None:
    for i in range(len(cores)):
        if cores[i].measuring:
            stimuli[i].dipole_a_m2 = truths[0].torquer_a_m2[i]
        if cores[i].reading:
            reports[i].dipole_a_m2 = torquers[i].set_a_m2


@kernel
def _actuate(cores: Records, torquers: Records, commands: Records, truths: Records) -> None:
    for i in range(len(cores)):
        core, torquer = cores[i], torquers[i]
        if core.acting:
            commanded = commands[i].dipole_a_m2 * 1.0
            torquer.set_a_m2 = setting(core, commanded, torquer.step_a_m2, torquer.max_a_m2)
            truths[0].torquer_a_m2[i] = torquer.set_a_m2 * torquer.scale


MODEL = Model(_figures, _sample, _actuate)
