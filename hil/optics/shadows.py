"""Maps of the height towards the Sun of whatever it strikes first.

Each body has a map of the whole of itself. Close up, where that is too coarse, it has a second one
of the part in view.
"""

from collections.abc import Sequence

import numpy as np

from flatsat_core.kernel import Floats, kernel
from hil.optics.lighting import BIAS
from hil.optics.pieces import (
    COUNT,
    FACE,
    MAX_PIXELS,
    SUN_DIFFUSE,
    X0,
    X1,
    Z0,
    Z1,
    Y,
    along,
    mix,
    padded,
    perspective,
)
from hil.optics.scene import axes_about
from vision.raster import BOTTOM, NEAR_M, PLANE, TOP, Indices, Singles, outline, span, triangles

# A map's row: three rows of (x, y, z, 1) coefficients that give a point's column, row and height,
# all in texels; then these. A map of no width is not there.
FIRST_TEXEL, WIDTH, HEIGHT, COLUMNS = 12, 13, 14, 15
_COLUMN, _ROW, _TALL = range(0, 3 * MAX_PIXELS, MAX_PIXELS)  # in the working array of `darken`

_MAX_TEXELS = 1024  # a side
_TEXEL_PX = 0.8
_COARSE_PX = 2.0  # a texel that looks larger than this calls for the second map
_BORDER = 3
_CLOSE_MARGIN = 0.05  # the points in view are only samples of it


class ShadowMaps:
    def __init__(self) -> None:
        self.heights = np.empty(0, np.float32)

    def cast(
        self,
        vertices_m: Floats,
        faces: Indices,
        sun: Floats,
        regions: Sequence[Sequence[tuple[Floats, float]]],
    ) -> Floats:
        """Bodies × 2 rows, for each body's regions: points to hold, and the texel wanted."""
        needed = sum(map(len, regions)) * (_MAX_TEXELS + 2 * _BORDER) ** 2
        if len(self.heights) < needed:
            self.heights = np.empty(needed, np.float32)
        axes = axes_about(sun)
        rows, used = np.zeros((len(regions), 2, COLUMNS)), 0
        for body, own in enumerate(regions):
            for level, (points_m, wanted_m) in enumerate(own):
                seen = axes @ points_m.T
                low, size = seen.min(axis=1), np.ptp(seen[:2], axis=1)
                if level:
                    low[:2] -= size.max() * _CLOSE_MARGIN
                    size += 2 * size.max() * _CLOSE_MARGIN
                pitch_m = max(wanted_m, size.max() / _MAX_TEXELS)
                width, height = (int(side / pitch_m) + 2 * _BORDER for side in size)
                to_map = np.column_stack([axes / pitch_m, _BORDER - low / pitch_m])
                corners = vertices_m @ to_map[:, :3].T + to_map[:, 3]
                tall = corners[:, 2].copy()
                corners[:, 2] = 1
                heights = self.heights[used : used + width * height].reshape(height, width)
                heights.fill(-np.inf)
                _raise(triangles(corners, tall, faces, width, height), heights)
                rows[body, level] = *to_map.ravel(), used, width, height
                used += width * height
        return rows


def texel_m(points_m: Floats, focal_px: float) -> float:
    """The size that does justice to the nearest of some points in the camera frame."""
    return max(float(points_m[:, 2].min(initial=np.inf)), NEAR_M) / focal_px * _TEXEL_PX


def is_coarse(radius_m: float, depth_m: float, focal_px: float) -> bool:
    """Whether a whole body's map may be too coarse for a part of it at this depth."""
    return 2 * radius_m / _MAX_TEXELS * focal_px > _COARSE_PX * depth_m


@kernel
def _raise(table: Floats, heights: Singles) -> None:
    for f in range(len(table)):
        if table[f, BOTTOM] == 0:
            continue
        edges = outline(table, f)
        slope_x, slope_y, level = table[f, PLANE], table[f, PLANE + 1], table[f, PLANE + 2]
        for y in range(int(table[f, TOP]), int(table[f, BOTTOM])):
            left, right = span(edges, float(y), 0.0)
            first = np.float32(slope_x * left + slope_y * y + level)
            for i in range(right - left):
                at = np.uint64(y), np.uint64(left + i)
                value = first + np.float32(slope_x) * np.float32(np.int32(i))
                heights[at] = max(heights[at], value) + np.float32(0)  # not a masked store


@kernel
def _on_map(
    maps: Floats, b: np.uint64, level: int, point: tuple[float, float, float]
) -> tuple[float, float, float, bool]:
    x, y, z = point
    column = maps[b, level, 0] * x + maps[b, level, 1] * y + maps[b, level, 2] * z
    row = maps[b, level, 4] * x + maps[b, level, 5] * y + maps[b, level, 6] * z
    tall = maps[b, level, 8] * x + maps[b, level, 9] * y + maps[b, level, 10] * z
    column, row = column + maps[b, level, 3], row + maps[b, level, 7]
    inside = (column > 0.5) & (column < maps[b, level, WIDTH] - 1.5)
    inside &= (row > 0.5) & (row < maps[b, level, HEIGHT] - 1.5)
    return column, row, tall + maps[b, level, 11], inside


@kernel
def darken(
    pieces: Floats,
    rows: Floats,
    body: Indices,
    maps: Floats,
    heights: Singles,
    matrix: Floats,
    work: Singles,
    places: Indices,
    lit: Singles,
) -> None:
    """Set `lit` to the share of the Sun that each pixel of each piece sees."""
    single, index = np.float32, np.uint64
    per_x, per_y, done = 1 / matrix[0, 0], 1 / matrix[1, 1], 0
    for p in range(len(pieces)):
        f, count = index(int(pieces[p, FACE])), int(pieces[p, COUNT])
        start, done = done, done + count
        for i in range(padded(count)):
            lit[index(start + i)] = 1
        if pieces[p, SUN_DIFFUSE] + pieces[p, SUN_DIFFUSE + 1] == 0:
            continue
        b, z0, z1 = index(body[f]), pieces[p, Z0], pieces[p, Z1]
        ray_y = (pieces[p, Y] - matrix[1, 2]) * per_y
        first = (pieces[p, X0] - matrix[0, 2]) * per_x * z0, ray_y * z0, z0
        last = (pieces[p, X1] - matrix[0, 2]) * per_x * z1, ray_y * z1, z1
        for level in range(int(maps[b, 1, WIDTH] > 0), -1, -1):
            c0, r0, h0, inside0 = _on_map(maps, b, level, first)
            c1, r1, h1, inside1 = _on_map(maps, b, level, last)
            if not (inside0 and inside1):
                continue
            base, stride = int(maps[b, level, FIRST_TEXEL]), int(maps[b, level, WIDTH])
            terms, biased = perspective(pieces, p), single(h0 + rows[f, BIAS])
            for i in range(padded(count)):
                t = along(terms, i)
                column, row = mix(single(c0), single(c1), t), mix(single(r0), single(r1), t)
                places[i] = np.int32(row) * np.int32(stride) + np.int32(column)
                work[_COLUMN + i], work[_ROW + i] = column - np.floor(column), row - np.floor(row)
                work[_TALL + i] = biased + t * single(h1 - h0)
            for i in range(count):
                at, tall = base + places[i], work[_TALL + i]
                upper0, upper1 = heights[index(at)], heights[index(at + 1)]
                lower0, lower1 = heights[index(at + stride)], heights[index(at + stride + 1)]
                if max(max(upper0, upper1), max(lower0, lower1)) > tall:
                    upper = mix(single(upper0 <= tall), single(upper1 <= tall), work[_COLUMN + i])
                    lower = mix(single(lower0 <= tall), single(lower1 <= tall), work[_COLUMN + i])
                    lit[index(start + i)] = mix(upper, lower, work[_ROW + i])
            break
