"""Refuses a step that the vehicle has not the hardware for."""

from flatsat_core.mission.schema.base import BadValue
from flatsat_core.mission.schema.devices import Latch
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.mission.schema.steps.base import Drift, StepTable
from flatsat_core.mission.schema.steps.close import Aligned, Approach, Detumble
from flatsat_core.mission.schema.steps.far import DriftToRange
from flatsat_core.mission.schema.steps.orbit import NodeWait

_SEEN = ("bearing", "position", "pose")
_LATCH_COMMANDS = ("stack.arm", "stack.release")


def check_fittings(step: StepTable, mission: Mission) -> None:
    """Raises BadValue, with a key relative to the step."""
    if _fires_reaction_control(step) and not mission.manoeuvres.piloting.reaction_control(mission):
        cause = f"{step.kind} needs thrusters for reaction control, and the vehicle has none"
        named = mission.manoeuvres.piloting.engines and "engine" in type(step).model_fields
        raise BadValue(("kind",), f"{cause}; name an `engine`" if named else cause)
    if not mission.imagers:
        if step.needs in _SEEN:
            raise BadValue(("needs",), f"a {step.needs} needs a camera or a lidar")
        if isinstance(step, Aligned):
            raise BadValue(("kind",), f"{step.kind} needs a camera or a lidar")
    if mission.devices_of(Latch):
        return
    for i, action in enumerate(step.commands):
        if action.command in _LATCH_COMMANDS:
            raise BadValue(("commands", i), "the vehicle has no latch")
    carried = any(each.design.devices_of(Latch) for each in mission.carried.values())
    if isinstance(step, Approach) and step.to_m is None and not carried:
        raise BadValue(("to_m",), "missing; with no latch, an approach must stop short")


def _fires_reaction_control(step: StepTable) -> bool:
    if isinstance(step, NodeWait) and not step.cancel_drag:
        return False
    idle = isinstance(step, Drift | DriftToRange | Detumble)
    return not (idle or getattr(step, "engine", None))
