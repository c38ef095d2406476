"""What the instructor can watch and do. The debrief is for all, once the flight has ended."""

from typing import Annotated, Any

from pydantic import Field

from flatsat.rehearsal import views
from flatsat_core.pacing import FASTEST, SLOWEST
from ground.console.contract import Ask, Done, Download, Operation, Role, Topic
from ground.console.operations import Name


class SetPace(Ask):
    paused: bool | None = None
    speed: Annotated[float, Field(ge=SLOWEST, le=FASTEST)] | None = None


class Skip(Ask):
    to_s: float | None = None
    """By default, shortly before the next pass."""


class OfFault(Ask):
    unit: Name
    fault: Name


class Inject(OfFault):
    parameters: Annotated[dict[str, float | str], Field(max_length=32)] = {}


_ROLE = Role.INSTRUCTOR

TRUTH = Topic("instructor/truth", views.Truth, "The true state", _ROLE)
CATALOGUE = Topic("instructor/catalogue", views.FaultCatalogue, "What can be injected", _ROLE)
FAULTS = Topic("instructor/faults", views.Faults, "Faults past, present and to come", _ROLE)
APPROACH = Topic("instructor/approach", views.TrueApproach, "The true way to the target", _ROLE)
FRAME = Topic("instructor/frame", views.Frame, "The camera's newest frame", _ROLE)
DEBRIEF = Topic("debrief", views.DebriefView, "The debrief, once the flight has ended")

PACE = Operation("POST", "instructor/pace", _ROLE, SetPace, Done, "Pause, resume or set the speed")
SKIP = Operation("POST", "instructor/skip", _ROLE, Skip, Done, "Fly to the next pass at full speed")
INJECT = Operation("POST", "instructor/inject", _ROLE, Inject, Done, "Start a fault")
CLEAR = Operation("POST", "instructor/clear", _ROLE, OfFault, Done, "End a fault")
END = Operation("POST", "instructor/end", _ROLE, Ask, Done, "End the flight, and open the debrief")
DEBRIEF_PAGE = Operation(
    "GET", "debrief/page", Role.VIEWER, Ask, Download, "The debrief, as one HTML file"
)

TOPICS: list[Topic[Any]] = [TRUTH, CATALOGUE, FAULTS, APPROACH, FRAME, DEBRIEF]
OPERATIONS: list[Operation[Any, Any]] = [PACE, SKIP, INJECT, CLEAR, END, DEBRIEF_PAGE]
