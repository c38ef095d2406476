"""The magnetic field along a body's path: a straight line between two evaluations of IGRF."""

import numpy as np

from flatsat_core.astro.magnetic import MAX_DEGREE, magnetic_field
from flatsat_core.astro.rotations import rotate, rotate_back
from flatsat_core.astro.vectors import Vec3, add_scaled, norm, put, scale, sub, vec
from flatsat_core.kernel import Record, kernel
from hil.physics.sky import orientation_at

# In low orbit a line this long strays from the model by under 1 nT.
_SPAN_S = 3.0

FIELD = np.dtype(
    [("from_s", "f8"), ("until_s", "f8"), ("inertial_t", "f8", 3), ("inertial_t_s", "f8", 3)],
    align=True,
)


@kernel
def cover_field(field: Record, x: Record, sky: Record, until_s: float) -> None:
    """Draw a new line from the body's present state, unless the old one reaches past `until_s`."""
    if not sky.has_field or until_s < field.until_s:
        return
    r_m = vec(x.r_m)
    fall = -0.5 * _SPAN_S * _SPAN_S * sky.mu_m3_s2 / norm(r_m) ** 3
    ahead_m = add_scaled(add_scaled(r_m, vec(x.v_m_s), _SPAN_S), r_m, fall)
    field.from_s, field.until_s = x.t_s, x.t_s + _SPAN_S
    here_t = _inertial_field_t(sky, r_m, field.from_s)
    ahead_t = _inertial_field_t(sky, ahead_m, field.until_s)
    put(field.inertial_t, here_t)
    put(field.inertial_t_s, scale(sub(ahead_t, here_t), 1.0 / _SPAN_S))


@kernel
def field_inertial_t(field: Record, t_s: float) -> Vec3:
    return add_scaled(vec(field.inertial_t), vec(field.inertial_t_s), t_s - field.from_s)


@kernel
def _inertial_field_t(sky: Record, r_m: Vec3, t_s: float) -> Vec3:
    q_inertial_from_fixed = orientation_at(sky, t_s)
    fixed_t = magnetic_field(rotate_back(q_inertial_from_fixed, r_m), sky.igrf, MAX_DEGREE)
    return rotate(q_inertial_from_fixed, fixed_t)
