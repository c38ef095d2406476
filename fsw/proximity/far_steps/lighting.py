"""Where the Sun stands, for the target and for a camera that looks at it."""

import math

import numpy as np

from flatsat_core.astro.relative import ric_axes
from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.steps.far import Imaging

# Kept inside each limit of the rule, for errors of navigation and the width of the penumbra.
_RANGE_SHARE = 0.99
_PHASE_MARGIN_DEG = 1.0
_SHADOW_MARGIN_RAD = math.radians(0.5)


def from_noon_rad(r_m: Floats, v_m_s: Floats, sun: Floats) -> float:
    """How far a body is round its orbit from the point nearest the Sun."""
    radial, in_track, _ = ric_axes(r_m, v_m_s) @ sun
    return math.atan2(-in_track, radial)


def may_image(rule: Imaging, pairs: Floats, sun: Floats, body_radius_m: float) -> Floats:
    """For each row of `Motion.pairs`. `sun` is an inertial unit vector."""
    target_m, offset_m = pairs[:, 0], pairs[:, 2] - pairs[:, 0]
    radius_m, range_m = np.linalg.norm(target_m, axis=1), np.linalg.norm(offset_m, axis=1)
    from_nadir_rad = np.arccos(np.clip(-target_m @ sun / radius_m, -1, 1))
    lit = from_nadir_rad > np.arcsin(body_radius_m / radius_m) + _SHADOW_MARGIN_RAD
    behind = offset_m @ sun > range_m * math.cos(math.radians(rule.phase_deg - _PHASE_MARGIN_DEG))
    allowed: Floats = lit & behind & (range_m < _RANGE_SHARE * rule.range_m)
    return allowed
