"""Compares lidar points with the model's surface."""

import numpy as np
from scipy.spatial import KDTree

from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats
from vision.pose import Pose
from vision.tracking.model import Model
from vision.tracking.rows import Rows, jacobian

LEAST_POINTS = 12
_LONELY = 3.0
_TUKEY = 4.685
_MAD_TO_SIGMA = 1.4826
_PULL_IN_ROUNDS = 20
_INLIER_SIGMAS = 3.5
# The share of a return's noise that is left when the beam grazes a face.
_GRAZING = 0.4


def usable(points_m: Floats | None, most: int) -> Floats:
    """At most `most` of the points that are real returns; the same ones for any pose."""
    if points_m is None or not np.size(points_m):
        return np.empty((0, 3))
    points = np.asarray(points_m, float)
    if points.ndim != 2 or points.shape[1] != 3:
        raise InputError(f"lidar points must be N × 3, not {' × '.join(map(str, points.shape))}")
    squares = np.einsum("ij,ij->i", points, points)
    points = thinned(points[np.isfinite(squares) & (squares > 0)], most)
    if len(points) < LEAST_POINTS:
        return points
    # A stray stands alone. With those gone, what a pose leaves unexplained counts against it.
    apart_m = KDTree(points, balanced_tree=False, compact_nodes=False).query(points, [3])[0][:, 0]
    apart = apart_m / np.linalg.norm(points, axis=1)
    return np.asarray(points[apart <= _LONELY * np.median(apart)])


def thinned(points_m: Floats, most: int) -> Floats:
    if len(points_m) <= most:
        return points_m
    # A fixed stride could beat against the scan's rows.
    golden = (np.arange(most) * (np.sqrt(5) - 1) / 2) % 1
    places = (np.arange(most) + golden) * (len(points_m) / most)
    return np.asarray(points_m[places.astype(np.int64)])


def pull_in(
    model: Model, points_m: Floats, start: Pose, information: Floats, noise_m: float
) -> Pose:
    """Iterates on nearest points from a rough pose, which `information` ties it to."""
    pose = start
    ranges_m = np.linalg.norm(points_m, axis=1)
    reach_m, face = model.cast(start, points_m / ranges_m[:, None])
    if np.count_nonzero(face >= 0) > len(face) / 3:
        # Range is the least known, and nearest points would go to the wrong side of a thin body.
        pose = Pose(
            start.rotation,
            start.t_m
            + np.median((ranges_m - reach_m)[face >= 0]) * points_m.mean(axis=0) / ranges_m.mean(),
        )
    for _ in range(_PULL_IN_ROUNDS):
        arms, normals, gaps = _to_nearest(model, points_m, pose, np.inf)
        # A high quantile, or one face that already fits would cast out all of the others.
        ranked = np.sort(gaps)
        sigma = max(noise_m, ranked[len(gaps) * 3 // 4], ranked[len(gaps) * 19 // 20] / 2)
        rows = Rows(arms, jacobian(arms, normals), gaps, 1 / (sigma**2 + gaps**2 / 2))
        pull = rows.pull + information @ pose.step_to(start)
        step = np.linalg.solve(rows.information + information, pull).astype(float)
        pose = pose.moved(step)
        if np.linalg.norm(step[:3]) * model.radius_m + np.linalg.norm(step[3:]) < noise_m / 2:
            break
    return pose


class RangeFit:
    """Point-to-plane distances, to the face that each beam meets first.

    The nearest face would do less well: on a thin panel, noise carries returns to its back.
    """

    def __init__(self, model: Model, points_m: Floats, noise_m: float, mesh_error_m: float) -> None:
        self._model, self._points_m = model, points_m
        self._ranges_m = np.linalg.norm(points_m, axis=1)
        self._beams = points_m / self._ranges_m[:, None]
        self._noise_m, self._mesh_error_m = noise_m, mesh_error_m
        self.agreement = np.zeros(len(points_m))
        """For each point, from 0 to 1, at the pose last given to `rows`."""
        self.slant = np.zeros(len(points_m))
        """The cosine between each beam and its row's direction."""

    def rows(self, pose: Pose) -> Rows:
        model, points = self._model, self._points_m
        reach, face = model.cast(pose, self._beams)
        normals = model.normals[face] @ pose.rotation.T
        slant = np.einsum("ij,ij->i", normals, self._beams)
        beyond_m = self._ranges_m - np.where(face < 0, 0, reach)
        gaps = beyond_m * slant
        tolerance_m = _INLIER_SIGMAS * np.hypot(self._noise_m, self._mesh_error_m)
        # At the point where the beam meets the face: the return's own noise would bias the turn.
        arms = points - self._beams * beyond_m[:, None] - pose.t_m
        astray = (face < 0) | (np.abs(beyond_m) > 1.5 * tolerance_m)
        arms[astray], normals[astray], gaps[astray] = _to_nearest(
            model, points[astray], pose, 3 * tolerance_m
        )
        self.slant = np.einsum("ij,ij->i", normals, self._beams)
        slant[astray] = 1
        shape = np.sqrt(_GRAZING**2 + (1 - _GRAZING**2) * slant**2)
        scaled = np.abs(gaps) / shape
        noise_m = np.clip(_MAD_TO_SIGMA * np.median(scaled), self._noise_m / 4, 2 * self._noise_m)
        noise_m = np.hypot(noise_m, self._mesh_error_m)
        self.agreement = 1 / (1 + (np.abs(gaps) / tolerance_m) ** 6)
        weights = (1 - (scaled / (_TUKEY * noise_m)) ** 2).clip(0) ** 2 / (noise_m * shape) ** 2
        return Rows(arms, jacobian(arms, normals), gaps, weights)


def _to_nearest(
    model: Model, points_m: Floats, pose: Pose, within_m: float
) -> tuple[Floats, Floats, Floats]:
    """The arm of the nearest surface point, the direction from it, and the distance."""
    body = (points_m - pose.t_m) @ pose.rotation
    nearest, face = model.tree.nearest(body, within_m)
    gaps = np.linalg.norm(body - nearest, axis=1)
    away = np.where(gaps[:, None] > 1e-9, body - nearest, model.normals[face] * 1e-9)
    away /= gaps.clip(1e-9)[:, None]
    return nearest @ pose.rotation.T, away @ pose.rotation.T, np.where(face < 0, within_m, gaps)
