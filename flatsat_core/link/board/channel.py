"""One end of the board protocol on a wire: it numbers, frames and counts messages."""

from collections.abc import Callable
from dataclasses import dataclass

from flatsat_core.link.board.framing import Deframer, Stray, frame, payload, split_payload
from flatsat_core.link.board.messages import NO_UNIT, Malformed, Message, OtherVersion, Type
from flatsat_core.link.device_messages import LAST_SEQUENCE
from flatsat_core.link.transports.baud import KEPT_OCTETS, looks_like_wrong_baud
from flatsat_core.link.transports.wire import Arrival, Wire


@dataclass
class Counts:
    sent: int = 0
    received: int = 0
    lost: int = 0
    """By the gaps in the other end's sequence numbers."""
    repeated: int = 0
    damaged: int = 0
    stray_octets: int = 0


class Channel:
    """`on_stray` is given what comes between frames, a line at a time."""

    def __init__(self, wire: Wire, on_stray: Callable[[bytes], None] = lambda data: None) -> None:
        self.wire = wire
        self.counts = Counts()
        self.other_version = ""
        """Why the other end's last message could not be read, if that was its version."""
        self.damage = ""
        """What was wrong with the last damaged message."""
        self.most_octets: int | None = None
        """That one `take` reads, so that a flood cannot stall its caller. The newest are kept."""
        self.overflows = 0
        self._on_stray = on_stray
        self._deframer = Deframer()
        self._queued: list[bytes] = []
        self._sequence = self._heard = 0
        self._last: Message | None = None
        self._unread = b""
        self._openings = wire.openings

    @property
    def wrong_baud(self) -> bool:
        """Whether all since the last message looks like it, with the zeros that no line shows."""
        return self.wire.stream and not self.other_version and looks_like_wrong_baud(self._unread)

    def put(
        self,
        kind: int,
        time_us: int,
        body: bytes = b"",
        unit: int = NO_UNIT,
        status: int = 0,
        reply_to: int = 0,
    ) -> int:
        """Queue a message for `flush`, and give its sequence number."""
        self._sequence = sequence = self._sequence % LAST_SEQUENCE + 1
        self._queued.append(Message(kind, unit, status, sequence, reply_to, time_us, body).pack())
        return sequence

    def flush(self) -> None:
        """Send what is queued, in one write or one MQTT message."""
        if queued := self._queued:
            self._queued = []
            self.counts.sent += len(queued)
            self.wire.send(b"".join(map(frame, queued)) if self.wire.stream else payload(queued))

    def take(self, wait_s: float = 0.0) -> list[tuple[float, Message]]:
        """Messages with their times of arrival. It may return early with none."""
        taken, counts = [], self.counts
        arrivals = self.wire.receive(wait_s)
        if self.most_octets and sum(len(each.data) for each in arrivals) > self.most_octets:
            arrivals = self._newest(arrivals, self.most_octets)
        split = self._deframer.feed if self.wire.stream else split_payload
        if self._openings != self.wire.openings:
            # Another board may be there now.
            self._openings, self._unread, self.other_version = self.wire.openings, b"", ""
        for arrival in arrivals:
            self._unread = (self._unread + arrival.data)[-KEPT_OCTETS:]
            for piece in split(arrival.data):
                if isinstance(piece, Stray):
                    counts.stray_octets += len(piece.data)
                    self._on_stray(piece.data)
                elif isinstance(piece, Malformed):
                    counts.damaged += 1
                    self.damage = str(piece)
                    if isinstance(piece, OtherVersion):
                        self.other_version = str(piece)
                else:
                    self._unread = self._unread[self._unread.rfind(b"\0") :]
                    if self._is_new(piece):
                        taken.append((arrival.wall_s, piece))
        return taken

    def _newest(self, arrivals: list[Arrival], room: int) -> list[Arrival]:
        """What is cut off is no loss or damage on the line, and so does not count as either."""
        self.overflows += 1
        self._deframer, self._heard = Deframer(), 0
        kept = []
        while len(arrivals[-1].data) <= room:
            kept.append(arrivals.pop())
            room -= len(kept[-1].data)
        if self.wire.stream:
            wall_s, data = arrivals[-1]
            kept.append(Arrival(wall_s, data[len(data) - room :]))
            while len(kept) > 1 and b"\0" not in kept[-1].data:
                kept.pop()
            wall_s, data = kept[-1]
            kept[-1] = Arrival(wall_s, data[max(data.find(b"\0"), 0) :])
        self.wire.dropped += len(arrivals)
        return kept[::-1]

    def _is_new(self, message: Message) -> bool:
        counts = self.counts
        last, greets = self._last, message.type in (Type.WHO, Type.HELLO)
        # An end that starts anew may greet us with the very bytes that it sent last.
        if message == last and not greets:
            counts.repeated += 1
            return False
        # The other end may have started anew if it greets us, or if its count or its time falls.
        gap = (message.sequence - self._heard - 1) % LAST_SEQUENCE
        anew = greets or not last or message.time_us < last.time_us or gap >= LAST_SEQUENCE // 2
        if self._heard and not anew:
            counts.lost += gap
        self._last, self._heard, self.other_version = message, message.sequence, ""
        counts.received += 1
        return True
