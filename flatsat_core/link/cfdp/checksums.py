"""File checksums, by their numbers in the SANA registry."""

from collections.abc import Callable
from zlib import crc32

import numpy as np

MODULAR = 0
CRC_32 = 3

_CHUNK_OCTETS = 1 << 20  # a whole number of the modular checksum's words


def _modular(data: bytes, total: int) -> int:
    words = np.frombuffer(data + bytes(-len(data) % 4), ">u4")
    return (total + int(words.sum(dtype=np.uint64))) & 0xFFFF_FFFF


ALGORITHMS: dict[int, Callable[[bytes, int], int]] = {MODULAR: _modular, CRC_32: crc32}


def checksum(kind: int, read: Callable[[int, int], bytes], size: int) -> int:
    """The checksum of the first `size` octets that `read(offset, length)` gives."""
    total = 0
    for offset in range(0, size, _CHUNK_OCTETS):
        total = ALGORITHMS[kind](read(offset, min(_CHUNK_OCTETS, size - offset)), total)
    return total
