"""How much of each pixel each face covers, in a band of rows.

Faces first claim the pixels that they cover whole. Only a pixel that a visible edge crosses is then
split into samples. The result is a list of runs to shade: a stretch of whole pixels in one face, or
one face's part of one pixel, placed at the centroid of that part. A pixel that lies wholly in one
smooth patch goes to the face at its centre.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from flatsat_core.kernel import Floats, kernel
from vision.raster import BOTTOM, PLANE, TOP, Indices, Singles, fill, outline, span

FACE, X, Y, LENGTH, SHARE = range(5)  # a run's row

_BAND_ROWS = 32
_SAMPLES = 16
# One sample in each row and each column of a 16 × 16 grid, symmetric about its centre. Among such
# patterns that are also even along both diagonals, it has little error on edges at other angles.
_COLUMNS = np.arange(_SAMPLES)
_ROWS = np.array([10, 2, 14, 7, 4, 12, 0, 9, 6, 15, 3, 11, 8, 1, 13, 5])
_SAMPLE_X = ((_COLUMNS + 0.5) / _SAMPLES - 0.5).astype(np.float32)
_SAMPLE_Y = _SAMPLE_X[_ROWS]
# One sum of these counts samples and adds up their columns and rows, a byte for each.
_TALLIES = (1 + (_COLUMNS << 8) + (_ROWS << 16)).astype(np.int32)
_FAR = np.float32(np.inf)
_CENTRAL = int(np.argmin(np.hypot(_SAMPLE_X, _SAMPLE_Y)))


class Coverage:
    """The working memory for bands up to a width."""

    def __init__(self, width: int) -> None:
        pixels = _BAND_ROWS * width
        self._nearness = np.empty(pixels, np.float32)
        self._face = np.empty(pixels, np.int32)
        self._slot = np.empty(pixels, np.int32)
        self._sample_nearness = np.empty((pixels, _SAMPLES), np.float32)
        self._sample_face = np.empty((pixels, _SAMPLES), np.int32)
        self.samples = pixels * _SAMPLES
        self._runs = np.empty((self.samples, 5))

    def runs(self, table: Floats, patch: Indices, width: int, height: int) -> Iterator[Floats]:
        """Each band's, which last until the next."""
        tops, bottoms = table[:, TOP].astype(np.int16), table[:, BOTTOM].astype(np.int16)
        for top in range(0, height, _BAND_ROWS):
            rows = min(_BAND_ROWS, height - top)
            chosen = np.flatnonzero((tops < top + rows) & (bottoms > top))
            if not len(chosen):
                continue
            nearness = self._nearness[: rows * width].reshape(rows, width)
            face = self._face[: rows * width].reshape(rows, width)
            slot = self._slot[: rows * width].reshape(rows, width)
            nearness.fill(-np.inf)
            face.view(np.int8).fill(-1)
            slot.view(np.int8).fill(-1)
            fill(table, chosen, top, -0.5, nearness, face)
            _split(table, chosen, top, face, slot, self._sample_nearness, self._sample_face)
            yield self._runs[: _gather(top, patch, face, slot, self._sample_face, self._runs)]


@kernel
def _split(
    table: Floats,
    chosen: NDArray[np.int64],
    top: int,
    face: Indices,
    slot: Indices,
    sample_nearness: Singles,
    sample_face: Indices,
) -> None:
    """Sample each face in the pixels along its edges, unless a whole face hides it there."""
    single, index = np.float32, np.uint64
    used, samples = 0, sample_face.shape[1]  # a fixed count would be unrolled, not vectorised
    for f in chosen:
        first_row = max(int(table[f, TOP]), top)
        last_row = min(int(table[f, BOTTOM]), top + len(face))
        edges = outline(table, f)
        a0, b0, a1, b1 = table[f, 0], table[f, 1], table[f, 3], table[f, 4]
        a2, b2, slope_x, slope_y = table[f, 6], table[f, 7], table[f, PLANE], table[f, PLANE + 1]
        for y in range(first_row, last_row):
            row = index(y - top)
            left, right = span(edges, float(y), 0.5)
            inner_left, inner_right = span(edges, float(y), -0.5)
            row_level = slope_y * y + table[f, PLANE + 2]
            x = left - 1
            while x + 1 < right:
                x += 1
                column = index(x)
                whole = face[row, column]
                if whole == f:
                    x += _alike(face, row, x, inner_right, samples) - 1
                    continue
                level = slope_x * x + row_level
                under_x, under_y, under = 0.0, 0.0, -np.inf
                if whole >= 0:
                    under_x, under_y = table[index(whole), PLANE], table[index(whole), PLANE + 1]
                    under = under_x * x + under_y * y + table[index(whole), PLANE + 2]
                    gap = under - level - (abs(slope_x - under_x) + abs(slope_y - under_y)) / 2
                    if gap >= 0:
                        if inner_left <= x < inner_right:
                            # Skip to where the other face ends, or the two planes meet.
                            ahead = _alike(face, row, x, inner_right, samples) - 1
                            closing = slope_x - under_x
                            x += int(gap / closing) if closing * ahead > gap else ahead
                        continue
                if slot[row, column] < 0:
                    slot[row, column] = used
                    for k in range(samples):
                        sample_face[index(used), k] = whole
                        sample_nearness[index(used), k] = _plane(under_x, under_y, under, k)
                    used += 1
                place = index(slot[row, column])
                c0, c1 = a0 * x + b0 * y + table[f, 2], a1 * x + b1 * y + table[f, 5]
                c2 = a2 * x + b2 * y + table[f, 8]
                for k in range(samples):
                    inside = _plane(a0, b0, c0, k) >= single(0)
                    inside &= _plane(a1, b1, c1, k) >= single(0)
                    inside &= _plane(a2, b2, c2, k) >= single(0)
                    old = sample_nearness[place, k]
                    value = _plane(slope_x, slope_y, level, k) - (single(0) if inside else _FAR)
                    # Adding a zero keeps the compiler from masked stores, which are slow on AMD.
                    sample_nearness[place, k] = max(old, value) + single(0)
                    winner = f if value > old else sample_face[place, k]
                    sample_face[place, k] = winner + (samples - _SAMPLES)


@kernel
def _plane(a: float, b: float, c: float, k: int) -> np.float32:
    single = np.float32
    return single(single(a) * _SAMPLE_X[k] + single(b) * _SAMPLE_Y[k] + single(c))


@kernel
def _alike(face: Indices, row: np.uint64, x: int, end: int, block: int) -> int:
    """How many pixels from `x` have its face, which covers them whole; at least one."""
    f, last = face[row, np.uint64(x)], x + 1
    while last + 2 * block <= end and face[row, np.uint64(last + 2 * block - 1)] == f:
        differing = np.int32(0)
        for i in range(2 * block):
            differing = np.int32(differing | (face[row, np.uint64(last + i)] ^ f))
        if differing:
            break
        last += 2 * block
    while last < end and face[row, np.uint64(last)] == f:
        last += 1
    return last - x


@kernel
def _gather(
    top: int, patch: Indices, face: Indices, slot: Indices, sample_face: Indices, runs: Floats
) -> int:
    index = np.uint64
    count, width, samples = 0, face.shape[1], sample_face.shape[1]
    for row in range(len(face)):
        start, current = 0, -1
        x = -1
        while x < width:
            x += 1
            while x + 2 * samples <= width and face[row, index(x + 2 * samples - 1)] == current:
                differing = np.int32(0)
                for i in range(2 * samples):
                    here = row, index(x + i)
                    differing = np.int32(differing | (face[here] ^ current) | ~slot[here])
                if differing:
                    break
                x += 2 * samples
            while x < width and (face[row, index(x)] == current) & (slot[row, index(x)] < 0):
                x += 1
            f, place = (face[row, index(x)], slot[row, index(x)]) if x < width else (-1, -1)
            highest = np.int32(-1)
            if place >= 0:
                lowest = np.int32(len(patch))
                for k in range(samples):
                    lowest = min(lowest, sample_face[index(place), k])
                    highest = max(highest, sample_face[index(place), k])
                f = -1
                if lowest >= 0 and patch[index(lowest)] == patch[index(highest)]:
                    f, highest = sample_face[index(place), _CENTRAL], np.int32(-1)
            if f != current:
                if current >= 0:
                    runs[count, FACE], runs[count, X], runs[count, Y] = current, start, top + row
                    runs[count, LENGTH], runs[count, SHARE] = x - start, 1.0
                    count += 1
                start, current = x, f
            while highest >= 0:
                totals, following = np.int32(0), np.int32(-1)
                for k in range(samples):
                    seen = sample_face[index(place), k]
                    totals = np.int32(totals + (_TALLIES[k] & -np.int32(seen == highest)))
                    following = max(following, np.int32(seen | -np.int32(seen >= highest)))
                hits = totals & 0xFF
                runs[count, FACE] = highest
                runs[count, X] = x + (((totals >> 8) & 0xFF) / hits + 0.5) / _SAMPLES - 0.5
                runs[count, Y] = top + row + ((totals >> 16) / hits + 0.5) / _SAMPLES - 0.5
                runs[count, LENGTH], runs[count, SHARE] = 1, hits / _SAMPLES
                count += 1
                highest = following
    return count
