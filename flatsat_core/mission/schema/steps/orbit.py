"""Steps that change the vehicle's own orbit."""

from typing import TYPE_CHECKING, Annotated, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from flatsat_core.mission.schema.base import BadValue, Name, NonNegative, Positive, Vector, require
from flatsat_core.mission.schema.steps.base import StepTable

if TYPE_CHECKING:
    from flatsat_core.mission.schema.mission import Mission

MAX_REVOLUTIONS = 10_000
_ELEMENTS = ("altitude_km", "semi_major_axis_km", "inclination_deg", "raan_deg")


class _Fired(StepTable):
    engine: Name | None = None
    """Without one, the reaction control fires."""

    def check(self, mission: "Mission") -> None:
        require(("engine",), self.engine, mission.manoeuvres.piloting.engines, "engine")


class Bound(_Fired):
    """Bound for a round orbit of these mean elements or, with none given, for the target's.

    What is left out stays as it is. Angles refer to the central body's equator.
    """

    altitude_km: Positive | None = None
    """The semi-major axis less the equatorial radius."""
    semi_major_axis_km: Positive | None = None
    inclination_deg: Annotated[float, Field(ge=0, le=180)] | None = None
    raan_deg: float | None = None
    """At the epoch. From there it drifts, as that orbit's node would."""

    @property
    def to_target(self) -> bool:
        return all(getattr(self, key) is None for key in _ELEMENTS)

    @model_validator(mode="after")
    def _is_one_orbit(self) -> Self:
        sizes = (self.altitude_km is not None) + (self.semi_major_axis_km is not None)
        if sizes == 2:
            raise BadValue(("altitude_km",), "give either altitude_km or semi_major_axis_km")
        if self.raan_deg is not None and not (sizes and self.inclination_deg is not None):
            cause = "needs the orbit's size and inclination_deg too, which set the node's drift"
            raise BadValue(("raan_deg",), cause)
        return self

    def check(self, mission: "Mission") -> None:
        super().check(mission)
        if self.to_target and not mission.proximity.targets:
            cause = "missing; give an orbit's elements, or a table under proximity.targets"
            raise BadValue(("altitude_km",), cause)
        radius_km = mission.body.radius_m / 1e3
        if self.semi_major_axis_km is not None and self.semi_major_axis_km <= radius_km:
            cause = f"must be above the central body's radius, {radius_km:g} km"
            raise BadValue(("semi_major_axis_km",), cause)


class Burn(_Fired):
    """A given change of velocity."""

    kind: Literal["burn"]
    delta_v_m_s: Vector
    """Radial, in-track and cross-track, in the vehicle's own orbit at the middle of the burn."""
    at: Literal["once", "periapsis", "apoapsis", "ascending_node", "descending_node"] = "once"

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not any(self.delta_v_m_s):
            raise BadValue(("delta_v_m_s",), "must not be all zeros")
        return self


class Deorbit(_Fired):
    """Lowers the periapsis, by burns at the apoapsis."""

    kind: Literal["deorbit"]
    altitude_km: NonNegative
    """Of the periapsis, above the equatorial radius."""


class Hohmann(Bound):
    """Burns half an orbit apart, which change the size, shape and plane together."""

    kind: Literal["hohmann"]
    tolerance_m_s: Positive = 0.5
    """It is done when the rest would cost less."""


class Phasing(_Fired):
    """Goes round the target's orbit until it is just behind the target."""

    kind: Literal["phasing"]
    revolutions: Annotated[int, Field(ge=0, le=MAX_REVOLUTIONS)] = 10
    """On the phasing orbit. Two more follow, to close in."""
    behind_m: Positive = 3000.0

    def check(self, mission: "Mission") -> None:
        super().check(mission)
        if not mission.proximity.targets:
            raise BadValue(("kind",), "needs a table under proximity.targets")


class NodeWait(Bound):
    """Waits until a transfer that starts then will end with the nodes together."""

    kind: Literal["node_wait"]
    cancel_drag: bool = False
    in_eclipse: bool = True
    """Whether `engine` fires in eclipse, here and in the spiral that follows."""

    def check(self, mission: "Mission") -> None:
        super().check(mission)
        if not self.to_target and self.raan_deg is None:
            raise BadValue(("raan_deg",), "missing; there is no node to wait for")
        if self.cancel_drag and self.engine is None:
            raise BadValue(("engine",), "missing; cancel_drag needs one")


class Spiral(Bound):
    """Low thrust, steered to change the size and the plane together."""

    kind: Literal["spiral"]
    engine: Name
    in_eclipse: bool = True
    """Whether it fires in eclipse."""
    behind_m: Positive | None = None
    """Ends about this far behind the target. Without it, anywhere on the orbit."""
    tolerance_m_s: Positive = 0.5
    """It is done when the rest would cost less."""
    replan_s: Positive = 7 * 86400.0
    """The longest time for which it steers without looking."""

    def check(self, mission: "Mission") -> None:
        super().check(mission)
        if self.behind_m is not None and not self.to_target:
            raise BadValue(("behind_m",), "is from the target, so give no elements with it")


OrbitStep: TypeAlias = Burn | Deorbit | Hohmann | Phasing | NodeWait | Spiral
