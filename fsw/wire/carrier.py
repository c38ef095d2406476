"""The carrier's end of the wires to the vehicles that it carries."""

import math
from dataclasses import dataclass, field
from typing import Annotated

from flatsat_core.errors import suggest
from flatsat_core.link import wire
from flatsat_core.link.frames.packets import split_packets
from flatsat_core.link.pus import PacketError, request_id, unpack_tc, unpack_tm
from flatsat_core.link.pus_reports import VERIFICATION_SERVICE, Stage, decode_verification
from flatsat_core.mission.schema.mission import Mission
from fsw import topics
from fsw.app import (
    Activity,
    App,
    Event,
    FailureCode,
    FlightContext,
    OneOf,
    Rejected,
    Severity,
    command,
    telemetry,
)
from fsw.manoeuvres.topics import COURSE
from fsw.mating.topics import CARGO, Cargo

SILENCE_S = 5.0
"""A vehicle that has not been heard for this long is not `heard`."""
ANSWER_S = 15.0
"""For a vehicle to come on or go off, or to accept a request."""
MOST_REQUESTS = 16
_UNKNOWN = "unknown"


def _carried(mission: Mission) -> list[str]:
    return list(mission.carried)


def _modes(mission: Mission) -> list[str]:
    names = (name for vehicle in mission.carried.values() for name in vehicle.design.modes)
    return list(dict.fromkeys([_UNKNOWN, *names]))


VehicleName = Annotated[str, OneOf(_carried)]
VehicleMode = Annotated[str, OneOf(_modes)]


@dataclass
class _Pending:
    activity: Activity
    until_s: float


@dataclass
class _Line:
    name: str
    port: wire.CarrierPort
    modes: list[str]
    supply: str | None
    mated: bool
    heard: bool = False
    heard_s: float = -math.inf
    state: wire.State = field(default_factory=wire.State)
    """The last that it sent."""
    wanted_on: bool = True
    switching: _Pending | None = None
    requests: dict[bytes, _Pending] = field(default_factory=dict)


class Wire(App):
    """Switches carried vehicles on and off, passes commands to them, and hears their state."""

    found = Event(Severity.INFO, "{vehicle} answers on its wire", vehicle=VehicleName)
    silent = Event(Severity.MEDIUM, "{vehicle} has gone silent on its wire", vehicle=VehicleName)
    confirmed = Event(Severity.INFO, "{vehicle} confirms that it has latched", vehicle=VehicleName)
    parted = Event(Severity.INFO, "The wire to {vehicle} has parted", vehicle=VehicleName)
    failed = Event(Severity.MEDIUM, "A request to {vehicle} failed: {reason}", vehicle=VehicleName)

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        self._lines: dict[str, _Line] = {}
        for name, vehicle in flight.mission.carried.items():
            port, modes = flight.devices.wires[name], list(vehicle.design.modes)
            self._lines[name] = _Line(name, port, modes, vehicle.wire.supply, port.mated)
        self._mated = [line for line in self._lines.values() if line.mated]
        self._orders = 0
        self._reviewed_s = self._stepped_s = -math.inf

    def start(self) -> None:
        for line in self._lines.values():
            if not line.mated:
                self._cut_supply(line)

    @command
    def power(self, vehicle: VehicleName, on: bool) -> Activity:
        """Switch a vehicle on or off. It completes once that answers, or has gone silent."""
        line = self._connected(vehicle)
        if line.switching:
            line.switching.activity.fail("a later command has switched it")
        line.port.set_power(on)
        self._feed(line, on)
        line.wanted_on, line.switching = on, self._pending()
        return line.switching.activity

    @command
    def set_mode(self, vehicle: VehicleName, mode: VehicleMode) -> Activity:
        """Have a vehicle change mode, and tell it which target the plan is working on."""
        line = self._connected(vehicle)
        if mode not in line.modes:
            raise Rejected(f"{vehicle} has no mode {mode}; {suggest(mode, line.modes)}")
        targets = list(self.flight.mission.proximity.targets)
        target = targets[self.flight.bus.table(COURSE)["target"].item(0)] if targets else ""
        self._orders += 1
        return self._request(line, wire.Order(mode, target).packet(self._orders))

    @command
    def forward(self, vehicle: VehicleName, packet: bytes) -> Activity:
        """Pass one of a vehicle's own telecommands to it. It ends as that does."""
        try:
            source_id = unpack_tc(packet).source_id
        except PacketError as error:
            raise Rejected(f"packet: {error}", error.code) from None
        if source_id != wire.SOURCE_ID:
            cause = f"packet: its source id must be {wire.SOURCE_ID}, not {source_id}"
            raise Rejected(cause, FailureCode.BAD_ARGUMENT)
        return self._request(self._connected(vehicle), packet)

    @telemetry(each=_carried)
    def mated(self) -> list[bool]:
        """Whether a vehicle is still held, by its separation switch."""
        return [line.port.mated for line in self._lines.values()]

    @telemetry(each=_carried)
    def heard(self) -> list[bool]:
        """Whether a vehicle answers on its wire."""
        return [line.heard for line in self._lines.values()]

    @telemetry(each=_carried)
    def mode(self) -> list[VehicleMode]:
        """A vehicle's mode, while it is heard."""
        lines = self._lines.values()
        return [line.modes[line.state.mode] if line.heard else _UNKNOWN for line in lines]

    @telemetry(each=_carried)
    def armed(self) -> list[bool]:
        """Whether a vehicle is heard to say that its latch is armed."""
        return [line.heard and line.state.armed for line in self._lines.values()]

    @telemetry(each=_carried)
    def latched(self) -> list[bool]:
        """Whether a vehicle is heard to say that it holds its target."""
        return [line.heard and line.state.latched for line in self._lines.values()]

    @telemetry(each=_carried)
    def linked(self) -> list[bool]:
        """Whether a vehicle is heard to say that the ground has reached it by its own radio."""
        return [line.heard and line.state.linked for line in self._lines.values()]

    @telemetry(each=_carried)
    def charge(self) -> list[float]:
        """Of a vehicle's battery, as it last said."""
        return [line.state.charge for line in self._lines.values()]

    def step(self) -> None:
        now_s = self.flight.clock.monotonic_s
        if now_s - self._stepped_s > SILENCE_S:  # nobody has listened meanwhile
            for line in self._mated:
                line.heard_s = now_s if line.heard else line.heard_s
        self._stepped_s = now_s
        is_due = now_s - self._reviewed_s >= wire.STATE_PERIOD_S
        for line in self._mated:
            for data in line.port.receive() if line.heard or is_due else ():
                for packet in split_packets(data)[0]:
                    self._take(line, packet, now_s)
        if is_due:
            self._reviewed_s = now_s
            for line in self._mated:
                self._review(line, now_s)
            self._mated = [line for line in self._mated if line.mated]

    def next_work_s(self) -> float:
        busy = any(line.switching or line.requests for line in self._mated)
        return -math.inf if busy else math.inf

    def _connected(self, vehicle: str) -> _Line:
        if not (line := self._lines[vehicle]).port.mated:
            raise Rejected(f"the wire to {vehicle} has parted", FailureCode.WRONG_STATE)
        return line

    def _pending(self) -> _Pending:
        return _Pending(Activity(), self.flight.clock.monotonic_s + ANSWER_S)

    def _request(self, line: _Line, packet: bytes) -> Activity:
        if len(line.requests) == MOST_REQUESTS or request_id(packet) in line.requests:
            raise Rejected(f"{line.name} has yet to answer earlier requests", FailureCode.FULL)
        line.port.transmit(packet)
        line.requests[request_id(packet)] = pending = self._pending()
        return pending.activity

    def _take(self, line: _Line, packet: bytes, now_s: float) -> None:
        try:
            report = unpack_tm(packet)
        except PacketError:
            return
        if (report.service, report.subtype) == (wire.SERVICE, wire.STATE):
            self._hear(line, wire.State.of(report), now_s)
        elif report.service == VERIFICATION_SERVICE:
            news = decode_verification(report)
            if not (pending := line.requests.get(news.request_id)):
                return
            pending.until_s = math.inf
            if news.code is not None:
                self._fail(line, line.requests.pop(news.request_id), news.reason, news.code)
            elif news.stage is Stage.COMPLETION:
                line.requests.pop(news.request_id).activity.complete()

    def _hear(self, line: _Line, state: wire.State, now_s: float) -> None:
        before, line.state, line.heard_s = line.state, state, now_s
        if not line.heard:
            self.found(vehicle=line.name)
            self._feed(line, line.wanted_on)  # a reset of this computer has put the switch back
        if state.latched and not before.latched:
            self.confirmed(vehicle=line.name)
        if not line.heard or (state.armed, state.latched) != (before.armed, before.latched):
            propellant_kg = None if math.isnan(state.propellant_kg) else state.propellant_kg
            cargo = Cargo(line.name, state.armed, state.latched, propellant_kg)
            self.flight.bus.publish(CARGO, cargo)
        line.heard = True

    def _review(self, line: _Line, now_s: float) -> None:
        if not line.port.mated:
            line.mated = line.heard = False
            self.parted(vehicle=line.name)
            self._cut_supply(line)
            self._give_up(line, "the wire has parted")
        elif line.heard and now_s - line.heard_s > SILENCE_S:
            line.heard = False
            if line.wanted_on:
                self.silent(vehicle=line.name)
            # A latch holds without power, but nobody can now confirm that it closes.
            self.flight.bus.publish(CARGO, Cargo(line.name, False, line.state.latched))
            self._give_up(line, "it has gone silent")
        elif line.requests:
            for key in [key for key, pending in line.requests.items() if now_s >= pending.until_s]:
                self._fail(line, line.requests.pop(key), f"no answer in {ANSWER_S:g} s")
        if pending := line.switching:
            if line.mated and line.heard == line.wanted_on:
                pending.activity.complete()
            elif now_s >= pending.until_s:
                self._fail(line, pending, f"it has not switched in {ANSWER_S:g} s")
            else:
                return
            line.switching = None

    def _give_up(self, line: _Line, reason: str) -> None:
        while line.requests:
            self._fail(line, line.requests.popitem()[1], reason)
        if line.switching and not line.mated:
            self._fail(line, line.switching, reason)
            line.switching = None

    def _fail(
        self, line: _Line, pending: _Pending, reason: str, code: FailureCode = FailureCode.ABORTED
    ) -> None:
        self.failed(vehicle=line.name, reason=reason)
        pending.activity.fail(f"{line.name}: {reason}", code)

    def _feed(self, line: _Line, on: bool) -> None:
        if line.supply:
            fed = on or self.flight.mission.switches[line.supply]
            self.flight.bus.publish(topics.SWITCH, topics.SwitchRequest(line.supply, fed))

    def _cut_supply(self, line: _Line) -> None:
        if line.supply:
            self.flight.bus.publish(topics.HOLD, topics.SwitchHold(line.supply, self.name, True))
