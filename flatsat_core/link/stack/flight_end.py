"""The spacecraft's end of the link, between transfer frames and packets.

An uplinked frame is checked, authenticated, and only then shown to the FARM, so that no forgery
moves V(R). What the FARM has accepted is in the ledger before its packets are handed on: after a
reset or a kill, a repeated frame is known for one.
"""

from dataclasses import dataclass

from flatsat_core.link.cop1.farm import Farm, FarmEvent
from flatsat_core.link.frames.clcw import Clcw
from flatsat_core.link.frames.integrity import FrameError, Refusal, SecurityError
from flatsat_core.link.frames.multiplexer import Multiplexer
from flatsat_core.link.frames.segments import WHOLE_UNIT, Reassembler
from flatsat_core.link.frames.tc import FrameType, TcFrame
from flatsat_core.link.sdls.counters import Direction
from flatsat_core.link.sdls.keys import Keys
from flatsat_core.link.stack import formats
from flatsat_core.link.stack.channels import (
    COMMAND_CHANNEL,
    EXPEDITED_CHANNEL,
    IDLE_CHANNEL,
    PATIENCE_FRAMES,
    Stream,
)
from flatsat_core.mission.schema.link import Link
from flatsat_core.storage.ledger import Ledger

QUEUE_OCTETS = 1 << 22


@dataclass
class UplinkCounts:
    frames: int = 0  # valid and authentic
    damaged: int = 0
    foreign: int = 0  # for another spacecraft, or a channel or a service that there is not
    repeated: int = 0
    out_of_sequence: int = 0
    lockouts: int = 0
    broken_packets: int = 0


class FlightEnd:
    def __init__(self, link: Link, keys: Keys | None, ledger: Ledger) -> None:
        self.counts = UplinkCounts()
        self.refused = dict.fromkeys(Refusal, 0)
        self.idle_frames = 0
        self.locked = True  # the receiver's state, for the CLCW
        self.security = formats.associations(link, keys, ledger, Direction.DOWN)
        self._link = link
        self._ledger = ledger
        self._tc = formats.tc_format(link, self.security)
        tm = formats.tm_format(link, self.security)
        self.frame_capacity = tm.capacity(ocf=True)
        self._multiplexer = Multiplexer(tm, link.spacecraft_id, Stream, QUEUE_OCTETS, IDLE_CHANNEL)
        self.queues = self._multiplexer.queues
        self._passed_over = dict.fromkeys(self.queues, 0)
        self._owed_octets = 0
        vr, unfinished = ledger.get("farm", (0, []))
        self.farm = Farm(COMMAND_CHANNEL, link.cop1.farm_window, vr)
        self._in_sequence = Reassembler()
        self._in_sequence.unfinished = {map_id: bytes.fromhex(part) for map_id, part in unfinished}
        self._bypassing = {COMMAND_CHANNEL: Reassembler(), EXPEDITED_CHANNEL: Reassembler()}
        self._ocf = b""

    @property
    def frames_sent(self) -> int:
        return self._multiplexer.frames

    def receive(self, raw: bytes) -> list[bytes]:
        """The packets that a TC frame completes. Fill may follow the frame."""
        if (frame := self._authentic(raw)) is None:
            return []
        self.counts.frames += 1
        accepted = frame.channel == EXPEDITED_CHANNEL or self._sequence(frame)
        packets = self._reassemble(frame) if accepted else []
        if frame.type == FrameType.BC or (accepted and frame.type == FrameType.AD):
            unfinished = [(m, part.hex()) for m, part in self._in_sequence.unfinished.items()]
            self._ledger["farm"] = [self.farm.vr, unfinished]
        if self.security:
            self.security.take()
            self.security.save()
        return packets

    def clcw(self) -> Clcw:
        return self.farm.clcw()._replace(no_rf=not self.locked, no_bit_lock=not self.locked)

    def set_locked(self, locked: bool) -> None:
        self.locked, self._ocf = locked, b""

    def finish_playback_first(self) -> None:
        """Let nothing that is queued from now on overtake the playback that is queued already."""
        self._owed_octets = self.queues[Stream.PLAYBACK].queued_bytes

    def next_frame(self) -> bytes | None:
        """A TM frame of whichever stream's turn it is; None if no packet waits."""
        if self._owed_octets > 0:
            self._owed_octets -= self.frame_capacity
            return self.frame_of(Stream.PLAYBACK)
        waiting = [stream for stream, queue in self.queues.items() if queue.queued_bytes]
        if not waiting:
            return None
        turn = waiting[0] if len(waiting) == 1 else self._choose(waiting)
        self._passed_over[turn] = 0
        return self.frame_of(turn)

    def frame_of(self, stream: int) -> bytes:
        """A TM frame of one stream, filled up with an idle packet."""
        return self._multiplexer.frame_of(stream, self._ocf or self._pack_clcw())

    def idle_frame(self) -> bytes:
        self.idle_frames += 1
        return self._multiplexer.idle_frame(self._ocf or self._pack_clcw())

    def _choose(self, waiting: list[int]) -> int:
        """By priority: one that has waited long enough, else one that fills a frame, else any."""
        overdue = [stream for stream in waiting if self._passed_over[stream] >= PATIENCE_FRAMES]
        full = [s for s in waiting if self.queues[s].queued_bytes >= self.frame_capacity]
        for stream in waiting:
            self._passed_over[stream] += 1
        return (overdue or full or waiting)[0]

    def _pack_clcw(self) -> bytes:
        self._ocf = self.clcw().pack()
        return self._ocf

    def _authentic(self, raw: bytes) -> TcFrame | None:
        try:
            frame = self._tc.unpack(raw)
            served = frame.channel == COMMAND_CHANNEL or (
                frame.channel == EXPEDITED_CHANNEL and frame.type == FrameType.BD
            )
            if served and frame.spacecraft == self._link.spacecraft_id:
                return self._tc.unprotect(frame)
            self.counts.foreign += 1
        except SecurityError as error:
            self.refused[error.cause] += 1
        except FrameError:
            self.counts.damaged += 1
        return None

    def _sequence(self, frame: TcFrame) -> bool:
        farm, counts = self.farm, self.counts
        was_locked_out = farm.clcw().lockout
        accepted = farm.receive(frame)
        self._ocf = b""
        counts.lockouts += farm.clcw().lockout and not was_locked_out
        if farm.last_event is FarmEvent.BEHIND:
            counts.repeated += 1
        elif frame.type == FrameType.AD and not accepted:
            counts.out_of_sequence += 1
            # A FOP that sits below its SDLS will send these very octets again, after older ones.
            if self.security:
                self.security.leave()
        return accepted

    def _reassemble(self, frame: TcFrame) -> list[bytes]:
        in_sequence = frame.type == FrameType.AD
        reassembler = self._in_sequence if in_sequence else self._bypassing[frame.channel]
        dropped = reassembler.counts.dropped
        data = frame.data if self._link.segment_header else WHOLE_UNIT + frame.data
        packets = reassembler.receive(data)
        self.counts.broken_packets += reassembler.counts.dropped - dropped
        return packets
