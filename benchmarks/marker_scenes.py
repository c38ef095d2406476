"""Photographs of flat patterns, made by casting rays at OpenCV's own drawings of them."""

from collections.abc import Sequence
from functools import cache

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from vision.camera import Camera
from vision.markers import CharucoBoard, Chessboard, Marker, MarkerSet
from vision.pose import Pose

_FINE = 4  # rays along a pixel's side
_TEXELS = 16  # along a cell
_FACING = Pose(np.diag([1.0, -1, -1]), np.zeros(3))


def lens(width=640, height=480):
    matrix = np.array(
        [[0.9 * width, 0, width / 2 + 4], [0, 0.905 * width, height / 2 - 3], [0, 0, 1]]
    )
    return Camera(width, height, matrix, np.array([-0.12, 0.05, 0.001, -0.0005, 0]))


def facing(pattern, place_m: Sequence[float], tilt_deg=0.0, towards_deg=0.0, roll_deg=0.0):
    """The pose that puts the pattern's centre at a place, tilted from the image's plane."""
    towards = np.radians(towards_deg)
    axis = np.array([np.cos(towards), np.sin(towards), 0])
    turn = Rotation.from_rotvec(axis * np.radians(tilt_deg)) * Rotation.from_euler(
        "z", roll_deg, True
    )
    pose = Pose(turn.as_matrix(), np.array(place_m, float))
    if isinstance(pattern, Marker | MarkerSet):
        return pose @ _FACING
    return pose @ Pose(np.eye(3), -pattern.corners_m.mean(axis=0))


def photograph(pattern, pose, camera, seed=0, blur_px=0.8, noise=0.01, gamma=1.0, exposure=0.85):
    """Eight bits. Noise is a share of full scale, and an exposure over 1 saturates the white."""
    light = np.full((camera.height, camera.width), 0.3, np.float32)
    for part in pattern.markers if isinstance(pattern, MarkerSet) else [pattern]:
        _draw(light, part, pose, camera)
    light = cv2.GaussianBlur(light, (0, 0), blur_px) * exposure
    light = light.clip(0, 1) ** (1 / gamma) + np.random.default_rng(seed).normal(
        0, noise, light.shape
    )
    return np.rint(light.clip(0, 1) * 255).astype(np.uint8)


def _print(part):
    """Its picture with a white margin, a texel's side, and the frame at the picture's corner."""
    if isinstance(part, Marker):
        ink = np.pad(part.cells(), 2, constant_values=255).repeat(_TEXELS, 0).repeat(_TEXELS, 1)
        texel_m = part.size_m / len(part.cells()) / _TEXELS
        half_m = len(ink) * texel_m / 2
        return ink, texel_m, part.placement @ Pose(_FACING.rotation, np.array([-half_m, half_m, 0]))
    side = 8 * _TEXELS
    if isinstance(part, CharucoBoard):
        ink = part.opencv().generateImage((part.columns * side, part.rows * side))
    else:
        assert isinstance(part, Chessboard)
        squares = np.indices((part.rows, part.columns)).sum(axis=0) % 2
        ink = (255 * squares).astype(np.uint8).repeat(side, 0).repeat(side, 1)
    corner = Pose(np.eye(3), np.array([-0.5, -0.5, 0]) * part.square_m)
    return np.pad(ink, side // 2, constant_values=255), part.square_m / side, corner


@cache
def _rays(width, height, matrix, distortion):
    pixels = np.indices((height, width))[::-1].reshape(2, -1).T.astype(float)
    camera = Camera(width, height, np.reshape(matrix, (3, 3)), np.array(distortion))
    return camera.normalise(pixels).reshape(height, width, 2).astype(np.float32)


def _draw(light, part, pose, camera):
    ink, texel_m, frame = _print(part)
    sheet = pose @ frame
    if sheet.rotation[:, 2] @ sheet.t_m <= 0:
        return
    corners_m = np.array([[x, y, 0] for x in (0, 0.5, 1) for y in (0, 0.5, 1)]) * (
        *ink.shape[::-1],
        0,
    )
    pixels = camera.project(sheet.apply(corners_m * texel_m))
    (left, top), (right, bottom) = np.clip(
        [pixels.min(axis=0) - 4, pixels.max(axis=0) + 4], 0, light.shape[::-1]
    ).astype(int)
    if left == right or top == bottom:
        return
    rays = _rays(camera.width, camera.height, tuple(camera.matrix.flat), tuple(camera.distortion))
    rays = cv2.resize(rays[top:bottom, left:right], None, fx=_FINE, fy=_FINE)
    to_ink = np.linalg.inv(np.column_stack([sheet.rotation[:, :2] * texel_m, sheet.t_m]))
    texels = cv2.perspectiveTransform(rays, to_ink) - np.float32(0.5)
    fine = light[top:bottom, left:right].repeat(_FINE, 0).repeat(_FINE, 1)
    shade = (0.05 + 0.95 / 255 * ink).astype(np.float32)
    cv2.remap(shade, texels, None, cv2.INTER_LINEAR, fine, cv2.BORDER_TRANSPARENT)
    size = (right - left, bottom - top)
    light[top:bottom, left:right] = cv2.resize(fine, size, interpolation=cv2.INTER_AREA)
