"""Thermostats."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Literal

from flatsat_core.storage.medium import MediumError
from fsw.app import App, Arg, Event, FlightContext, OneOf, Rejected, Severity, command, telemetry
from fsw.apps.meters import FROZEN_METERS, Temperature
from fsw.fdir.messages import SYMPTOM, Symptom
from fsw.topics import POWER, SWITCH, SwitchRequest

Zone = Annotated[str, OneOf(lambda mission: mission.heaters)]
Celsius = Annotated[float, Arg(unit="degC", low=-273.15, high=1000.0)]
Route = Literal["main", "guard", "spare"]

# A heater is stuck once this many reports in a row show over half its power while it should be off.
_STUCK_REPORTS = 3
# Without temperatures, a heater is on at the end of each such period, so a short gap heats nothing.
_BLIND_PERIOD_S = 100.0


@dataclass
class _Thermostat:
    zone: str
    switches: dict[Route, str]
    node_index: int
    switch_index: int
    power_w: float
    low_c: float
    high_c: float
    blind_duty: float
    route: Route = "main"
    on: bool = False
    suspect_reports: int = 0

    @property
    def switch(self) -> str:
        return self.switches[self.route]

    def wants_heat(self, measured_c: float) -> bool:
        return measured_c <= self.high_c if self.on else measured_c < self.low_c

    def wants_heat_blind(self, blind_s: float) -> bool:
        return blind_s % _BLIND_PERIOD_S >= (1 - self.blind_duty) * _BLIND_PERIOD_S


class Heaters(App):
    """Keeps each thermal zone inside its band. Without temperatures, it heats by the clock."""

    rate_hz = 1
    stuck_on = Event(Severity.MEDIUM, "Heater {zone} draws current while commanded off", zone=Zone)

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        mission = flight.mission
        switches = list(mission.switches)
        self._zones: dict[str, _Thermostat] = {}
        for index, (zone, node) in enumerate(mission.thermal.items()):
            if heater := node.heater:
                switch = mission.heaters[zone]
                settings = heater.power_w, heater.low_c, heater.high_c, heater.blind_duty
                ways: dict[Route, str | None] = {"guard": heater.guard, "spare": heater.spare}
                routes: dict[Route, str] = {route: name for route, name in ways.items() if name}
                routes["main"] = switch
                self._zones[zone] = _Thermostat(
                    zone, routes, index, switches.index(switch), *settings
                )
        row = flight.bus.table(POWER)
        # A power unit that FDIR has given up for losing reports is still the only thermometer.
        self._valid, self._at_s, self._battery_v = row["sound"], row["at_s"], row["battery_v"]
        self._temperatures_c = row["temperature_c"][0, : len(mission.thermal)]
        self._currents_a = row["switch_a"][0]
        self._checked_s: float | None = None
        self._known_s = flight.clock.monotonic_s
        has_choice = any(len(zone.switches) > 1 for zone in self._zones.values())
        self._kept = flight.ledger(self.name) if has_choice else None
        self._frozen = False
        flight.bus.subscribe(SWITCH, self._note_switch)
        flight.bus.subscribe(SYMPTOM, self._note_symptom)

    def start(self) -> None:
        if self.flight.clock.monotonic_s > self.flight.booted_s:
            # Restarted in flight: a heater that was on then would never be switched off.
            for zone in self._zones.values():
                self.flight.bus.publish(SWITCH, SwitchRequest(zone.switch, False))
        for name, route in (self._kept or {}).items():
            if name in self._zones and route in self._zones[name].switches:
                self._route(self._zones[name], route)

    @command
    def use(self, zone: Zone, switch: Route) -> None:
        """Have a zone's thermostat work its heater's own switch, its guard, or its spare heater."""
        if switch not in self._zones[zone].switches:
            raise Rejected(f"the heater of {zone} has no {switch}")
        self._route(self._zones[zone], switch)
        if self._kept is not None:
            with suppress(MediumError):  # the zone's warmth matters more than the record
                self._kept[zone] = switch

    @command
    def set_band(self, zone: Zone, low_c: Celsius, high_c: Celsius) -> None:
        """Set the temperatures at which a zone's heater switches."""
        if low_c >= high_c:
            raise Rejected("low_c must be below high_c")
        self._zones[zone].low_c, self._zones[zone].high_c = low_c, high_c

    @telemetry(
        unit="degC",
        limits=lambda mission: {n: t.limits_c for n, t in mission.thermal.items() if t.limits_c},
        each=lambda mission: mission.thermal,
    )
    def temperature_c(self) -> list[Temperature]:
        """A thermal node's temperature; NaN while the power unit's report is not valid."""
        temperatures_c: list[float] = self._temperatures_c.tolist()
        return temperatures_c if self._valid.item(0) else [math.nan] * len(temperatures_c)

    @telemetry(each=lambda mission: mission.heaters)
    def switch(self) -> list[Route]:
        """The switch that a zone's thermostat works."""
        return [zone.route for zone in self._zones.values()]

    def bands(self) -> list[tuple[int, int, float, float]]:
        """Of each thermostat: its node, the switch of the heater that it works, and its limits."""
        switches = list(self.flight.mission.switches)
        found = []
        for zone in self._zones.values():
            heater = zone.switches["spare" if zone.route == "spare" else "main"]
            found.append((zone.node_index, switches.index(heater), zone.low_c, zone.high_c))
        return found

    def step(self) -> None:
        valid, at_s = self._valid.item(0) and not self._frozen, self._at_s.item(0)
        now_s = self.flight.clock.monotonic_s
        if valid:
            self._known_s = now_s
        for zone in self._zones.values():
            if valid:
                if at_s != self._checked_s:
                    self._check_current(zone)
                on = zone.wants_heat(self._temperatures_c.item(zone.node_index))
            else:
                on = zone.wants_heat_blind(now_s - self._known_s)
            if on != zone.on:
                self.flight.bus.publish(SWITCH, SwitchRequest(zone.switch, on))
        self._checked_s = at_s

    def _route(self, zone: _Thermostat, route: Route) -> None:
        """The thermostat's switch starts off, and the one in series with it stays on."""
        zone.route = route
        in_series = {"main": "guard", "guard": "main"}.get(route)
        for role, switch in sorted(zone.switches.items(), key=lambda item: item[0] == in_series):
            self.flight.bus.publish(SWITCH, SwitchRequest(switch, role == in_series))

    def _check_current(self, zone: _Thermostat) -> None:
        drawn_w = self._currents_a.item(zone.switch_index) * self._battery_v.item(0)
        suspect = not zone.on and drawn_w > zone.power_w / 2
        zone.suspect_reports = zone.suspect_reports + 1 if suspect else 0
        if zone.suspect_reports == _STUCK_REPORTS:
            self.stuck_on(zone=zone.zone)

    def _note_symptom(self, symptom: Symptom) -> None:
        if symptom.check == FROZEN_METERS:
            self._frozen = symptom.present

    def _note_switch(self, request: SwitchRequest) -> None:
        for zone in self._zones.values():
            if zone.switch == request.switch:
                zone.on = request.on
