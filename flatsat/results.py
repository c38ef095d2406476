"""What a run found, as plain data for result.json, the report and the terminal."""

from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Verdict = Literal["pass", "fail", "expected-fail"]


@dataclass(frozen=True)
class Span:
    start_s: float
    end_s: float
    label: str = ""


@dataclass(frozen=True)
class CheckResult:
    id: str
    summary: str
    measure: str
    """The signal that was judged, such as "pointing_error_deg"."""
    statistic: str
    """What was taken of it: "max", "min", "mean", "final" or "time_to"."""
    measured: float | None
    """None when the check's window never opened, or the awaited state never came."""
    relation: Literal["<=", ">="]
    limit: float
    unit: str
    verdict: Verdict
    note: str = ""
    """Why nothing was measured, or the reason for an expected failure."""
    spans: tuple[Span, ...] = ()
    """When it applied."""
    awaited: str = ""
    """What "time_to" waited for of the signal, such as "< 0.3 for 20 s"."""
    window: str = ""
    """When it was to apply, in words; empty for the whole run."""


@dataclass(frozen=True)
class DeviceUse:
    name: str
    kind: str
    transport: str
    """One of "in-process", "serial", "mqtt" and "replay"; of a camera, also "file" and "usb"."""
    role: Literal["emulated", "stimulated", "real"] = "emulated"
    board: str | None = None
    emulator: bool = True
    """Whether flatsat's own model stood for it, in this process or as the board."""


@dataclass(frozen=True)
class Percentiles:
    count: int
    p50_ms: float
    p90_ms: float
    p99_ms: float
    p99_9_ms: float
    max_ms: float


@dataclass(frozen=True)
class PrintedLine:
    t_s: float
    text: str


@dataclass(frozen=True)
class BoardUse:
    """A board, or a flight computer or ground segment in another process."""

    name: str
    transport: str
    place: str
    program: str
    """What the bench started as the other end, if anything."""
    identity: str | None
    """What it last called itself; None if it never came."""
    emulator: bool
    availability: float
    """The share of simulated time for which it was there."""
    drop_outs: int
    missing: tuple[Span, ...]
    """Each with its cause as the label."""
    printed: tuple[PrintedLine, ...]
    warnings: tuple[str, ...]
    left_out: int
    """Spans and lines that were not kept."""
    spoilt: int
    """Exchanges that it missed, or that lost a message."""
    counts: dict[str, int]


@dataclass(frozen=True)
class TimingResult:
    """Durations are the wall's."""

    speed: float | None
    """As asked for; None if the run was not paced."""
    lockstep: bool
    summary: str
    speed_achieved: float | None = None
    real_time_held: bool | None = None
    deterministic: bool | None = None
    """None unless in lockstep."""
    period_ms: float | None = None
    jitter: Percentiles | None = None
    """How long after it was due a cycle began."""
    busy: Percentiles | None = None
    """How long a cycle took, with its waits for boards."""
    overruns: int | None = None
    """Cycles that ended after the next was due."""
    slips: int = 0
    slipped_s: float = 0.0
    round_trips: dict[str, Percentiles] = field(default_factory=dict)

    @property
    def spoilt(self) -> bool:
        return self.real_time_held is False or self.deterministic is False


@dataclass(frozen=True)
class DecisionEntry:
    """What FDIR saw and did, whether or not the ground has heard of it."""

    t_s: float
    unit: str
    seen: str
    action: str
    health: str | None = None
    """The unit's from then on, if the decision set it."""


@dataclass(frozen=True)
class FaultEntry:
    """One stretch for which an injected fault was on, or a scenario's fault that never came."""

    unit: str
    fault: str
    parameters: dict[str, float | str]
    """With their defaults, in the units of their names."""
    start_s: float | None = None
    """None if it never came."""
    end_s: float | None = None
    """None if it was still on at the end."""
    note: str = ""
    """What ended it, or why it never came."""


@dataclass(frozen=True)
class AppException:
    """Those of one type from one line of an app, which were contained."""

    t_s: float
    """Of the first."""
    unit: str
    app: str
    where: str
    """Such as "step", "constructor" or "command begin"."""
    error: str
    traceback: str
    count: int = 1
    expected: bool = False
    """By the scenario, or because a fault was injected."""

    @property
    def heading(self) -> str:
        times = f", {self.count:,} times in all" if self.count > 1 else ""
        return f"The app {self.app} raised in its {self.where} at {self.t_s:.1f} s{times}"

    @property
    def report(self) -> str:
        return f"{self.heading}{' (expected)' if self.expected else ''}:\n{self.traceback.rstrip()}"


@dataclass(frozen=True)
class BookingEntry:
    """A contact that a plan gave to the flown vehicle, and what became of it."""

    station: str
    start_s: float
    end_s: float
    outcome: Literal["booked", "worked", "partly worked", "missed", "cancelled"]
    """As the ground saw it. One that had not ended is still "booked"."""
    note: str = ""
    linked_s: float = 0.0
    """For how long there truly was a two-way link."""
    station_out_s: float = 0.0


@dataclass(frozen=True)
class CoastEntry:
    """A span that was flown under an ideal attitude, without the loop."""

    start_s: float
    end_s: float
    ended_by: str


@dataclass(frozen=True)
class RunResult:
    scenario: str
    summary: str
    seed: int
    epoch: datetime
    simulated_s: float
    wall_s: float
    """Spent flying: without start-up, compilation or the report."""
    control_cycles: int
    devices: tuple[DeviceUse, ...]
    checks: tuple[CheckResult, ...]
    notes: tuple[str, ...] = ()
    """What a reader must know, such as that the run was cut short."""
    folder: Path = Path()
    """The run folder."""
    link: dict[str, int] = field(default_factory=dict)
    """What the ground counted of the space link, by name."""
    boot_count: int = 1
    """The flight computer's at the end, with the boots of earlier runs on the same state."""
    received_files: tuple[str, ...] = ()
    """What this run added to the folder's files/."""
    timing: TimingResult | None = None
    """None for a run in virtual time."""
    boards: tuple[BoardUse, ...] = ()
    replay_of: str | None = None
    """The session file that stood for the boards."""
    decisions: tuple[DecisionEntry, ...] = ()
    faults: tuple[FaultEntry, ...] = ()
    exceptions: tuple[AppException, ...] = ()
    bookings: tuple[BookingEntry, ...] = ()
    coasts: tuple[CoastEntry, ...] = ()
    coasted_s: float = 0.0

    @property
    def passed(self) -> bool:
        return all(check.verdict != "fail" for check in self.checks)


@dataclass(frozen=True)
class RunProgress:
    simulated_s: float
    duration_s: float
    wall_s: float
    mode: str


@dataclass(frozen=True)
class CommandEntry:
    t_s: float
    text: str
    stages: tuple[tuple[str, float], ...]
    """Each stage that it reached, with when: ("radiated", 12.0), ("accepted", 12.1)."""
    failure: str = ""


@dataclass(frozen=True)
class EventEntry:
    t_s: float
    name: str
    severity: Literal["info", "low", "medium", "high"]
    text: str
    received_s: float | None
    """When the ground got it; None if it is still on board."""


@dataclass
class Timeline:
    modes: list[Span] = field(default_factory=list)
    contacts: list[Span] = field(default_factory=list)
    eclipses: list[Span] = field(default_factory=list)
    faults: list[Span] = field(default_factory=list)
    commands: list[CommandEntry] = field(default_factory=list)
    events: list[EventEntry] = field(default_factory=list)
    lateness: list[tuple[float, float, float]] = field(default_factory=list)
    """For each stretch of a timed run: its middle, its worst jitter and its longest cycle, in s."""
    dropped: int = 0
    """Entries left out because a list was full."""
    coasts: list[Span] = field(default_factory=list)


@dataclass(frozen=True)
class Series:
    """Truth, thinned for plots: the least and the greatest value of each signal in each time bin.

    Signals: `rate_deg_s.x` (y, z), `pointing_error_deg`, `knowledge_error_deg`,
    `wheel_momentum_n_m_s.NAME`, `charge`, `depth_of_discharge`, `array_w`, `load_w`,
    `temperature_c.NODE` and others. NaN stands where a signal has no meaning.
    """

    t_s: NDArray[np.float64]
    low: dict[str, NDArray[np.float64]]
    high: dict[str, NDArray[np.float64]]
