"""What the console shows. Times are seconds since `Session.epoch`."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal, TypeAlias

Severity: TypeAlias = Literal["info", "low", "medium", "high"]
Scalar: TypeAlias = bool | int | float | str | None


@dataclass(frozen=True)
class StationView:
    name: str
    latitude_deg: float
    longitude_deg: float
    mask_deg: float


@dataclass(frozen=True)
class Session:
    """What does not change during a session."""

    scenario: str
    vehicle: str
    epoch: datetime
    duration_s: float
    central_body: str
    stations: list[StationView]
    title: str = ""
    brief: str = ""
    """Plain text; an empty line parts paragraphs."""
    objectives: list[str] = field(default_factory=list)
    replay: bool = False
    plans: list[str] = field(default_factory=list)
    """Of manoeuvres."""
    targets: list[str] = field(default_factory=list)
    """Those that the flight software can approach."""


@dataclass(frozen=True)
class Clock:
    t_s: float
    speed: float
    """As asked for."""
    achieved_speed: float
    state: Literal["running", "paused", "skipping", "ended"]
    note: str = ""
    """Why it ended."""


@dataclass(frozen=True)
class FieldView:
    """A parameter, or an argument of a command."""

    name: str
    kind: str
    unit: str = ""
    description: str = ""
    low: float | None = None
    high: float | None = None
    """A parameter's alarm limits, or an argument's range."""
    choices: list[str] = field(default_factory=list)
    default: Any = None
    members: list["FieldView"] = field(default_factory=list)
    """Of each row of a group."""
    variants: dict[str, "FieldView"] = field(default_factory=dict)
    """What it is, by the value of the argument before it."""
    present_when: tuple[str, list[str]] | None = None
    """It is given only when an earlier argument has one of these labels."""


@dataclass(frozen=True)
class CommandSpec:
    name: str
    description: str
    hazardous: bool
    arguments: list[FieldView]
    counted: bool = False
    """Whether arguments may be lists, for several instructions."""


@dataclass(frozen=True)
class DictionaryView:
    hash: str
    parameters: list[FieldView]
    commands: list[CommandSpec]


@dataclass(frozen=True)
class Reading:
    value: Scalar
    t_s: float
    stale: bool
    """Out of contact, or not renewed when it should have been."""
    limit: Literal["low", "high"] | None = None
    """The limit that it is beyond."""


@dataclass(frozen=True)
class Telemetry:
    """The latest value of each parameter that has come down."""

    values: dict[str, Reading]


@dataclass(frozen=True)
class PassView:
    station: str
    aos_s: float
    tca_s: float
    los_s: float
    max_elevation_deg: float
    booked: bool = True
    """False where a contact plan has not given it to this spacecraft."""


@dataclass(frozen=True)
class ContactView:
    station: str
    start_s: float
    end_s: float | None
    packets: int


@dataclass(frozen=True)
class Link:
    contact: ContactView | None
    current_pass: PassView | None
    """Predicted to be under way, heard or not."""
    next_pass: PassView | None
    last_packet_s: float | None
    packets_stored: int
    """Those that are in the archive, and would outlive the process."""
    dumped_to_s: float | None
    """All that the on-board stores hold up to this time is on the ground."""
    counters: dict[str, int]
    warnings: list[str]


@dataclass(frozen=True)
class Passes:
    predicted: list[PassView]
    contacts: list[ContactView]


@dataclass(frozen=True)
class Track:
    """By the ground's own knowledge of the orbit."""

    points: list[tuple[float, float, float, float]]
    """Time, latitude and longitude in degrees, and altitude in metres, around the present."""
    sun: tuple[float, float]
    """The latitude and longitude of the point under the Sun."""
    fix_s: float | None
    """When the state that it rests on was measured; None for the mission file's."""


@dataclass(frozen=True)
class Attitude:
    """As last reported. Directions are unit vectors in the inertial frame, at that time."""

    q_wxyz: tuple[float, float, float, float] | None
    """Body to inertial; None until the spacecraft has reported one."""
    t_s: float | None = None
    stale: bool = True
    sun: tuple[float, float, float] | None = None
    nadir: tuple[float, float, float] | None = None
    velocity: tuple[float, float, float] | None = None
    size_m: tuple[float, float, float] = (1.0, 1.0, 1.0)
    panels: list[tuple[float, float, float, float]] = field(default_factory=list)
    """Each deployed solar array's normal in the body frame, and its area in m²."""


@dataclass(frozen=True)
class CommandView:
    id: int
    name: str
    text: str
    sender: str
    stage: str
    stages: dict[str, float]
    at_s: float | None = None
    """Its time tag."""
    failure: str = ""
    automatic: bool = False
    answer: list[dict[str, Any]] = field(default_factory=list)


@dataclass(frozen=True)
class Commands:
    """Oldest first."""

    commands: list[CommandView]


@dataclass(frozen=True)
class CheckedCommand:
    text: str
    hazards: list[str]
    """The hazardous commands that it is or carries. If there are any, it must be confirmed."""


@dataclass(frozen=True)
class EventView:
    t_s: float
    received_s: float
    name: str
    severity: Severity
    text: str


@dataclass(frozen=True)
class Events:
    """Oldest first."""

    events: list[EventView]


@dataclass(frozen=True)
class AlarmView:
    id: int
    kind: Literal["limit", "event", "ground"]
    source: str
    """The parameter or the event."""
    severity: Severity
    text: str
    t_s: float
    """When its cause happened."""
    raised_s: float
    """When the ground learned of it."""
    count: int = 1
    cleared_s: float | None = None
    acknowledged_s: float | None = None
    acknowledged_by: str = ""
    comment: str = ""


@dataclass(frozen=True)
class Alarms:
    """Oldest first."""

    alarms: list[AlarmView]


@dataclass(frozen=True)
class ScheduleEntry:
    at_s: float
    text: str
    sequence_count: int
    sender: str = ""
    """Empty for one that only the spacecraft's report tells of."""


@dataclass(frozen=True)
class OnboardSchedule:
    entries: list[ScheduleEntry]
    reported_s: float | None
    """When the spacecraft last listed it. Since then it follows from the commands sent."""


@dataclass(frozen=True)
class FileView:
    path: str
    size: int | None
    """None for one on board whose size has not been reported."""
    image: bool = False


@dataclass(frozen=True)
class TransferView:
    way: Literal["up", "down"]
    path: str
    stage: str
    progress: int
    size: int | None
    t_s: float
    failure: str = ""


@dataclass(frozen=True)
class Files:
    on_board: list[FileView]
    listed_s: float | None
    """When the spacecraft last listed them."""
    received: list[FileView]
    transfers: list[TransferView]


@dataclass(frozen=True)
class ProcedureView:
    name: str
    title: str
    description: str
    steps: list[str]
    """The titles that can be read from its source; a run may take others."""


@dataclass(frozen=True)
class StepView:
    title: str
    state: Literal["held", "running", "done", "failed"]
    t_s: float
    lines: list[str] = field(default_factory=list)
    """What it sent and awaited, and who gave each go."""


@dataclass(frozen=True)
class Prompt:
    id: int
    question: str
    kind: Literal["step", "go"]
    """A hold before the next step, or a go/no-go."""


@dataclass(frozen=True)
class RunView:
    id: int
    procedure: str
    started_by: str
    started_s: float
    state: Literal["running", "waiting", "completed", "failed", "aborted"]
    steps: list[StepView]
    prompt: Prompt | None = None
    problem: str = ""


@dataclass(frozen=True)
class Procedures:
    available: list[ProcedureView]
    runs: list[RunView]


@dataclass(frozen=True)
class Series:
    """Thinned to the least and greatest of each stretch, if there were too many samples."""

    name: str
    t_s: list[float]
    values: list[Scalar]
    samples: int
    """Before thinning."""


@dataclass(frozen=True)
class Person:
    name: str
    role: str


@dataclass(frozen=True)
class Crew:
    present: list[Person]
