"""A mesh made ready for acquisition: centred, scaled to a radius of 1, and seen from all sides."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import trimesh
from numpy.typing import NDArray
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from flatsat_core.kernel import Floats
from vision.acquisition.contours import COLUMNS, SILHOUETTE, WEIGHT, Contours, projected
from vision.acquisition.sightlines import looking_along, pinhole, spread_directions
from vision.mesh import Material, Mesh
from vision.pose import Pose
from vision.raster import rasterise
from vision.simplify import simplified

Shadows: TypeAlias = NDArray[np.int8]

SHADOW_STEPS = 126  # to a radius
NEAR_RADII = 4.5  # nearer than this, perspective changes which edges show
_VIEW_DISTANCES = (14.0, 2.4)
_VIEWS = 400  # 10° apart
_MAX_FACES = 3000
_VIEW_RADIUS_PX = 72
_TEMPLATE_POINTS = 72
_COARSE_POINTS = 130
_SHADOW_PX = 96
_FAR = 300.0  # a Sun this many radii away casts parallel shadows
_SAMPLES = 4000
_LOOKALIKE_GAP = 0.04
_LOOKALIKE_SHARE = 0.6
_MAX_LOOKALIKES = 11


@dataclass(frozen=True, eq=False)
class Views:
    """Contours from every direction at one distance. Weights are in the mesh's radii."""

    templates: Floats
    """Views × points × columns, padded with points of no weight."""
    contours: list[Floats]
    """With more points."""


class Model:
    def __init__(self, mesh: Mesh) -> None:
        self.centre_m, self.radius_m = mesh.centre_m, mesh.radius_m
        simple = simplified(mesh, _MAX_FACES)
        # Files may repeat a corner for each face that meets there, which would hide the edges.
        vertices = ((simple.vertices_m - self.centre_m) / self.radius_m).round(6) + 0.0
        vertices, places = np.unique(vertices, axis=0, return_inverse=True)
        self.mesh = Mesh(vertices, np.ascontiguousarray(places.ravel()[simple.faces], np.int32))
        albedos = np.array([_albedo(material) for material in simple.materials])
        plain = np.zeros(len(simple.faces), int)
        self.albedo = albedos[plain if simple.face_materials is None else simple.face_materials]
        self.contours = Contours(self.mesh, self.albedo)
        self.rotations = looking_along(spread_directions(_VIEWS))
        self.shadows = np.array([self.shadow_map(turn, _SHADOW_PX) for turn in self.rotations])
        self.far, self.near = (self._views(distance) for distance in _VIEW_DISTANCES)

    def contour_for(self, pose: Floats, sparse: bool) -> Floats:
        """That of the stored view most like `pose`, a 3 × 4 matrix."""
        views = self.near if pose[2, 3] < NEAR_RADII else self.far
        view = int(np.argmax(self.rotations[:, 2] @ (pose[:, 3] @ pose[:, :3])))
        return views.templates[view] if sparse else views.contours[view]

    def shadow_map(self, rotation: Floats, size_px: int) -> Shadows:
        """Depth past the centre, for light that travels along `rotation`'s last row."""
        matrix = pinhole(_FAR * (size_px - 1) / 2, size_px)
        pose = Pose(rotation, np.array([0, 0, _FAR]))
        depth = rasterise(self.mesh, pose, matrix, size_px, size_px)[0] - np.float32(_FAR)
        return np.asarray(np.ceil(np.minimum(depth, 1) * SHADOW_STEPS), np.int8)

    @cached_property
    def _surface(self) -> tuple[Floats, Floats, Floats]:
        """Points spread over the surface, their mean and their principal axes."""
        solid = trimesh.Trimesh(self.mesh.vertices_m, self.mesh.faces, process=False)
        points = np.asarray(trimesh.sample.sample_surface(solid, _SAMPLES, seed=0)[0])
        corners, areas = solid.triangles, solid.area_faces
        mean = np.average(corners.mean(axis=1), axis=0, weights=areas)
        offsets = np.concatenate([corners - mean, (corners - mean).sum(axis=1, keepdims=True)], 1)
        moments = np.einsum("f,fki,fkj->ij", areas, offsets, offsets)
        return points, mean, np.linalg.eigh(moments)[1].T

    @cached_property
    def lookalikes(self) -> list[Pose]:
        """Turns of the body that leave most of its surface in place."""
        axes = np.vstack([self._surface[2], np.eye(3)])
        angles = np.radians([180, 90, 270, 120, 240, 60, 300, 30, 330, 150, 210])
        turns = Rotation.from_rotvec((angles[:, None, None] * axes).reshape(-1, 3)).as_matrix()
        kept: list[Pose] = []
        for share, turn in sorted(map(self._overlap, turns), key=lambda pair: -round(pair[0], 1)):
            if share > _LOOKALIKE_SHARE and all(turn.angle_to_deg(old) > 20 for old in kept):
                kept.append(turn)
        return kept[:_MAX_LOOKALIKES]

    @cached_property
    def mirrors(self) -> list[Pose]:
        """Reflections in the principal planes, from which depth-reversed poses are made."""
        _, mean, axes = self._surface
        flips = [np.eye(3) - 2 * np.outer(axis, axis) for axis in axes]
        return [Pose(flip, mean - flip @ mean) for flip in flips]

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self._surface[0])

    def _overlap(self, turn: Floats) -> tuple[float, Pose]:
        points, mean, _ = self._surface
        moved = (points[:200] - mean) @ turn.T + mean
        shift = np.zeros(3)
        for _ in range(4):
            gaps, nearest = self._tree.query(moved + shift)
            shift += np.median(points[nearest] - moved - shift, axis=0)
        return float(np.mean(gaps < _LOOKALIKE_GAP)), Pose(turn, mean - turn @ mean + shift)

    def _views(self, distance: float) -> Views:
        size = 2 * _VIEW_RADIUS_PX + 8
        templates, contours = np.zeros((_VIEWS, _TEMPLATE_POINTS, COLUMNS)), []
        for template, rotation in zip(templates, self.rotations, strict=True):
            pose = Pose(rotation, np.array([0, 0, distance]))
            corners = pose.apply(self.mesh.vertices_m)
            focal = _VIEW_RADIUS_PX / max(np.abs(corners[:, :2] / corners[:, 2:]).max(), 1e-6)
            matrix = pinhole(focal, size)
            raster = rasterise(self.mesh, pose, matrix, size, size)
            rows = self.contours.seen(pose, matrix, *raster, spacing_px=2.0)
            rows[:, WEIGHT] *= distance / focal
            ideal, normals = projected(rows, rotation, pose.t_m)
            contours.append(_thinned(rows, ideal * focal, normals, _COARSE_POINTS))
            few = _thinned(rows, ideal * focal, normals, _TEMPLATE_POINTS)
            if len(few):
                template[:] = few[0]
                template[:, WEIGHT] = 0
                template[: len(few)] = few
        return Views(templates, contours)


def _albedo(material: Material) -> float:
    texture = 1.0 if material.texture is None else material.texture.mean(axis=(0, 1)) / 255
    return max(float(np.mean(np.multiply(material.colour, texture))), 0.02)


def _thinned(rows: Floats, pixels: Floats, normals: Floats, most: int) -> Floats:
    """One point for each cell and direction, so that fine parallel detail counts only once."""
    if not len(rows):
        return rows
    silhouette = rows[:, SILHOUETTE] > 0
    sector = np.rint(np.arctan2(normals[:, 1], normals[:, 0]) * 4 / np.pi).astype(int)
    kind = np.where(silhouette, sector % 8, 8 + sector % 4)
    cell_px = max(1.6 * len(rows) / most, 3.0)
    while True:
        cells = (pixels // cell_px).astype(int) @ [1 << 16, 1 << 4] + kind
        order = np.argsort(cells, kind="stable")
        _, starts, counts = np.unique(cells[order], return_index=True, return_counts=True)
        if len(starts) <= 1.25 * most:
            break
        cell_px *= 1.2
    chosen = np.argsort(-counts * (1 + silhouette[order[starts]]), kind="stable")[:most]
    few = rows[order[(starts + counts // 2)[chosen]]]
    few[:, WEIGHT] *= np.minimum(counts[chosen], cell_px / 2)
    return np.asarray(few)
