"""Looks for the target as a whole, in a frame that has not given its pose."""

import math
from dataclasses import dataclass

import numpy as np

from flatsat_core.astro.bodies import EARTH
from flatsat_core.kernel import Floats
from vision.background import find_background
from vision.bearing import Bearing, Expected, find_bearing
from vision.bearing_tracker import BearingTracker
from vision.camera import Camera
from vision.filtering.chaser import ChaserState
from vision.filtering.measurements import BearingSeen, CentroidSeen
from vision.frame import Frame

_LEAST_RETURNS = 8
_LEAST_RETURNS_FOR_A_POSE = 100
_LEAST_SIZE_FOR_A_POSE_PX = 30.0
_STRAY_MEDIANS = 5.0
_LEAST_CLUTTER = 0.01
# How far the middle of what is seen may lie from the centre of mass, in the target's radii.
CENTROID_RADII = 0.15


@dataclass(frozen=True, eq=False)
class Glimpse:
    bearing: Bearing
    returns_m: Floats
    """The lidar's, without strays; none if there were too few."""
    large: bool
    """The image may show enough for a pose."""

    @property
    def found(self) -> bool:
        return self.bearing.found or bool(len(self.returns_m))

    @property
    def dense(self) -> bool:
        """The lidar may show enough for a pose."""
        return len(self.returns_m) >= _LEAST_RETURNS_FOR_A_POSE

    @property
    def radius_m(self) -> float:
        """Of what the lidar saw."""
        return float(np.linalg.norm(self.returns_m - self.returns_m.mean(axis=0), axis=1).max())

    def measurement(self, radius_m: float) -> CentroidSeen | BearingSeen | None:
        if len(self.returns_m):
            return CentroidSeen(self.returns_m.mean(axis=0), CENTROID_RADII * radius_m)
        if self.bearing.direction is None or self.bearing.ambiguous:
            return None
        return BearingSeen(self.bearing.direction, self.bearing.sigma_rad)


class Lookout:
    def __init__(self, camera: Camera) -> None:
        self._camera, self._stars = camera, BearingTracker(camera)
        self._last_s = -math.inf

    def look(self, frame: Frame, chaser: ChaserState | None, expected: Expected | None) -> Glimpse:
        """With the chaser's attitude, a distant target is told from the stars by its motion."""
        returns_m = _returns(frame.points_m)
        if frame.image is None:
            return Glimpse(Bearing(reason="the frame has no image"), returns_m, large=False)
        if expected is None and chaser is not None and chaser.position_m is not None:
            radius_rad = math.asin(min(EARTH.radius_m / np.linalg.norm(chaser.position_m), 1))
            expected = Expected(
                earth=(-chaser.position_m @ chaser.inertial_from_camera, radius_rad)
            )
        if chaser is None or frame.t_s <= self._last_s:
            bearing = find_bearing(frame.image, self._camera, expected)
        else:
            bearing = self._stars.add(frame, chaser.inertial_from_camera, expected)
            self._last_s = frame.t_s
        size_rad = max(each.size_rad for each in (bearing, *bearing.alternatives))
        large = size_rad * self._camera.focal_px >= _LEAST_SIZE_FOR_A_POSE_PX
        return Glimpse(bearing, returns_m, large)

    def cluttered(self, frame: Frame) -> bool:
        """Whether the Earth or glare could hide a target that a search for its pose would find."""
        if frame.image is None or frame.image.min() == frame.image.max():
            return False
        return bool(find_background(frame.image, self._camera).clutter.mean() > _LEAST_CLUTTER)


def _returns(points_m: Floats | None) -> Floats:
    if points_m is not None:
        points_m = points_m[np.isfinite(points_m).all(axis=1) & points_m.any(axis=1)]
    if points_m is None or len(points_m) < _LEAST_RETURNS:
        return np.empty((0, 3))
    offsets_m = np.linalg.norm(points_m - np.median(points_m, axis=0), axis=1)
    return np.asarray(points_m[offsets_m <= _STRAY_MEDIANS * np.median(offsets_m)])
