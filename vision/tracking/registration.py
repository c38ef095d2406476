"""Finds a known mesh in one lidar scan, with no prior pose.

Attitudes spread over all of space are each slid onto a few of the points, through a grid of
nearest surface points. The best are fitted exactly, and then so are their half turns, since
spacecraft nearly repeat under those. Every pose that explains the scan as well is reported.
"""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.spatial.transform import Rotation

from flatsat_core.kernel import Floats
from vision.mesh import Mesh
from vision.pose import Pose, PoseFix
from vision.tracking import verdict
from vision.tracking.model import Model, prepared
from vision.tracking.ranging import RangeFit, pull_in, thinned, usable
from vision.tracking.refinement import Accuracy, Refined, Refiner
from vision.tracking.spreads import spread

_LEAST_POINTS = 40
_SURE_POINTS = 100
_VIEWS, _ROLLS = 96, 14
_VIEW_RAYS = 28
_GRID = 64
_GRID_RADII = 1.3
_SURFACE_SAMPLES = 60_000
# Attitudes kept, points used and iterations, for each round on the grid.
_ROUNDS = ((_VIEWS * _ROLLS, 48, 6), (250, 128, 10))
_FITTED = 24
_FIT_POINTS = 150
_JUDGED_POINTS = 2000
_POLISHED = 8
_DISTINCT_DEG = 8.0
_DISTINCT_RADII = 0.05
# A rival is ruled out when it leaves this many more points unexplained, and this share more.
_DECISIVE_POINTS = 6.0
_DECISIVE_SHARE = 0.004
# Black faces and grazing beams return nothing, but a scan of much less than the model is suspect.
_LEAST_EXTENT = 0.6


class _Atlas:
    """What the search needs of a model."""

    def __init__(self, model: Model) -> None:
        random = np.random.default_rng(0)
        triangles = model.triangles_m
        sides = triangles[:, 1:] - triangles[:, :1]
        areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)
        faces = random.choice(len(areas), _SURFACE_SAMPLES, p=areas / areas.sum())
        shares = random.dirichlet(np.ones(3), _SURFACE_SAMPLES)
        self.samples_m = np.einsum("ij,ijk->ik", shares, triangles[faces])
        self._normals = model.normals[faces]
        self.axes = np.linalg.eigh(np.cov(self.samples_m.T))[1].T
        self.middle_m = self.samples_m.mean(axis=0)
        self.cell_m = 2 * _GRID_RADII * model.radius_m / _GRID
        owner = np.full((_GRID, _GRID, _GRID), -1)
        owner.flat[self._cells(self.samples_m)] = np.arange(_SURFACE_SAMPLES)
        nearest = distance_transform_edt(owner < 0, return_distances=False, return_indices=True)
        self._owner = owner[tuple(nearest)].ravel()

        rank = np.arange(_VIEWS) + 0.5
        angles = np.column_stack(
            [np.pi * (1 + np.sqrt(5)) * rank, np.arccos(1 - 2 * rank / _VIEWS)]
        )
        views = Rotation.from_euler("zy", angles).as_matrix()
        rolls = Rotation.from_rotvec(np.outer(np.arange(_ROLLS), [0, 0, 2 * np.pi / _ROLLS]))
        self.attitudes = (rolls.as_matrix()[None] @ views[:, None]).reshape(-1, 3, 3)
        """With the line of sight along z."""
        self.centroids_m = np.repeat(
            [_seen_from(model, view).mean(axis=0) for view in views], _ROLLS, axis=0
        )

    def _cells(self, points_m: Floats) -> np.ndarray:
        cells = (points_m / self.cell_m + _GRID / 2).clip(0, _GRID - 1).astype(np.int64)
        return np.asarray(cells @ [_GRID**2, _GRID, 1])

    def gaps(self, points_m: Floats) -> tuple[Floats, Floats]:
        """The direction and distance from the surface to each point, roughly."""
        sample = self._owner[self._cells(points_m)]
        away, normals = points_m - self.samples_m[sample], self._normals[sample]
        height = np.einsum("...i,...i", away, normals)[..., None]
        # Within a cell, a sideways offset is only the grid's coarseness.
        aside = away - height * normals
        aside *= (1 - self.cell_m / (_lengths(aside) + 1e-12)).clip(0)[..., None]
        away = aside + height * normals
        gaps = _lengths(away) + 1e-12
        return away / gaps[..., None], gaps


_atlases: WeakKeyDictionary[Model, _Atlas] = WeakKeyDictionary()


def acquire_from_points(mesh: Mesh, points_m: Floats, accuracy: Accuracy | None = None) -> PoseFix:
    """The pose from lidar points in the camera frame, with any twins as its `alternatives`."""
    model, accuracy = prepared(mesh), accuracy or Accuracy()
    points = usable(points_m, _JUDGED_POINTS)
    if len(points) < _LEAST_POINTS:
        return PoseFix(reason=f"{len(points)} lidar points are too few; {_LEAST_POINTS} are needed")
    if model not in _atlases:
        _atlases[model] = _Atlas(model)
    atlas, few = _atlases[model], thinned(points, _FIT_POINTS)
    loose = np.linalg.inv(spread(20, model.radius_m, model.radius_m, points[0])).astype(float)

    def fitted(starts: list[Pose]) -> list[tuple[float, Pose]]:
        judge = RangeFit(
            model,
            thinned(points, 4 * _FIT_POINTS),
            accuracy.lidar_noise_m,
            accuracy.mesh_error * model.radius_m,
        )
        results = []
        for start in starts:
            judge.rows(pose := pull_in(model, few, start, loose, accuracy.lidar_noise_m))
            results.append((float(judge.agreement.mean()), pose))
        return results

    rough = fitted(_distinct(model, _search(model, atlas, points), _FITTED))
    rough += fitted(_twins(atlas, max(rough, key=lambda each: each[0])[1]))
    rough.sort(key=lambda each: -each[0])
    likely = [pose for share, pose in rough if share >= 0.8 * rough[0][0]]
    refiner, near = (
        Refiner(model, accuracy),
        spread(3, 0.1 * model.radius_m, 0.1 * model.radius_m, points[0]),
    )
    polished = [
        refiner.refine(None, points, pose, near) for pose in _distinct(model, likely, _POLISHED)
    ]
    return _judged(model, points, sorted(polished, key=lambda each: -(each.lidar or 0)))


def _judged(model: Model, points_m: Floats, ranked: list[Refined]) -> PoseFix:
    best, score = ranked[0], ranked[0].lidar or 0.0
    if fault := verdict.lidar_fault(best):
        return PoseFix(score=score, reason=f"at the best pose, {fault}")
    covariance = verdict.covariance_of(model, best)
    fix = verdict.as_fix(model, best.pose, covariance, score, verdict.is_sure(best))
    # What the best pose itself leaves unexplained says how little such a margin means.
    margin = max(_DECISIVE_POINTS / len(points_m), _DECISIVE_SHARE, (1 - score) / 2)
    close = [each.pose for each in ranked if (each.lidar or 0) > score - margin]
    rivals = _distinct(model, close, _POLISHED, fix.unobservable)[1:]
    sight = best.pose.t_m / best.pose.range_m
    view = Rotation.align_vectors([[0, 0, 1]], [sight])[0].as_matrix()
    expected = _seen_from(model, view @ best.pose.rotation)
    partial = _extent_m(points_m) < _LEAST_EXTENT * _extent_m(expected)
    sparse = len(points_m) < _SURE_POINTS
    reasons = {
        fix.reason: bool(fix.reason),
        "other poses fit the lidar points as well": bool(rivals),
        "the lidar points cover only a part of the mesh": partial,
        "the lidar points are few": sparse,
    }
    return replace(
        fix,
        alternatives=tuple(map(model.uncentred, rivals)),
        doubtful=fix.doubtful or partial or sparse,
        reason="; ".join(reason for reason, holds in reasons.items() if holds),
    )


def _search(model: Model, atlas: _Atlas, points_m: Floats) -> list[Pose]:
    """Rough poses, best first."""
    near = _lengths(points_m - np.median(points_m, axis=0)) < 2 * model.radius_m
    points_m = points_m[near] if near.any() else points_m
    centroid = points_m.mean(axis=0)
    sight = Rotation.align_vectors([centroid], [[0, 0, 1]])[0].as_matrix()
    # A point p is at (p - centroid) @ rotation + shift in the model.
    rotations, shifts = sight @ atlas.attitudes, atlas.centroids_m
    damping = np.diag([model.radius_m**2] * 3 + [1] * 3) * 0.01
    for kept, count, iterations in _ROUNDS:
        rotations, shifts = rotations[:kept], shifts[:kept]
        some = thinned(points_m, count) - centroid
        for _ in range(iterations):
            arms = some @ rotations
            away, gaps = atlas.gaps(arms + shifts[:, None])
            slopes = np.concatenate([np.cross(arms, away), away], axis=2)
            scale = np.maximum(2 * gaps.mean(axis=1, keepdims=True), atlas.cell_m / 2)
            weighted = (slopes / (1 + (gaps / scale) ** 2)[..., None]).transpose(0, 2, 1)
            steps = np.linalg.solve(weighted @ slopes + damping, weighted @ gaps[..., None])[..., 0]
            rotations = rotations @ Rotation.from_rotvec(steps[:, :3]).as_matrix()
            shifts = shifts - steps[:, 3:]
        gaps = atlas.gaps(some @ rotations + shifts[:, None])[1]
        order = np.argsort(np.minimum(gaps, 2 * atlas.cell_m).sum(axis=1))
        rotations, shifts = rotations[order], shifts[order]
    return [
        Pose(turn, centroid - turn @ shift) for turn, shift in zip(rotations, shifts, strict=True)
    ]


def _twins(atlas: _Atlas, pose: Pose) -> list[Pose]:
    """Half turns about the principal axes, and quarter turns about the mesh's own."""
    turns = np.vstack([atlas.axes * np.pi, *(np.eye(3) * np.pi * k for k in (0.5, 1, 1.5))])
    matrices = Rotation.from_rotvec(turns).as_matrix()
    return [pose @ Pose(turn, atlas.middle_m - turn @ atlas.middle_m) for turn in matrices]


def _distinct(
    model: Model, poses: list[Pose], most: int, free: tuple[Floats, ...] = ()
) -> list[Pose]:
    """The first of each cluster. Poses that differ by a turn about a `free` axis are alike."""
    kept: list[Pose] = []
    cosine = np.cos(np.radians(_DISTINCT_DEG))

    def alike(one: Pose, other: Pose) -> bool:
        turn = one.rotation @ other.rotation.T
        if free:
            return len(free) > 1 or bool(free[0] @ turn @ free[0] > cosine)
        near = np.linalg.norm(one.t_m - other.t_m) < _DISTINCT_RADII * model.radius_m
        return bool(near and np.trace(turn) > 1 + 2 * cosine)

    for pose in poses:
        if len(kept) < most and not any(alike(pose, other) for other in kept):
            kept.append(pose)
    return kept


def _seen_from(model: Model, view: Floats) -> Floats:
    """Points of the model that a scan along the last row of `view` would return."""
    range_m = 6 * model.radius_m
    corners = model.triangles_m[:: len(model.triangles_m) // 2000 + 1].reshape(-1, 3) @ view.T
    slopes = corners[:, :2] / (corners[:, 2:] + range_m)
    x, y = np.linspace(slopes.min(axis=0), slopes.max(axis=0), _VIEW_RAYS).T
    rays = (
        np.stack([*np.meshgrid(x, y), np.ones((_VIEW_RAYS, _VIEW_RAYS))], axis=-1).reshape(-1, 3)
        @ view
    )
    reach, face = model.tree.cast(-range_m * view[2], rays)
    if (face < 0).all():
        return np.zeros((1, 3))
    return np.asarray(rays[face >= 0] * reach[face >= 0, None] - range_m * view[2])


def _extent_m(points_m: Floats) -> float:
    return float(_lengths(points_m - points_m.mean(axis=0)).mean())


def _lengths(vectors: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("...i,...i", vectors, vectors)))
