"""A body's pose before a camera, and what an estimator can say about it.

The camera frame has x right, y down and z forward. A pose error is the six numbers (δθ, δt), in
radians and metres along the camera's axes, that `Pose.moved` takes.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from flatsat_core.kernel import Floats


@dataclass(frozen=True, eq=False)
class Pose:
    """X_camera = rotation · X_body + t_m."""

    rotation: Floats
    t_m: Floats

    @classmethod
    def from_quaternion(cls, q_wxyz: ArrayLike, t_m: ArrayLike) -> Self:
        w, x, y, z = np.asarray(q_wxyz, float)
        return cls(Rotation.from_quat([x, y, z, w]).as_matrix(), np.array(t_m, float))

    @classmethod
    def from_rotation_vector(cls, rotation_rad: ArrayLike, t_m: ArrayLike) -> Self:
        turn = Rotation.from_rotvec(np.array(rotation_rad, float).ravel())
        return cls(turn.as_matrix(), np.array(t_m, float).ravel())

    @property
    def q_wxyz(self) -> Floats:
        """Hamilton, with the scalar first and not negative."""
        x, y, z, w = Rotation.from_matrix(self.rotation).as_quat(canonical=True)
        return np.array([w, x, y, z])

    @property
    def range_m(self) -> float:
        return float(np.linalg.norm(self.t_m))

    def apply(self, points_m: Floats) -> Floats:
        """Body points, one a row, in the camera frame."""
        return points_m @ self.rotation.T + self.t_m

    def inverse(self) -> "Pose":
        return Pose(self.rotation.T, -self.rotation.T @ self.t_m)

    def __matmul__(self, first: "Pose") -> "Pose":
        return Pose(self.rotation @ first.rotation, self.apply(first.t_m))

    def moved(self, step: Floats) -> "Pose":
        """Turned by `step[:3]` about the body's origin, and shifted by `step[3:]`."""
        # Rodrigues's formula: scipy takes ten times as long, and estimators do this in loops.
        x, y, z = map(float, step[:3])
        angle = math.hypot(x, y, z) or 1e-150
        cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]]) / angle
        turn = np.eye(3) + np.sin(angle) * cross + 2 * np.sin(angle / 2) ** 2 * cross @ cross
        return Pose(turn @ self.rotation, self.t_m + step[3:])

    def step_to(self, other: "Pose") -> Floats:
        """The step for which `moved` gives `other`."""
        turn = Rotation.from_matrix(other.rotation @ self.rotation.T).as_rotvec()
        return np.concatenate([turn, other.t_m - self.t_m])

    def angle_to_deg(self, other: "Pose") -> float:
        return float(np.degrees(np.linalg.norm(self.step_to(other)[:3])))


@dataclass(frozen=True, eq=False, kw_only=True)
class PoseFix:
    """A pose from one frame, or the reason that there is none."""

    pose: Pose | None = None
    covariance: Floats | None = None
    """6 × 6. It is wide along whatever the frame does not show."""
    alternatives: tuple[Pose, ...] = ()
    """Other poses that fit the frame about as well, best first."""
    unobservable: tuple[Floats, ...] = ()
    """Unit axes, in the camera frame, about which the body could turn unseen."""
    doubtful: bool = False
    """The evidence is too thin to rule out poses that were not tried."""
    score: float = 0.0
    """How much of the frame the pose explains, from 0 to 1."""
    reason: str = ""
    """Why the pose was not found, or is ambiguous."""

    @property
    def found(self) -> bool:
        return self.pose is not None

    @property
    def ambiguous(self) -> bool:
        return self.found and bool(self.alternatives or self.unobservable or self.doubtful)
