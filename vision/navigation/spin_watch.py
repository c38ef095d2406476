"""Keeps up an estimate of the spin of a target that has no mesh."""

import math

import numpy as np

from flatsat_core.kernel import Floats
from vision.camera import Camera
from vision.filtering.chaser import ChaserState
from vision.filtering.estimate import Work
from vision.frame import Frame
from vision.navigation.predictor import Spin
from vision.tumble import Tumble, TumbleEstimator

_SOLVE_S = 10.0
# Of the square of the rate: nutation that the window was too short to show.
_LEAST_WANDER = 0.01


class SpinWatch:
    def __init__(self, camera: Camera) -> None:
        self.spin: Spin | None = None
        self.size_m: Floats | None = None
        self.tumble = Tumble(reason="the target has not been watched long enough for its spin")
        self._last_s = -math.inf
        self.set_camera(camera)

    def set_camera(self, camera: Camera) -> None:
        self._estimator = TumbleEstimator(camera)
        self._solve_s: float | None = None

    def add(self, frame: Frame, chaser: ChaserState) -> Work:
        if frame.image is None or frame.t_s <= self._last_s:
            return Work.SEARCH
        self._last_s, attitude = frame.t_s, chaser.inertial_from_camera
        self._estimator.add(frame, attitude)
        if self._solve_s is None:
            self._solve_s = frame.t_s + _SOLVE_S
        if frame.t_s < self._solve_s:
            return Work.TRACK
        self._solve_s = frame.t_s + _SOLVE_S
        tumble = self._estimator.estimate(frame.t_s)
        if tumble.omega_rad_s is not None and tumble.covariance is not None:
            rate_rad_s = float(np.linalg.norm(tumble.omega_rad_s))
            nodding = 2 * math.radians(tumble.nutation_deg) / max(tumble.span_s, _SOLVE_S)
            # At the window's end, the best-known directions are not as good as the fit makes out.
            covariance = tumble.covariance + tumble.covariance.trace() * np.eye(3)
            self.spin = Spin(
                frame.t_s,
                attitude @ tumble.omega_rad_s,
                attitude @ covariance @ attitude.T,
                rate_rad_s * (nodding + _LEAST_WANDER * rate_rad_s),
            )
            self.size_m = tumble.shape.size_m if tumble.shape else self.size_m
        if tumble.found or self.spin is None:
            self.tumble = tumble
        return Work.ACQUIRE
