"""The part of an image around the target, at several sizes, with its sky level and noise."""

import cv2
import numpy as np
from numpy.typing import NDArray

from flatsat_core.kernel import Floats
from vision.camera import Camera
from vision.frame import Image
from vision.pose import Pose

Pixels = NDArray[np.float32]

_LEAST_SIDE_PX = 16
_LEVELS_FROM = 96
"""Samples along a side, from which the levels are measured."""
# Of the brightest level. Anything fainter is flare or compression, even in a noiseless image.
_FAINTEST = 0.002


def bounds(camera: Camera, pose: Pose, radius_m: float, margin_px: float) -> tuple[int, ...] | None:
    """Left, top, right and bottom of where a sphere appears; None if that is off the image."""
    size = np.array([camera.width, camera.height])
    if pose.t_m[2] < -radius_m:
        return None
    if pose.t_m[2] < 1.5 * radius_m:
        return 0, 0, camera.width, camera.height
    centre = pose.t_m[:2] / pose.t_m[2]
    half = radius_m * np.sqrt(1 + centre**2) / np.sqrt(pose.t_m[2] ** 2 - radius_m**2)
    centre = centre / (1 - (radius_m / pose.t_m[2]) ** 2)
    field = camera.normalise(np.array([[0.0, 0.0], size]))
    if (centre + half < field[0]).any() or (centre - half > field[1]).any():
        return None
    grid = np.array([[x, y] for x in (-1, 0, 1) for y in (-1, 0, 1)])
    corners = (centre + half * grid).clip(1.1 * field[0], 1.1 * field[1])
    pixels = camera.project(np.column_stack([corners, np.ones(len(grid))]))
    low = (pixels.min(axis=0) - margin_px).clip(0, size).astype(int)
    high = (pixels.max(axis=0) + margin_px).clip(0, size).astype(int)
    return (*map(int, low), *map(int, high)) if (high - low).min() >= _LEAST_SIDE_PX else None


class Window:
    def __init__(self, image: Image, box: tuple[int, ...]) -> None:
        left, top, right, bottom = box
        part = image[top:bottom, left:right].astype(np.float32)
        if part.ndim == 3:
            colours = min(3, part.shape[2])
            mix = (np.arange(part.shape[2]) < colours) / colours
            part = np.asarray(cv2.transform(part, mix[None]), np.float32).reshape(part.shape[:2])
        self.corner_px = np.array([left, top], float)
        self._levels = [part]
        self.eight_bit = image.dtype == np.uint8
        stride = max(1, min(part.shape) // _LEVELS_FROM)
        some, beside = part[::stride, :-1:stride].ravel(), part[::stride, 1::stride].ravel()
        ranked = np.sort(some)
        self.bright = float(ranked[-1 - len(ranked) // 500])
        dark = some + beside <= 2 * ranked[len(ranked) // 2]
        jitter = np.abs(some - beside)[dark] if dark.any() else np.zeros(1)
        jitter = np.sort(jitter)[: 1 + len(jitter) * 9 // 10]
        # The mean of the lower nine tenths of |a - b| is 0.93 sigma.
        self.noise = float(jitter.mean()) / 0.93
        self.sky = float(ranked[len(ranked) // 10]) + self.noise
        self.faintest = max(_FAINTEST * (self.bright - self.sky), 1e-12)

    def level(self, halvings: int) -> Pixels:
        while len(self._levels) <= halvings:
            self._levels.append(np.asarray(cv2.pyrDown(self._levels[-1]), np.float32))
        return self._levels[halvings]

    def lit_above(self, halvings: int) -> float:
        """The level above which a pixel is not sky."""
        return self.sky + (1 + 4 / (1 << halvings)) * self.noise + 5 * self.faintest

    def holds(self, pixels: Floats, margin_px: float) -> NDArray[np.bool_]:
        inside = pixels - self.corner_px
        last = np.array(self._levels[0].shape[::-1]) - 1
        return np.asarray(((inside >= margin_px) & (inside <= last - margin_px)).all(axis=1))
