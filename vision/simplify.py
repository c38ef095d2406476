"""Cuts a mesh down to a number of faces, and keeps its outline, creases and thin parts."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from flatsat_core.kernel import Floats
from vision.edge_collapse import make_moves, price_moves
from vision.mesh import Mesh
from vision.welding import welded

_FEWEST_FACES = 4
# The share of the vertices that may move in one pass. A smaller one is slower and more careful.
_SHARE_PER_PASS = 0.35


def simplified(mesh: Mesh, max_faces: int) -> Mesh:
    """The mesh itself if it is small enough. Otherwise its vertices are some of the original's."""
    if max_faces < _FEWEST_FACES:
        raise ValueError(f"max_faces must be at least {_FEWEST_FACES}, not {max_faces}")
    if len(mesh.faces) <= max_faces:
        return mesh
    vertices_m, place = welded(mesh.vertices_m)
    faces = place[mesh.faces]
    kept = _distinct(faces)
    faces = faces[kept]
    materials = np.zeros(len(mesh.faces), np.int32)
    if mesh.face_materials is not None:
        materials[:] = mesh.face_materials

    count = len(vertices_m)
    points = np.column_stack([(vertices_m - mesh.centre_m) / mesh.radius_m, np.ones(count)])
    quadrics = _quadrics(points, faces, mesh.normals[kept])
    costs, stale = np.zeros(count), np.ones(count, bool)
    goals, balance = np.zeros((2, count), np.int32)
    while (surplus := len(faces) - max_faces) > 0:
        flat = faces.ravel()
        starts, corners = _corners_by_vertex(flat, count)
        price_moves(
            points, quadrics, flat, materials[kept], starts, corners, stale, costs, goals, balance
        )
        movable = np.flatnonzero(starts[1:] > starts[:-1])
        tried = 1 + int(min(_SHARE_PER_PASS * len(movable), surplus / 2))
        order = movable[np.argsort(costs[movable], kind="stable")[:tried]]
        alive = np.ones(len(faces), bool)
        make_moves(order, goals, quadrics, flat, starts, corners, stale, alive, surplus)
        faces, kept = faces[alive], kept[alive]

    distinct = _distinct(faces)
    faces, kept = faces[distinct], kept[distinct]
    used, renumbered = np.unique(faces, return_inverse=True)
    return Mesh(
        vertices_m[used],
        renumbered.reshape(-1, 3).astype(np.int32),
        mesh.materials,
        None if mesh.face_materials is None else materials[kept],
        _stretched_uv(mesh, kept, vertices_m[faces]),
    )


def _distinct(faces: NDArray[np.int32]) -> NDArray[np.intp]:
    """The faces that have three vertices and repeat no earlier face."""
    ordered = np.sort(faces, axis=1)
    order = np.lexsort(ordered.T)
    ordered = ordered[order]
    fresh = np.concatenate([[True], np.diff(ordered, axis=0).any(axis=1)])
    return np.sort(order[fresh & np.diff(ordered, axis=1).all(axis=1)])


def _corners_by_vertex(
    flat: NDArray[np.int32], count: int
) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    rows = np.arange(len(flat) + 1, dtype=np.int32)
    table = csr_array((np.ones(len(flat), bool), flat, rows), shape=(len(flat), count)).tocsc()
    return np.asarray(table.indptr, np.int32), np.asarray(table.indices, np.int32)


def _quadrics(points: Floats, faces: NDArray[np.int32], normals: Floats) -> Floats:
    planes = np.column_stack([normals, -(normals * points[faces[:, 0], :3]).sum(axis=1)])
    quadrics = np.empty((len(points), 4, 4))
    for i, j in zip(*np.triu_indices(4), strict=True):
        terms = np.repeat(planes[:, i] * planes[:, j], 3)
        quadrics[:, i, j] = quadrics[:, j, i] = np.bincount(faces.ravel(), terms, len(points))
    return quadrics


def _stretched_uv(mesh: Mesh, kept: NDArray[np.intp], corners_m: Floats) -> Floats | None:
    """Each surviving face's texture, carried on in its plane to its new corners."""
    if mesh.uv is None:
        return None
    before_m, uv = mesh.vertices_m[mesh.faces[kept]], mesh.uv[kept]
    weights = (corners_m - before_m[:, :1]) @ np.linalg.pinv(before_m[:, 1:] - before_m[:, :1])
    return np.asarray(uv[:, :1] + weights @ (uv[:, 1:] - uv[:, :1]))
