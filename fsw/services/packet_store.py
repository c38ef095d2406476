"""A circular store of telemetry packets."""

from collections import deque
from collections.abc import Iterator

from flatsat_core.link.pus import TM_TIME_CODE, packet_octets
from flatsat_core.link.time_code import decode_cuc, encode_cuc

_BLOCKS_AT_LEAST = 32
_LARGEST_BLOCK_OCTETS = 1 << 16


class _Block:
    """Packets end to end. Time codes sort as bytes, so their span is kept without decoding."""

    __slots__ = ("earliest", "latest", "octets", "packets")

    def __init__(self, stamp: bytes) -> None:
        self.octets = bytearray()
        self.packets = 0
        self.earliest = self.latest = stamp

    def split(self, length: int) -> Iterator[bytes]:
        """The packets in the first `length` octets."""
        octets = bytes(self.octets[:length])
        offset = 0
        while offset < length:
            end = offset + packet_octets(octets, offset)
            yield octets[offset:end]
            offset = end


class PacketStore:
    """Holds up to `capacity_octets` of packets, in blocks, with no object for each packet.

    When it is full the oldest block, at most 1/32 of the store or one packet, is overwritten.
    Packets stay in the order of their storage, even if on-board time has been set back.
    """

    def __init__(self, capacity_octets: int) -> None:
        self.capacity_octets = capacity_octets
        self.used_octets = 0
        self.overwritten = 0
        self._block_octets = min(capacity_octets // _BLOCKS_AT_LEAST, _LARGEST_BLOCK_OCTETS)
        self._blocks: deque[_Block] = deque()

    @property
    def filled_percent(self) -> float:
        return 100 * self.used_octets / self.capacity_octets

    def append(self, packet: bytes) -> None:
        """Store a packet."""
        blocks, stamp, size = self._blocks, packet[TM_TIME_CODE], len(packet)
        if not blocks or len(blocks[-1].octets) + size > self._block_octets:
            blocks.append(_Block(stamp))
        block = blocks[-1]
        block.octets += packet
        block.packets += 1
        if stamp > block.latest:
            block.latest = stamp
        elif stamp < block.earliest:
            block.earliest = stamp
        self.used_octets += size
        while self.used_octets > self.capacity_octets:
            oldest = blocks.popleft()
            self.used_octets -= len(oldest.octets)
            self.overwritten += oldest.packets

    def between(self, start_s: float, end_s: float) -> Iterator[bytes]:
        """The packets from one time to another, both included, as the store holds them now."""
        start, end = encode_cuc(start_s), encode_cuc(end_s)
        spans = [
            (b, len(b.octets)) for b in self._blocks if b.latest >= start and b.earliest <= end
        ]
        return (
            packet
            for block, length in spans
            for packet in block.split(length)
            if start <= packet[TM_TIME_CODE] <= end
        )

    def delete_until(self, end_s: float) -> None:
        """Delete the packets up to a time, included."""
        end = encode_cuc(end_s)
        blocks, self._blocks = self._blocks, deque()
        self.used_octets = 0
        for block in blocks:
            if block.earliest > end:
                self._blocks.append(block)
                self.used_octets += len(block.octets)
            elif block.latest > end:
                for packet in block.split(len(block.octets)):
                    if packet[TM_TIME_CODE] > end:
                        self.append(packet)

    def span_s(self) -> tuple[float, float]:
        """The times of the oldest and the newest packet; zeros if there is none."""
        if not self._blocks:
            return 0.0, 0.0
        return (
            decode_cuc(min(block.earliest for block in self._blocks)),
            decode_cuc(max(block.latest for block in self._blocks)),
        )
