"""The power unit's switches and meters."""

import math
from typing import Annotated

import numpy as np

from flatsat_core.errors import InputError, suggest
from flatsat_core.mission.schema.devices import Radio
from flatsat_core.mission.schema.mission import MAX_SWITCHES, Mission
from fsw.app import U8, App, Event, FlightContext, OneOf, Rejected, Severity, command, telemetry
from fsw.apps.meters import Amperes, Charge, SwitchAmperes, Volts, Watts
from fsw.drivers.command_slot import CommandSlot
from fsw.topics import HOLD, POWER, SWITCH, SwitchHold, SwitchRequest

Switch = Annotated[str, OneOf(lambda mission: mission.switches)]

# Charging holds the terminals a little above the open-circuit voltage.
_CHARGING_RISE = 1.05


def _voltage_limits(mission: Mission) -> tuple[float, float]:
    battery = mission.power.battery
    return battery.empty_v, round(battery.full_v * _CHARGING_RISE, 3)


class Power(App):
    """Owns the switches. A change goes out at once, and all are sent again each second.

    Its meters read NaN while the power unit's report is not valid.
    """

    rate_hz = 1
    held_off = Event(Severity.INFO, "{switch} is held off by {holders}", switch=Switch)

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        switches = flight.mission.switches
        self._index = {name: i for i, name in enumerate(switches)}
        self._wanted = np.zeros(MAX_SWITCHES, np.uint8)
        self._wanted[: len(switches)] = list(switches.values())
        self._slot = CommandSlot(flight.devices, "power_unit", "switch_on")
        row = flight.bus.table(POWER)
        self._valid = row["valid"]
        self._charge, self._stowed = row["charge"], row["arrays_stowed"]
        self._battery_v, self._battery_a = row["battery_v"], row["battery_a"]
        self._array_w, self._load_w = row["array_w"], row["load_w"]
        self._on = row["switch_on"][0, : len(switches)].view(bool)
        self._currents_a = row["switch_a"][0, : len(switches)]
        self._holds: set[tuple[int, str]] = set()
        flight.bus.subscribe(SWITCH, self._serve)
        flight.bus.subscribe(HOLD, self._hold)

    @command
    def switch(self, name: Switch, on: bool) -> None:
        """Switch a device, a load or a heater."""
        if not on and name in self.flight.mission.devices_of(Radio):
            raise Rejected(f"with {name} off, no command could switch it on again")
        if on and (holders := self._holders(name)):
            raise Rejected(f"{name} is held off by {holders}")
        computers = self.flight.mission.computers.units
        if not on and name in computers and not any(self._is_on(n) for n in computers if n != name):
            raise Rejected(f"with {name} off, no computer would be on")
        self.flight.bus.publish(SWITCH, SwitchRequest(name, on))

    @command
    def report_holds(self) -> None:
        """Report each switch that is held off, and by whom."""
        for name in self._index:
            if holders := self._holders(name):
                self.held_off(switch=name, holders=holders)

    @telemetry(limits=lambda mission: (mission.power.battery.low_charge, None))
    def charge(self) -> Charge:
        """The battery's state of charge, from 0 to 1."""
        return self._meter(self._charge)

    @telemetry(unit="V", limits=_voltage_limits)
    def battery_v(self) -> Volts:
        """The battery's voltage."""
        return self._meter(self._battery_v)

    @telemetry(unit="A")
    def battery_a(self) -> Amperes:
        """The battery's current, positive while charging."""
        return self._meter(self._battery_a)

    @telemetry(unit="W")
    def array_w(self) -> Watts:
        """What the arrays give."""
        return self._meter(self._array_w)

    @telemetry(unit="W")
    def load_w(self) -> Watts:
        """What all loads draw."""
        return self._meter(self._load_w)

    @telemetry
    def arrays_stowed(self) -> U8:
        """How many arrays have not been released."""
        return int(self._stowed.item(0))

    @telemetry(each=lambda mission: mission.switches)
    def on(self) -> list[bool]:
        """A switch's state, as the power unit reports it."""
        states: list[bool] = self._on.tolist()
        return states

    @telemetry(unit="A", each=lambda mission: mission.switches)
    def current_a(self) -> list[SwitchAmperes]:
        """The current through a switch."""
        currents_a: list[float] = self._currents_a.tolist()
        return currents_a if self._valid.item(0) else [math.nan] * len(currents_a)

    def step(self) -> None:
        allowed = self._wanted
        if self._holds:
            allowed = allowed.copy()
            allowed[[index for index, _ in self._holds]] = 0
        self._slot.send(allowed)

    def is_held(self, switch: int) -> bool:
        """Whether anybody holds the switch of this index off."""
        return any(index == switch for index, _ in self._holds)

    def _holders(self, switch: str) -> str:
        return " and ".join(sorted(by for i, by in self._holds if i == self._index[switch]))

    def _is_on(self, switch: str) -> bool:
        return bool(self._wanted[self._index[switch]]) and not self._holders(switch)

    def _meter(self, column: np.ndarray) -> float:
        return float(column.item(0)) if self._valid.item(0) else math.nan

    def _serve(self, request: SwitchRequest) -> None:
        if request.switch not in self._index:
            hint = suggest(request.switch, self._index)
            raise InputError(f"unknown switch {request.switch}; {hint}")
        self._wanted[self._index[request.switch]] = request.on
        if request.on and (holders := self._holders(request.switch)):
            self.held_off(switch=request.switch, holders=holders)
        self.step()

    def _hold(self, hold: SwitchHold) -> None:
        (self._holds.add if hold.off else self._holds.discard)((self._index[hold.switch], hold.by))
        self.step()
