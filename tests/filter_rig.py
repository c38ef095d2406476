"""A tumbling body flown by SciPy's integrator, and noisy fixes of it, for the filter's tests."""

from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from vision.filtering.assumptions import Body
from vision.filtering.estimate import Estimate
from vision.filtering.measurements import PoseSeen
from vision.filtering.report import with_mass, with_motion
from vision.pose import Pose

BODY = Body(radius_m=5.0, centre_sigma_m=0.5)
SIGMA = np.array([0.003, 0.003, 0.0015, 0.005, 0.005, 0.03])


class Truth(NamedTuple):
    pose: Pose
    position_m: np.ndarray
    velocity_m_s: np.ndarray
    rate_rad_s: np.ndarray


class Tumbler:
    """Before a camera at rest. Its frame is neither principal nor at its centre of mass."""

    def __init__(self, seed, duration_s, rate_deg_s=None, principal=False):
        self.random = random = np.random.default_rng(seed)
        axes = Rotation.random(rng=random).as_matrix()
        second = np.exp(random.normal(0, 0.8, 3))
        self.moments = np.sort(second.sum() - second)
        self.inertia = axes * self.moments @ axes.T
        self.centre_m = random.normal(0, BODY.centre_sigma_m, 3)
        self.position_m = np.array([0, 0, 20.0]) + random.normal(0, 1, 3)
        self.velocity_m_s = random.normal(0, 0.01, 3) * min(1, 100 / duration_s)
        axis = axes[:, 2] if principal else Rotation.random(rng=random).apply([0, 0, 1])
        rate = axis * np.radians(rate_deg_s or random.uniform(0.5, 6))
        start = [*Rotation.random(rng=random).as_matrix().ravel(), *rate]
        self.motion = fly(self.inertia, start, duration_s)
        self.drift, self.bias = random.normal(size=(2, 6))
        self.last_s = 0.0

    def truth(self, t_s):
        state = self.motion(t_s)
        rotation = state[:9].reshape(3, 3)
        position_m = self.position_m + self.velocity_m_s * t_s
        pose = Pose(rotation, position_m - rotation @ self.centre_m)
        return Truth(pose, position_m, self.velocity_m_s, rotation @ state[9:])

    def seen(self, t_s):
        """With an error that is partly fresh, partly drifts with the view, and partly stays."""
        truth = self.truth(t_s)
        fading = np.linalg.norm(truth.rate_rad_s) / np.radians(20) + 1 / 120
        kept = np.exp(-fading * abs(t_s - self.last_s))
        fresh, change = self.random.normal(size=(2, 6))
        self.drift, self.last_s = kept * self.drift + np.sqrt(1 - kept**2) * change, t_s
        error = np.sqrt([0.4, 0.5, 0.1]) @ [fresh, self.drift, self.bias]
        return PoseSeen(truth.pose.moved(SIGMA * error), np.diag(SIGMA**2))


def fly(inertia, start, duration_s):
    inverse = np.linalg.inv(inertia)

    def slope(_, state):
        x, y, z = rate = state[9:]
        crossing = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
        turning = state[:9].reshape(3, 3) @ crossing
        return np.concatenate([turning.ravel(), -inverse @ crossing @ inertia @ rate])

    options = {"method": "DOP853", "rtol": 1e-9, "atol": 1e-11, "dense_output": True}
    return solve_ivp(slope, (0, duration_s), start, **options).sol


def estimate_of(filter_, t_s, chaser=None):
    belief, learned = filter_.candid(filter_.at(t_s, chaser))
    return with_mass(with_motion(Estimate(t_s=t_s), belief, filter_.body), belief, learned)


def errors(estimate, truth):
    """In the order of `Estimate.covariance`."""
    return np.concatenate(
        [
            estimate.pose.step_to(truth.pose)[:3],
            truth.position_m - estimate.position_m,
            truth.velocity_m_s - estimate.velocity_m_s,
            truth.rate_rad_s - estimate.rate_rad_s,
        ]
    )


def nees(estimate, truth):
    """Of attitude, position, velocity and rate, each for one degree of freedom."""
    error = errors(estimate, truth)
    parts = [slice(first, first + 3) for first in range(0, 12, 3)]
    return np.array(
        [error[p] @ np.linalg.solve(estimate.covariance[p, p], error[p]) / 3 for p in parts]
    )
