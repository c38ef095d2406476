"""Short pieces of a run of pixels: what lighting hands to shadowing and then to texturing.

Light is worked out at a piece's two ends. Shadows and textures are looked up at every pixel, with
correct perspective. Each lookup is two loops: arithmetic, which is vectorised, and then fetching.
"""

import numpy as np

from flatsat_core.kernel import Floats, kernel

# A piece's row. It ends at X1, where the next one begins, or else at the run's last pixel.
FACE, Y, X0, X1, Z0, Z1, COUNT, SHARE = range(8)
# Then the light at each end: the Sun's diffuse light and glint, and those that have no shadows.
SUN_DIFFUSE, SUN_GLINT, DIFFUSE, GLINT, COLUMNS = range(8, 18, 2)

LANES = 8  # arithmetic runs over a whole number of vectors, past the piece's end
MAX_PIXELS = 64


@kernel
def padded(count: int) -> int:
    return (count + LANES - 1) & -LANES


@kernel
def perspective(pieces: Floats, p: int) -> tuple[np.float32, np.float32]:
    """What `along` needs of a piece."""
    ratio = pieces[p, Z1] / pieces[p, Z0]
    return np.float32(max(pieces[p, X1] - pieces[p, X0], 1.0) * ratio), np.float32(1 - ratio)


@kernel
def along(terms: tuple[np.float32, np.float32], i: int) -> np.float32:
    """How far along a piece its pixel `i` is, on the surface, from 0 to 1."""
    place = np.float32(np.int32(i))
    return bounded(place / (terms[0] + terms[1] * place))


@kernel
def mix(a: np.float32, b: np.float32, share: np.float32) -> np.float32:
    return a + (b - a) * share


@kernel
def bounded(value: np.float32) -> np.float32:
    """From 0 to 1 even for NaN, so that a face seen edge on cannot lead a lookup astray."""
    return min(value, np.float32(1)) if value > 0 else np.float32(0)
