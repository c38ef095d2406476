"""The Reed-Solomon (255,223) code in the dual basis, interleaved and shortened (131.0-B, 4).

A codeblock is checked by encoding its data again, so clean ones never reach the error corrector.
"""

import numpy as np
from numpy.typing import NDArray

from flatsat_core.bound_calls import bind
from flatsat_core.errors import InputError
from flatsat_core.kernel import kernel
from flatsat_core.link.coding.galois import FIRST_ROOT, FROM_DUAL, POWER, PRODUCT, TO_DUAL
from flatsat_core.link.coding.rs_errors import find_errors

DEPTHS = (1, 2, 3, 4, 5, 8)
DATA_SYMBOLS = 223
CHECK_SYMBOLS = 32


def _feedback_table() -> NDArray[np.uint64]:
    """What each feedback symbol adds to the encoder's register, as four 64-bit words.

    The change of basis is linear over GF(2), so it folds into the table.
    """
    generator = np.ones(1, np.uint8)
    for root in POWER[FIRST_ROOT : FIRST_ROOT + CHECK_SYMBOLS]:
        generator = np.append(generator, np.uint8(0)) ^ np.insert(PRODUCT[root, generator], 0, 0)
    rows = TO_DUAL[PRODUCT[FROM_DUAL[:, None], generator[1:]]]
    return np.ascontiguousarray(rows).view("<u8")


_FEEDBACK = _feedback_table()
_EIGHT, _TOP_BYTE, _LOW_BYTE, _ZERO = np.uint64(8), np.uint64(56), np.uint64(255), np.uint64(0)


@kernel
def _divide(
    data: NDArray[np.uint8], feedback: NDArray[np.uint64], registers: NDArray[np.uint64]
) -> None:
    """Leave in each row of `registers` the check symbols of that column of `data`."""
    for word in range(data.shape[1]):
        a = b = c = d = _ZERO
        for row in range(data.shape[0]):
            symbol = (a ^ data[row, word]) & _LOW_BYTE
            a = (a >> _EIGHT | b << _TOP_BYTE) ^ feedback[symbol, 0]
            b = (b >> _EIGHT | c << _TOP_BYTE) ^ feedback[symbol, 1]
            c = (c >> _EIGHT | d << _TOP_BYTE) ^ feedback[symbol, 2]
            d = (d >> _EIGHT) ^ feedback[symbol, 3]
        registers[word, 0] = a
        registers[word, 1] = b
        registers[word, 2] = c
        registers[word, 3] = d


class ReedSolomon:
    """Codes frames of one length. Those under 223 × `depth` bytes make shortened codeblocks."""

    def __init__(self, frame_length: int, depth: int) -> None:
        if depth not in DEPTHS:
            raise InputError(f"Reed-Solomon depth {depth}: choose from 1, 2, 3, 4, 5, 8")
        if not 0 < frame_length <= DATA_SYMBOLS * depth or frame_length % depth:
            raise InputError(
                f"frame length {frame_length}: Reed-Solomon at depth {depth} needs a multiple "
                f"of {depth}, up to {DATA_SYMBOLS * depth}"
            )
        self.frame_length = frame_length
        self.block_length = frame_length + CHECK_SYMBOLS * depth
        self._depth = depth
        data = np.zeros(frame_length, np.uint8)
        registers = np.zeros((depth, 4), "<u8")
        self._data = data.data
        self._checks = registers.view(np.uint8).T
        self._divide = bind(_divide, data.reshape(-1, depth), _FEEDBACK, registers)

    def check_symbols(self, frame: bytes) -> bytes:
        """The bytes that follow `frame` in its codeblock."""
        self._data[:] = frame
        self._divide()
        return self._checks.tobytes()

    def decode(self, block: bytes) -> tuple[bytes, int] | None:
        """The frame and the number of symbols repaired; None if a codeword is beyond repair."""
        frame = block[: self.frame_length]
        checks = self.check_symbols(frame)
        if checks == block[self.frame_length :]:
            return frame, 0
        words = np.frombuffer(bytearray(block), np.uint8).reshape(-1, self._depth)
        remainders = words[-CHECK_SYMBOLS:] ^ self._checks
        repaired = 0
        for word in np.flatnonzero(remainders.any(axis=0)):
            if (errors := find_errors(remainders[:, word], len(words))) is None:
                return None
            places, values = errors
            words[places, word] ^= values
            repaired += len(places)
        return words[:-CHECK_SYMBOLS].tobytes(), repaired
