"""Maps of the height towards the Sun of whatever it strikes first.

Each body has a map of the whole of itself. Close up, where that is too coarse, it has a second one
of the part in view.
"""

from collections.abc import Sequence

import numpy as np

from flatsat_core.kernel import Floats
from hil.optics.scene import axes_about
from vision.raster import Indices, fill, triangles

# A map's row: three rows of (x, y, z, 1) coefficients that give a point's column, row and height,
# all in texels; then these. A map of no width is not there.
FIRST_TEXEL, WIDTH, HEIGHT, COLUMNS = 12, 13, 14, 15

_MAX_TEXELS = 1024  # a side
_TEXEL_PX = 0.7
_COARSE_PX = 1.5  # a texel that looks larger than this calls for the second map
_BORDER = 3
_CLOSE_MARGIN = 0.05  # the points in view are only samples of it


class ShadowMaps:
    def __init__(self) -> None:
        self.heights = np.empty(0, np.float32)
        self._faces = np.empty((_MAX_TEXELS + 2 * _BORDER + 1) ** 2, np.int32)

    def cast(
        self,
        vertices_m: Floats,
        faces: Indices,
        sun: Floats,
        regions: Sequence[Sequence[tuple[Floats, float]]],
    ) -> Floats:
        """Bodies × 2 rows, for each body's regions: points to hold, and the texel wanted."""
        needed = sum(map(len, regions)) * len(self._faces)
        if len(self.heights) < needed:
            self.heights = np.empty(needed, np.float32)
        axes = axes_about(sun)
        rows, used = np.zeros((len(regions), 2, COLUMNS)), 0
        for body, own in enumerate(regions):
            for level, (points_m, texel_m) in enumerate(own):
                seen = axes @ points_m.T
                low, size = seen.min(axis=1), np.ptp(seen[:2], axis=1)
                if level:
                    low[:2] -= size.max() * _CLOSE_MARGIN
                    size += 2 * size.max() * _CLOSE_MARGIN
                texel_m = max(texel_m, size.max() / _MAX_TEXELS)
                width, height = (int(side / texel_m) + 2 * _BORDER for side in size)
                to_map = np.column_stack([axes / texel_m, _BORDER - low / texel_m])
                corners = vertices_m @ to_map[:, :3].T + to_map[:, 3]
                tall = corners[:, 2].copy()
                corners[:, 2] = 1
                heights = self.heights[used : used + width * height].reshape(height, width)
                heights.fill(-np.inf)
                table = triangles(corners, tall, faces, width, height)
                unused = self._faces[: width * height].reshape(height, width)
                fill(table, 0, 0.0, np.inf, heights, unused)
                rows[body, level] = *to_map.ravel(), used, width, height
                used += width * height
        return rows


def whole_region(vertices_m: Floats, focal_px: float) -> tuple[Floats, float]:
    """`vertices_m` are one body's, in the camera frame."""
    return vertices_m, max(float(vertices_m[:, 2].min()), 1e-3) / focal_px * _TEXEL_PX


def is_coarse(radius_m: float, depth_m: Floats | float, focal_px: float) -> Floats:
    """Whether a whole body's map may be too coarse for a part of it at this depth."""
    return np.asarray(2 * radius_m / _MAX_TEXELS * focal_px > _COARSE_PX * depth_m)
