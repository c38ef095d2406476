"""A scenario file: how a flight starts, what is done to it, and how it is judged."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from flatsat_core.mission.schema.base import (
    BadValue,
    Fraction,
    NonNegative,
    Positive,
    Quaternion,
    Table,
    require,
)
from flatsat_core.mission.schema.coasting import Coasting
from flatsat_core.mission.schema.conditions import Condition
from flatsat_core.mission.schema.drill import Drill, objective_id
from flatsat_core.mission.schema.faults import Fault
from flatsat_core.pacing import FASTEST, SLOWEST

MAX_DURATION_S = 10 * 365.25 * 86400
MAX_SEED = 2**63 - 1
FAULTS_CHECK = "faults-injected"
BOOKINGS_CHECK = "bookings-kept"
END_CHECK = "end-reached"
BUILT_IN_CHECKS = (
    *(FAULTS_CHECK, BOOKINGS_CHECK, END_CHECK),
    *("procedure", "flight", "apps", "boards", "replay"),
)
# Measures of the bench itself over the whole run, with their units.
TIMING_MEASURES = {
    "jitter_p99_ms": "ms",
    "jitter_max_ms": "ms",
    "overruns": "",
    "real_time_held": "",
    "round_trip_p99_ms": "ms",
    "round_trip_max_ms": "ms",
    "board_availability": "",
}

Rate = Annotated[float, Field(ge=-720, le=720)]


class Initial(Table):
    attitude: Literal["random", "pointed"] = "random"
    """Random follows from the seed; pointed is as the boot mode wants it, turning with it."""
    q_inertial_from_body: Quaternion | None = None
    """In place of `attitude`."""
    rate_deg_s: tuple[Rate, Rate, Rate] = (0.0, 0.0, 0.0)
    """In the body frame; added to the rate of a pointed attitude."""
    charge: Fraction = 1.0
    arrays_deployed: bool = True


class Check(Table):
    """A limit on a statistic of one true signal, over a window of the run."""

    id: Annotated[str, Field(min_length=1, max_length=64)]
    summary: str = ""
    measure: str
    statistic: Literal["max", "min", "mean", "final", "change", "total", "time_to"] | None = None
    """By default the worst value: max under `at_most`, min under `at_least`."""
    at_most: float | None = None
    at_least: float | None = None
    below: float | None = None
    above: float | None = None
    for_s: NonNegative = 0.0
    """time_to counts from the window's opening until the signal is below or above for this long."""
    when: tuple[Condition, ...] = ()
    settle_s: NonNegative = 0.0
    """Left out each time that `when` becomes true."""
    from_s: NonNegative = 0.0
    until_s: Positive | None = None
    expected_failure: str = ""
    """Why the mission's own figures rule this requirement out."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.at_most is None) == (self.at_least is None):
            raise BadValue(("at_most",), "give either at_most or at_least")
        if self.measure in TIMING_MEASURES:
            for key in ("statistic", "when", "settle_s", "from_s", "until_s"):
                if getattr(self, key):
                    raise BadValue((key,), f"{self.measure} is one figure for the whole run")
        thresholds = (self.below is not None) + (self.above is not None)
        if self.statistic == "time_to" and thresholds != 1:
            raise BadValue(("statistic",), "time_to needs either below or above")
        if self.statistic != "time_to" and (thresholds or self.for_s):
            raise BadValue(("statistic",), 'below, above and for_s go with statistic = "time_to"')
        if self.until_s is not None and self.until_s <= self.from_s:
            raise BadValue(("until_s",), "must be after from_s")
        return self


class Scenario(Table):
    summary: str = ""
    mission: str
    """A file, relative to this one, or a bundled name."""
    overrides: dict[str, Any] = {}
    """Any keys of the mission file, for this scenario only."""
    duration_s: Annotated[float, Field(gt=0, le=MAX_DURATION_S)]
    end: Literal["duration", "procedure"] = "duration"
    """With "procedure", the run ends when that does, and `duration_s` is only a limit."""
    end_when: tuple[Condition, ...] = ()
    """Or it ends once all these hold, of the true signals."""
    end_after_s: NonNegative = 0.0
    """It goes on for this long after either."""
    coasting: Coasting | None = None
    seed: Annotated[int, Field(ge=0, le=MAX_SEED)] = 0
    speed: Annotated[float, Field(ge=SLOWEST, le=FASTEST)] | None = None
    """Simulated seconds to one of the wall's."""
    lockstep: bool = False
    """Wait for every answer of every board."""
    truth_period_s: Positive = 1.0
    """Between the rows of truth.csv. Checks see every control cycle, whatever this is."""
    initial: Initial = Initial()
    procedure: str | None = None
    """An async function of the ground, as "file.py:function" or "package.module:function"."""
    faults: tuple[Fault, ...] = Field(default=(), max_length=1000)
    expected_exceptions: tuple[str, ...] = ()
    """Apps whose exceptions do not fail the run."""
    checks: tuple[Check, ...] = Field(default=(), max_length=1000)
    drill: Drill | None = None

    @property
    def is_open_ended(self) -> bool:
        return self.end == "procedure" or bool(self.end_when)

    @model_validator(mode="after")
    def _end_can_come(self) -> Self:
        if self.end == "procedure" and not self.procedure:
            raise BadValue(("end",), "the scenario has no procedure")
        if self.end_after_s and not self.is_open_ended:
            raise BadValue(("end_after_s",), 'needs end = "procedure", or end_when')
        return self

    @model_validator(mode="after")
    def _objectives_can_be_judged(self) -> Self:
        ids = [check.id for check in self.checks]
        for i, objective in enumerate(self.drill.objectives if self.drill else ()):
            for j, name in enumerate(objective.checks):
                if not ids:
                    raise BadValue(("drill", "objectives", i, "checks"), "the scenario has none")
                require(("drill", "objectives", i, "checks", j), name, ids, "check")
            if (own := objective_id(i)) in ids:
                raise BadValue(("checks", ids.index(own), "id"), f"{own} is an objective's id")
        return self

    @model_validator(mode="after")
    def _all_falls_within_the_run(self) -> Self:
        late = f"must be before the end of the run, at {self.duration_s:g} s"
        seen: set[str] = set()
        for i, check in enumerate(self.checks):
            if check.id in seen:
                raise BadValue(("checks", i, "id"), f"{check.id} is used by an earlier check")
            if check.id in BUILT_IN_CHECKS:
                raise BadValue(("checks", i, "id"), f"{check.id} is the id of a built-in check")
            seen.add(check.id)
            if check.from_s >= self.duration_s:
                raise BadValue(("checks", i, "from_s"), late)
        for i, fault in enumerate(self.faults):
            if fault.at_s >= self.duration_s:
                raise BadValue(("faults", i, "at_s"), late)
            if fault.window_s and fault.window_s[0] >= self.duration_s:
                raise BadValue(("faults", i, "window_s", 0), late)
            if fault.at_s + fault.delay_s >= self.duration_s:
                raise BadValue(("faults", i, "delay_s"), f"its end {late}")
        return self
