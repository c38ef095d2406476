"""Channel access data units: a sync marker, then a frame, coded and randomised (131.0-B)."""

import numpy as np

from flatsat_core.errors import InputError
from flatsat_core.link.coding.randomiser import TM_RANDOMISER
from flatsat_core.link.coding.reed_solomon import ReedSolomon

MARKER = bytes.fromhex("1ACFFC1D")
_MAX_FRAME_LENGTH = 65536


class CaduCodec:
    """The coding of one physical channel. An `rs_depth` of 0 means no Reed-Solomon code."""

    def __init__(self, frame_length: int, rs_depth: int = 0, randomised: bool = True) -> None:
        if not 0 < frame_length <= _MAX_FRAME_LENGTH:
            raise InputError(f"frame length {frame_length}: must be 1 to {_MAX_FRAME_LENGTH}")
        self._code = ReedSolomon(frame_length, rs_depth) if rs_depth else None
        block_length = self._code.block_length if self._code else frame_length
        self.frame_length = frame_length
        self.length = len(MARKER) + block_length
        self._noise = (
            np.frombuffer(TM_RANDOMISER.sequence(block_length), np.uint8) if randomised else None
        )

    def encode(self, frame: bytes) -> bytes:
        if len(frame) != self.frame_length:
            raise ValueError(f"a frame of {len(frame)} bytes on a channel of {self.frame_length}")
        if self._code:
            frame += self._code.check_symbols(frame)
        return MARKER + self._randomise(frame)

    def decode_block(self, block: bytes) -> tuple[bytes, int] | None:
        """From the bytes after a marker: the frame and the symbols repaired, or else None."""
        block = self._randomise(block)
        return self._code.decode(block) if self._code else (block, 0)

    def _randomise(self, block: bytes) -> bytes:
        if self._noise is None:
            return block
        return (np.frombuffer(block, np.uint8) ^ self._noise).tobytes()
