"""Packets out of TM or AOS frames.

A packet that spans frames is delivered only if the frame counts ran on and it ends where the next
first header pointer says. Otherwise it is dropped, and extraction goes on from that pointer.
"""

from dataclasses import dataclass

from flatsat_core.link.frames.downlink import (
    NO_PACKET_START,
    ONLY_IDLE_DATA,
    DownlinkFormat,
    DownlinkFrame,
)
from flatsat_core.link.frames.integrity import FrameError, SecurityError
from flatsat_core.link.frames.packets import HEADER_LENGTH, is_idle, packet_length, split_packets


@dataclass(slots=True)
class ChannelCounts:
    frames: int = 0
    idle_frames: int = 0
    repeated_frames: int = 0
    gaps: int = 0
    lost_frames: int = 0  # in those gaps, modulo the counter's range
    packets: int = 0
    idle_packets: int = 0
    dropped_packets: int = 0  # begun, but cut off or malformed


class PacketExtractor:
    """Follows one virtual channel. Holds at most one unfinished packet."""

    def __init__(self, count_modulus: int) -> None:
        self.counts = ChannelCounts()
        self._modulus = count_modulus
        self._last: DownlinkFrame | None = None
        self._partial = b""

    def extract(self, frame: DownlinkFrame) -> list[bytes]:
        """The packets that end in `frame`, without the idle ones."""
        counts, last = self.counts, self._last
        counts.frames += 1
        self._last = frame
        idle = frame.first_header == ONLY_IDLE_DATA
        counts.idle_frames += idle
        # Missions need not keep the count of a channel that carries nothing but idle frames.
        if last and counts.idle_frames < counts.frames:
            if frame.channel_count == last.channel_count and frame.data == last.data:
                counts.repeated_frames += 1
                return []
            if lost := (frame.channel_count - last.channel_count - 1) % self._modulus:
                counts.gaps += 1
                counts.lost_frames += lost
                self.drop_partial()
        if idle or not frame.holds_packets:
            return []
        found = self._packets(frame.first_header, frame.data)
        packets = [packet for packet in found if not is_idle(packet)]
        counts.packets += len(packets)
        counts.idle_packets += len(found) - len(packets)
        return packets

    def drop_partial(self) -> None:
        if self._partial:
            self.counts.dropped_packets += len(self._partial) < 2 or not is_idle(self._partial)
            self._partial = b""

    def _packets(self, first_header: int, data: bytes) -> list[bytes]:
        if first_header == NO_PACKET_START:
            return self._continue(data)
        if first_header >= len(data):
            self.drop_partial()
            return []
        finished = self._continue(data[:first_header])
        self.drop_partial()
        packets, self._partial = split_packets(data[first_header:])
        if self._partial and self._partial[0] >> 5:
            self.drop_partial()
        return finished + packets

    def _continue(self, data: bytes) -> list[bytes]:
        if not self._partial:
            return []
        packet = self._partial = self._partial + data
        if len(packet) < HEADER_LENGTH or len(packet) < packet_length(packet):
            return []
        if len(packet) > packet_length(packet):
            self.drop_partial()
            return []
        self._partial = b""
        return [packet]


@dataclass(slots=True)
class FrameCounts:
    frames: int = 0  # accepted
    rejected: int = 0  # malformed, or with a wrong checksum
    refused: int = 0  # by link security
    foreign: int = 0  # of another spacecraft


class Demultiplexer:
    """Checks frames and hands each to its channel's extractor. Takes any spacecraft unless told."""

    def __init__(self, layout: DownlinkFormat, spacecraft: int | None = None) -> None:
        self.counts = FrameCounts()
        self.channels: dict[tuple[int, int], PacketExtractor] = {}  # by spacecraft and channel
        self._layout = layout
        self._spacecraft = spacecraft

    def receive(self, raw: bytes) -> tuple[DownlinkFrame | None, list[bytes]]:
        """The frame, or None if it was not accepted, and the packets that it completes."""
        try:
            frame = self._layout.unpack(raw)
        except SecurityError:
            self.counts.refused += 1
            return None, []
        except FrameError:
            self.counts.rejected += 1
            return None, []
        if self._spacecraft not in (None, frame.spacecraft):
            self.counts.foreign += 1
            return None, []
        self.counts.frames += 1
        if (key := (frame.spacecraft, frame.channel)) not in self.channels:
            self.channels[key] = PacketExtractor(self._layout.count_modulus)
        return frame, self.channels[key].extract(frame)

    def finish(self) -> None:
        """The stream has ended: count the packets that it left unfinished."""
        for extractor in self.channels.values():
            extractor.drop_partial()

    def totals(self) -> ChannelCounts:
        """The counts of all channels together."""
        each = [extractor.counts for extractor in self.channels.values()]
        names = ChannelCounts.__dataclass_fields__
        return ChannelCounts(*(sum(getattr(counts, name) for counts in each) for name in names))
