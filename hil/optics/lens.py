"""The lens: a pinhole canvas that holds all that a camera sees, and the way from it to the chip."""

import math
from typing import TypeAlias

import cv2
import numpy as np
from numpy.typing import NDArray

from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats
from vision.camera import Camera
from vision.raster import Singles

Box: TypeAlias = tuple[int, int, int, int]  # left, top, right and bottom; the last two excluded

MAX_SIDE_PX = 8192

_MAX_CANVAS = 1.6  # times the image's side; a wider lens is drawn at less than full resolution
_GRID_PX = 4  # the distortion is inverted exactly this often, and interpolated between
_INVERSE_PX = 0.05
_NARROW_BLUR_PX = 0.6  # below this, a sampled Gaussian has too little variance
_STEP = 1e-5


class Lens:
    def __init__(self, camera: Camera, blur_px: float) -> None:
        if not (0 < camera.width <= MAX_SIDE_PX and 0 < camera.height <= MAX_SIDE_PX):
            raise InputError(
                f"camera: cannot render {camera.width} × {camera.height} pixels; "
                f"each side must be from 1 to {MAX_SIDE_PX}"
            )
        self._camera = camera
        self._maps: tuple[Singles, Singles] | None = None
        # The least and the most of the canvas that each column, and each row, draws on.
        self._reach = [(np.arange(side), np.arange(side)) for side in (camera.width, camera.height)]
        self.matrix = np.array(camera.matrix, float)
        self.matrix[0, 1] = 0  # OpenCV's model has no skew
        size = np.array([camera.width, camera.height])
        if camera.distorts:
            size = self._map_distortion()
        self.width, self.height = (int(side + side % 2) for side in size)
        if blur_px < _NARROW_BLUR_PX:
            self._blur = np.array([0.5, 0, 0.5]) * blur_px**2 + [0, 1 - blur_px**2, 0]
        else:
            self._blur = np.asarray(cv2.getGaussianKernel(2 * round(3.5 * blur_px) + 1, blur_px))
        self._sharp = np.empty(camera.height * camera.width, np.float32)

    def _map_distortion(self) -> Floats:
        """Fits the canvas to the field, and gives its size."""
        camera = self._camera
        columns, rows = (math.ceil(side / _GRID_PX) + 2 for side in (camera.width, camera.height))
        grid = np.stack(np.meshgrid(np.arange(columns), np.arange(rows)), axis=-1).reshape(-1, 2)
        pixels = (grid - 0.5) * _GRID_PX - 0.5
        slopes = camera.normalise(pixels)
        # A polynomial fitted to the middle of an image may fold back before its corners.
        back = camera.project(np.column_stack([slopes, np.ones(len(slopes))]))
        valid = np.linalg.norm(back - pixels, axis=1) < _INVERSE_PX
        if valid.mean() < 0.25:
            raise InputError("camera: its distortion cannot be inverted over most of the image")
        low, high = slopes[valid].min(axis=0), slopes[valid].max(axis=0)
        focal = self.matrix.diagonal()[:2]
        largest = _MAX_CANVAS * (np.array([camera.width, camera.height]) + 2 * _GRID_PX)
        focal = focal * min(1, *(largest / ((high - low) * focal)))
        self.matrix[:2] = np.column_stack([np.diag(focal), np.ceil(-low * focal)])
        places = np.where(valid[:, None], slopes * focal + self.matrix[:2, 2], np.nan)
        fine = cv2.resize(places.reshape(rows, columns, 2), None, fx=_GRID_PX, fy=_GRID_PX)
        fine = fine[_GRID_PX:, _GRID_PX:][: camera.height, : camera.width]
        fine = np.nan_to_num(fine, nan=-10).astype(np.float32)
        self._maps = x, y = fine[..., 0].copy(), fine[..., 1].copy()
        self._reach = [(x.min(axis=0), x.max(axis=0)), (y.min(axis=1), y.max(axis=1))]
        return np.asarray(np.ceil((high - low) * focal) + 2)

    def image(self, canvas: Singles, lit: Box | None, out: Singles) -> None:
        """Distort and blur each plane of a canvas, which is black outside `lit`."""
        left, top, right, bottom = lit or (0, 0, 0, 0)
        columns, rows = self._drawing_on(0, left, right), self._drawing_on(1, top, bottom)
        if out[:, rows, columns].shape != out.shape:
            out.fill(0)
        for plane, result in zip(canvas, out[:, rows, columns], strict=True):
            if not result.size:
                return
            if self._maps is None:
                sharp = plane[rows, columns]
            else:
                sharp = self._sharp[: result.size].reshape(result.shape)
                x, y = (each[rows, columns] for each in self._maps)
                cv2.remap(plane, x, y, cv2.INTER_LINEAR, sharp)
            edge = cv2.BORDER_REPLICATE
            cv2.sepFilter2D(sharp, -1, self._blur, self._blur, result, borderType=edge)

    def _drawing_on(self, axis: int, low: int, high: int) -> slice:
        least, most = self._reach[axis]
        touched, margin = np.flatnonzero((most > low - 1) & (least < high)), len(self._blur)
        if not len(touched):
            return slice(0)
        return slice(max(touched[0] - margin, 0), min(touched[-1] + margin, len(least)))

    def on_canvas(self, points: Floats, margin_px: float = 0.0) -> tuple[NDArray[np.intp], Floats]:
        """Which points in the camera frame fall on the canvas, by number, and where."""
        x, y, z = self.matrix @ points.T
        margin = (margin_px + 0.5) * z
        inside = (z > 0) & (x > -margin) & (x < (self.width - 1) * z + margin)
        chosen = np.flatnonzero(inside & (y > -margin) & (y < (self.height - 1) * z + margin))
        return chosen, np.column_stack([x[chosen], y[chosen]]) / z[chosen, None]

    def project(self, points: Floats) -> tuple[Floats, Floats]:
        """Points' pixels, and each one's 2 × 2 derivative by (x/z, y/z)."""
        nudged = points / points[:, 2:] + _STEP * np.eye(3, k=-1)[:, None]
        pixels, right, down = self._camera.project(nudged.reshape(-1, 3)).reshape(3, -1, 2)
        return pixels, np.stack([right - pixels, down - pixels], axis=-1) / _STEP


def speeds_px_s(points: Floats, velocities: Floats, derivatives: Floats) -> Floats:
    """How fast points cross the image, given `Lens.project`'s derivatives."""
    drift = (velocities[:, :2] - points[:, :2] * velocities[:, 2:] / points[:, 2:]) / points[:, 2:]
    return np.asarray((derivatives @ drift[..., None])[..., 0])
