"""Points along the edges of a mesh that a camera can see: its silhouette, creases and steps."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from flatsat_core.kernel import Floats, kernel
from vision.mesh import Mesh
from vision.pose import Pose

Indices: TypeAlias = NDArray[np.int32]
Singles: TypeAlias = NDArray[np.float32]

# A contour's row: a body point, the edge's direction there, whether the sky lies beside it (to
# the left as one follows it in the image), and the length that it stands for.
TANGENT, SILHOUETTE, WEIGHT, COLUMNS = 3, 6, 7, 8

_CREASE_COS = math.cos(math.radians(28))
_FLAT_COS = math.cos(math.radians(0.2))
_ALBEDO_STEP = 1.5  # the least ratio between neighbouring materials that shows as an edge
_HIDDEN_PX = 1.0  # depths are measured in the width of a pixel at the point
_STEP_PX = 3.0
_PROBE_PX = 1.3
_RIM_PX = 2.8  # an inner edge this near the silhouette would be mistaken for it
_SLIT_PX = 3.5  # blur fills a narrower gap, so that no sky shows in it
_MAX_POINTS = 6000


class Contours:
    def __init__(self, mesh: Mesh, albedo: Floats) -> None:
        self._mesh, self._albedo = mesh, albedo
        self._edges = _edge_table(mesh, albedo)

    def seen(
        self, pose: Pose, matrix: Floats, depth: Singles, face: Indices, spacing_px: float
    ) -> Floats:
        """The contour's rows, given the mesh's raster at `pose`."""
        vertices = pose.apply(self._mesh.vertices_m)
        normals = self._mesh.normals @ pose.rotation.T
        taken = np.zeros([int(side / spacing_px) + 2 for side in face.shape], np.int32)
        rows = np.empty((_MAX_POINTS, COLUMNS))
        count = _trace(
            vertices, self._mesh.faces, normals, self._albedo, self._edges,
            matrix, depth, face, float(spacing_px), taken, rows,
        )  # fmt: skip
        rows = rows[:count]
        rows[:, :TANGENT] = (rows[:, :TANGENT] - pose.t_m) @ pose.rotation
        rows[:, TANGENT:SILHOUETTE] = rows[:, TANGENT:SILHOUETTE] @ pose.rotation
        return rows


def _edge_table(mesh: Mesh, albedo: Floats) -> Indices:
    """Each edge's two ends, the far corners of its two faces, and whether it is sharp."""
    ends = np.sort(mesh.faces[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
    far = mesh.faces[:, [2, 0, 1]].ravel()
    keys = ends[:, 0].astype(np.int64) * len(mesh.vertices_m) + ends[:, 1]
    order = np.argsort(keys, kind="stable")
    _, starts, counts = np.unique(keys[order], return_index=True, return_counts=True)
    first, last = order[starts], order[starts + counts - 1]
    bend = np.abs((mesh.normals[first // 3] * mesh.normals[last // 3]).sum(axis=1))
    painted = np.abs(np.log(albedo[first // 3] / albedo[last // 3])) > math.log(_ALBEDO_STEP)
    sharp = (counts != 2) | (bend < _CREASE_COS) | painted
    a, b = mesh.vertices_m[ends[first].T]
    wings = [np.cross(b - a, mesh.vertices_m[far[side]] - a) for side in (first, last)]
    sharp |= (wings[0] * wings[1]).sum(axis=1) > 0  # folded back on itself, like a knife's edge
    table = np.column_stack([ends[first], far[first], far[last], sharp])
    longest_first = np.argsort(-np.linalg.norm(b - a, axis=1), kind="stable")
    return np.ascontiguousarray(
        table[longest_first[(sharp | (bend < _FLAT_COS))[longest_first]]], np.int32
    )


@kernel
def _plane_depth(
    vertices: Floats, faces: Indices, normals: Floats, f: int, x: float, y: float
) -> float:
    """The z at which the ray (x, y, 1) meets a face's plane."""
    v = faces[f, 0]
    a, b, c = normals[f, 0], normals[f, 1], normals[f, 2]
    z: float = (a * vertices[v, 0] + b * vertices[v, 1] + c * vertices[v, 2]) / (a * x + b * y + c)
    return z


@kernel
def _trace(
    vertices: Floats,
    faces: Indices,
    normals: Floats,
    albedo: Floats,
    edges: Indices,
    matrix: Floats,
    depth: Singles,
    face: Indices,
    spacing: float,
    taken: Indices,
    rows: Floats,
) -> int:
    focal, count = matrix[0, 0], 0
    height, width = face.shape
    for e in range(len(edges)):
        i, j, p, q = edges[e, 0], edges[e, 1], edges[e, 2], edges[e, 3]
        ax, ay, az = vertices[i, 0], vertices[i, 1], vertices[i, 2]
        bx, by, bz = vertices[j, 0], vertices[j, 1], vertices[j, 2]
        # The plane through the eye and the edge: the surface folds if both faces lie on one side.
        nx, ny, nz = ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx
        side = nx * vertices[p, 0] + ny * vertices[p, 1] + nz * vertices[p, 2]
        other = nx * vertices[q, 0] + ny * vertices[q, 1] + nz * vertices[q, 2]
        folds = side * other >= 0
        if not (folds or edges[e, 4]) or az < 0.02 or bz < 0.02:
            continue
        sense = 1.0 if side + other > 0 else -1.0
        size = math.sqrt(nx * nx + ny * ny)
        length = focal * size / (az * bz)
        if length < 0.3:
            continue
        nx, ny = -sense * nx / size, -sense * ny / size
        bit = 1 << (int(math.atan2(ny, nx) * 4 / math.pi + 8.5) & (7 if folds else 3))
        samples = int(length / spacing) + 1
        for k in range(samples):
            share = (k + 0.5) / samples
            share = share * az / (share * az + (1 - share) * bz)  # evenly spaced in the image
            z = az + share * (bz - az)
            x, y = (ax + share * (bx - ax)) / z, (ay + share * (by - ay)) / z
            u, v = focal * x + matrix[0, 2] + 0.5, focal * y + matrix[1, 2] + 0.5
            if not (4 < u < width - 4 and 4 < v < height - 4) or count == len(rows):
                continue
            if taken[int(v / spacing), int(u / spacing)] & bit:
                continue
            here, limit = face[int(v), int(u)], z * (1 - _HIDDEN_PX / focal)
            if (
                depth[int(v), int(u)] < limit
                and _plane_depth(vertices, faces, normals, here, x, y) < limit
            ):
                continue
            outer = face[int(v + _PROBE_PX * ny), int(u + _PROBE_PX * nx)]
            inner = face[int(v - _PROBE_PX * ny), int(u - _PROBE_PX * nx)]
            if outer < 0 or inner < 0:
                if outer >= 0 or not folds:
                    continue
            elif (
                face[int(v + _RIM_PX * ny), int(u + _RIM_PX * nx)] < 0
                or face[int(v - _RIM_PX * ny), int(u - _RIM_PX * nx)] < 0
            ):
                continue
            else:
                bend = 0.0
                for axis in range(3):
                    bend += normals[outer, axis] * normals[inner, axis]
                step = _plane_depth(vertices, faces, normals, outer, x, y)
                step -= _plane_depth(vertices, faces, normals, inner, x, y)
                if (
                    abs(bend) > _CREASE_COS
                    and abs(step) < _STEP_PX * z / focal
                    and 1 / _ALBEDO_STEP < albedo[outer] / albedo[inner] < _ALBEDO_STEP
                ):
                    continue
            taken[int(v / spacing), int(u / spacing)] |= bit
            rows[count, 0], rows[count, 1], rows[count, 2] = x * z, y * z, z
            for axis in range(3):
                rows[count, TANGENT + axis] = sense * (vertices[j, axis] - vertices[i, axis])
            beyond = face[int(v + _SLIT_PX * ny), int(u + _SLIT_PX * nx)]
            rows[count, SILHOUETTE] = 1.0 if outer < 0 and beyond < 0 else 0.0
            rows[count, WEIGHT] = spacing
            count += 1
    return count


def projected(rows: Floats, rotation: Floats, t: Floats) -> tuple[Floats, Floats]:
    """The (x/z, y/z) of contour points, and their unit normals. Leading axes broadcast."""
    turn = np.swapaxes(rotation, -1, -2)
    points = rows[..., :TANGENT] @ turn + t
    tangents = rows[..., TANGENT:SILHOUETTE] @ turn
    ideal = points[..., :2] / points[..., 2:]
    along = tangents[..., :2] - ideal * tangents[..., 2:]
    along /= np.hypot(along[..., :1], along[..., 1:]).clip(1e-12)
    return ideal, np.stack([along[..., 1], -along[..., 0]], axis=-1)
