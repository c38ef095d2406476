"""Joins vertices that lie in one place, so that faces share their edges."""

import numpy as np
from numpy.typing import NDArray

from flatsat_core.kernel import Floats

# Cells along the longest side. Three such indices fit one integer, and a cell is a few times the
# rounding of the single-precision numbers that files hold.
_CELLS = 2**20
# Keeps round coordinates, which are common, away from the cells' walls.
_OFFSET_CELLS = 0.3183


def welded(points: Floats) -> tuple[Floats, NDArray[np.int32]]:
    """The distinct points, to a millionth of their extent, and each point's place among them."""
    low = points.min(axis=0)
    cell = (float((points.max(axis=0) - low).max()) or 1.0) / _CELLS
    x, y, z = ((points - low) / cell + _OFFSET_CELLS).astype(np.int64).T
    _, first, place = np.unique(x << 42 | y << 21 | z, return_index=True, return_inverse=True)
    return points[first], place.astype(np.int32)
