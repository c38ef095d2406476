"""The segment header: long packets cut over TC frames, short ones blocked into one (232.0-B)."""

from collections.abc import Iterable
from dataclasses import dataclass

from flatsat_core.link.frames.packets import MAX_LENGTH, require_packet, split_packets

# The sequence flags. A whole unit has both, and a continuing segment neither.
_FIRST, _LAST = 0x40, 0x80
WHOLE_UNIT = bytes([_FIRST | _LAST])


def segment(packets: Iterable[bytes], capacity: int, map_id: int = 0) -> list[bytes]:
    """Frame data fields of at most `capacity` bytes that carry `packets`, in order."""
    if capacity < 2 or not 0 <= map_id < 64:
        raise ValueError("segments need a capacity of 2 or more and a MAP of 0 to 63")
    room = capacity - 1
    units: list[bytes] = []
    for packet in packets:
        require_packet(packet)
        if units and len(units[-1]) + len(packet) <= room:
            units[-1] += packet
        else:
            units.append(packet)
    return [
        bytes([_FIRST * (at == 0) | _LAST * (at + room >= len(unit)) | map_id])
        + unit[at : at + room]
        for unit in units
        for at in range(0, len(unit), room)
    ]


@dataclass(slots=True)
class SegmentCounts:
    packets: int = 0
    dropped: int = 0  # units left unfinished, too long or malformed, and segments without a first


class Reassembler:
    """Rebuilds one virtual channel's packets. Holds at most one unfinished packet for each MAP."""

    def __init__(self, max_packet_length: int = MAX_LENGTH) -> None:
        self.counts = SegmentCounts()
        self._limit = max_packet_length
        self.unfinished: dict[int, bytes] = {}  # by MAP

    def receive(self, data: bytes) -> list[bytes]:
        """The packets that this frame's data field completes."""
        if not data:
            self.counts.dropped += 1
            return []
        header, map_id = data[0], data[0] & 0x3F
        begun = self.unfinished.pop(map_id, None)
        if header & _FIRST:
            self.counts.dropped += begun is not None
            begun = b""
        whole = header & _FIRST and header & _LAST
        if begun is None or (not whole and len(begun) + len(data) - 1 > self._limit):
            self.counts.dropped += 1
            return []
        if not header & _LAST:
            self.unfinished[map_id] = begun + data[1:]
            return []
        packets, rest = split_packets(begun + data[1:])
        if not whole and (rest or len(packets) != 1):
            packets, rest = [], data  # only single packets are segmented, so this is a splice
        self.counts.dropped += bool(rest)
        self.counts.packets += len(packets)
        return packets

    def reset(self) -> None:
        """Drop what is unfinished, as when the sender starts its sequence anew."""
        self.counts.dropped += len(self.unfinished)
        self.unfinished.clear()
