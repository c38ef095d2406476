"""The checker's end of the wire. Unlike a `Channel` it can send what is wrong, and hides nothing.

No verdict rests on the board being quick. Order is proved by `SYNC` and `DONE`, a board is early
only by a span that load can but lengthen, and late only once it has shown that it is running.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from flatsat_core.link.board.framing import Deframer, Stray, frame, payload, split_payload
from flatsat_core.link.board.messages import (
    NO_UNIT,
    Hello,
    Malformed,
    Message,
    OtherVersion,
    Role,
    Start,
    Type,
)
from flatsat_core.link.device_messages import LAST_SEQUENCE
from flatsat_core.link.transports.wire import Wire
from hil.boards.check.verdicts import Breach

MAX_HEARD = 500_000

_KEPT_STRAY_OCTETS = 4096
_SYNC_AND_DONE_OCTETS = 46
_PIECE_OCTETS = 32
_MOST_NAMES = 4
_NEVER_DONE = (Type.WHO, Type.START, Type.STOP, Type.STIMULUS, Type.COMMAND)


@dataclass(frozen=True)
class Options:
    move: bool = False
    """Whether actuators may be given commands other than zero."""
    wait_s: float = 10.0
    """For the first hello."""
    patience_s: float = 5.0
    """For any other answer."""
    clock_tolerance: float = 0.25


class Part(NamedTuple):
    """A unit, as the board has described it."""

    number: int
    kind: str
    roles: Role
    name: str

    def __str__(self) -> str:
        return self.name or f"unit {self.number}"


class Heard(NamedTuple):
    wall_s: float
    message: Message


class Stamp(NamedTuple):
    """The board's clock read `board_s` at some time between the other two."""

    asked_s: float
    answered_s: float
    board_s: float


class NoAnswer(Breach):
    pass


class Probe:
    def __init__(self, wire: Wire, options: Options, wall: Callable[[], float]) -> None:
        self.wire, self.options, self.wall = wire, options, wall
        self.hello = Hello(0, 0, 0, "")
        self.parts: list[Part] = []
        self.time_us = 0
        """The bench's, which moves only when a duty moves it."""
        self.heard: list[Heard] = []
        self.stamps: list[Stamp] = []
        self.stray = b""
        self.latest = b""
        """Bytes as they came."""
        self.damaged: list[str] = []
        self.other_version = ""
        self.wrong_replies: list[str] = []
        self.replies = 0
        self.waited_s = 0.0
        """From each exchange's write to the arrival of its `DONE`, in all."""
        self.round_trips_s: list[float] = []
        self._deframer = Deframer()
        self._sequence = 0
        self._syncs: set[int] = set()
        self._quickest_s = math.inf
        self._unanswered_octets = 0

    @property
    def octet_s(self) -> float:
        """The most that a byte can take on this wire."""
        return self._quickest_s / _SYNC_AND_DONE_OCTETS if self.stamps else 0.0

    def able(self, role: Role) -> list[Part]:
        return [part for part in self.parts if role in part.roles]

    def message(
        self, kind: int, part: Part | None = None, body: bytes = b"", status: int = 0
    ) -> Message:
        self._sequence = self._sequence % LAST_SEQUENCE + 1
        # A faulty board may take an unknown type for a SYNC, and answer it at any later time.
        if kind not in _NEVER_DONE:
            self._syncs.add(self._sequence)
        unit = part.number if part else NO_UNIT
        return Message(kind, unit, status, self._sequence, 0, self.time_us, body)

    def framed(self, *messages: bytes) -> bytes:
        return b"".join(map(frame, messages)) if self.wire.stream else payload(messages)

    def send(self, *messages: Message) -> None:
        self._write(self.framed(*(message.pack() for message in messages)))

    def trickle(self, data: bytes, octets: int = _PIECE_OCTETS) -> None:
        """On a stream, in pieces that the smallest receive buffer holds."""
        step = octets if self.wire.stream else len(data)
        for at in range(0, len(data), step):
            self._write(data[at : at + step])
            self.listen(0.003)

    def _write(self, data: bytes) -> None:
        self._unanswered_octets += len(data)
        self.wire.send(data)

    def since(self, mark: int, kind: int | None = None, part: Part | None = None) -> list[Message]:
        """What was heard after `mark`, which is an earlier length of `heard`."""
        return among((heard.message for heard in self.heard[mark:]), kind, part)

    def listen(self, span_s: float, until: Callable[[], object] = lambda: False) -> bool:
        end_s = self.wall() + span_s
        while not until():
            left_s = end_s - self.wall()
            self._receive(max(left_s, 0.0))
            if left_s <= 0:
                return bool(until())
        return True

    def _receive(self, wait_s: float) -> None:
        split = self._deframer.feed if self.wire.stream else split_payload
        for arrival in self.wire.receive(wait_s):
            self.latest = (self.latest + arrival.data)[-_KEPT_STRAY_OCTETS:]
            for piece in split(arrival.data):
                if len(self.heard) + len(self.damaged) >= MAX_HEARD:
                    raise Breach(f"over {MAX_HEARD:,} messages came", "Send only what is due.")
                if isinstance(piece, Stray):
                    self.stray = (self.stray + piece.data + b"\n")[-_KEPT_STRAY_OCTETS:]
                elif isinstance(piece, OtherVersion):
                    self.other_version = str(piece)
                elif isinstance(piece, Malformed):
                    self.damaged.append(str(piece))
                else:
                    self.heard.append(Heard(arrival.wall_s, piece))

    def exchange(self, *messages: Message) -> list[Message]:
        """Sends these and a `SYNC` in one write; gives what came, up to and with the `DONE`."""
        mark, sync, asked_s = len(self.heard), self.message(Type.SYNC), self.wall()
        self.send(*messages, sync)
        end = self.done(sync, mark)
        answered_s, done = self.heard[end]
        self.waited_s += answered_s - asked_s
        if done.reply_to == sync.sequence and answered_s > asked_s:
            self.stamps.append(Stamp(asked_s, answered_s, done.time_us / 1e6))
            self._quickest_s = min(self._quickest_s, answered_s - asked_s)
        return [heard.message for heard in self.heard[mark : end + 1]]

    def done(self, sync: Message, mark: int) -> int:
        """Waits for the answer to a `SYNC`, and gives its place in `heard`."""
        at = mark

        def has_come() -> bool:
            nonlocal at
            for _, message in self.heard[at:]:
                # A wrong `reply_to` is one fault, and should not fail every other duty.
                if message.type == Type.DONE and (
                    message.reply_to == sync.sequence or message.reply_to not in self._syncs
                ):
                    return True
                at += 1
            return False

        limit_s = self.options.patience_s + self._unanswered_octets * min(self.octet_s, 0.001)
        self._unanswered_octets = 0
        if not self.listen(limit_s, has_come):
            cause = f" ({self.wire.problem})" if self.wire.problem else ""
            raise NoAnswer(f"no DONE came within {limit_s:.2g} s of a SYNC{cause}")
        self.note_reply(sync, self.heard[at].message)
        return at

    def answer(self, asked: Message, kind: Type, came: list[Message]) -> Message | None:
        """The message of this kind, among those that came, that answers one of ours."""
        found = [each for each in came if each.type == kind and each.unit == asked.unit]
        if not found:
            return None
        best = next((each for each in found if each.reply_to == asked.sequence), found[-1])
        self.note_reply(asked, best)
        return best

    def note_reply(self, asked: Message, answer: Message) -> None:
        self.replies += 1
        if answer.reply_to != asked.sequence:
            self.wrong_replies.append(
                f"the {Type(answer.type).name} for {Type(asked.type).name} {asked.sequence} "
                f"has reply_to {answer.reply_to}"
            )

    def note_unasked(self, messages: list[Message]) -> None:
        self.wrong_replies += [
            f"an unasked {Type(message.type).name} has reply_to {message.reply_to}, not 0"
            for message in messages
            if message.reply_to
        ]

    def watch(self, span_s: float, until: Callable[[], object]) -> bool:
        """Whether something happens within a span, of a board that answers all the while."""
        began_s, first = self.wall(), self.exchange()[-1]
        chances = 3
        while chances and not self.listen(min(span_s / 8, 0.1), until):
            board_s = (self.exchange()[-1].time_us - first.time_us) / 1e6
            over_s = self.wall() - began_s - span_s
            chances -= over_s > 0 and (board_s > span_s or over_s > self.options.patience_s)
        return bool(until())

    def start(
        self,
        parts: Iterable[Part],
        role: Role,
        *,
        lockstep: bool = False,
        period_s: float = 1.0,
        timeout_s: float = 60.0,
    ) -> None:
        for part in parts:
            body = Start(role, lockstep, period_s, timeout_s).pack()
            self.exchange(self.message(Type.START, part, body))

    def stop(self) -> None:
        """By either means, since one may be what is broken."""
        if not self.exchange(self.message(Type.STOP))[-1].status:
            self.exchange(self.message(Type.WHO))


def among(
    messages: Iterable[Message], kind: int | None = None, part: Part | None = None
) -> list[Message]:
    return [
        message
        for message in messages
        if kind in (None, message.type) and (part is None or message.unit == part.number)
    ]


def names(parts: Iterable[Part]) -> str:
    every = [str(part) for part in dict.fromkeys(parts)]
    if len(every) > _MOST_NAMES:
        return f"{', '.join(every[: _MOST_NAMES - 1])} and {len(every) - _MOST_NAMES + 1} more"
    return ", ".join(every)
