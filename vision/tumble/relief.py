"""The tilt of an axis that nearly points at the camera.

Parallax then gives only the product of the tilt and the target's depth of relief; the tilt alone
shows in its square, which is tiny. A fit left to itself errs towards a flat target and a large
tilt. So the tilt is weighed against the relief that the lidar measures, or else that solids have.
"""

import numpy as np
from scipy.spatial import KDTree

from flatsat_core.kernel import Floats
from vision.tumble.adjustment import Fit, evaluate
from vision.tumble.motion import CENTRE, OMEGA
from vision.tumble.shape import lidar_match

_MOST_TILT = np.tan(np.radians(20))
# The spread of the seen surface's depth, in radii: share, median and logarithmic deviation.
_RELIEFS = ((0.9, 0.22, 0.45), (0.1, 0.05, 1.5))
_NEIGHBOURS = 15
_LIDAR_DEVIATION = 0.1
_LEAST_SIGMA = np.radians(0.15)  # shading that stays put passes for a little parallax
_OVERSHOOT = 0.4  # standard deviations by which a fit's squared tilt runs high. From tuning seeds.
_FACTORS = np.geomspace(0.01, 10, 400)


def temper(fit: Fit) -> tuple[Fit, Floats]:
    """The fit at the expected tilt, and the covariance of its parameters."""
    covariance = fit.covariance()
    sight = np.append(fit.motion[CENTRE], 1)
    sight /= np.linalg.norm(sight)
    roll = fit.motion[OMEGA] @ sight
    tilt = fit.motion[OMEGA] - roll * sight
    size = float(np.linalg.norm(tilt))
    if not 0 < size < _MOST_TILT * abs(roll):
        return fit, covariance
    along = np.zeros(len(covariance))
    along[OMEGA] = tilt / size
    variance = along @ covariance @ along

    if (lidar := lidar_match(fit)) and lidar.clear and lidar.relief > 0:
        prior = _bell(np.log(_FACTORS * lidar.relief), _LIDAR_DEVIATION)
    else:
        reliefs = _relief(fit, sight) / _FACTORS
        prior = np.sum([share * _bell(np.log(reliefs / m), s) for share, m, s in _RELIEFS], axis=0)
    deviation = 2 * np.sqrt(variance) / size
    weights = prior * _bell(_FACTORS**2 - 1 + _OVERSHOOT * deviation, deviation)
    if not weights.sum() > 0:
        return fit, covariance
    factor = np.average(_FACTORS, weights=weights)
    left = np.average((_FACTORS - factor) ** 2, weights=weights) * size**2

    motion = fit.motion.copy()
    motion[OMEGA] += (factor - 1) * tilt
    follow = covariance @ along / variance  # how the other parameters vary with the tilt
    covariance = covariance + (left - variance) * np.outer(follow, follow)
    covariance[OMEGA, OMEGA] += (_LEAST_SIGMA * roll) ** 2 * (np.eye(3) - np.outer(sight, sight))
    return evaluate(fit.stage, fit.tracks, fit.model, motion), covariance


def _relief(fit: Fit, sight: Floats) -> float:
    """The spread of depth that neighbouring points share, in radii. The rest is tracking error."""
    long = fit.inliers & (fit.tracks.lengths >= np.median(fit.tracks.lengths[fit.inliers]))
    points = fit.points[long] + np.append(fit.motion[CENTRE], 1)
    places = points[:, :2] / points[:, 2:]
    _, near = KDTree(places).query(places, range(1, min(_NEIGHBOURS, len(places) // 4 + 1) + 1))
    low, high = np.quantile(np.median((points @ sight)[near], axis=1), [0.16, 0.84])
    return float(max(high - low, 1e-12) / 2 / fit.stage.radius)


def _bell(offsets: Floats, deviation: float) -> Floats:
    return np.asarray(np.exp(-0.5 * (offsets / deviation) ** 2) / deviation)
