"""Communications link transmission units: start sequence, BCH codeblocks, tail (231.0-B).

A CLTU ends at the first codeblock that cannot be decoded, which the tail is made to be. What came
before is delivered, fill included: the frame's own length and checksum decide whether it is whole.
"""

import re
from dataclasses import dataclass

from flatsat_core.link.coding import bch
from flatsat_core.link.coding.randomiser import TC_RANDOMISER

START = bytes.fromhex("EB90")
TAIL = bytes.fromhex("C5C5C5C5C5C5C579")
ALTERNATING_TAIL = b"\x55" * 8  # of the standard's early issues, and still flown
_FILL = b"\x55"
_EXACT_START = re.compile(re.escape(START))
_NEAR_START = re.compile(
    b"|".join(
        re.escape((int.from_bytes(START) ^ error).to_bytes(2))
        for error in (0, *(1 << bit for bit in range(16)))
    )
)


def encode_cltu(frame: bytes, randomised: bool = False, tail: bytes = TAIL) -> bytes:
    if randomised:
        frame = TC_RANDOMISER.apply(frame)
    frame += _FILL * (-len(frame) % 7)
    pieces = (frame[at : at + 7] for at in range(0, len(frame), 7))
    return START + b"".join(piece + bytes([bch.parity(piece)]) for piece in pieces) + tail


@dataclass(slots=True)
class CltuCounts:
    cltus: int = 0  # ended by a tail
    abandoned: int = 0  # ended by damage, by their length or by the end of the stream
    corrected_bits: int = 0
    skipped_bytes: int = 0


class CltuReceiver:
    """Byte-aligned input, in pieces of any size; the data of each CLTU out.

    If `correcting`, one wrong bit is repaired in each codeblock and allowed in the start sequence,
    and two are detected. Otherwise none is repaired and three are detected.
    """

    def __init__(
        self, randomised: bool = False, correcting: bool = True, max_data_length: int = 1024
    ) -> None:
        self.counts = CltuCounts()
        self._randomised = randomised
        self._correcting = correcting
        self._start = _NEAR_START if correcting else _EXACT_START
        self._max_blocks = -(-max_data_length // 7)
        self._held = b""

    def feed(self, data: bytes) -> list[bytes]:
        self._held += data
        return self._scan(ended=False)

    def finish(self) -> list[bytes]:
        """The carrier has dropped: deliver what was still open, and be ready for another stream."""
        return self._scan(ended=True)

    def _scan(self, ended: bool) -> list[bytes]:
        units, at = [], 0
        keep = len(self._held) - (not ended)  # the last byte may be half a start sequence
        while match := self._start.search(self._held, at):
            if (unit := self._read(match.end(), ended)) is None:
                keep = match.start()
                break
            data, resume = unit
            self.counts.skipped_bytes += (match.start() if data else resume) - at
            at = resume
            if data:
                units.append(TC_RANDOMISER.apply(data) if self._randomised else data)
        keep = max(keep, at)
        self.counts.skipped_bytes += keep - at
        self._held = self._held[keep:]
        return units

    def _read(self, first: int, ended: bool) -> tuple[bytes, int] | None:
        """The data from `first` on, and where to search next; None if the end is yet to come."""
        pieces: list[bytes] = []
        corrected: list[int] = []
        at = first
        while len(block := self._held[at : at + 8]) == 8:
            if block in (TAIL, ALTERNATING_TAIL) and pieces:
                self.counts.cltus += 1
                self.counts.corrected_bits += len(corrected)
                return b"".join(pieces), at + 8
            if len(pieces) == self._max_blocks:
                break
            if bch.syndrome(block):
                # After a CLTU cut short, the next one's start must not be corrected into data.
                repairable = self._correcting and not block.endswith(START)
                if not repairable or (repaired := bch.correct(block)) is None:
                    break
                block = repaired
                corrected.append(at)
            pieces.append(block[:7])
            at += 8
        else:
            if not ended:
                return None
        self.counts.abandoned += bool(pieces)
        # Half of all noise looks correctable, so the next CLTU may have begun blocks ago.
        return b"".join(pieces), max(first - 1, min(corrected, default=at) - 8)
