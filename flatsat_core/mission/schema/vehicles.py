"""Further vehicles, each with a mission file and flight software of its own."""

import math
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field, PrivateAttr, model_validator

from flatsat_core.mission.equipment import wire_unit
from flatsat_core.mission.schema.base import (
    BadValue,
    Fraction,
    Name,
    Quaternion,
    Table,
    Vector,
    require,
    within,
)
from flatsat_core.mission.schema.devices import Radio
from flatsat_core.mission.schema.vehicle import FileName, Orbit, Relative

if TYPE_CHECKING:
    from flatsat_core.mission.schema.mission import Mission

MAX_VEHICLES = 32
# A vehicle's name starts those of its signals, so it cannot be one that starts others'.
_SIGNAL_FAMILIES = ("mode", "on", "step", "plan", "go", "target", "range_m", "temperature_c")

_Rate = Annotated[float, Field(ge=-720, le=720)]


class Berth(Table):
    """Where a vehicle is stowed, in the body frame of the flown one."""

    position_m: Vector
    """Of the origin of its own body frame."""
    q_carrier_from_body: Quaternion = (1.0, 0.0, 0.0, 0.0)


class Wire(Table):
    """The umbilical of a carried vehicle, which parts when the carrier lets go of it."""

    rate_bit_s: Annotated[float, Field(ge=1200, le=1e9)] = 100e3
    """Each way, at ten bits to the octet."""
    supply: Name | None = None
    """A load of the carrier. While that has power, its `power_w` feeds the vehicle's bus."""


class Umbilical(Table):
    """In the file of a vehicle that is carried: its own end of the wire."""

    inhibits: tuple[Name, ...] | None = None
    """Switches that stay off until the ground enables propulsion; by default all thrusters."""


class Vehicle(Table):
    mission: FileName
    """A file, relative to this one, or a bundled name."""
    overrides: dict[str, Any] = {}
    """Any keys of that file, for this vehicle only."""
    berth: Berth | None = None
    orbit: Orbit | None = None
    relative: Relative | None = None
    wire: Wire = Wire()
    on_at_start: bool | None = None
    """By default a free vehicle is, and a carried one is not."""
    q_inertial_from_body: Quaternion | None = None
    """Of a free vehicle. Without it, as its boot mode points, or else at random."""
    rate_deg_s: tuple[_Rate, _Rate, _Rate] = (0.0, 0.0, 0.0)
    charge: Fraction = 1.0
    arrays_deployed: bool = True
    _design: "Mission | None" = PrivateAttr(default=None)

    @property
    def design(self) -> "Mission":
        """Its own mission. Only the loader has it, so validators cannot ask."""
        assert self._design is not None, "the vehicle's own file has not been read"
        return self._design

    @property
    def starts_on(self) -> bool:
        return self.berth is None if self.on_at_start is None else self.on_at_start

    def with_design(self, design: "Mission") -> Self:
        loaded = self.model_copy()
        loaded._design = design
        return loaded

    def state(self, flown: "Mission") -> tuple[Vector, Vector]:
        """Inertial position and velocity at the epoch; of a carried vehicle, the carrier's."""
        state = (self.orbit or flown.orbit).state(flown.body)
        return self.relative.state(*state) if self.relative else state

    @model_validator(mode="after")
    def _has_one_start(self) -> Self:
        if sum(start is not None for start in (self.berth, self.orbit, self.relative)) != 1:
            raise BadValue(("berth",), "give one of berth, orbit and relative")
        if self.berth:
            for key in "q_inertial_from_body", "rate_deg_s":
                if key in self.model_fields_set:
                    raise BadValue((key,), "a carried vehicle turns with its carrier")
        elif "wire" in self.model_fields_set:
            raise BadValue(("wire",), "only a vehicle with a berth has one")
        elif self.on_at_start is False:
            raise BadValue(("on_at_start",), "a free vehicle has no wire to switch it on by")
        return self


def check_vehicles(mission: "Mission") -> None:
    """Raises BadValue, with a key relative to the mission."""
    for i, switch in enumerate((mission.umbilical or Umbilical()).inhibits or ()):
        require(("umbilical", "inhibits", i), switch, mission.switches, "switch")
        if switch in mission.devices_of(Radio):
            raise BadValue(("umbilical", "inhibits", i), "no command could then lift the inhibit")
    supplied: dict[str, str] = {}
    for name, vehicle in mission.vehicles.items():
        with within("vehicles", name):
            if name == mission.name or name in mission.targets:
                raise BadValue((), "has the name of the flown vehicle or of a target")
            if vehicle.berth and wire_unit(name) in mission.switches:
                raise BadValue((), f"the name of its wire, {wire_unit(name)}, is taken")
            if name in _SIGNAL_FAMILIES:
                raise BadValue((), "signals keep this name for themselves")
            if math.hypot(*vehicle.state(mission)[0]) <= mission.body.radius_m:
                raise BadValue(("orbit" if vehicle.orbit else "relative",), "is below the surface")
            supply = vehicle.wire.supply
            require(("wire", "supply"), supply, mission.power.loads, "load")
            if supply and supplied.setdefault(supply, name) != name:
                raise BadValue(("wire", "supply"), f"{supply} feeds {supplied[supply]} already")
