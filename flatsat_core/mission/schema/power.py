"""Arrays, battery, switched loads, thermal nodes and heaters."""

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
)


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

    @model_validator(mode="after")
    def _band_is_open(self) -> Self:
        if self.high_c <= self.low_c:
            raise BadValue(("high_c",), "must be above low_c")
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
