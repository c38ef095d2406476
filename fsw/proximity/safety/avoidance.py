"""Chooses the avoidance burn: away from the target, on a path that does not come back to it."""

import math

import numpy as np

from flatsat_core.kernel import Floats, Record
from fsw.proximity.safety.drift import QuickDrift, nearest_m

# From straight away, in the order in which they are tried. A straight burn across the orbit's
# plane or along its radius brings the vehicle back within one revolution.
_TILTS_DEG = (0.0, 10.0, 20.0, 35.0, 60.0)
# Among the target's own appendages, the way out is narrow.
_NARROW_DEG = 20.0
_BEARINGS_RAD = np.arange(8) * math.tau / 8
_CLEARANCE = 2.0


def choose(
    drift: QuickDrift, relative: Record, speed_m_s: float, radius_m: float, zone_m: float
) -> Floats:
    """In RIC. After it the range opens at `speed_m_s`, or faster."""
    position_m, range_m = relative["position_m"], math.hypot(*relative["position_m"])
    away = position_m / range_m
    straight_m_s = max(speed_m_s - float(relative["velocity_m_s"] @ away), 0.0) * away
    wanted_m = _CLEARANCE * max(radius_m, zone_m)
    best_m, best_m_s = -1.0, straight_m_s
    for tilt_deg in _TILTS_DEG:
        if tilt_deg > _NARROW_DEG and range_m < radius_m:
            break
        aside_m_s = speed_m_s * math.tan(math.radians(tilt_deg))
        burns_m_s = straight_m_s + aside_m_s * _round(away) if tilt_deg else straight_m_s[None]
        returns_m = _returns_m(drift.paths_m(relative, burns_m_s))
        if returns_m.max() > best_m:
            best_m, best_m_s = returns_m.max(), burns_m_s[returns_m.argmax()]
        if best_m >= wanted_m:
            break
    return np.asarray(best_m_s)


def _round(away: Floats) -> Floats:
    """Unit vectors across it, the first as nearly along the track as may be."""
    seed = np.array([0.0, 1.0, 0.0]) if abs(away[1]) < 0.9 else np.array([1.0, 0.0, 0.0])
    first = seed - (seed @ away) * away
    first /= math.hypot(*first)
    second = np.cross(away, first)
    return np.asarray(
        np.column_stack([np.cos(_BEARINGS_RAD), np.sin(_BEARINGS_RAD)]) @ [first, second]
    )


def _returns_m(paths_m: Floats) -> Floats:
    """The least range of each after it has first turned back, or its last if it never does."""
    ranges_m = nearest_m(paths_m)
    turned = np.logical_or.accumulate(np.diff(ranges_m, prepend=0.0) < 0, axis=-1)
    turned[:, -1] = True
    least_m: Floats = np.where(turned, ranges_m, math.inf).min(axis=-1)
    return least_m
