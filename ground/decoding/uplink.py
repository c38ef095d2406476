"""Packets out of a capture of TC frames or CLTUs. No FARM judges them: every good frame counts."""

from flatsat_core.link.coding.cltu import CltuReceiver
from flatsat_core.link.frames.extractor import ChannelCounts
from flatsat_core.link.frames.integrity import FrameError, SecurityError
from flatsat_core.link.frames.packets import is_idle, split_packets
from flatsat_core.link.frames.segments import Reassembler
from flatsat_core.link.frames.splitter import Splitter
from flatsat_core.link.frames.tc import FrameType, TcFormat
from ground.decoding.counts import Counts
from ground.decoding.framing import Framing

_HEADER_LENGTH = 5


class _TcSplitter(Splitter):
    """Without a checksum, the evidence after damage is the same spacecraft in the next frame."""

    def __init__(self, layout: TcFormat) -> None:
        super().__init__()
        self._layout = layout
        self._spacecraft: int | None = None

    def _judge(self, at: int) -> tuple[bool, int]:
        held = self._held
        if not self._reaches(at + _HEADER_LENGTH) or held[at] & 0xCC:
            return False, at + 1
        end = at + (int.from_bytes(held[at + 2 : at + 4]) & 0x3FF) + 1
        if not self._reaches(end):
            return False, at + 1
        try:
            spacecraft = self._layout.unpack(held[at:end]).spacecraft
        except FrameError:
            return False, at + 1
        known = spacecraft == self._spacecraft
        if not (self._in_step and (known or self._layout.fecf)):
            follows = self._ends_at(end) or int.from_bytes(
                held[end : end + 2 * self._reaches(end + 2)]
            ) & 0xCFFF == (spacecraft or -1)
            if not (follows or (known and self._layout.fecf)):
                return False, at + 1
        self._spacecraft = spacecraft
        return True, end


class UplinkUnwrapper:
    def __init__(self, framing: Framing) -> None:
        self._layout = TcFormat(
            framing.fecf,
            framing.segment_header,
            security=framing.security,
            secure_control=framing.secure_control,
        )
        self._units = (
            CltuReceiver(framing.randomised)
            if framing.frames == "cltu"
            else _TcSplitter(self._layout)
        )
        self._channels: dict[tuple[int, int], ChannelCounts] = {}
        self._reassemblers: dict[tuple[int, int], Reassembler] = {}
        self._rejected = self._refused = 0

    def feed(self, data: bytes) -> list[tuple[bytes, int, int]]:
        return [found for unit in self._units.feed(data) for found in self._packets(unit)]

    def finish(self) -> list[tuple[bytes, int, int]]:
        found = [found for unit in self._units.finish() for found in self._packets(unit)]
        for reassembler in self._reassemblers.values():
            reassembler.reset()
        return found

    def tally(self, counts: Counts) -> None:
        units = self._units
        counts.skipped_bytes = units.counts.skipped_bytes
        if isinstance(units, CltuReceiver):
            counts.corrected_symbols = units.counts.corrected_bits
            counts.resyncs = units.counts.abandoned
        else:
            counts.resyncs = units.counts.resyncs
        for key, reassembler in self._reassemblers.items():
            self._channels[key].dropped_packets = reassembler.counts.dropped
        counts.channels, counts.rejected_frames = self._channels, self._rejected
        counts.refused_frames = self._refused
        counts.frames = sum(each.frames for each in self._channels.values())
        counts.idle_packets = sum(each.idle_packets for each in self._channels.values())
        counts.dropped_packets = sum(each.dropped_packets for each in self._channels.values())

    def _packets(self, unit: bytes) -> list[tuple[bytes, int, int]]:
        try:
            frame = self._layout.unprotect(self._layout.unpack(unit))
        except SecurityError:
            self._refused += 1
            return []
        except FrameError:
            self._rejected += 1
            return []
        key = frame.spacecraft, frame.channel
        counts = self._channels.setdefault(key, ChannelCounts())
        counts.frames += 1
        if frame.type == FrameType.BC:
            return []
        if self._layout.segment_header:
            packets = self._reassemblers.setdefault(key, Reassembler()).receive(frame.data)
        else:
            packets, rest = split_packets(frame.data)
            counts.dropped_packets += bool(rest)
        found = [(packet, *key) for packet in packets if not is_idle(packet)]
        counts.packets += len(found)
        counts.idle_packets += len(packets) - len(found)
        return found
