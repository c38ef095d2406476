"""Steps in the target's orbital frame. Vectors are radial, in-track and cross-track from it."""

import math
from typing import TYPE_CHECKING, Annotated, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from flatsat_core.mission.schema.base import BadValue, Name, Positive, Table, require
from flatsat_core.mission.schema.devices import Camera
from flatsat_core.mission.schema.steps.base import StepTable

if TYPE_CHECKING:
    from flatsat_core.mission.schema.mission import Mission

_DAY_S = 86400.0
_FARTHEST_M = 1e6

_Coordinate: TypeAlias = Annotated[float, Field(ge=-_FARTHEST_M, le=_FARTHEST_M)]
_Point: TypeAlias = tuple[_Coordinate, _Coordinate, _Coordinate]
_Length: TypeAlias = Annotated[float, Field(ge=0.01, le=_FARTHEST_M)]
_Speed: TypeAlias = Annotated[float, Field(ge=0.001, le=100)]
_Span: TypeAlias = Annotated[float, Field(ge=1, le=30 * _DAY_S)]
_Wait: TypeAlias = Annotated[float, Field(ge=0, le=3650 * _DAY_S)]


class FarTable(StepTable):
    watch: bool = True
    """Whether it keeps a sensor on the target and asks for frames. If not, the mode points."""
    sensor: Name | None = None
    """The camera or lidar that it aims; by default the first."""
    engine: Name | None = None
    """For its burns, in place of the reaction control."""
    review_s: Annotated[float, Field(ge=10)] | None = None
    """The longest that it goes without a fresh look at where it is."""

    def check(self, mission: "Mission") -> None:
        if not mission.proximity.targets:
            raise BadValue(("kind",), f"{self.kind} needs a table under proximity.targets")
        require(("sensor",), self.sensor, mission.imagers, "camera or lidar")
        require(("engine",), self.engine, mission.manoeuvres.piloting.engines, "engine")


class Transfer(FarTable):
    """Flies to a point on the least Δv that its burns' times allow."""

    kind: Literal["transfer"]
    to_m: _Point | None = None
    range_m: _Length | None = None
    """In place of `to_m`: the point at this range on the present line of sight."""
    duration_s: _Span | None = None
    speed_m_s: _Speed | None = None
    """It takes as much longer as it must to stay under this."""
    stop: bool = True
    """Whether it ends with a burn that leaves it with `velocity_m_s`."""
    velocity_m_s: tuple[_Coordinate, _Coordinate, _Coordinate] = (0.0, 0.0, 0.0)
    corrections: Annotated[int, Field(ge=0, le=20)] = 2

    @model_validator(mode="after")
    def _has_a_goal_and_a_pace(self) -> Self:
        if (self.to_m is None) == (self.range_m is None):
            raise BadValue(("to_m",), "give either to_m or range_m")
        if self.duration_s is None and self.speed_m_s is None:
            raise BadValue(("duration_s",), "give duration_s, speed_m_s or both")
        if any(self.velocity_m_s) and not self.stop:
            raise BadValue(("velocity_m_s",), "needs the last burn, which stop = false leaves out")
        if self.speed_m_s and math.hypot(*self.velocity_m_s) >= self.speed_m_s:
            raise BadValue(("velocity_m_s",), f"must be slower than speed_m_s, {self.speed_m_s:g}")
        return self


class Hold(FarTable):
    """Stays in a box, and burns only when it is about to leave it."""

    kind: Literal["hold"]
    at_m: _Point | None = None
    """By default where it is."""
    box_m: _Length | None = None
    """From the point to each face; by default a twentieth of the range."""
    duration_s: _Wait = 0.0
    leave_at_sun_deg: Annotated[float, Field(ge=-360, le=360)] | None = None
    """It then goes on until the target is this far round its orbit from local noon."""
    speed_m_s: _Speed = 0.05
    """At which it comes back, if it is outside the box."""


class MatchOrbit(FarTable):
    """Takes the target's semi-major axis, so that it no longer drifts along the track."""

    kind: Literal["match_orbit"]
    above_m: _Coordinate = 0.0
    """Or a mean height over the target's, for a steady drift."""
    tolerance_m: _Length = 25.0


class CloseIn(FarTable):
    """Drifts along the track for days, by burns along it, to a point short of the target."""

    kind: Literal["close_in"]
    in_track_m: _Coordinate
    duration_s: _Span | None = None
    """By default the time in which differential drag alone brings it to rest there."""
    tolerance_m: _Length = 500.0

    @model_validator(mode="after")
    def _stops_short(self) -> Self:
        if abs(self.in_track_m) <= 2 * self.tolerance_m:
            cause = f"must be more than twice tolerance_m, {self.tolerance_m:g}, from the target"
            raise BadValue(("in_track_m",), cause)
        return self


class DriftToRange(FarTable):
    """Fires nothing until the range has passed a limit."""

    kind: Literal["drift_to_range"]
    beyond_m: Positive | None = None
    within_m: Positive | None = None
    longest_s: _Wait | None = None
    """After this it is done wherever it is."""

    @model_validator(mode="after")
    def _has_one_limit(self) -> Self:
        if (self.beyond_m is None) == (self.within_m is None):
            raise BadValue(("beyond_m",), "give either beyond_m or within_m")
        return self


class Imaging(Table):
    """Images are taken while the target is this near and sunlit, with the Sun behind the camera."""

    range_m: _Length
    phase_deg: Annotated[float, Field(gt=0, le=180)] = 60.0
    """At the target, between the Sun and the vehicle."""
    period_s: Annotated[float, Field(ge=1)] = 60.0
    folder: Name = "images"
    downlink: bool = True
    """Whether each is sent down and then deleted."""


class Ellipse(FarTable):
    """Circles the target's track without crossing it, while the circle walks along it."""

    kind: Literal["ellipse"]
    radial_m: _Length
    cross_track_m: _Length
    """The two half-axes, as seen along the track."""
    span_m: Annotated[float, Field(ge=0, le=_FARTHEST_M)] = 0.0
    """The centre walks within half of this, either side of the target."""
    duration_s: _Span
    tolerance_m: _Length = 5.0
    """The error in either half-axis that calls for a trim."""
    imaging: Imaging | None = None

    def check(self, mission: "Mission") -> None:
        super().check(mission)
        if self.imaging and not (self.watch and mission.devices_of(Camera)):
            raise BadValue(("imaging",), "needs a camera, and watch = true")
        if self.imaging and self.imaging.range_m <= min(self.radial_m, self.cross_track_m):
            raise BadValue(("imaging", "range_m"), "the ellipse never comes this near")


FarStep: TypeAlias = Transfer | Hold | MatchOrbit | CloseIn | DriftToRange | Ellipse
