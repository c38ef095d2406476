"""The cheapest small burns that bring a nearby orbit to rest behind the target, by a set time.

The orbits' difference is held as six lengths: of the semi-major axis, along the track, of the
eccentricity vector and of the plane's tilt. Gauss's equations make these linear in the burns,
however far apart along the orbit the two are.
"""

import numpy as np

from flatsat_core.astro.mean_orbit import MeanOrbit, cross
from flatsat_core.kernel import Floats

_ROUNDS = 80
# What a metre of each length that is left at the end costs, in the orbit's rate times a metre. It
# is more than a burn in time would, and keeps the last burns small when they cannot do it all.
_MISS_COSTS = np.array([6.0, 0.6, 2.0, 2.0, 2.0, 2.0])
# Of equal ways the earliest is taken, which leaves time to mend its errors.
_DELAY_COST_PER_RAD = 0.004
_TINY_M = 1e-3


def difference_m(own: MeanOrbit, target: MeanOrbit, behind_m: float) -> Floats:
    """From where the vehicle should be. Vectors are along its own place, and a quarter turn on."""
    laid, axis_m = target.laid_in(own), target.axis_m
    axes = np.array([own.place, cross(own.normal, own.place)])
    shape = axes @ (own.eccentricity - laid.eccentricity)
    tilt = axes @ cross(target.normal, own.normal)
    ahead_m = behind_m - axis_m * own.lead_rad(target)
    return np.array([own.axis_m - axis_m, ahead_m, *(axis_m * shape), *(axis_m * tilt)])


def burns_m_s(difference: Floats, rate_rad_s: float, in_s: Floats, push_m_s2: float) -> Floats:
    """Radial, in-track and cross-track, at each of these times. The last is the arrival.

    `push_m_s2` is the steady in-track acceleration that the target does not share.
    """
    angles, span_s = rate_rad_s * in_s, float(in_s[-1])
    end_m = difference.copy()
    end_m[0] += 2.0 * push_m_s2 * span_s / rate_rad_s
    end_m[1] -= 1.5 * (rate_rad_s * difference[0] + push_m_s2 * span_s) * span_s
    cos, sin = np.cos(angles), np.sin(angles)
    effects = np.zeros((len(in_s), 6, 3))  # of a burn over the orbit's rate, which is a length
    effects[:, 0, 1] = 2.0
    effects[:, 1, 0], effects[:, 1, 1] = -2.0, -3.0 * (angles[-1] - angles)
    effects[:, 2, 0], effects[:, 2, 1] = sin, 2.0 * cos
    effects[:, 3, 0], effects[:, 3, 1] = -cos, 2.0 * sin
    effects[:, 4, 2], effects[:, 5, 2] = cos, sin
    squares, costs = effects @ effects.transpose(0, 2, 1), 1.0 + _DELAY_COST_PER_RAD * angles
    # Least squares, weighted again and again by the last sizes, tends to the least sum of sizes.
    sizes_m, misses_m = np.ones(len(in_s)), np.ones(6)
    for _ in range(_ROUNDS):
        weights, slack = (sizes_m + _TINY_M) / costs, (misses_m + _TINY_M) / _MISS_COSTS
        pull = np.linalg.solve(np.tensordot(weights, squares, 1) + np.diag(slack), -end_m)
        burns_m = weights[:, None] * (pull @ effects)
        sizes_m, misses_m = np.linalg.norm(burns_m, axis=1), np.abs(slack * pull)
    return np.asarray(burns_m * rate_rad_s)
