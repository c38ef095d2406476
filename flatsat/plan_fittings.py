"""Refuses a step that the vehicle has not the hardware for, and what an outside computer lacks."""

from flatsat_core.link.board.messages import KIND_CODES
from flatsat_core.mission.schema.base import BadValue
from flatsat_core.mission.schema.devices import Latch
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.mission.schema.steps.base import Drift, StepTable
from flatsat_core.mission.schema.steps.close import Aligned, Approach, Detumble
from flatsat_core.mission.schema.steps.far import DriftToRange
from flatsat_core.mission.schema.steps.orbit import NodeWait

_SEEN = ("bearing", "position", "pose")
_LATCH_COMMANDS = ("stack.arm", "stack.release")
_BELIEVED = ("step.", "plan.", "target.", "aborts", "relative_", "burns", "burn_error_")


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


def check_outside_computer(mission: Mission) -> None:
    for name, device in mission.devices.items() if mission.flight_computer else ():
        if device.kind not in KIND_CODES:
            cause = f"a {device.kind} does not cross to a computer in another process"
            raise BadValue(("flight_computer",), f"{cause}; remove {name}")


def check_recorded(signal: str, mission: Mission) -> None:
    """A signal that the bench cannot record would read as zero, and could pass a check."""
    if mission.flight_computer and mission.manoeuvres.plans and signal.startswith(_BELIEVED):
        raise BadValue((), f"{signal} is not known of a computer in another process")


def _fires_reaction_control(step: StepTable) -> bool:
    if isinstance(step, NodeWait) and not step.cancel_drag:
        return False
    idle = isinstance(step, Drift | DriftToRange | Detumble)
    return not (idle or getattr(step, "engine", None))
