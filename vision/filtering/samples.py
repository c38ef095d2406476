"""Fixed samples that stand for a normal distribution."""

import math
from functools import cache

import numpy as np

from flatsat_core.kernel import Floats

_COUNT = 48


@cache
def _unit_samples(size: int) -> Floats:
    """Rows whose mean is exactly zero, and whose covariance is exactly the identity."""
    half, _ = np.linalg.qr(np.random.default_rng(0).normal(size=(_COUNT // 2, size)))
    return np.asarray(np.vstack([half, -half]) * math.sqrt(_COUNT / 2))


def samples(covariance: Floats) -> Floats:
    """Rows with that covariance, which may be singular and may mix units."""
    sigma = np.sqrt(covariance.diagonal().clip(1e-30))
    variances, directions = np.linalg.eigh(covariance / np.outer(sigma, sigma))
    root = (directions * np.sqrt(variances.clip(0))).T * sigma
    return np.asarray(_unit_samples(len(sigma)) @ root)
