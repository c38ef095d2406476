"""The board's side of docs/board-protocol.md. It has no clock and does no I/O."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

from flatsat_core.link.board.bodies import COMMANDS, STIMULI
from flatsat_core.link.board.messages import (
    MAX_MESSAGE,
    NO_UNIT,
    Hello,
    Malformed,
    Message,
    Peer,
    Role,
    Start,
    Type,
    Unit,
)

_HELLO_EVERY_S = 1.0
# Times on the wire are whole microseconds.
_TOLERANCE_S = 1.5e-6


class BoardUnit(Protocol):
    """What a board holds. Bodies have their exact lengths. Times are on its role's clock."""

    description: Unit

    def start(self, role: Role) -> None: ...

    def answer(self, status: int, stimulus: bytes) -> tuple[int, bytes]:
        """The status and the body of a stimulated unit's report."""

    def observe(self, t_s: float) -> tuple[int, bytes]:
        """The same of a real unit."""

    def obey(self, t_s: float, status: int, command: bytes) -> bytes:
        """The body of its output."""

    def go_safe(self, t_s: float) -> bytes | None:
        """Its output, unless its kind has no safe state."""


class Put(Protocol):
    """Numbers a message and queues it, as `Channel.put` does."""

    def __call__(
        self, kind: int, time_us: int, body: bytes, unit: int, status: int, reply_to: int, /
    ) -> object: ...


@dataclass
class _Started:
    unit: BoardUnit
    settings: Start
    report_at_s: float = -math.inf
    commanded_at_s: float | None = None
    """None while it is safe."""
    last: dict[Type, tuple[Message, int, bytes]] = field(default_factory=dict)
    """In lockstep, by the type of its latest answers: the request, the status and the body."""

    @property
    def safe_at_s(self) -> float:
        if self.commanded_at_s is None or not self.settings.timeout_s:
            return math.inf
        return self.commanded_at_s + self.settings.timeout_s + _TOLERANCE_S


class BoardEnd:
    """`now_s` is the time since the board's boot. Call `poll` no later than it asks."""

    def __init__(self, name: str, units: Sequence[BoardUnit], put: Put) -> None:
        self._name, self._units, self._put = name, units, put
        self._started: dict[int, _Started] = {}
        self._now_s = self._heard_s = self._bench_s = self._hello_at_s = 0.0

    def receive(self, message: Message, now_s: float) -> None:
        self._now_s = self._heard_s = now_s
        match message.type:
            case Type.STIMULUS:
                self._answer(message)
            case Type.COMMAND:
                self._obey(message)
            case Type.SYNC:
                self._bench_s = message.time_us / 1e6
                self._keep_time(self._bench_s, lockstep=True)
                self._say(Type.DONE, status=int(not self._started), reply_to=message.sequence)
            case Type.START:
                self._start(message)
            case Type.STOP:
                self.stop()
            case Type.WHO:
                self.stop()
                self._greet(message.sequence)

    def poll(self, now_s: float) -> float:
        """Do what its own clock asks for. Gives the time at which there is more to do."""
        self._now_s = now_s
        if self._started:
            return min(self._keep_time(now_s, lockstep=False), self._mind_silence())
        if now_s >= self._hello_at_s:
            self._greet(0)
        return self._hello_at_s

    def stop(self) -> None:
        for index, started in self._started.items():
            self._go_safe(index, started)
        if self._started:
            self._started.clear()
            self._hello_at_s = self._now_s + _HELLO_EVERY_S

    def _say(
        self, kind: Type, body: bytes = b"", unit: int = NO_UNIT, status: int = 0, reply_to: int = 0
    ) -> None:
        self._put(kind, int(self._now_s * 1e6), body, unit, status, reply_to)

    def _greet(self, reply_to: int) -> None:
        hello = Hello(Peer.BOARD, len(self._units), MAX_MESSAGE, self._name)
        self._say(Type.HELLO, hello.pack(), reply_to=reply_to)
        for index, unit in enumerate(self._units):
            self._say(Type.UNIT, unit.description.pack(), index, reply_to=reply_to)
        self._hello_at_s = self._now_s + _HELLO_EVERY_S

    def _start(self, message: Message) -> None:
        try:
            settings, unit = Start.unpack(message.body), self._units[message.unit]
        except (Malformed, IndexError):
            return
        if settings.role not in tuple(unit.description.roles):
            return
        if started := self._started.get(message.unit):
            self._go_safe(message.unit, started)
        if not started or started.settings != settings:
            unit.start(settings.role)
            self._started[message.unit] = _Started(unit, settings)

    def _answer(self, message: Message) -> None:
        started = self._started.get(message.unit)
        if not started or started.settings.role != Role.STIMULATED:
            return
        octets = STIMULI[started.unit.description.kind].itemsize
        if len(message.body) >= octets and not self._answered_again(started, message, Type.REPORT):
            status, report = started.unit.answer(message.status, message.body[:octets])
            self._reply(started, message, Type.REPORT, status, report)

    def _obey(self, message: Message) -> None:
        started = self._started.get(message.unit)
        layout = COMMANDS.get(started.unit.description.kind) if started else None
        if not started or layout is None or len(message.body) < layout.itemsize:
            return
        self._bench_s = message.time_us / 1e6
        started.commanded_at_s = t_s = self._time_of(started)
        if not self._answered_again(started, message, Type.OUTPUT):
            output = started.unit.obey(t_s, message.status, message.body[: layout.itemsize])
            self._reply(started, message, Type.OUTPUT, 0, output)

    def _reply(
        self, started: _Started, request: Message, kind: Type, status: int, body: bytes
    ) -> None:
        if started.settings.lockstep:
            started.last[kind] = (request._replace(sequence=0), status, body)
        self._say(kind, body, request.unit, status, request.sequence)

    def _answered_again(self, started: _Started, request: Message, kind: Type) -> bool:
        """A request that is repeated, since its answer was lost, must draw no new noise."""
        if (last := started.last.get(kind)) is None or last[0] != request._replace(sequence=0):
            return False
        self._say(kind, last[2], request.unit, last[1], request.sequence)
        return True

    def _time_of(self, started: _Started) -> float:
        return self._bench_s if started.settings.lockstep else self._now_s

    def _go_safe(self, index: int, started: _Started) -> None:
        if started.commanded_at_s is not None:
            started.commanded_at_s = None
            started.last.clear()
            if (output := started.unit.go_safe(self._time_of(started))) is not None:
                self._say(Type.OUTPUT, output, index)

    def _mind_silence(self) -> float:
        """In lockstep a stimulated unit waits for ever, but a real one has a motor to stop."""
        next_s = math.inf
        for index, started in self._started.items():
            role, lockstep, _, timeout_s = started.settings
            if lockstep and role == Role.REAL and started.safe_at_s < math.inf:
                if self._now_s >= self._heard_s + timeout_s:
                    self._go_safe(index, started)
                else:
                    next_s = min(next_s, self._heard_s + timeout_s)
        return next_s

    def _keep_time(self, t_s: float, lockstep: bool) -> float:
        """For the units on one of the two clocks. Gives the time of their next duty."""
        next_s = math.inf
        for index, started in self._started.items():
            role, in_lockstep, period_s, _ = started.settings
            if in_lockstep != lockstep:
                continue
            if t_s >= started.safe_at_s:
                self._go_safe(index, started)
            next_s = min(next_s, started.safe_at_s)
            if role == Role.REAL and period_s:
                if t_s + _TOLERANCE_S >= started.report_at_s:
                    status, report = started.unit.observe(t_s)
                    self._say(Type.REPORT, report, index, status)
                    # It keeps to its beat, but does not make up for beats that it has missed.
                    late = t_s + _TOLERANCE_S >= started.report_at_s + period_s
                    started.report_at_s = (t_s if late else started.report_at_s) + period_s
                next_s = min(next_s, started.report_at_s)
        return next_s
