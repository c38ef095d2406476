"""The edges that a model shows from one pose, as points to search from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from flatsat_core.kernel import Floats
from vision.camera import Camera
from vision.pose import Pose
from vision.tracking.edge_walk import points_on_edges
from vision.tracking.model import CREASE_COSINE, Model

Flags = NDArray[np.bool_]

_NEAR_M = 1e-3
# In steps of the search, which are pixels at full size.
_SPACING = 3.0
_ASIDE = 1.6
_SAME_DEPTH = 4.0
# How far to trust a groove or a screw on a flat face, and a part too thin to show two edges.
_DETAIL_TRUST = 0.2
_THIN_TRUST = 0.6
# Shadows and seams lie beside inner edges, and can be taken for them.
_INNER_TRUST = 0.45
_MOST_TRIED = 6000
_CELL = 0.7
"""Of the spacing: its diagonal is just too short to hold two points of one edge."""


@dataclass(frozen=True, eq=False)
class Outline:
    points_m: Floats
    """In the model's frame."""
    normals: Floats
    """Unit, in the undistorted image; outward on the silhouette."""
    silhouette: Flags
    thin: Flags
    """Shows as a line, not as a step."""
    smooth: Flags
    """On the contour of a curved surface."""
    trust: Floats
    spacing_px: float

    def __len__(self) -> int:
        return len(self.trust)


class Outliner:
    def __init__(self, model: Model, camera: Camera) -> None:
        self._model, self._focal_px = model, camera.focal_px
        grid = np.stack(np.meshgrid([0, 0.5, 1], [0, 0.5, 1]), axis=-1).reshape(-1, 2)
        seen = camera.normalise(grid * [camera.width - 1, camera.height - 1])
        # Beyond these, a lens's polynomial can fold points back into the image.
        (left, top), (right, bottom) = seen.min(axis=0), seen.max(axis=0)
        self._walls = np.array(
            [[1, 0, -left], [-1, 0, right], [0, 1, -top], [0, -1, bottom], [0, 0, 1]]
        )

    def outline(self, pose: Pose, step_px: float, wanted: int) -> Outline:
        """Up to about `wanted` visible points, as they look in an image `step_px` times smaller."""
        model, step_rad = self._model, step_px / self._focal_px
        body, edges, spacing_rad = self._visible(pose, step_rad, wanted)
        points, along = pose.apply(body), (edges[:, 3:6] - edges[:, :3]) @ pose.rotation.T
        depth = points[:, 2]
        rays = points / depth[:, None]
        tangent = along[:, :2] - rays[:, :2] * along[:, 2:]
        tangent /= np.hypot(*tangent.T).clip(1e-300)[:, None]
        normals = tangent[:, ::-1] * [1, -1]

        # What lies just to either side says what kind of edge the image will show.
        aside = np.column_stack([normals * (_ASIDE * step_rad), np.zeros(len(rays))])
        sides = np.concatenate([rays + aside, rays - aside])
        reach, face = model.cast(pose, sides)
        reach, face = reach.reshape(2, -1), face.reshape(2, -1)
        empty = face < 0
        facing = model.normals[face]
        hits = sides.reshape(2, -1, 3) * np.where(empty, 0, reach)[..., None]
        off_plane = np.abs(np.einsum("sij,sij->si", (hits - points) @ pose.rotation, facing))
        step_m = depth * step_rad
        behind = empty | ((reach - depth > _SAME_DEPTH * step_m) & (off_plane > _ASIDE * step_m))
        thin = behind.all(axis=0)
        detail = np.abs(np.einsum("ij,ij->i", facing[0], facing[1])) > CREASE_COSINE
        detail &= ~behind.any(axis=0) & (model.materials[face[0]] == model.materials[face[1]])
        normals[empty[1]] *= -1
        silhouette = empty.any(axis=0) & ~thin
        trust = np.select([silhouette, thin, detail], [1, _THIN_TRUST, _DETAIL_TRUST], _INNER_TRUST)
        return Outline(
            body, normals, silhouette, thin, edges[:, 12] == 0, trust, spacing_rad * self._focal_px
        )

    def _visible(self, pose: Pose, step_rad: float, wanted: int) -> tuple[Floats, Floats, float]:
        model, eye = self._model, -pose.t_m @ pose.rotation
        planes = np.column_stack([self._walls @ pose.rotation, self._walls @ pose.t_m])
        planes[-1, 3] -= _NEAR_M
        # A point within a step of the surface that hides it is as good as on it.
        limit, least_rad = 1 - step_rad, _SPACING * step_rad
        tried = 2 * wanted
        for _ in range(2):
            body, edges, spacing_rad = points_on_edges(model.edges, eye, planes, least_rad, tried)
            seen = np.flatnonzero(model.tree.cast(eye, body - eye, limit)[1] < 0)
            if len(seen) > wanted / 2 or spacing_rad <= least_rad:
                break
            # A CAD model's edges are mostly inside it.
            tried = min(_MOST_TRIED, tried * wanted // (len(seen) + 1))
        # Edges that fall on one another, as a panel's do from the side, are one edge in the image.
        points = pose.apply(body[seen])
        cells = (points[:, :2] / points[:, 2:] / (_CELL * spacing_rad) // 1).astype(np.int64)
        seen = seen[np.sort(np.unique(cells[:, 0] * 2**24 + cells[:, 1], return_index=True)[1])]
        if len(seen) > wanted:
            spacing_rad *= len(seen) / wanted
            seen = seen[np.arange(wanted) * len(seen) // wanted]
        return body[seen], edges[seen], spacing_rad
