"""A mesh made ready for tracking: centred, with its edges listed and its faces in a tree."""

from weakref import WeakKeyDictionary

import numpy as np

from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats
from vision.mesh import Mesh
from vision.pose import Pose
from vision.tracking.tree import Indices, Tree

CREASE_COSINE = float(np.cos(np.radians(28)))
_FLAT_COSINE = float(np.cos(np.radians(0.05)))
# Corners closer than this share of the radius are one: STL files repeat them for every face.
_WELD = 1e-6
_PROBE = 0.01


class Model:
    """Its origin is the mesh's centre, where turns and shifts are least entangled."""

    def __init__(self, mesh: Mesh) -> None:
        kept = np.asarray(mesh.normals.any(axis=1))
        if not kept.any():
            raise InputError("the mesh has no face with any area, so it cannot be tracked")
        self.centre_m, self.radius_m = mesh.centre_m, mesh.radius_m
        vertices = np.asarray(mesh.vertices_m - mesh.centre_m, float)
        self.triangles_m = vertices[mesh.faces[kept]]
        self.tree = Tree(self.triangles_m)
        materials = np.zeros(len(kept)) if mesh.face_materials is None else mesh.face_materials
        # Each has a last row for face -1, a miss.
        self.normals = np.vstack([mesh.normals[kept], np.zeros(3)])
        self.materials = np.append(materials[kept], -1).astype(np.int64)
        cells = np.round(vertices / (_WELD * self.radius_m)).astype(np.int64) + 2**20
        keys = (cells[:, 0] << 42) | (cells[:, 1] << 21) | cells[:, 2]
        _, first, welded = np.unique(keys, return_index=True, return_inverse=True)
        edges = _edges(vertices[first], welded[mesh.faces[kept]], self.materials)
        self.edges = np.column_stack([edges, self._relief_m(edges)])

    def _relief_m(self, edges: Floats) -> Floats:
        """How far each crease stands out: little for a solar cell's rim, much for its panel's.

        It is how far from the surface its faces would be, if they went on past it.
        """
        probe_m = _PROBE * self.radius_m
        relief = np.full(len(edges), np.inf)
        sharp = (edges[:, 6:9] * edges[:, 9:12]).sum(axis=1) < CREASE_COSINE
        a, b, one, other = edges[sharp, :12].reshape(-1, 4, 3).transpose(1, 0, 2)
        length = np.linalg.norm(b - a, axis=1, keepdims=True)
        onward = np.stack([np.cross(b - a, one), np.cross(other, b - a)]) / length * probe_m
        heights = np.zeros(len(a))
        for share, some in ((0.3, length[:, 0] > 0), (0.8, length[:, 0] > probe_m)):
            probes = ((a + share * (b - a)) + onward)[:, some].reshape(-1, 3)
            nearest, face = self.tree.nearest(probes, probe_m / 2)
            clear = np.where(face < 0, np.inf, np.linalg.norm(probes - nearest, axis=1))
            heights[some] = np.maximum(heights[some], clear.reshape(2, -1).min(axis=0))
        relief[sharp] = heights
        return relief

    def centred(self, pose: Pose) -> Pose:
        """The model's pose, given the mesh's."""
        return Pose(pose.rotation, pose.t_m + pose.rotation @ self.centre_m)

    def uncentred(self, pose: Pose) -> Pose:
        return Pose(pose.rotation, pose.t_m - pose.rotation @ self.centre_m)

    def centring(self, pose: Pose) -> Floats:
        """The matrix that turns a step of the mesh into a step of the model."""
        matrix = np.eye(6)
        matrix[3:, :3] = np.cross(np.eye(3), pose.rotation @ self.centre_m).T
        return matrix

    def cast(self, pose: Pose, rays: Floats, limit: float = np.inf) -> tuple[Floats, Indices]:
        """As `Tree.cast`, for rays from the camera in its own frame."""
        return self.tree.cast(-pose.t_m @ pose.rotation, rays @ pose.rotation, limit)


_prepared: WeakKeyDictionary[Mesh, Model] = WeakKeyDictionary()


def prepared(mesh: Mesh) -> Model:
    """Made once for each mesh, and kept while the mesh lives."""
    if mesh not in _prepared:
        _prepared[mesh] = Model(mesh)
    return _prepared[mesh]


def _edges(vertices: Floats, faces: Indices, materials: Indices) -> Floats:
    """A row for each edge that can show: its two ends, two faces' normals, and 1 for a crease.

    The normals agree across the edge however the file winds its faces, so the edge is on a
    contour when the eye is before one face and behind the other.
    """
    # A sheet is often stored twice, once for each side.
    corners, face = np.unique(np.sort(faces, axis=1), axis=0, return_index=True)
    whole = (corners[:, 0] < corners[:, 1]) & (corners[:, 1] < corners[:, 2])
    sides = corners[whole][:, [[0, 1, 2], [0, 2, 1], [1, 2, 0]]].reshape(-1, 3)
    keys = sides[:, 0] * len(vertices) + sides[:, 1]
    order = np.argsort(keys, kind="stable")
    _, first, sharing = np.unique(keys[order], return_index=True, return_counts=True)
    one, other = order[first], order[first + sharing - 1]
    a, b = vertices[sides[one, 0]], vertices[sides[one, 1]]
    normals = np.cross(
        b - a, np.stack([vertices[sides[one, 2]] - a, a - vertices[sides[other, 2]]])
    )
    normals /= np.linalg.norm(normals, axis=2, keepdims=True).clip(1e-300)
    cosine = (normals[0] * normals[1]).sum(axis=1)
    material = materials[face[whole]]
    crease = (
        (cosine < CREASE_COSINE) | (sharing != 2) | (material[one // 3] != material[other // 3])
    )
    rows = np.column_stack([a, b, normals[0], normals[1], crease])
    return np.asarray(rows[crease | (cosine < _FLAT_COSINE)])
