"""Carries a pose from one frame to the next by the texture that the mesh lacks.

Corners of the earlier image are pinned to the model where their rays meet it, and followed by
Lucas-Kanade. They know the pose no better than the earlier frame did, so they are used only along
motions that this frame's edges and lidar points show much less well.
"""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag, eigh

from flatsat_core.kernel import Floats
from vision.camera import Camera
from vision.pose import Pose
from vision.tracking.model import Model
from vision.tracking.rows import jacobian
from vision.tracking.window import Window

_MOST_CORNERS = 200
_LEAST_CORNERS = 12
_PATCH_PX = 13
_MASK_CELLS = 40
_LEAST_FACING = 0.35
_ROUND_TRIP_PX = 0.3
_INLIER_PX = 0.6
_LEAST_INLIERS = 0.6
_WIDEST_TURN_DEG = 12
# Foreshortening and moving light pull neighbouring corners the same way.
_SHARED_PX = 0.05
_INDEPENDENT_CORNERS = 10
_BETTER = 2.0
"""The ratio of variances by which the carried pose must win."""
_WEAK_DEG = 0.3
_NEVER_SEEN_RAD2 = np.radians(10) ** 2


@dataclass(frozen=True, eq=False)
class Sighting:
    window: Window
    pose: Pose
    covariance: Floats

    def covariance_at(self, pose: Pose) -> Floats:
        """An error in attitude turns with the body."""
        turn = block_diag(pose.rotation @ self.pose.rotation.T, np.eye(3))
        return np.asarray(turn @ self.covariance @ turn.T)


def is_weak(covariance: Floats) -> bool:
    """Whether some turn is so poorly known that texture may do better."""
    return bool(np.linalg.eigvalsh(covariance[:3, :3])[-1] > np.radians(_WEAK_DEG) ** 2)


def carried(
    model: Model, camera: Camera, last: Sighting, window: Window, guess: Pose
) -> Sighting | None:
    """`last`, moved on by the texture; None if there is too little of it."""
    if last.pose.angle_to_deg(guess) > _WIDEST_TURN_DEG:
        return None
    if (followed := _follow(model, camera, last, window, guess)) is None:
        return None
    pose, drift = followed
    earlier = last.covariance_at(pose)
    # Each frame's drift is much like the last one's, so sigmas add, and not variances.
    grow = np.sqrt(np.trace(drift[:3, :3]) / np.trace(earlier[:3, :3])).clip(1e-6, 1)
    return Sighting(window, pose, (1 + grow) * earlier + (1 + 1 / grow) * drift)


def could_help(last: Sighting, now: Sighting) -> bool:
    ratios = eigh(now.covariance, last.covariance_at(now.pose), eigvals_only=True)
    seen = np.trace(last.covariance[:3, :3]) < _NEVER_SEEN_RAD2
    return bool(seen and is_weak(now.covariance) and ratios[-1] > _BETTER)


def merged(now: Sighting, brought: Sighting) -> Sighting:
    """Takes each motion from the one that knows it better: their errors are not independent."""
    if np.trace(brought.covariance[:3, :3]) > _NEVER_SEEN_RAD2:
        return now  # Two estimates of an unseen axis would seem to fix the turn where they cross.
    ratios, duals = eigh(now.covariance, brought.covariance)
    directions, better = brought.covariance @ duals, ratios > _BETTER
    step = directions @ (better * (duals.T @ now.pose.step_to(brought.pose)))
    covariance = (directions * np.where(better, 1, ratios)) @ directions.T
    return Sighting(now.window, now.pose.moved(step), covariance)


def _follow(
    model: Model, camera: Camera, last: Sighting, window: Window, guess: Pose
) -> tuple[Pose, Floats] | None:
    """The pose by the corners alone, and the covariance of its change."""
    windows = last.window, window
    low = np.max([each.corner_px for each in windows], axis=0)
    high = np.min([each.corner_px + each.level(0).shape[::-1] for each in windows], axis=0)
    if (high - low).min() < 2 * _PATCH_PX:
        return None
    before, after = (_texture(each, low, high) for each in windows)
    mask = _inside(model, camera, last.pose, low, high)
    corners = cv2.goodFeaturesToTrack(
        before, 2 * _MOST_CORNERS, 0.01, _PATCH_PX / 2, mask=mask, blockSize=7
    )
    if corners is None:
        return None
    pixels = corners.reshape(-1, 2).astype(float) + low
    anchors, held = _anchored(model, camera, last.pose, pixels)
    anchors, pixels = anchors[held][:_MOST_CORNERS], pixels[held][:_MOST_CORNERS]
    if len(anchors) < _LEAST_CORNERS:
        return None
    start = (pixels - low).astype(np.float32)
    expected = (camera.project(guess.apply(anchors)) - low).astype(np.float32)
    there, went = _flow(before, after, start, expected)
    back, came = _flow(after, before, there, there + start - expected)
    kept = went & came & (np.linalg.norm(back - start, axis=1) < _ROUND_TRIP_PX)
    if np.count_nonzero(kept) < _LEAST_CORNERS:
        return None
    return _fit(anchors[kept], camera.normalise(there[kept] + low), guess, camera.focal_px)


def _inside(
    model: Model, camera: Camera, pose: Pose, low: Floats, high: Floats
) -> NDArray[np.uint8]:
    """Well within the silhouette, whose own corners would outshine any texture."""
    x, y = (low + np.outer((np.arange(_MASK_CELLS) + 0.5) / _MASK_CELLS, high - low)).T
    seen = camera.normalise(np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2))
    face = model.cast(pose, np.column_stack([seen, np.ones(len(seen))]))[1]
    cells = (face >= 0).astype(np.uint8).reshape(_MASK_CELLS, _MASK_CELLS)
    mask = cv2.resize(cells, (high - low).astype(int).tolist(), interpolation=cv2.INTER_NEAREST)
    return np.asarray(cv2.erode(mask, np.ones((_PATCH_PX + 4,) * 2, np.uint8)), np.uint8)


def _texture(window: Window, low: Floats, high: Floats) -> NDArray[np.uint8]:
    """Contrast against the neighbourhood, which shading and exposure leave alone."""
    (left, top), (right, bottom) = (np.array([low, high]) - window.corner_px).astype(int)
    part = window.level(0)[top:bottom, left:right]
    mean = cv2.blur(part, (_PATCH_PX, _PATCH_PX))
    dim = 30 * window.noise + 10 * window.faintest
    contrast = (part - mean) / (np.abs(mean - window.sky) + dim)
    return np.asarray((128 + 200 * contrast).clip(0, 255), np.uint8)


def _anchored(
    model: Model, camera: Camera, pose: Pose, pixels: Floats
) -> tuple[Floats, NDArray[np.bool_]]:
    """Points of the model, and whether each one's whole patch is on one smooth surface."""
    around = np.array([[0, 0], [1, 1], [1, -1], [-1, 1], [-1, -1]]) * _PATCH_PX / 2
    seen = camera.normalise(pixels)[None] + around[:, None] / camera.focal_px
    rays = np.concatenate([seen, np.ones((*seen.shape[:2], 1))], axis=2)
    reach, face = (each.reshape(len(around), -1) for each in model.cast(pose, rays.reshape(-1, 3)))
    hits = rays * np.where(face < 0, 0, reach)[..., None]
    normals = model.normals[face[0]] @ pose.rotation.T
    facing = np.abs((normals * rays[0]).sum(axis=1)) / np.linalg.norm(rays[0], axis=1)
    off_plane_m = np.abs(((hits - hits[0]) * normals).sum(axis=2)).max(axis=0)
    smooth = off_plane_m < hits[0, :, 2] * _PATCH_PX / 2 / camera.focal_px
    return pose.inverse().apply(hits[0]), (face >= 0).all(axis=0) & smooth & (
        facing > _LEAST_FACING
    )


def _flow(
    one: NDArray[np.uint8],
    other: NDArray[np.uint8],
    start: NDArray[np.float32],
    guess: NDArray[np.float32],
) -> tuple[NDArray[np.float32], NDArray[np.bool_]]:
    size, flags = (_PATCH_PX, _PATCH_PX), cv2.OPTFLOW_USE_INITIAL_FLOW
    end, status, _ = cv2.calcOpticalFlowPyrLK(
        one, other, start, guess.copy(), winSize=size, maxLevel=1, flags=flags
    )
    return np.asarray(end, np.float32).reshape(-1, 2), status.ravel() > 0


def _fit(
    anchors_m: Floats, seen: Floats, pose: Pose, focal_px: float
) -> tuple[Pose, Floats] | None:
    for tolerance_px in np.geomspace(8 * _INLIER_PX, _INLIER_PX / 2, 8):
        arms = anchors_m @ pose.rotation.T
        points = arms + pose.t_m
        rays = points[:, :2] / points[:, 2:]
        errors_px = (seen - rays) * focal_px
        gradients = np.concatenate(
            [np.broadcast_to(np.eye(2), (len(rays), 2, 2)), -rays[..., None]], axis=2
        )
        gradients *= (focal_px / points[:, 2])[:, None, None]
        slopes = jacobian(arms.repeat(2, axis=0), gradients.reshape(-1, 3))
        misses_px = np.linalg.norm(errors_px, axis=1)
        weighted = slopes.T / (1 + (misses_px / tolerance_px) ** 2).repeat(2) ** 2
        normal = weighted @ slopes + 1e-6 * np.eye(6)
        pose = pose.moved(np.linalg.solve(normal, weighted @ errors_px.ravel()))
    inliers = misses_px[misses_px < _INLIER_PX]
    if len(inliers) < max(_LEAST_CORNERS, _LEAST_INLIERS * len(seen)):
        return None
    variance = (np.mean(inliers**2) / 2 + _SHARED_PX**2) * len(inliers) / _INDEPENDENT_CORNERS
    return pose, np.linalg.inv(normal) * variance
