"""How a mesh's faces join: the curved surfaces and the closed solids that they make up."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from flatsat_core.kernel import Floats, kernel
from vision.mesh import Mesh
from vision.raster import Indices

_CREASE_COS = math.cos(math.radians(25))  # faces that meet more gently are one curved surface
_MAX_FAN = 512  # a vertex with more faces is not smoothed, since that takes their number squared
_WELD = 1e-6  # of the mesh's radius
_SAME_UV = 1e-4


@dataclass(frozen=True, eq=False)
class Topology:
    """Each array but `boxes_m` has a row for each face. Vectors are in the body's frame."""

    corner_normals: Floats
    patch: Indices
    """Faces in one patch join without a crease, a seam or a change of material."""
    outward: Floats
    """The plane of a face of a closed solid, positive outside it; zero for any other face."""
    solid: Indices
    boxes_m: Floats
    """Each solid's lowest and highest corners."""

    def hidden_from(self, eye_m: Floats) -> NDArray[np.bool_]:
        """The faces on the far side of a closed solid."""
        inside = ((self.boxes_m[0] <= eye_m) & (eye_m <= self.boxes_m[1])).all(axis=1)
        return np.asarray((self.outward @ [*eye_m, 1] < 0) & ~inside[self.solid])

    def hidden_along(self, direction: Floats) -> NDArray[np.bool_]:
        """The same, from far away in that direction."""
        return np.asarray(self.outward @ [*direction, 0] < 0)


@lru_cache(maxsize=8)
def topology(mesh: Mesh) -> Topology:
    cells = np.rint((mesh.vertices_m - mesh.centre_m) / (_WELD * mesh.radius_m) + 2**20)
    keys = cells.astype(np.int64) @ [1, 2**21, 2**42]
    welded = np.unique(keys, return_inverse=True)[1][mesh.faces]
    count, points_m = len(welded), mesh.vertices_m[mesh.faces]

    # An edge has the number of the corner that it leaves. Pair those that just two faces share.
    start, end = welded.ravel(), np.roll(welded, -1, axis=1).ravel()
    edges = np.flatnonzero(np.repeat((start != end).reshape(-1, 3).all(axis=1), 3))
    names = (np.minimum(start, end) * len(keys) + np.maximum(start, end))[edges]
    order = np.argsort(names, kind="stable")
    _, first, sharing = np.unique(names[order], return_index=True, return_counts=True)
    a, b = edges[order[first[sharing == 2]]], edges[order[first[sharing == 2] + 1]]
    opposed = start[a] == end[b]

    cos = np.einsum("ij,ij->i", mesh.normals[a // 3], mesh.normals[b // 3])
    smooth = np.where(opposed, cos, -cos) > _CREASE_COS
    if mesh.face_materials is not None:
        smooth &= mesh.face_materials[a // 3] == mesh.face_materials[b // 3]
    if mesh.uv is not None:
        middles = (mesh.uv + np.roll(mesh.uv, -1, axis=1)).reshape(-1, 2)
        smooth &= np.abs(middles[a] - middles[b]).max(axis=1) < _SAME_UV

    solid = _groups(count, a[opposed] // 3, b[opposed] // 3)
    joins = np.bincount(np.concatenate([a[opposed], b[opposed]]) // 3, minlength=count)
    closed = np.bincount(solid, joins < 3) == 0
    offsets_m = np.einsum("ij,ij->i", mesh.normals, points_m[:, 0])
    areas = np.linalg.norm(np.cross(*(points_m[:, 1:] - points_m[:, :1]).swapaxes(0, 1)), axis=1)
    volumes = np.bincount(solid, areas * offsets_m)
    sides = np.sign(volumes) * closed
    boxes_m = np.full((2, len(sides), 3), np.inf) * [[[1]], [[-1]]]
    np.minimum.at(boxes_m[0], solid, points_m.min(axis=1))
    np.maximum.at(boxes_m[1], solid, points_m.max(axis=1))
    return Topology(
        _corner_normals(mesh, welded.ravel(), areas),
        _groups(count, a[smooth] // 3, b[smooth] // 3),
        np.column_stack([mesh.normals, -offsets_m]) * sides[solid, None],
        solid,
        boxes_m,
    )


def _groups(count: int, first: Indices, second: Indices) -> Indices:
    links = coo_array((np.ones(len(first), bool), (first, second)), (count, count))
    return np.asarray(connected_components(links, directed=False)[1])


def _corner_normals(mesh: Mesh, vertex: NDArray[np.int64], areas: Floats) -> Floats:
    points = mesh.vertices_m[mesh.faces]
    ahead, behind = np.roll(points, -1, axis=1) - points, np.roll(points, 1, axis=1) - points
    # By area, so that a bevel does not bend a panel; by angle, so that diagonals do not matter.
    weights = areas[:, None] * np.arctan2(areas[:, None], np.einsum("ijk,ijk->ij", ahead, behind))
    order = np.argsort(vertex, kind="stable")
    starts = np.concatenate([[0], np.bincount(vertex).cumsum()])
    normals = np.zeros((len(vertex), 3))
    _smooth(np.ascontiguousarray(mesh.normals, float), weights.ravel(), order, starts, normals)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-300)
    return normals.reshape(-1, 3, 3)


@kernel
def _smooth(
    flat: Floats,
    weights: Floats,
    order: NDArray[np.int64],
    starts: NDArray[np.int64],
    normals: Floats,
) -> None:
    for vertex in range(len(starts) - 1):
        first, last = starts[vertex], starts[vertex + 1]
        for i in range(first, last):
            f = order[i] // 3
            low, high = (first, last) if last - first <= _MAX_FAN else (i, i + 1)
            for j in range(low, high):
                g = order[j] // 3
                cos = flat[f, 0] * flat[g, 0] + flat[f, 1] * flat[g, 1] + flat[f, 2] * flat[g, 2]
                if abs(cos) > _CREASE_COS:  # either way round, since files wind faces either way
                    for k in range(3):
                        normals[order[i], k] += math.copysign(weights[order[j]], cos) * flat[g, k]
