"""How far points lie from a mesh's surface."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from flatsat_core.kernel import Floats
from vision.mesh import Mesh

_SAMPLES = 20_000
_FACES_TRIED = (1, 8, 64)


class Surface:
    """Finds nearby faces through samples on them, and then measures to those faces exactly."""

    def __init__(self, mesh: Mesh) -> None:
        self._triangles_m = mesh.vertices_m[mesh.faces]
        self._normals = mesh.normals
        sides_m = self._triangles_m[:, 1:] - self._triangles_m[:, :1]
        self.areas_m2 = np.linalg.norm(np.cross(sides_m[:, 0], sides_m[:, 1]), axis=1) / 2
        lengths_m = np.abs(sides_m).max(axis=(1, 2))
        # Every face has a sample, and long thin ones have more than their area would earn.
        shares = self.areas_m2 / self.areas_m2.sum() + lengths_m / lengths_m.sum() / 2
        self._faces = np.repeat(np.arange(len(shares)), 1 + (_SAMPLES * shares).astype(int))
        self.samples_m = self._points_on(self._faces)
        self._tree = KDTree(self.samples_m, balanced_tree=False, compact_nodes=False)

    def evenly(self, count: int) -> Floats:
        """Points spread by area, in no order."""
        total = np.cumsum(self.areas_m2)
        faces = np.searchsorted(total, (np.arange(count) + 0.5) / count * total[-1])
        return self._points_on(np.random.default_rng(0).permutation(faces))

    def near(self, points_m: Floats) -> tuple[Floats, Floats]:
        """A point of the surface close to each point, and the normal there."""
        _, sample = self._tree.query(points_m, eps=0.5)
        return self.samples_m[sample], self._normals[self._faces[sample]]

    def count_beyond(self, points_m: Floats, limit_m: float, enough: int) -> int:
        """How many points are farther than `limit_m`. It may stop counting above `enough`."""
        gaps_m, _ = self._tree.query(points_m, eps=0.5)
        order = np.argsort(-gaps_m)[: np.count_nonzero(gaps_m > limit_m)]
        count = 0
        for batch in np.split(order, [enough + 8]):
            left_m = points_m[batch]
            for tried in _FACES_TRIED:
                if len(left_m):
                    left_m = left_m[self.distances_m(left_m, tried) > limit_m]
            if (count := count + len(left_m)) > enough:
                break
        return count

    def distances_m(self, points_m: Floats, faces_tried: int = _FACES_TRIED[-1]) -> Floats:
        """Never too small; too large only if the nearest face is not among those tried."""
        _, samples = self._tree.query(points_m, faces_tried, eps=0.5)
        faces = self._faces[samples.ravel()]
        corners, normals = self._triangles_m[faces], self._normals[faces]
        offsets = np.repeat(points_m, faces_tried, axis=0)[:, None] - corners
        sides = np.roll(corners, -1, axis=1) - corners
        along = np.einsum("fki,fki->fk", offsets, sides) / (sides**2).sum(axis=2).clip(1e-300)
        to_rim = np.linalg.norm(offsets - along.clip(0, 1)[..., None] * sides, axis=2).min(axis=1)
        over = (np.einsum("fki,fi->fk", np.cross(sides, offsets), normals) > 0).all(axis=1)
        distances = np.where(over, np.abs((offsets[:, 0] * normals).sum(axis=1)), to_rim)
        return np.asarray(distances.reshape(-1, faces_tried).min(axis=1))

    def _points_on(self, faces: NDArray[np.intp]) -> Floats:
        weights = np.random.default_rng(0).dirichlet(np.ones(3), len(faces))
        return np.asarray(np.einsum("fk,fki->fi", weights, self._triangles_m[faces]))
