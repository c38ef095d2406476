"""How much of each pixel each face covers, in a band of rows.

Faces first claim the pixels that they cover whole. Only a pixel that a visible edge crosses is then
split into samples. The result is a list of runs to shade: a stretch of whole pixels in one face, or
one face's part of one pixel, placed at the centroid of that part.
"""

import numpy as np

from flatsat_core.kernel import Floats, kernel
from vision.raster import BOTTOM, PLANE, TOP, Indices, Singles, fill, span

BAND_ROWS = 32
FACE, X, Y, LENGTH, SHARE = range(5)  # a run's row

_SAMPLES = 16
# A lattice with one sample in each row and column of a 16 × 16 grid, and its mean at the centre.
_SAMPLE_X = ((np.arange(_SAMPLES) + 0.5) / _SAMPLES - 0.5).astype(np.float32)
_SAMPLE_Y = _SAMPLE_X[(np.arange(_SAMPLES) * 7 + 4) % _SAMPLES]
_OFFSETS = np.array([_SAMPLE_X, _SAMPLE_Y])


class Coverage:
    """The working memory for bands up to a width."""

    def __init__(self, width: int) -> None:
        pixels = BAND_ROWS * width
        self._nearness = np.empty(pixels, np.float32)
        self._face = np.empty(pixels, np.int32)
        self._slot = np.empty(pixels, np.int32)
        self._sample_nearness = np.empty((pixels, _SAMPLES), np.float32)
        self._sample_face = np.empty((pixels, _SAMPLES), np.int32)
        self._runs = np.empty((pixels * _SAMPLES, 5))

    def runs(self, table: Floats, top: int, rows: int, width: int) -> Floats:
        """They last until the next call."""
        nearness, face, slot = (
            buffer[: rows * width].reshape(rows, width)
            for buffer in (self._nearness, self._face, self._slot)
        )
        nearness.fill(-np.inf)
        face.fill(-1)
        slot.fill(-1)
        fill(table, top, -0.5, np.inf, nearness, face)
        _split(table, top, _OFFSETS, face, slot, self._sample_nearness, self._sample_face)
        return self._runs[: _gather(top, _OFFSETS, face, slot, self._sample_face, self._runs)]


@kernel
def _split(
    table: Floats,
    top: int,
    offsets: Singles,
    face: Indices,
    slot: Indices,
    sample_nearness: Singles,
    sample_face: Indices,
) -> None:
    """Sample each face in the pixels along its edges, unless a whole face hides it there."""
    single = np.float32
    used = 0
    for f in range(len(table)):
        for y in range(max(int(table[f, TOP]), top), min(int(table[f, BOTTOM]), top + len(face))):
            row = np.uint64(y - top)
            left, right = span(table, f, y, 0.5)
            inner_left, inner_right = span(table, f, y, -0.5)
            slope_x, slope_y = table[f, PLANE], table[f, PLANE + 1]
            row_level = slope_y * y + table[f, PLANE + 2]
            x = left - 1
            while x + 1 < right:
                x += 1
                column = np.uint64(x)
                whole = face[row, column]
                if whole == f:
                    continue
                level = slope_x * x + row_level
                under_x, under_y, under = 0.0, 0.0, -np.inf
                if whole >= 0:
                    g = np.uint64(whole)
                    under_x, under_y = table[g, PLANE], table[g, PLANE + 1]
                    under = under_x * x + under_y * y + table[g, PLANE + 2]
                    reach = (abs(slope_x - under_x) + abs(slope_y - under_y)) / 2
                    if level + reach <= under:
                        if inner_left <= x < inner_right:
                            # Skip to where the two planes cross, or the other face ends.
                            end = min(inner_right, span(table, whole, y, -0.5)[1])
                            if slope_x > under_x:
                                crossing = x + (under - level - reach) / (slope_x - under_x)
                                end = int(min(float(end), crossing))
                            x = max(x, end - 1)
                        continue
                if slot[row, column] < 0:
                    slot[row, column] = used
                    fresh = np.uint64(used)
                    used += 1
                    for k in range(_SAMPLES):
                        sample_face[fresh, k] = whole
                        sample_nearness[fresh, k] = _plane(under_x, under_y, under, offsets, k)
                place = np.uint64(slot[row, column])
                a0, b0, a1, b1 = table[f, 0], table[f, 1], table[f, 3], table[f, 4]
                a2, b2 = table[f, 6], table[f, 7]
                c0, c1 = a0 * x + b0 * y + table[f, 2], a1 * x + b1 * y + table[f, 5]
                c2 = a2 * x + b2 * y + table[f, 8]
                for k in range(offsets.shape[1]):  # a fixed count would be unrolled, not vectorised
                    value = _plane(slope_x, slope_y, level, offsets, k)
                    old, old_face = sample_nearness[place, k], sample_face[place, k]
                    wins = (
                        (value > old)
                        & (_plane(a0, b0, c0, offsets, k) >= single(0))
                        & (_plane(a1, b1, c1, offsets, k) >= single(0))
                        & (_plane(a2, b2, c2, offsets, k) >= single(0))
                    )
                    sample_nearness[place, k] = value if wins else old
                    sample_face[place, k] = np.int32(f) if wins else old_face


@kernel
def _plane(a: float, b: float, c: float, offsets: Singles, k: int) -> np.float32:
    return np.float32(np.float32(a) * offsets[0, k] + np.float32(b) * offsets[1, k] + np.float32(c))


@kernel
def _gather(
    top: int, offsets: Singles, face: Indices, slot: Indices, sample_face: Indices, runs: Floats
) -> int:
    count, width = 0, face.shape[1]
    for row in range(len(face)):
        x = 0
        while x < width:
            start, f, place = x, face[row, np.uint64(x)], slot[row, np.uint64(x)]
            x += 1
            if place < 0:
                while x < width and face[row, np.uint64(x)] == f and slot[row, np.uint64(x)] < 0:
                    x += 1
                if f >= 0:
                    runs[count, FACE], runs[count, X], runs[count, Y] = f, start, top + row
                    runs[count, LENGTH], runs[count, SHARE] = x - start, 1.0
                    count += 1
                continue
            samples = np.uint64(place)
            while True:
                f = np.int32(-1)
                for k in range(_SAMPLES):
                    f = max(f, sample_face[samples, k])
                if f < 0:
                    break
                hits, sum_x, sum_y = np.float32(0), np.float32(0), np.float32(0)
                for k in range(_SAMPLES):
                    hit = sample_face[samples, k] == f
                    hits += np.float32(hit)
                    sum_x += np.float32(hit) * offsets[0, k]
                    sum_y += np.float32(hit) * offsets[1, k]
                    sample_face[samples, k] |= -np.int32(hit)
                runs[count, FACE], runs[count, X] = f, start + sum_x / hits
                runs[count, Y] = top + row + sum_y / hits
                runs[count, LENGTH], runs[count, SHARE] = 1, hits / _SAMPLES
                count += 1
    return count
