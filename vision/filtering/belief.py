"""The filter's state at one instant, and how its errors are laid out."""

from dataclasses import dataclass, replace
from typing import Self

import cv2
import numpy as np

from flatsat_core.kernel import Floats
from vision.filtering.assumptions import Body
from vision.filtering.chaser import ChaserState

ATTITUDE = slice(0, 3)  # a small turn about the body's axes; zero in the mean
RATE = slice(3, 6)  # against inertial space, along the body's axes
SPREAD = slice(6, 11)  # inertia: see `spin`
POSITION = slice(11, 14)  # centre of mass from the chaser's, inertial
VELOCITY = slice(14, 17)
CENTRE = slice(17, 20)  # of mass, in the body's frame
# The parts of measurements' errors that carry over from frame to frame, in standard deviations.
POSE_DRIFT = slice(20, 26)
POSE_BIAS = slice(26, 32)
CENTROID_DRIFT = slice(32, 35)
SIZE = 35

ROTATION = slice(0, 11)
TRANSLATION = slice(11, 17)
EYE = np.eye(3)

_FIRST_RATE_SIGMA_RAD_S = np.radians(6.0)
_MOST_ROLL_KICK_RAD_S = np.radians(1.0)
_FIRST_VELOCITY_SIGMA_M_S = 0.5
_FIRST_ATTITUDE_SIGMA_RAD = 1.0
_SLIP_RAD, _SLIP_RADII = np.radians(3.0), 0.2


def turn(rotation_rad: Floats) -> Floats:
    """A rotation vector's matrix, twenty times sooner than SciPy gives it."""
    return np.asarray(cv2.Rodrigues(rotation_rad)[0], float)


def crossing(v: Floats) -> Floats:
    """The matrix for which `crossing(v) @ u` is v × u."""
    x, y, z = v.tolist()
    return np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])


@dataclass(frozen=True, eq=False, kw_only=True)
class Belief:
    """Neither it nor its arrays change once it is handed on, so it can be kept and shared."""

    t_s: float
    chaser: ChaserState
    inertial_from_body: Floats
    mean: Floats
    covariance: Floats
    posed_s: float | None = None
    """When a pose was last taken in. Until then, the body's frame stands still."""
    anchor: Floats
    """The spread about which Euler's equations are linearised."""
    burn_m_s: float = 0.0
    """The chaser's recent Δv, whose error the next of it shares."""
    cloud: Floats | None = None
    """In a long coast, sample errors of `ROTATION`, one a row."""

    @classmethod
    def first(cls, t_s: float, chaser: ChaserState, body: Body, seen_m: Floats) -> Self:
        """Of a target somewhere near `seen_m`, in the camera frame, before that is measured."""
        mean, sigma = np.zeros(SIZE), np.ones(SIZE)
        mean[POSITION] = chaser.inertial_from_camera @ (seen_m + chaser.lever_arm_m)
        sigma[ROTATION] = 0.0
        sigma[POSITION] = 10 * body.radius_m + np.linalg.norm(seen_m)
        sigma[VELOCITY] = _FIRST_VELOCITY_SIGMA_M_S
        sigma[CENTRE] = body.centre_sigma_m
        return cls(
            t_s=t_s,
            chaser=chaser,
            inertial_from_body=EYE,
            mean=mean,
            covariance=np.diag(sigma**2),
            anchor=body.spread,
        )

    def facing(self, camera_from_body: Floats, body: Body) -> Self:
        """With its rotation started afresh, near an attitude that is about to be measured."""
        mean, covariance = self.mean.copy(), self.covariance.copy()
        for part in (ROTATION, CENTRE):
            mean[part] = covariance[part] = covariance[:, part] = 0.0
        mean[SPREAD], mean[CENTRE] = body.spread, body.centre_m
        covariance[ATTITUDE, ATTITUDE] = _FIRST_ATTITUDE_SIGMA_RAD**2 * EYE
        covariance[RATE, RATE] = _FIRST_RATE_SIGMA_RAD_S**2 * EYE
        covariance[SPREAD, SPREAD] = body.spread_covariance
        free = EYE if body.axis is None else np.outer(body.axis, body.axis)
        covariance[CENTRE, CENTRE] = body.centre_sigma_m**2 * free
        covariance[POSITION, POSITION] += body.radius_m**2 * EYE
        return replace(
            self,
            inertial_from_body=self.chaser.inertial_from_camera @ camera_from_body,
            mean=mean,
            covariance=covariance,
            posed_s=self.t_s,
            cloud=None,
        )

    def pushed(self, velocity_sigma_m_s: float, rate_sigma_rad_s: float, body: Body) -> Self:
        """After a blow of unknown size."""
        covariance = self.covariance.copy()
        covariance[VELOCITY, VELOCITY] += velocity_sigma_m_s**2 * EYE
        if self.posed_s is not None:
            kick = rate_sigma_rad_s**2 * EYE
            if body.axis is not None:
                # Given a free rate about its axis, a fast and narrow cone would fit any jitter.
                excess = max(rate_sigma_rad_s**2 - _MOST_ROLL_KICK_RAD_S**2, 0.0)
                kick -= excess * np.outer(body.axis, body.axis)
            covariance[RATE, RATE] += kick
        return replace(self, covariance=covariance, cloud=None)

    def slipped(self, body: Body) -> Self:
        """After its measured pose has jumped, with no change in its motion."""
        covariance = self.covariance.copy()
        covariance[ATTITUDE, ATTITUDE] += _SLIP_RAD**2 * EYE
        covariance[POSITION, POSITION] += (_SLIP_RADII * body.radius_m) ** 2 * EYE
        return replace(self, covariance=covariance, cloud=None)

    @property
    def attitude_sigma_rad(self) -> float:
        """The root of the sum of the squares about three axes."""
        return float(np.sqrt(self.covariance[ATTITUDE, ATTITUDE].trace()))
