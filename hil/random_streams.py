"""Random streams named for their users, so that adding one changes no other's numbers."""

import hashlib
import math

import numpy as np

from flatsat_core.astro.vectors import Vec3
from flatsat_core.kernel import Record, kernel

# The state of SplitMix64 (Steele, Lea and Flood, 2014), and the unused one of a pair of normals.
STREAM = np.dtype([("state", "u8"), ("spare", "f8"), ("has_spare", "?")], align=True)

_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MIX = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MIX = np.uint64(0x94D049BB133111EB)
_30, _27, _31, _11 = (np.uint64(bits) for bits in (30, 27, 31, 11))


def _entropy(seed: int, name: str) -> int:
    return int.from_bytes(hashlib.sha256(f"{seed}:{name}".encode()).digest(), "little")


def generator(seed: int, name: str) -> np.random.Generator:
    """A stream for use outside kernels."""
    return np.random.Generator(np.random.PCG64(_entropy(seed, name)))


def stream(seed: int, name: str) -> tuple[int, float, bool]:
    """The first value of a `STREAM` record, for use inside kernels."""
    return (_entropy(seed, name) % 2**64, 0.0, False)


@kernel
def uniform(source: Record) -> float:
    """In [0, 1)."""
    source.state += _GAMMA
    z = source.state
    z = (z ^ (z >> _30)) * _FIRST_MIX
    z = (z ^ (z >> _27)) * _SECOND_MIX
    return float((z ^ (z >> _31)) >> _11) * 2.0**-53


@kernel
def normal(source: Record) -> float:
    """Of zero mean and unit variance, by Marsaglia's polar method."""
    if source.has_spare:
        source.has_spare = False
        return float(source.spare)
    x = y = square = 0.0
    while not 0.0 < square < 1.0:
        x = 2.0 * uniform(source) - 1.0
        y = 2.0 * uniform(source) - 1.0
        square = x * x + y * y
    k = math.sqrt(-2.0 * math.log(square) / square)
    source.spare = y * k
    source.has_spare = True
    return x * k


@kernel
def normals(source: Record) -> Vec3:
    return (normal(source), normal(source), normal(source))
