"""The driver for wheels, torquers and thrusters."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from flatsat_core.bound_calls import bind
from flatsat_core.kernel import Floats, Records, kernel
from flatsat_core.link.device_messages import LAST_SEQUENCE
from flatsat_core.mission.schema.devices import Thruster, Torquer, Wheel
from flatsat_core.mission.schema.mission import Mission
from fsw import topics
from fsw.app import (
    U32,
    App,
    Arg,
    Event,
    FlightContext,
    OneOf,
    Rejected,
    Severity,
    command,
    telemetry,
)
from fsw.drivers.command_slot import CommandSlot
from fsw.drivers.override import Override
from fsw.feed.topics import INHIBIT, Inhibit
from fsw.memory_areas import MemoryTable

MAX_BURN_S = 3600.0
# Of its own value, the greatest step of a count of on-time in 32 bits: 8 s after two years.
ON_TIME_GRAIN = 2.0**-23

ThrusterName = Annotated[str, OneOf(lambda mission: mission.devices_of(Thruster))]


@kernel
def _clipped(demand: float, most: float) -> float:
    if not math.isfinite(demand):
        return 0.0
    return most if demand > most else -most if demand < -most else demand


@kernel
def _encode(
    torques: Records, wheels: Records, dipoles: Records, torquers: Records, limits: Floats
) -> int:
    """`limits` are the wheels', then the torquers'. Returns how many demands were not finite."""
    refused = 0
    for i in range(len(wheels)):
        demand = torques[i].motor_torque_n_m
        refused += not math.isfinite(demand)
        wheels[i].motor_torque_n_m = _clipped(demand, limits[i])
        wheels[i].sequence = wheels[i].sequence % LAST_SEQUENCE + 1
    for i in range(len(torquers)):
        demand = dipoles[i].dipole_a_m2
        refused += not math.isfinite(demand)
        torquers[i].dipole_a_m2 = _clipped(demand, limits[len(wheels) + i])
        torquers[i].sequence = torquers[i].sequence % LAST_SEQUENCE + 1
    return refused


def _rated_limits(mission: Mission) -> Floats:
    limits = [wheel.max_torque_n_m for wheel in mission.devices_of(Wheel).values()]
    limits += [torquer.max_dipole_a_m2 for torquer in mission.devices_of(Torquer).values()]
    return np.array(limits, float)


def _check_limits(limits: Floats, mission: Mission) -> None:
    names = [*mission.devices_of(Wheel), *mission.devices_of(Torquer)]
    for name, limit, rated in zip(names, limits, _rated_limits(mission), strict=True):
        if not 0 <= limit <= rated:
            raise Rejected(f"the limit of {name} must be from 0 to {rated:g}, not {limit:g}")


def shortest_pulse_s(thruster: Thruster) -> float:
    """In whole steps of the valve's timer, which would round a shorter pulse away."""
    shortest_s, step_s = thruster.min_impulse_n_s / thruster.thrust_n, thruster.resolution_s
    if step_s == 0:
        return shortest_s
    return max(1, math.ceil(round(shortest_s / step_s, 6))) * step_s


@dataclass
class _Burn:
    duration_s: float
    started_s: float | None = None
    sent_s: float = -math.inf


class Actuators(App):
    """Sends the demands of control, within each unit's limits. It steps last in each cycle."""

    burn_cut = Event(
        Severity.HIGH, "Burn ended early: {thruster} is silent or out of use", thruster=ThrusterName
    )
    overridden = Event(Severity.LOW, "{unit} obeys a direct command for {hold_s:g} s")
    released = Event(Severity.INFO, "{unit} obeys its driver again")
    # The most that is sent to each wheel and then each torquer; a patch derates a unit.
    limits = MemoryTable(_rated_limits, kept=True, scrubbed=True, check=_check_limits)

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        mission, commands, table = flight.mission, flight.devices.commands, flight.bus.table
        self._encode = bind(
            _encode,
            table(topics.WHEEL_DEMANDS),
            commands["wheel"],
            table(topics.TORQUER_DEMANDS),
            commands["torquer"],
            self.limits,
        )
        self._refused = 0
        self._torques = commands["wheel"]["motor_torque_n_m"]
        self._thrusters = mission.devices_of(Thruster)
        self._index = {name: i for i, name in enumerate(self._thrusters)}
        self._valves = [
            CommandSlot(flight.devices, "thruster", "on_time_s", i) for i in self._index.values()
        ]
        self._silent = table(topics.THRUSTERS)["stale"]
        self._isolated: set[str] = set()
        self._inhibited: frozenset[str] = frozenset()
        self._burns: dict[str, _Burn] = {}
        self._overrides: dict[str, Override] = {}
        flight.bus.subscribe(topics.MODE, lambda _: self._release(list(self._overrides)))
        flight.bus.subscribe(topics.ISOLATION, self._on_isolation)
        flight.bus.subscribe(INHIBIT, self._on_inhibit)

    @command(hazardous=True)
    def fire(
        self,
        thruster: ThrusterName,
        duration_s: Annotated[float, Arg(unit="s", low=0.0, high=MAX_BURN_S)],
    ) -> None:
        """Fire a thruster for this long from now; 0 shuts its valve."""
        shortest_s = shortest_pulse_s(self._thrusters[thruster])
        if duration_s > 0 and thruster in self._isolated:
            raise Rejected(f"{thruster} has been taken out of use")
        if duration_s > 0 and thruster in self._inhibited:
            raise Rejected(f"{thruster} is inhibited, since its feed is not ready")
        if duration_s > 0 and self._silent[self._index[thruster]]:
            raise Rejected(f"{thruster} is not reporting; is it switched on?")
        if 0 < duration_s < shortest_s and not math.isclose(duration_s, shortest_s):
            raise Rejected(f"the shortest pulse of {thruster} is {shortest_s:g} s")
        self._burns[thruster] = _Burn(duration_s)

    @telemetry(unit="N m", each=lambda mission: mission.devices_of(Wheel))
    def wheel_torque_n_m(self) -> list[float]:
        """The motor torque last sent to a wheel."""
        torques: list[float] = self._torques.tolist()
        return torques

    @telemetry
    def refused_demands(self) -> U32:
        """Demands that were not finite, and were sent as zero."""
        return self._refused

    def next_work_s(self) -> float:
        return -math.inf if self._overrides else math.inf

    def step(self) -> None:
        self._refused += self._encode()
        if self._burns:
            self._burns = {name: b for name, b in self._burns.items() if self._tend(name, b)}
        if self._overrides:
            now_s = self.flight.clock.monotonic_s
            self._release([name for name, o in self._overrides.items() if not o.hold(now_s)])

    def override(self, unit: str, data: bytes, hold_s: float) -> None:
        """Send a unit these octets now, and in place of its driver's until `hold_s` or a new mode.

        A thruster gets them once, since each message retimes its pulse; that ends any burn.
        """
        flight = self.flight
        override = Override(flight.devices.commands, unit, data, flight.clock.monotonic_s + hold_s)
        if not isinstance(flight.mission.devices[unit], Wheel | Torquer):
            override.announce()
        if unit in self._thrusters:
            self._burns.pop(unit, None)
        else:
            self._overrides[unit] = override
            self.overridden(unit=unit, hold_s=hold_s)

    def _on_isolation(self, isolation: topics.Isolation) -> None:
        unit = isolation.unit
        (self._isolated.add if isolation.out else self._isolated.discard)(unit)
        if isolation.out and unit in self._burns:
            self.burn_cut(thruster=unit)
            self._burns[unit] = _Burn(0.0)

    def _on_inhibit(self, inhibit: Inhibit) -> None:
        for name in sorted(inhibit.thrusters - self._inhibited):
            self._burns[name] = _Burn(0.0)
        self._inhibited = inhibit.thrusters

    def _release(self, units: list[str]) -> None:
        for unit in units:
            del self._overrides[unit]
            self.released(unit=unit)

    def _tend(self, name: str, burn: _Burn) -> bool:
        """Send a burn's remaining time before the valve times out. False once it is over."""
        now_s, index = self.flight.clock.monotonic_s, self._index[name]
        timeout_s = self._thrusters[name].command_timeout_s
        if burn.started_s is None:
            burn.started_s = now_s
        left_s = burn.duration_s - (now_s - burn.started_s)
        if left_s > 0 and self._silent[index]:
            self.burn_cut(thruster=name)
            left_s = 0.0
        elif now_s + self.flight.cycle_s - burn.sent_s < timeout_s / 2:
            return True
        self._valves[index].send(max(left_s, 0.0))
        burn.sent_s = now_s
        return left_s > timeout_s
