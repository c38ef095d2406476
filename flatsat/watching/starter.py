"""Stands in for the bench just far enough that a lone board's real units report."""

from collections import deque
from collections.abc import Callable, Mapping

from flatsat_core.link.board.channel import Channel
from flatsat_core.link.board.messages import NO_UNIT, Message, Role, Start, Type, Unit

_ASK_EVERY_S = 1.0
# No command is ever sent, so actuators stay safe.
_TIMEOUT_S = 1.0


class Starter:
    """It keeps quiet until `from_s`, and for good once it has heard a bench."""

    def __init__(
        self, channel: Channel, period_s: float, from_s: float, on_sent: Callable[[Message], None]
    ) -> None:
        self._channel, self._on_sent = channel, on_sent
        self._start = Start(Role.REAL, False, period_s, _TIMEOUT_S).pack()
        self._ask_s, self._now_s = from_s, 0.0
        self._sent: deque[Message] = deque(maxlen=1024)
        self._answered = self._gave_way = False
        self._openings = channel.wire.openings

    def poll(self, now_s: float) -> None:
        self._now_s, wire = now_s, self._channel.wire
        if wire.openings != self._openings:
            self._openings, self._answered = wire.openings, False
        if not (self._answered or wire.problem) and now_s >= self._ask_s:
            self._ask_s = now_s + _ASK_EVERY_S
            self._send(Type.WHO)

    def from_board(self, message: Message, units: Mapping[int, Unit]) -> None:
        if message.type == Type.HELLO:
            # One that is unasked says that no unit is started, as after a reset.
            asks = (sent.sequence for sent in self._sent if sent.type == Type.WHO)
            self._answered = message.reply_to in asks
        elif message.type == Type.UNIT and self._answered:
            unit = units.get(message.unit)
            if unit and Role.REAL in unit.roles:
                self._send(Type.START, self._start, message.unit)

    def has_sent(self, message: Message) -> bool:
        return message in self._sent

    def give_way(self) -> bool:
        """Whether that is news."""
        news, self._gave_way = not self._gave_way, True
        return news

    def close(self) -> None:
        if self._sent:
            self._send(Type.STOP)

    def _send(self, kind: Type, body: bytes = b"", unit: int = NO_UNIT) -> None:
        if self._gave_way:
            return
        time_us = round(self._now_s * 1e6)
        sequence = self._channel.put(kind, time_us, body, unit)
        self._channel.flush()
        self._sent.append(Message(kind, unit, 0, sequence, 0, time_us, body))
        self._on_sent(self._sent[-1])
