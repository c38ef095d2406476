"""How the ground gets its contacts, what it believes of the orbit, and when stations are out."""

from collections.abc import Collection
from typing import Annotated, Self

from pydantic import Field, model_validator

from flatsat_core.astro.bodies import CentralBody
from flatsat_core.mission.schema.base import BadValue, Name, NonNegative, Positive, Table, require
from flatsat_core.mission.schema.vehicle import Orbit

_MOST_OUTAGES = 1000
_Text = Annotated[str, Field(min_length=1, max_length=4096)]
_Angle = Annotated[float, Field(ge=-360, le=360)]


class Outage(Table):
    """A span in which a station neither sends nor receives."""

    station: Name
    from_s: NonNegative = 0.0
    until_s: Positive | None = None
    """Without it, the station stays out."""
    announced_s: NonNegative | None = None
    """When the ground is told of it. Without it, the ground is never told."""

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.until_s is not None and self.until_s <= self.from_s:
            raise BadValue(("until_s",), f"must be after from_s, {self.from_s:g}")
        return self


class OrbitError(Table):
    """The elements that the ground starts with, less the true ones."""

    semi_major_axis_km: float = 0.0
    eccentricity: float = 0.0
    inclination_deg: _Angle = 0.0
    raan_deg: _Angle = 0.0
    argument_of_periapsis_deg: _Angle = 0.0
    true_anomaly_deg: _Angle = 0.0

    def added_to(self, orbit: Orbit) -> Orbit:
        errors = {key: error for key, error in self if error}
        if errors.get("semi_major_axis_km") and orbit.altitude_km is not None:
            errors["altitude_km"] = errors.pop("semi_major_axis_km")
        return orbit.model_copy(update={k: getattr(orbit, k) + e for k, e in errors.items()})


class Contacts(Table):
    """With neither a plan nor a fleet, the ground works whichever station has it in view."""

    plan: _Text | None = None
    """A contact plan that `flatsat schedule` wrote."""
    fleet: _Text | None = None
    """A fleet file, which is planned when the run starts and again when things change."""
    spacecraft: _Text | None = None
    """The flown vehicle's name in either; by default the mission's."""
    patience_s: Positive = 120.0
    """With a fleet: the silence within a booking after which the ground doubts the station."""
    avoid_s: Positive = 10_800.0
    """For how long it then plans without that station."""
    outages: tuple[Outage, ...] = Field(default=(), max_length=_MOST_OUTAGES)
    orbit_error: OrbitError = OrbitError()

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.plan and self.fleet:
            raise BadValue(("fleet",), "give either plan or fleet, not both")
        if self.spacecraft and not (self.plan or self.fleet):
            raise BadValue(("spacecraft",), "names a spacecraft of a plan; give plan or fleet too")
        return self

    def check(self, stations: Collection[str], orbit: Orbit, body: CentralBody) -> None:
        for i, outage in enumerate(self.outages):
            require(("outages", i, "station"), outage.station, stations, "station")
        believed = self.orbit_error.added_to(orbit)
        if not 0 <= believed.eccentricity < 1:
            cause = (
                f"makes the eccentricity {believed.eccentricity:g}; it must be from 0 to below 1"
            )
            raise BadValue(("orbit_error", "eccentricity"), cause)
        if believed.semi_major_axis_m(body.radius_m) * (1 - believed.eccentricity) <= body.radius_m:
            raise BadValue(("orbit_error",), "puts the periapsis below the surface")
