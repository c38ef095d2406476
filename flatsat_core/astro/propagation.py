"""Predicts an orbit under zonal gravity alone, by fourth-order Runge-Kutta."""

import math

import numpy as np

from flatsat_core.astro.bodies import CentralBody, Zonals
from flatsat_core.astro.gravity import zonal_gravity
from flatsat_core.astro.vectors import Vec3, add, add_scaled, norm, put, vec
from flatsat_core.kernel import Floats, kernel

# The share of the orbit's radius that one step may travel: 6 s in low orbit, for under 1 m a day.
_STEP_SHARE = 0.007


@kernel
def rk4_step(
    r_m: Vec3,
    v_m_s: Vec3,
    dt_s: float,
    pole: Vec3,
    mu_m3_s2: float,
    radius_m: float,
    zonals: Zonals | Floats,
) -> tuple[Vec3, Vec3]:
    """Position and velocity after one step, forward or back."""
    half_s, sixth_s = 0.5 * dt_s, dt_s / 6.0
    a1 = zonal_gravity(r_m, pole, mu_m3_s2, radius_m, zonals)
    v2 = add_scaled(v_m_s, a1, half_s)
    a2 = zonal_gravity(add_scaled(r_m, v_m_s, half_s), pole, mu_m3_s2, radius_m, zonals)
    v3 = add_scaled(v_m_s, a2, half_s)
    a3 = zonal_gravity(add_scaled(r_m, v2, half_s), pole, mu_m3_s2, radius_m, zonals)
    v4 = add_scaled(v_m_s, a3, dt_s)
    a4 = zonal_gravity(add_scaled(r_m, v3, dt_s), pole, mu_m3_s2, radius_m, zonals)
    return (
        add_scaled(r_m, add_scaled(add(v_m_s, v4), add(v2, v3), 2.0), sixth_s),
        add_scaled(v_m_s, add_scaled(add(a1, a4), add(a2, a3), 2.0), sixth_s),
    )


def propagate(
    body: CentralBody, pole: Vec3, r_m: Vec3, v_m_s: Vec3, offsets_s: Floats
) -> tuple[Floats, Floats]:
    """Positions and velocities, n × 3 each, at n times counted from the given state.

    The times may be any distance apart. Rows are NaN from where the path meets the body.
    """
    offsets_s = np.ascontiguousarray(offsets_s, float)
    r_table_m, v_table_m_s = np.full((2, len(offsets_s), 3), np.nan)
    _fill_tables(
        np.array([r_m, v_m_s, pole], float),
        offsets_s,
        body.mu_m3_s2,
        body.radius_m,
        body.radius_m * (1.0 - body.flattening),
        np.array(body.zonals),
        r_table_m,
        v_table_m_s,
    )
    return r_table_m, v_table_m_s


@kernel
def _fill_tables(
    start: Floats,
    offsets_s: Floats,
    mu_m3_s2: float,
    radius_m: float,
    polar_radius_m: float,
    zonals: Floats,
    r_table_m: Floats,
    v_table_m_s: Floats,
) -> None:
    r_m, v_m_s, pole = vec(start[0]), vec(start[1]), vec(start[2])
    now_s = 0.0
    for row in range(len(offsets_s)):
        left_s = offsets_s[row] - now_s
        while left_s != 0.0:
            distance_m = norm(r_m)
            speed_m_s = max(norm(v_m_s), math.sqrt(mu_m3_s2 / distance_m))
            longest_s = _STEP_SHARE * distance_m / speed_m_s
            if not (distance_m >= polar_radius_m and longest_s > 0.0 and math.isfinite(left_s)):
                return
            dt_s = max(-longest_s, min(longest_s, left_s))
            r_m, v_m_s = rk4_step(r_m, v_m_s, dt_s, pole, mu_m3_s2, radius_m, zonals)
            left_s -= dt_s
        now_s = offsets_s[row]
        put(r_table_m[row], r_m)
        put(v_table_m_s[row], v_m_s)
