"""A pinhole camera with OpenCV's lens model. The first pixel's centre is (0, 0)."""

from dataclasses import dataclass, field
from typing import Self

import cv2
import numpy as np

from flatsat_core.kernel import Floats

_UNDISTORT_UNTIL = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 30, 1e-4)


@dataclass(frozen=True, eq=False)
class Camera:
    width: int
    height: int
    matrix: Floats
    distortion: Floats = field(default_factory=lambda: np.zeros(5))
    """k1, k2, p1, p2, k3 and any further terms, in OpenCV's order."""

    @classmethod
    def from_field_of_view(cls, width: int, height: int, horizontal_deg: float) -> Self:
        focal = width / 2 / np.tan(np.radians(horizontal_deg) / 2)
        matrix = [[focal, 0, (width - 1) / 2], [0, focal, (height - 1) / 2], [0, 0, 1]]
        return cls(width, height, np.array(matrix))

    @property
    def focal_px(self) -> float:
        return float(self.matrix[0, 0] + self.matrix[1, 1]) / 2

    @property
    def distorts(self) -> bool:
        return bool(self.distortion.any())

    def project(self, points_m: Floats) -> Floats:
        """The pixels of points in the camera frame, one a row."""
        if not self.distorts or not len(points_m):
            return (
                points_m[:, :2] / points_m[:, 2:] * self.matrix.diagonal()[:2] + self.matrix[:2, 2]
            )
        still = np.zeros(3)
        points = np.ascontiguousarray(points_m, float)
        pixels, _ = cv2.projectPoints(points, still, still, self.matrix, self.distortion)
        return np.asarray(pixels, float).reshape(-1, 2)

    def normalise(self, pixels: Floats) -> Floats:
        """The (x/z, y/z) that pixels look along, with the lens's distortion taken out."""
        if not self.distorts or not len(pixels):
            return np.asarray((pixels - self.matrix[:2, 2]) / self.matrix.diagonal()[:2], float)
        seen = np.ascontiguousarray(pixels, float).reshape(-1, 1, 2)
        ideal = cv2.undistortPoints(seen, self.matrix, self.distortion, criteria=_UNDISTORT_UNTIL)
        return np.asarray(ideal, float).reshape(-1, 2)
