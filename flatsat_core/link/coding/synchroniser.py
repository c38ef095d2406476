"""Finds the CADUs in a stream of bits and decodes them.

In lock, a marker is expected straight after each CADU, and may have a few wrong bits. If it is
not there, the search for an exact one starts again just after the last marker, since the CADU
between may have been cut short. Markers are found at any bit and in either polarity.
"""

import re
from dataclasses import dataclass

from flatsat_core.link.coding.cadu import MARKER, CaduCodec

_MARKER = int.from_bytes(MARKER)
_INVERT = bytes(range(255, -1, -1))
# Wherever a marker starts, it fills three whole bytes. Each maps to the marker bits before it.
_LEAD_BITS = {
    (word >> 8 - lead & 0xFFFFFF).to_bytes(3): lead
    for word in (_MARKER, ~_MARKER)
    for lead in range(8)
}
_WHOLE_BYTES = re.compile(b"|".join(map(re.escape, _LEAD_BITS)))


@dataclass(slots=True)
class CaduCounts:
    frames: int = 0  # delivered
    corrected_frames: int = 0
    corrected_symbols: int = 0
    rejected: int = 0  # had a marker, but were beyond repair
    lock_losses: int = 0
    skipped_bits: int = 0  # in no delivered CADU

    @property
    def skipped_bytes(self) -> int:
        return self.skipped_bits // 8


class CaduSynchroniser:
    """Bytes in, in pieces of any size; frames out. Keeps at most two CADUs between calls."""

    def __init__(self, codec: CaduCodec, marker_tolerance_bits: int = 3) -> None:
        self.counts = CaduCounts()
        self._codec = codec
        self._tolerance = marker_tolerance_bits
        self._restart()

    def _restart(self) -> None:
        self._held = b""
        # Places are in bits from the start of what is held.
        self._expected: int | None = 0
        self._search_from = 0
        self._counted = 0

    def feed(self, data: bytes) -> list[bytes]:
        held = self._held = self._held + data
        frames = []
        span = 8 * self._codec.length
        while (start := self._next_marker()) is not None and start + span <= 8 * len(held):
            if (frame := self._decode(start)) is not None:
                frames.append(frame)
                self._skip_to(start)
                self._counted = start + span
            self._search_from = start + 1
            self._expected = start + span
        self._release()
        return frames

    def finish(self) -> None:
        """The stream or the contact has ended: count what is left, and be ready for another."""
        self._skip_to(8 * len(self._held))
        self._restart()

    def _next_marker(self) -> int | None:
        if (expected := self._expected) is not None:
            if expected + 32 > 8 * len(self._held):
                return None
            if not self._tolerance < self._wrong_bits(expected) < 32 - self._tolerance:
                return expected
            self.counts.lock_losses += expected > self._search_from
            self._expected = None
        at = self._search_from // 8
        while match := _WHOLE_BYTES.search(self._held, at):
            start = 8 * match.start() - _LEAD_BITS[match[0]]
            if self._search_from <= start <= 8 * len(self._held) - 32 and (
                self._wrong_bits(start) in (0, 32)
            ):
                self._expected = self._search_from = start
                return start
            at = match.start() + 1
        self._search_from = max(self._search_from, 8 * len(self._held) - 31)
        return None

    def _decode(self, start: int) -> bytes | None:
        block = self._bytes_at(start + 32, self._codec.length - 4)
        if self._wrong_bits(start) > 16:
            block = block.translate(_INVERT)
        if (decoded := self._codec.decode_block(block)) is None:
            self.counts.rejected += 1
            return None
        frame, repaired = decoded
        self.counts.frames += 1
        if repaired:
            self.counts.corrected_frames += 1
            self.counts.corrected_symbols += repaired
        return frame

    def _wrong_bits(self, start: int) -> int:
        if not start & 7 and self._held.startswith(MARKER, start >> 3):
            return 0
        return (int.from_bytes(self._bytes_at(start, 4)) ^ _MARKER).bit_count()

    def _bytes_at(self, start: int, length: int) -> bytes:
        first, offset = start >> 3, start & 7
        if not offset:
            return self._held[first : first + length]
        shifted = int.from_bytes(self._held[first : first + length + 1]) << offset
        return shifted.to_bytes(length + 2)[1:-1]

    def _skip_to(self, place: int) -> None:
        if place > self._counted:
            self.counts.skipped_bits += place - self._counted
            self._counted = place

    def _release(self) -> None:
        bits = self._search_from & ~7
        self._skip_to(bits)
        self._held = self._held[bits >> 3 :]
        self._search_from -= bits
        self._counted -= bits
        if self._expected is not None:
            self._expected -= bits
