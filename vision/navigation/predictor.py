"""What the navigator knew after one frame, to predict from."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats
from vision.filtering.assumptions import Body, Disturbances
from vision.filtering.belief import Belief
from vision.filtering.chaser import ChaserState
from vision.filtering.estimate import Estimate, Status
from vision.filtering.motion import LONGEST_COAST_S, carried, coasted
from vision.filtering.report import unknown_covariance, with_motion
from vision.pose import Pose

LOST_RAD = math.radians(30.0)
"""Beyond this `Belief.attitude_sigma_rad`, there is no pose to speak of."""
_FRESH_S = 3.0  # longer than a frame takes to process
_SIGHT_RATE_RAD_S = 2e-3  # how fast an unranged target may cross the stars
_BEARING_KEPT_S = 30.0
_SPIN_KEPT_S = 120.0
_SEEING = (Status.TRACKING, Status.CONFIRMING, Status.BEARING_ONLY, Status.TUMBLE_ONLY)


class Sight(NamedTuple):
    t_s: float
    direction: Floats
    """Inertial."""
    sigma_rad: float


class Spin(NamedTuple):
    """Of a target without a mesh, inertial."""

    t_s: float
    rate_rad_s: Floats
    covariance: Floats
    wander_rad_s2: float


@dataclass(eq=False, kw_only=True)
class Predictor:
    """Small, picklable, and untouched by later frames."""

    last: Estimate
    """The frame's verdict, and whatever does not change with time."""
    chaser: ChaserState
    body: Body | None = None
    disturbances: Disturbances
    belief: Belief | None = None
    twins: tuple[Pose, ...] = ()
    """Body to body: `pose @ twin` is an alternative."""
    unseen: tuple[Floats, ...] = ()
    """Axes of the body."""
    sight: Sight | None = None
    spin: Spin | None = None
    _ahead: Belief | None = field(default=None, init=False)

    def predict(self, t_s: float, chaser: ChaserState | None = None) -> Estimate:
        """Calls at rising times each go on from the last, and so follow the chaser's burns."""
        if not math.isfinite(t_s):
            raise InputError(f"the time to predict for is {t_s}")
        last, span_s = self.last, t_s - self.last.t_s
        estimate = replace(last, t_s=t_s, age_s=max(last.age_s + span_s, 0.0))
        if self.belief is not None and abs(span_s) > LONGEST_COAST_S:
            return Estimate(
                t_s=t_s, status=Status.LOST, reason="no frame has come", age_s=estimate.age_s
            )
        if last.status in _SEEING and span_s > _FRESH_S:
            reason = last.reason if last.ambiguous else "no frame has come"
            estimate = replace(estimate, status=Status.COASTING, reason=reason)
        if self.belief is not None and self.body is not None:
            ahead = self._ahead if self._ahead and self._ahead.t_s <= t_s else self.belief
            if t_s != ahead.t_s or (chaser is not None and chaser is not ahead.chaser):
                self._ahead = ahead = carried(ahead, t_s, chaser, self.body, self.disturbances)
            estimate, chaser = self._moving(estimate, ahead, self.body), ahead.chaser
        to_camera = (chaser or coasted(self.chaser, span_s)).inertial_from_camera.T
        if self.sight is not None and estimate.pose is None:
            estimate = _sighted(estimate, self.sight, to_camera)
        if self.spin is not None and t_s - self.spin.t_s < _SPIN_KEPT_S:
            estimate = _spinning(estimate, self.spin, to_camera)
        if estimate.status is Status.COASTING and estimate.bearing is None:
            return replace(estimate, status=Status.LOST)
        return estimate

    def _moving(self, estimate: Estimate, belief: Belief, body: Body) -> Estimate:
        estimate = with_motion(estimate, belief, body, self.unseen)
        pose, status = estimate.pose, estimate.status
        if pose is None:
            assert estimate.bearing_sigma_rad is not None
            lost = status is Status.COASTING and estimate.bearing_sigma_rad > LOST_RAD
            return replace(estimate, status=Status.LOST) if lost else estimate
        if belief.attitude_sigma_rad > LOST_RAD and status is not Status.TRACKING:
            return replace(
                estimate,
                status=Status.LOST if status is Status.COASTING else status,
                pose=None,
                pose_covariance=None,
                unobservable=(),
                ambiguous=False,
            )
        if status is not Status.TRACKING and status is not Status.COASTING:
            estimate = replace(estimate, status=Status.COASTING)
        if self.twins:
            return replace(estimate, alternatives=tuple(pose @ twin for twin in self.twins))
        return estimate


def _sighted(estimate: Estimate, sight: Sight, to_camera: Floats) -> Estimate:
    age_s = abs(estimate.t_s - sight.t_s)
    if age_s > (_BEARING_KEPT_S if estimate.bearing is None else _FRESH_S):
        return estimate
    sigma_rad = math.hypot(sight.sigma_rad, _SIGHT_RATE_RAD_S * age_s)
    if estimate.bearing_sigma_rad is not None and estimate.bearing_sigma_rad < sigma_rad:
        return estimate
    return replace(estimate, bearing=to_camera @ sight.direction, bearing_sigma_rad=sigma_rad)


def _spinning(estimate: Estimate, spin: Spin, to_camera: Floats) -> Estimate:
    covariance = unknown_covariance() if estimate.covariance is None else estimate.covariance
    wander_rad_s = spin.wander_rad_s2 * (estimate.t_s - spin.t_s)
    covariance[9:, 9:] = to_camera @ spin.covariance @ to_camera.T + wander_rad_s**2 * np.eye(3)
    return replace(
        estimate,
        status=Status.TUMBLE_ONLY if estimate.status is Status.BEARING_ONLY else estimate.status,
        rate_rad_s=to_camera @ spin.rate_rad_s,
        covariance=covariance,
    )
