"""The body's rate straight from the gyros, for guards that must not depend on the estimator."""

import math

import numpy as np

from flatsat_core.astro.vectors import ZERO, add, add_scaled, put, scale, sub, vec
from flatsat_core.kernel import Records, kernel

SMOOTHING_S = 1.0
BODY_RATE = np.dtype([("known", "?"), ("at_s", "f8"), ("rate_rad_s", "f8", 3)], align=True)


@kernel
def smooth_rate(gyros: Records, rates: Records) -> None:
    """Pass the mean of the valid gyros through a first-order filter."""
    smoothed = rates[0]
    total, count, at_s = ZERO, 0, -math.inf
    for i in range(len(gyros)):
        if gyros[i].valid:
            total = add(total, vec(gyros[i].rate_rad_s))
            count += 1
            at_s = gyros[i].at_s if gyros[i].at_s > at_s else at_s
    if count > 0 and not (smoothed.known and at_s <= smoothed.at_s):
        gain = -math.expm1((smoothed.at_s - at_s) / SMOOTHING_S) if smoothed.known else 1.0
        old = vec(smoothed.rate_rad_s)
        put(smoothed.rate_rad_s, add_scaled(old, sub(scale(total, 1.0 / count), old), gain))
        smoothed.at_s = at_s
    smoothed.known = count > 0
