"""The ground's end of the link, between packets and transfer frames.

Security is applied below the FOP, each time that a frame is radiated. A retransmission thus has a
new count and the current key, and is never mistaken for a replay.
"""

from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, NamedTuple

from flatsat_core.errors import InputError
from flatsat_core.link.cop1.fop import FopSettings
from flatsat_core.link.frames.clcw import Clcw
from flatsat_core.link.frames.downlink import ONLY_IDLE_DATA, DownlinkFrame
from flatsat_core.link.frames.extractor import PacketExtractor
from flatsat_core.link.frames.integrity import FrameError, Refusal, SecurityError
from flatsat_core.link.frames.packets import require_packet
from flatsat_core.link.frames.segments import segment
from flatsat_core.link.frames.tc import FrameType, TcFrame
from flatsat_core.link.sdls.counters import Direction
from flatsat_core.link.sdls.keys import Keys
from flatsat_core.link.stack import formats
from flatsat_core.link.stack.channels import (
    EXPEDITED_CHANNEL,
    IDLE_CHANNEL,
    PATIENCE_FRAMES,
    Stream,
)
from flatsat_core.link.stack.sequenced import SequencedService
from flatsat_core.mission.schema.link import Link
from flatsat_core.storage.ledger import Ledger

MAX_EXPEDITED_FRAMES = 4096

_FIRST_FRAMES = 3


class Arrival(NamedTuple):
    frame: DownlinkFrame
    packets: list[bytes]
    after_loss: bool
    """Frames of some channel are missing before this one."""
    time_s: float


class GroundEnd:
    """`settled(tag, arrived)` is called for each sequenced packet; see SequencedService."""

    def __init__(
        self,
        link: Link,
        keys: Keys | None,
        ledger: Ledger,
        t1_s: float,
        settled: Callable[[Any, bool], None] = lambda tag, arrived: None,
    ) -> None:
        self.security = formats.associations(link, keys, ledger, Direction.UP)
        settings = FopSettings(link.cop1.window, t1_s, link.cop1.transmission_limit)
        self.sequenced = SequencedService(link.spacecraft_id, settings, settled)
        self.refused = dict.fromkeys(Refusal, 0)
        self.frames_sent = self.expedited_dropped = 0
        self.frames = self.idle_frames = self.damaged = self.foreign = 0
        self.gaps = self.lost_frames = 0
        self._link = link
        self._tc = formats.tc_format(link, self.security)
        self._tm = formats.tm_format(link, self.security)
        self._extractors = {int(stream): PacketExtractor(256) for stream in Stream}
        self._expedited: deque[bytes] = deque()
        self._overtaken_octets = 0
        self._master_count: int | None = None
        self._ocf = b""

    @property
    def expedited_waiting(self) -> int:
        return len(self._expedited)

    @property
    def broken_packets(self) -> int:
        return sum(extractor.counts.dropped_packets for extractor in self._extractors.values())

    def segments(self, packet: bytes) -> list[bytes]:
        """The data fields of the frames that carry a packet; raises InputError if none can."""
        capacity = self._tc.capacity
        if self._link.segment_header:
            return segment([packet], capacity)
        require_packet(packet)
        if len(packet) > capacity:
            raise InputError(
                f"a packet of {len(packet)} octets does not fit in a TC frame, which holds "
                f"{capacity}; raise link.tc_frame_length, or switch link.segment_header on"
            )
        return [packet]

    def send(self, packet: bytes, tag: Any = None) -> None:
        """In type-AD frames. Wait for `sequenced.ready`, since nothing else bounds the queue."""
        self.sequenced.send(self.segments(packet), tag)

    def send_expedited(self, packet: bytes) -> None:
        """In type-BD frames. When their queue is full the packet is dropped, and counted."""
        if len(self._expedited) < MAX_EXPEDITED_FRAMES:
            self._expedited.extend(self.segments(packet))
        else:
            self.expedited_dropped += 1

    def next_frame(self, now_s: float, expedited: bool = True) -> bytes | None:
        """The TC frame to radiate now: commands first, until expedited frames are overdue.

        Unless they are, `expedited` says whether they may have what commands leave.
        """
        overdue = self._overtaken_octets >= PATIENCE_FRAMES * self._link.tc_frame_length
        if not overdue and (frame := self.sequenced.next_frame(now_s)):
            raw = self._tc.pack(frame)
            self._overtaken_octets += len(raw) if self._expedited else 0
        elif self._expedited and (expedited or overdue):
            spacecraft, data = self._link.spacecraft_id, self._expedited.popleft()
            raw = self._tc.pack(TcFrame(spacecraft, EXPEDITED_CHANNEL, FrameType.BD, 0, data))
            self._overtaken_octets = 0
        else:
            return None
        self.frames_sent += 1
        return raw

    def receive(self, frames: Iterable[tuple[float, bytes]]) -> list[Arrival]:
        """Take TM frames, each after the time of its arrival; gives those that were accepted."""
        arrivals = [a for time_s, raw in frames if (a := self._receive(raw, time_s))]
        if security := self.security:
            security.save()
            # The spacecraft holds whichever key it sends under, so that one cannot lock us out.
            if security.heard_key != security.ring.active and security.heard_key:
                security.ring.activate(security.heard_key)
        return arrivals

    def _receive(self, raw: bytes, time_s: float) -> Arrival | None:
        if (frame := self._authentic(raw)) is None:
            return None
        self.frames += 1
        count = frame.master_count or 0
        lost = 0 if self._master_count is None else (count - self._master_count - 1) % 256
        self._master_count = count
        # A reset starts all counts again, and a gap seldom takes two of them to zero together.
        restarted = frame.channel_count <= count <= min(lost, _FIRST_FRAMES)
        packets = []
        if extractor := self._extractors.get(frame.channel):
            before = extractor.counts.lost_frames
            packets = extractor.extract(frame)
            # The master count hides a loss of 256 frames, which the channel's own may show.
            after_loss = bool(lost) or extractor.counts.lost_frames > before
        else:
            self.idle_frames += 1
            after_loss = bool(lost)
        if restarted:
            lost = count
        self.gaps += bool(lost)
        self.lost_frames += lost
        if frame.ocf != self._ocf or self.sequenced.busy or not self.sequenced.ready:
            self._ocf = frame.ocf
            with suppress(FrameError):
                self.sequenced.on_clcw(Clcw.unpack(frame.ocf), time_s)
        return Arrival(frame, packets, after_loss, time_s)

    def _authentic(self, raw: bytes) -> DownlinkFrame | None:
        try:
            frame = self._tm.unpack(raw)
        except SecurityError as error:
            self.refused[error.cause] += 1
            return None
        except FrameError:
            self.damaged += 1
            return None
        idle = frame.first_header == ONLY_IDLE_DATA
        known = frame.channel in self._extractors or (idle and frame.channel == IDLE_CHANNEL)
        if frame.spacecraft != self._link.spacecraft_id or not known:
            self.foreign += 1
            return None
        if self.security and not idle:
            self.security.take()
        elif self.security and frame.channel != IDLE_CHANNEL:
            self.refused[Refusal.UNAUTHENTICATED] += 1
            return None
        return frame
