"""The coding sublayer of each end, for a radio that keeps one CLTU or CADU apart from the next.

A unit gives one frame or none. Nothing is searched for in what is left of a damaged one, so no
counter depends on the ciphertext. For a stream, use CltuReceiver and CaduSynchroniser instead.
"""

from flatsat_core.link.coding.cadu import MARKER
from flatsat_core.link.coding.cltu import START, CltuReceiver, encode_cltu
from flatsat_core.link.stack.formats import cadu_codec
from flatsat_core.mission.schema.link import Link

_MARKER_TOLERANCE_BITS = 3


def _wrong_bits(unit: bytes, pattern: bytes) -> int:
    return (int.from_bytes(unit[: len(pattern)]) ^ int.from_bytes(pattern)).bit_count()


class FlightCoder:
    """TM frames to CADUs, and CLTUs to TC frames."""

    def __init__(self, link: Link) -> None:
        self.corrected_bits = 0
        self.encode = cadu_codec(link).encode
        self._receiver = CltuReceiver(link.tc_randomise, max_data_length=link.tc_frame_length)

    def decode(self, cltu: bytes) -> bytes:
        """What can be read of the frame, with the fill that follows it."""
        if _wrong_bits(cltu, START) > 1:
            return b""
        receiver, counts = self._receiver, self._receiver.counts
        counts.corrected_bits = counts.abandoned = 0
        units = receiver.feed(cltu) + receiver.finish()
        if not counts.abandoned:
            self.corrected_bits += counts.corrected_bits
        return units[0] if units else b""


class GroundCoder:
    """TC frames to CLTUs, and CADUs to TM frames."""

    def __init__(self, link: Link) -> None:
        self.corrected_frames = self.corrected_symbols = self.uncorrectable = 0
        self._codec = cadu_codec(link)
        self._randomise = link.tc_randomise

    def encode(self, frame: bytes) -> bytes:
        return encode_cltu(frame, self._randomise)

    def decode(self, cadu: bytes) -> bytes | None:
        marked = cadu.startswith(MARKER) or _wrong_bits(cadu, MARKER) <= _MARKER_TOLERANCE_BITS
        whole = marked and len(cadu) == self._codec.length
        if not whole or (decoded := self._codec.decode_block(cadu[len(MARKER) :])) is None:
            self.uncorrectable += 1
            return None
        frame, repaired = decoded
        if repaired:
            self.corrected_frames += 1
            self.corrected_symbols += repaired
        return frame
