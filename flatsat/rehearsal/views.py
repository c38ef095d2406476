"""What the instructor sees, and the debrief. Times are seconds since the session's epoch."""

from dataclasses import dataclass, field
from typing import Literal

from ground.console.approach_views import RelativePath
from ground.console.views import Attitude, FieldView, Scalar

SCENARIO = "scenario"
"""Who injected a fault that no instructor did."""


@dataclass(frozen=True)
class TrueValue:
    name: str
    value: Scalar
    unit: str = ""
    reported_as: str = ""
    """The parameter in which the spacecraft reports its own opinion of it."""


@dataclass(frozen=True)
class Truth:
    t_s: float
    values: list[TrueValue]
    attitude: Attitude


@dataclass(frozen=True)
class TrueApproach:
    """In RIC, from the target that the flight software is set to."""

    t_s: float
    target: str
    position_m: tuple[float, float, float]
    speed_m_s: float
    path: RelativePath
    errors: list[tuple[float, float, float]]
    """Recent times, each with navigation's true error in position and its own 1σ, in metres."""


@dataclass(frozen=True)
class Frame:
    """What the camera saw at vision's newest result, with that drawn over it."""

    t_s: float
    camera: str
    jpeg: bytes
    shows: str
    range_m: float | None
    position_error_m: float | None
    angle_error_deg: float | None
    """Of the attitude, or else of the bearing."""


@dataclass(frozen=True)
class FaultOption:
    unit: str
    fault: str
    summary: str
    parameters: list[FieldView]


@dataclass(frozen=True)
class FaultCatalogue:
    options: list[FaultOption]


@dataclass(frozen=True)
class FaultView:
    unit: str
    fault: str
    parameters: dict[str, float | str]
    by: str
    """The instructor's name, or "scenario"."""
    start_s: float | None
    """None while it is still to come."""
    end_s: float | None = None
    note: str = ""
    """What one that is still to come waits for."""
    ended_by: str = ""
    """The instructor who cleared it, if one did."""


@dataclass(frozen=True)
class Faults:
    faults: list[FaultView]


@dataclass(frozen=True)
class Moment:
    t_s: float
    kind: Literal["fault", "on_board", "contact", "seen", "alarm", "operator", "instructor"]
    text: str
    who: str = ""


@dataclass(frozen=True)
class FaultStory:
    """A time is None for what never happened."""

    unit: str
    fault: str
    summary: str
    by: str
    injected_s: float
    ended_s: float | None
    on_board_s: float | None
    """When the flight software first acted on it."""
    on_board: str
    visible_s: float | None
    """When the first sign of it reached the ground."""
    sign: str
    acknowledged_s: float | None
    acknowledged_by: str
    first_command_s: float | None
    first_command: str
    first_command_by: str
    ended_by: str = ""
    """The instructor who cleared it, if one did."""


@dataclass(frozen=True)
class Objective:
    """Judged on truth, or on the record of what was done."""

    text: str
    met: bool
    detail: str = ""


@dataclass(frozen=True)
class DebriefView:
    title: str
    flown_s: float
    passed: bool
    objectives: list[Objective]
    faults: list[FaultStory]
    timeline: list[Moment]
    lessons: str = ""
    """The drill's own account of what went wrong, and of the way out."""
    operators: list[str] = field(default_factory=list)
