"""Which of a mesh's surface has been sunlit, and which has been imaged while it was."""

import math

import numpy as np
from numpy.typing import NDArray

from flatsat_core.kernel import Floats
from vision.mesh import Mesh

_POINTS = 500
_NEW_SUN_DEG = 5.0
_NEW_VIEW_DEG = 1.0
_GRAZING_DEG = 85.0  # from a face's normal
_CLEAR_SHARE = 1e-4  # of the mesh's radius; anything nearer than this is the face itself


class Coverage:
    """Of points that are spread by area. Directions are in the mesh's frame, and rays parallel.

    It keeps the first time of each thing, so a sample may be given twice.
    """

    def __init__(self, mesh: Mesh) -> None:
        self._corners_m = corners_m = np.asarray(mesh.vertices_m, float)[mesh.faces]
        doubled = np.cross(corners_m[:, 1] - corners_m[:, 0], corners_m[:, 2] - corners_m[:, 0])
        sizes = np.linalg.norm(doubled, axis=1)
        marks = (np.arange(_POINTS) + 0.5) / _POINTS * sizes.sum()
        faces = np.searchsorted(sizes.cumsum(), marks)
        weights = np.random.default_rng(0).dirichlet(np.ones(3), _POINTS)
        # Each point stands for both sides of its face. The inner one is never lit.
        self._points_m = np.tile(np.einsum("pk,pkx->px", weights, corners_m[faces]), (2, 1))
        self._normals = np.vstack([mesh.normals[faces], -mesh.normals[faces]])
        self._clear_m = _CLEAR_SHARE * mesh.radius_m
        self._lit_s, self._imaged_s = np.full((2, 2 * _POINTS), math.inf)
        self._suns, self._views = np.zeros((0, 3)), np.zeros((0, 6))

    def shine(self, t_s: Floats, suns: Floats) -> None:
        suns = _units(suns)
        while (new := _unlike(suns, self._suns, _NEW_SUN_DEG)).any():
            t_s, suns = t_s[new], suns[new]
            self._suns = np.vstack([self._suns, suns[0]])
            self._lit_s[self._open_to(suns[0], np.flatnonzero(self._lit_s > t_s[0]))] = t_s[0]

    def image(self, t_s: Floats, suns: Floats, cameras_m: Floats) -> None:
        views = np.hstack([_units(suns), _units(cameras_m)])
        while (new := _unlike(views, self._views, _NEW_VIEW_DEG)).any():
            t_s, views = t_s[new], views[new]
            self._views = np.vstack([self._views, views[0]])
            lit = self._open_to(views[0, :3], np.flatnonzero(self._imaged_s > t_s[0]))
            self._lit_s[lit] = np.minimum(self._lit_s[lit], t_s[0])
            self._imaged_s[self._open_to(views[0, 3:], lit)] = t_s[0]

    def share(self, t_s: Floats) -> Floats:
        """What has been imaged by each time, of what has been sunlit by then."""
        lit, imaged = (np.sort(s).searchsorted(t_s, "right") for s in (self._lit_s, self._imaged_s))
        return np.asarray(imaged / np.maximum(lit, 1))

    def _open_to(self, way: Floats, among: NDArray[np.intp]) -> NDArray[np.intp]:
        """Those that face that way, with no face before them."""
        among = among[self._normals[among] @ way > math.cos(math.radians(_GRAZING_DEG))]
        start_m = self._corners_m[:, 0]
        first_m, second_m = self._corners_m[:, 1] - start_m, self._corners_m[:, 2] - start_m
        normals = np.cross(first_m, second_m)
        across = normals @ way
        facing = across != 0
        duals = np.cross(second_m, way), np.cross(way, first_m), -normals
        u, v, ahead_m = (
            (self._points_m[among] @ dual[facing].T - (dual * start_m).sum(1)[facing])
            / across[facing]
            for dual in duals
        )
        hidden = (u >= 0) & (v >= 0) & (u + v <= 1) & (ahead_m > self._clear_m)
        return np.asarray(among[~hidden.any(axis=1)])


def _units(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def _unlike(rows: Floats, known: Floats, angle_deg: float) -> NDArray[np.bool_]:
    """Each row is one or more unit vectors, end to end."""
    apart = 2 * (rows.shape[1] // 3 - rows @ known.T)
    return np.asarray((apart > math.radians(angle_deg) ** 2).all(axis=1))
