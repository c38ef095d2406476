"""Steps in the target's own frame, and after capture."""

import math
from typing import TYPE_CHECKING, Annotated, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from flatsat_core.mission.schema.base import BadValue, NonNegative, Positive, Table, Vector
from flatsat_core.mission.schema.steps.base import StepTable

if TYPE_CHECKING:
    from flatsat_core.mission.schema.mission import Mission

MAX_STOPS = 16
_LEAST_RESPONSE_PERIODS = 3


class Guided(StepTable):
    """A step that follows a path about the target, by reaction control."""

    speed_m_s: Positive = 0.05
    """Along the path."""
    response_s: Positive = 10.0
    """The time constant with which an error of position is taken out."""
    spin_up_deg_s2: Positive = 0.1
    """The angular acceleration with which a spin is taken up or shed."""

    def check(self, mission: "Mission") -> None:
        if not mission.proximity.targets:
            raise BadValue(("kind",), f"{self.kind} needs a table under proximity.targets")
        least_s = _LEAST_RESPONSE_PERIODS / mission.manoeuvres.rate_hz
        if self.response_s < least_s:
            raise BadValue(("response_s",), f"must be at least {least_s:g} at manoeuvres.rate_hz")

    def _require_port(self, mission: "Mission") -> None:
        if not any(known.port for known in mission.proximity.targets.values()):
            raise BadValue(("kind",), f"{self.kind} needs a port under proximity.targets")


class FlyAround(Guided):
    """Goes round the target, never nearer than it starts or ends."""

    kind: Literal["fly_around"]
    to: Literal["port", "spin_axis"] = "port"
    """If the port's axis sweeps round with a spin, to the nearest place that it passes."""
    radius_m: Positive | None = None
    """Between the centres of mass, at the end; by default as at the start."""
    to_m: Vector | None = None
    """Radial, in-track and cross-track, in place of `to` and `radius_m`."""
    within_m: Positive = 0.5
    duration_s: NonNegative = 0.0
    """For which it stays there, under continuous control."""
    response_s: Positive = 30.0

    @model_validator(mode="after")
    def _has_one_goal(self) -> Self:
        if self.to_m is not None:
            for key in sorted({"to", "radius_m"} & self.model_fields_set):
                raise BadValue((key,), "to_m gives this; leave one of the two out")
            if not any(self.to_m):
                raise BadValue(("to_m",), "must not be all zeros")
        return self

    def check(self, mission: "Mission") -> None:
        super().check(mission)
        if self.to_m is None and self.to == "port":
            self._require_port(mission)
        key, radius_m = (
            ("to_m", math.hypot(*self.to_m)) if self.to_m else ("radius_m", self.radius_m)
        )
        least_m = min(known.radius_m for known in mission.proximity.targets.values())
        if radius_m is not None and radius_m <= least_m:
            raise BadValue((key,), f"lies within the target's own radius, {least_m:g} m")


class Aligned(Guided):
    """A step that holds the probe on the port's axis, turning with the target."""

    within_m: Positive = 0.05
    within_deg: Annotated[float, Field(gt=0, lt=90)] = 1.0
    within_deg_s: Positive = 0.2
    """The probe is aligned while all three of its errors are within these."""
    unambiguous: bool = True
    """Whether it waits while another pose fits the frames as well."""

    def check(self, mission: "Mission") -> None:
        super().check(mission)
        self._require_port(mission)


class Match(Aligned):
    """Takes up the target's rotation, and comes on to the port's axis at the same range."""

    kind: Literal["match"]
    within_m: Positive = 0.1


class Stop(Table):
    gap_m: Positive
    duration_s: NonNegative = 0.0


class Approach(Aligned):
    """Closes the gap from the probe to the port, after matching if that is still to do."""

    kind: Literal["approach"]
    to_m: Positive | None = None
    """The gap at which it ends. Without one, it goes on until the latch closes."""
    stops: tuple[Stop, ...] = Field(default=(), max_length=MAX_STOPS)
    creep_m: Positive = 0.2
    creep_m_s: Positive = 0.005
    """The last of the gap, and the speed over it. It is entered only while aligned."""
    overshoot_m: Positive = 0.05
    """It fails if the probe goes this far past the port unlatched."""

    @model_validator(mode="after")
    def _closes_in(self) -> Self:
        if self.creep_m_s > self.speed_m_s:
            raise BadValue(("creep_m_s",), f"must be at most speed_m_s, {self.speed_m_s:g}")
        before_m = math.inf
        for i, stop in enumerate(self.stops):
            if not (self.to_m or 0.0) < stop.gap_m < before_m:
                cause = "must be less than the stop before, and more than to_m"
                raise BadValue(("stops", i, "gap_m"), cause)
            before_m = stop.gap_m
        return self


class Detumble(StepTable):
    """Takes out the rate of the vehicle and all that it holds."""

    kind: Literal["detumble"]
    below_deg_s: Positive = 0.05
    for_s: NonNegative = 5.0


class Retreat(Guided):
    """Backs away, sheds any spin and stops. It waits while the latch is closed."""

    kind: Literal["retreat"]
    range_m: Positive
    """Between the centres of mass. It stops no nearer, and never turns back."""
    along: Literal["corridor", "straight"] = "corridor"
    """The corridor is used only if it starts there, matched and with a pose."""


CloseStep: TypeAlias = FlyAround | Match | Approach | Detumble | Retreat
