"""The apps of a mission that has plans, in the order of their steps."""

from flatsat_core.mission.schema.devices import Arm as ArmSheet
from flatsat_core.mission.schema.mission import Mission
from fsw.app import App
from fsw.manoeuvres.app import Manoeuvres
from fsw.mating.arm import Arm
from fsw.mating.stack import Stack
from fsw.piloting.pilot import Pilot
from fsw.proximity.safety.app import Safety


def before_vision(mission: Mission) -> tuple[type[App], ...]:
    return (Arm, Stack) if mission.devices_of(ArmSheet) else (Stack,)


def after_vision(mission: Mission) -> tuple[type[App], ...]:
    if not mission.proximity.targets:
        return Manoeuvres, Pilot
    from fsw.proximity.navigation.app import Relative

    return Relative, Safety, Manoeuvres, Pilot
