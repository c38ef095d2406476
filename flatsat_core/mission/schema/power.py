"""Arrays, battery, switched loads, thermal nodes and heaters."""

from collections.abc import Mapping
from typing import Self

from pydantic import model_validator

from flatsat_core.mission.schema.base import (
    BadValue,
    Celsius,
    Direction,
    Efficiency,
    Fraction,
    Name,
    NonNegative,
    Positive,
    Table,
    require,
)

_LEAST_TRAVEL_K = 1.0


class Battery(Table):
    """Its open-circuit voltage rises in a straight line from empty to full."""

    capacity_w_h: Positive
    empty_v: Positive
    full_v: Positive
    resistance_ohm: NonNegative = 0.0
    charge_efficiency: Efficiency = 1.0
    low_charge: Fraction = 0.2
    """Below it, the charge in telemetry is out of limits."""

    @model_validator(mode="after")
    def _voltage_rises(self) -> Self:
        if self.full_v <= self.empty_v:
            raise BadValue(("full_v",), "must be above empty_v")
        return self


class Array(Table):
    normal: Direction
    area_m2: Positive
    efficiency: Efficiency
    released_by: Name | None = None
    """A load. The array is stowed, and gives nothing, until that has been on for release_s."""
    release_s: NonNegative = 10.0


class Load(Table):
    power_w: NonNegative
    on_at_boot: bool = False
    node: Name | None = None


class Power(Table):
    battery: Battery
    path_efficiency: Efficiency = 1.0
    """From the arrays to the bus."""
    arrays: dict[Name, Array] = {}
    loads: dict[Name, Load] = {}


class Heater(Table):
    """Switched by the flight software: on below low_c, off above high_c."""

    power_w: Positive
    low_c: Celsius
    high_c: Celsius
    guard: Name | None = None
    """A load, whose switch is in series with the heater's and can stop it if that sticks."""
    spare: Name | None = None
    """A load on the same node, which is a second heater."""
    blind_duty: Fraction = 0.0
    """The share of the time for which it is on while the node's temperature is not known."""

    @model_validator(mode="after")
    def _band_is_open(self) -> Self:
        if self.high_c <= self.low_c:
            raise BadValue(("high_c",), "must be above low_c")
        return self


class Louvres(Table):
    """They open in proportion from closed_c to open_c, and so raise the node's emissivity."""

    emissivity: Fraction
    """When open."""
    closed_c: Celsius
    open_c: Celsius

    @model_validator(mode="after")
    def _band_is_open(self) -> Self:
        if self.open_c < self.closed_c + _LEAST_TRAVEL_K:
            raise BadValue(("open_c",), f"must be at least {_LEAST_TRAVEL_K:g} above closed_c")
        return self


class Node(Table):
    """One lump at one temperature."""

    heat_capacity_j_k: Positive
    initial_c: Celsius = 20.0
    area_m2: NonNegative = 0.0
    """Open to space."""
    normal: Direction | None = None
    """Of that area if it is flat; without one it faces all ways alike."""
    absorptivity: Fraction = 0.3
    emissivity: Fraction = 0.8
    """With any louvres closed."""
    louvres: Louvres | None = None
    conductance_w_k: dict[Name, Positive] = {}
    """To other nodes; give each link once."""
    heater: Heater | None = None
    limits_c: tuple[Celsius, Celsius] | None = None
    """Outside them, the temperature in telemetry is out of limits."""

    @model_validator(mode="after")
    def _limits_rise(self) -> Self:
        if self.limits_c and self.limits_c[1] <= self.limits_c[0]:
            raise BadValue(("limits_c",), "must be [low, high], with high above low")
        return self

    @model_validator(mode="after")
    def _louvres_shed_heat(self) -> Self:
        if self.louvres and not self.area_m2:
            raise BadValue(("louvres",), "need an area_m2 to cover")
        if self.louvres and self.louvres.emissivity <= self.emissivity:
            cause = f"must be above the node's own, {self.emissivity:g}, which it has when closed"
            raise BadValue(("louvres", "emissivity"), cause)
        return self


def check_heater_loads(thermal: Mapping[str, Node], loads: Mapping[str, Load]) -> None:
    """Raises BadValue, with a key relative to the mission."""
    taken: set[str] = set()
    for name, node in thermal.items():
        for role in "guard", "spare":
            if not (node.heater and (switch := getattr(node.heater, role))):
                continue
            key = ("thermal", name, "heater", role)
            require(key, switch, loads, "load")
            if switch in taken:
                raise BadValue(key, f"{switch} already serves a heater; each needs its own")
            taken.add(switch)
            load = loads[switch]
            if role == "guard" and not load.on_at_boot:
                raise BadValue(key, f"{switch} needs on_at_boot = true, or the heater has no power")
            if role == "spare" and (load.on_at_boot or load.node != name or not load.power_w):
                raise BadValue(key, f'{switch} must heat node "{name}" and be off at boot')
