"""The attitude that best explains some directions seen in two frames (Wahba's problem)."""

import numpy as np

from flatsat_core.astro.rotations import Quat
from flatsat_core.kernel import Floats

# Directions nearer each other than about 10° leave the turn about them too uncertain to use.
_LEAST_SPREAD = 0.007


def solve(seen_body: Floats, known_inertial: Floats, weights: Floats) -> Quat | None:
    """q_inertial_from_body by Davenport's q-method, from rows of unit vectors.

    None if the directions do not fix an attitude.
    """
    if len(weights) < 2 or np.linalg.svd(known_inertial)[1][1] ** 2 < 2 * _LEAST_SPREAD:
        return None
    profile = (known_inertial.T * (weights / weights.sum())) @ seen_body
    trace, skew = np.trace(profile), profile - profile.T
    k = np.empty((4, 4))
    k[0, 0] = trace
    k[0, 1:] = k[1:, 0] = skew[2, 1], skew[0, 2], skew[1, 0]
    k[1:, 1:] = profile + profile.T - trace * np.eye(3)
    w, x, y, z = np.linalg.eigh(k)[1][:, -1].tolist()
    return (w, x, y, z)
