"""Whether the free drift after a burn stays out of a zone."""

import math

import numpy as np

from flatsat_core.astro.bodies import CentralBody
from flatsat_core.astro.vectors import Vec3
from flatsat_core.kernel import Floats, Record
from fsw.proximity.safety.drift import exact_path_m, nearest_m, times_s


def objection(
    body: CentralBody,
    pole: Vec3,
    relative: Record,
    burn_m_s: Floats,
    *,
    in_s: float,
    horizon_s: float,
    limit_m: float,
    doubt_m: float,
) -> str:
    """Why an inertial burn is not safe. One that leaves the vehicle no worse off is allowed."""
    after_s = times_s(float(relative["orbit_rate_rad_s"]), horizon_s)

    def ranges_m(made_m_s: Floats) -> Floats:
        path_m = exact_path_m(body, pole, relative, made_m_s, in_s, after_s)
        return np.nan_to_num(nearest_m(path_m), nan=math.inf) - doubt_m

    with_m = ranges_m(burn_m_s)
    if with_m.min() >= limit_m:
        return ""
    without_m, entry = ranges_m(np.zeros(3)), int((with_m < limit_m).argmax())
    if (without_m[: entry + 1] < limit_m).any():
        return ""
    return (
        f"the drift after it would come within {limit_m:.0f} m in {after_s[entry]:.0f} s, "
        f"and pass at {max(with_m.min(), 0.0):.0f} m"
    )
