"""The poses that fit points of a body to where they were seen, and how well each is known."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from flatsat_core.kernel import Floats
from vision.camera import Camera
from vision.pose import Pose

_STEPS = 30
_SETTLED = 1e-4  # of χ²
_SAME_DEG = 1.0
_FLAT = 0.05  # the greatest thickness, over width, of points that can flip
# Seen within this many standard deviations of face on, tilt is far from Gaussian.
_FACE_ON_SIGMAS = 8.0
_TILTS = np.linspace(-1, 1, 41)
_MAX_TILT_RAD = 0.7
_MAX_POINTS_FOR_TILTS = 100


@dataclass(frozen=True, eq=False)
class Sightings:
    """Points in groups whose errors are independent: a marker's four corners, or a board's one."""

    points_m: Floats
    """Groups × points × 3, in the body's frame."""
    seen: Floats
    """Groups × points × (x/z, y/z)."""
    whitening: Floats
    """Groups × 2 points × 2 points, which turns errors into independent ones of variance 1."""

    def __len__(self) -> int:
        return len(self.points_m)

    def only(self, kept: NDArray[np.bool_]) -> "Sightings":
        return Sightings(self.points_m[kept], self.seen[kept], self.whitening[kept])

    def misses(self, pose: Pose) -> Floats:
        """Each group's RMS error, in focal lengths."""
        points_m = pose.apply(self.points_m)
        errors = points_m[..., :2] / points_m[..., 2:] - self.seen
        return np.asarray(np.sqrt((errors**2).sum(axis=2).mean(axis=1)))

    def linearised(self, rotation: Floats, t_m: Floats) -> tuple[Floats, Floats]:
        """Whitened errors and their Jacobian, for one pose or along a first axis of many."""
        arms_m = np.einsum("...ij,gpj->...gpi", rotation, self.points_m)
        points_m = arms_m + t_m[..., None, None, :]
        nearness = 1 / points_m[..., 2:]
        rays = points_m[..., :2] * nearness
        shifts = np.concatenate(
            [np.broadcast_to(np.eye(2), (*rays.shape, 2)), -rays[..., None]], -1
        )
        shifts *= nearness[..., None]
        turns = np.cross(arms_m[..., None, :], shifts)
        rows = np.concatenate([turns, shifts, (self.seen - rays)[..., None]], -1)
        rows = self.whitening @ rows.reshape(*rows.shape[:-3], -1, 7)
        rows = rows.reshape(*rows.shape[:-3], -1, 7)
        return rows[..., 6], rows[..., :6]


@dataclass(frozen=True, eq=False)
class Solution:
    pose: Pose
    chi_squared: float


def solve(sightings: Sightings) -> list[Solution]:
    """Each distinct minimum, best first. A flat pattern has up to two."""
    found: list[Solution] = []
    refined = filter(None, (_refine(sightings, start) for start in _starts(sightings)))
    for solution in sorted(refined, key=lambda solution: solution.chi_squared):
        if all(solution.pose.angle_to_deg(other.pose) > _SAME_DEG for other in found):
            found.append(solution)
    return found


def covariance(sightings: Sightings, pose: Pose, variance: float) -> Floats:
    """Of the step that `Pose.moved` takes, when whitened errors have this variance."""
    _, jacobian = sightings.linearised(pose.rotation, pose.t_m)
    linear = np.linalg.inv(jacobian.T @ jacobian) * variance
    centre_m, axes, flat = _plane(sightings)
    sight = pose.apply(centre_m) / np.linalg.norm(pose.apply(centre_m))
    tilt_rad = float(np.arccos(min(1.0, abs(sight @ pose.rotation @ axes[2]))))
    sigma_rad = float(np.sqrt(np.linalg.eigvalsh(linear[:3, :3])[-1]))
    few = sightings.seen.size <= 2 * _MAX_POINTS_FOR_TILTS
    if not (flat and few and tilt_rad < _FACE_ON_SIGMAS * sigma_rad):
        return np.asarray(linear)
    reach_rad = min(2 * tilt_rad + 4 * sigma_rad, _MAX_TILT_RAD)
    return _over_tilts(sightings, pose, variance, centre_m, sight, reach_rad)


def pixel_jacobian(camera: Camera, points_m: Floats) -> Floats:
    """By a turn about the camera, a shift, then fx, fy, cx, cy and the distortion's terms."""
    still = np.zeros(3)
    _, jacobian = cv2.projectPoints(points_m, still, still, camera.matrix, camera.distortion)
    return np.asarray(jacobian)


def from_calibration(
    sightings: Sightings, pose: Pose, camera: Camera, lens_covariance: Floats
) -> Floats:
    """The covariance that a calibration's own uncertainty adds to a pose."""
    points_m = pose.apply(sightings.points_m.reshape(-1, 3))
    by_all = pixel_jacobian(camera, points_m).reshape(len(points_m), 2, -1)
    by_ray = by_all[:, :, 3:5] * points_m[:, 2, None, None]
    rays = np.linalg.solve(by_ray, by_all[:, :, 6 : 6 + len(lens_covariance)])
    errors = sightings.whitening @ rays.reshape(len(sightings), -1, len(lens_covariance))
    _, jacobian = sightings.linearised(pose.rotation, pose.t_m)
    steps = np.linalg.lstsq(jacobian, errors.reshape(len(jacobian), -1))[0]
    return np.asarray(steps @ lens_covariance @ steps.T)


def _over_tilts(
    sightings: Sightings, pose: Pose, variance: float, centre_m: Floats, sight: Floats, reach: float
) -> Floats:
    """The mean square step from `pose` over a grid of tilts, each weighed by how well it fits."""
    across = np.linalg.svd(sight[None])[2][1:]
    tilts = np.stack(np.meshgrid(_TILTS, _TILTS), -1).reshape(-1, 2) * reach @ across
    rotations = Rotation.from_rotvec(tilts).as_matrix() @ pose.rotation
    places_m = pose.apply(centre_m) - rotations @ centre_m
    errors, jacobians = sightings.linearised(rotations, places_m)
    rest = np.zeros((6, 4))  # roll about the line of sight, and position: these are near linear
    rest[:3, 0], rest[3:, 1:] = sight, np.eye(3)
    jacobians = jacobians @ rest
    inverses = np.linalg.inv(jacobians.mT @ jacobians)
    best = inverses @ (jacobians.mT @ errors[..., None])
    costs = ((errors - (jacobians @ best)[..., 0]) ** 2).sum(axis=1) / variance
    weights = np.exp((costs.min() - costs) / 2)
    weights /= weights.sum()
    steps = np.hstack([tilts, places_m - pose.t_m]) + best[..., 0] @ rest.T
    # Each node stands for a square of tilts, about the pattern's centre.
    cell = (
        np.hstack([across, np.cross(pose.rotation @ centre_m, across)]) * reach * np.diff(_TILTS)[0]
    )
    within = rest @ np.tensordot(weights, inverses, 1) @ rest.T * variance + cell.T @ cell / 12
    return np.asarray((steps.T * weights) @ steps + within)


def _plane(sightings: Sightings) -> tuple[Floats, Floats, bool]:
    """The points' centre, their axes as rows with the normal last, and whether they are flat."""
    points_m = sightings.points_m.reshape(-1, 3)
    centre_m = points_m.mean(axis=0)
    _, extents, axes = np.linalg.svd(points_m - centre_m, full_matrices=False)
    return centre_m, axes, bool(extents[2] < _FLAT * extents[0])


def _starts(sightings: Sightings) -> list[Pose]:
    """SQPnP's answer, and its mirror image about the line of sight."""
    centre_m, axes, _ = _plane(sightings)
    points_m = sightings.points_m.reshape(-1, 3) - centre_m
    scale_m = float(np.abs(points_m).max())  # SQPnP's tolerances are absolute
    seen = sightings.seen.reshape(-1, 2)
    # So is its least spread of image points. Looking straight at them, zoomed, hardly turns them.
    sight = np.append(seen.mean(axis=0), 1)
    sight /= np.linalg.norm(sight)
    aim = Rotation.align_vectors([[0, 0, 1]], [sight])[0].as_matrix()
    rays = np.column_stack([seen, np.ones(len(seen))]) @ aim.T
    rays = rays[:, :2] / rays[:, 2:]
    zoom = max(1.0, 0.05 / float(np.abs(rays).max()))
    try:
        found, turn, shift = cv2.solvePnP(
            points_m / scale_m, rays * zoom, np.eye(3), np.zeros(5), flags=cv2.SOLVEPNP_SQPNP
        )
    except cv2.error:
        return []
    if not found:
        return []
    aimed = Pose.from_rotation_vector(turn, shift.ravel() * (1, 1, zoom) * scale_m)
    rotation, place_m = aim.T @ aimed.rotation, aim.T @ aimed.t_m
    flipped = _mirror(sight) @ rotation @ _mirror(axes[2])
    return [Pose(each, place_m - each @ centre_m) for each in (rotation, flipped)]


def _mirror(normal: Floats) -> Floats:
    return np.eye(3) - 2 * np.outer(normal, normal)


def _refine(sightings: Sightings, pose: Pose) -> Solution | None:
    """Levenberg-Marquardt, turning about the points' centre, however far the origin is."""
    centre = Pose(np.eye(3), sightings.points_m.mean(axis=(0, 1)))
    centred = Sightings(sightings.points_m - centre.t_m, sightings.seen, sightings.whitening)
    pose, damping = pose @ centre, 1e-6
    errors, jacobian = centred.linearised(pose.rotation, pose.t_m)
    for _ in range(_STEPS):
        normal = jacobian.T @ jacobian
        step = np.linalg.solve(normal + damping * np.diag(normal.diagonal()), jacobian.T @ errors)
        trial = pose.moved(np.asarray(step, float))
        new_errors, new_jacobian = centred.linearised(trial.rotation, trial.t_m)
        gain = errors @ errors - new_errors @ new_errors
        if gain > 0:
            pose, errors, jacobian = trial, new_errors, new_jacobian
        if abs(gain) < _SETTLED:
            break
        damping *= 0.3 if gain > 0 else 10
    if not (pose.apply(centred.points_m)[..., 2] > 0).all():
        return None
    return Solution(pose @ centre.inverse(), float(errors @ errors))
