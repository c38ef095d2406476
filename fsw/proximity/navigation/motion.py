"""Flies the target and the stack together, under zonal gravity, the Sun, the Moon, air and light.

Both orbits are integrated in full, so no range is too great. The slopes of the result come from
copies of the state, each nudged in one number.
"""

import math

import numpy as np

from flatsat_core.astro.bodies import SUN_MU_M3_S2
from flatsat_core.astro.gravity import third_body_gravity
from flatsat_core.astro.propagation import rk4_step
from flatsat_core.astro.shadow import sunlit_fraction
from flatsat_core.astro.vectors import (
    Vec3,
    add,
    add_scaled,
    cross,
    norm,
    put,
    scale,
    sub,
    unit,
    vec,
)
from flatsat_core.kernel import Floats, Record, Records, kernel
from fsw.proximity.navigation.states import DRAG, FLOWN, GUST, LIGHT, TARGET_DRAG, TARGET_LIGHT

SURROUNDINGS = np.dtype(
    [
        ("mu_m3_s2", "f8"),
        ("radius_m", "f8"),
        ("zonals", "f8", 5),
        ("pole", "f8", 3),
        ("companion_mu_m3_s2", "f8"),
        ("sampled_s", "f8"),  # of the four that follow
        ("sun_m", "f8", 3),
        ("sun_m_s", "f8", 3),
        ("companion_m", "f8", 3),
        ("companion_m_s", "f8", 3),
        ("copies", "f8", (FLOWN + 1, FLOWN)),  # the last is not nudged
    ],
    align=True,
)
_STEP_RAD = 0.02
_GUST = GUST.start
_NUDGES = (10.0,) * 3 + (0.01,) * 3 + (1.0,) * 3 + (0.01,) * 3 + (1e-4,) * 7


@kernel
def _tide(sky: Record, r_m: Vec3, sun_m: Vec3, companion_m: Vec3) -> Vec3:
    return add(
        third_body_gravity(r_m, sun_m, SUN_MU_M3_S2),
        third_body_gravity(r_m, companion_m, sky.companion_mu_m3_s2),
    )


@kernel
def _flown(sky: Record, r_m: Vec3, v_m_s: Vec3, push_m_s2: Vec3, dt_s: float) -> tuple[Vec3, Vec3]:
    """The small forces act as half a kick at each end of the step."""
    v_m_s = add_scaled(v_m_s, push_m_s2, 0.5 * dt_s)
    r_m, v_m_s = rk4_step(r_m, v_m_s, dt_s, vec(sky.pole), sky.mu_m3_s2, sky.radius_m, sky.zonals)
    return r_m, add_scaled(v_m_s, push_m_s2, 0.5 * dt_s)


@kernel
def _step(sky: Record, first: int, middle_s: float, dt_s: float) -> None:
    mean = sky.copies[FLOWN]
    v_m_s = (mean[3], mean[4], mean[5])
    r_m = add_scaled(vec(mean), v_m_s, 0.5 * dt_s)
    radial, normal = unit(r_m), unit(cross(r_m, v_m_s))
    along = cross(normal, radial)
    sun_m = add_scaled(vec(sky.sun_m), vec(sky.sun_m_s), middle_s - sky.sampled_s)
    companion_m = add_scaled(vec(sky.companion_m), vec(sky.companion_m_s), middle_s - sky.sampled_s)
    light = scale(unit(sub(r_m, sun_m)), sunlit_fraction(r_m, sun_m, sky.radius_m))
    own_m = add(r_m, (mean[6], mean[7], mean[8]))
    tide, own_tide = _tide(sky, r_m, sun_m, companion_m), _tide(sky, own_m, sun_m, companion_m)
    own_v_m_s = add(v_m_s, (mean[9], mean[10], mean[11]))
    own_along = unit(cross(cross(own_m, own_v_m_s), own_m))
    for i in range(first, FLOWN + 1):
        x = sky.copies[i]
        push = add_scaled(add_scaled(tide, along, -x[TARGET_DRAG]), light, x[TARGET_LIGHT])
        own_push = add_scaled(own_tide, own_along, -x[TARGET_DRAG] - x[DRAG])
        own_push = add_scaled(own_push, light, x[TARGET_LIGHT] + x[LIGHT])
        own_push = add_scaled(add_scaled(own_push, radial, x[_GUST]), along, x[_GUST + 1])
        own_push = add_scaled(own_push, normal, x[_GUST + 2])
        r_m, v_m_s = vec(x), (x[3], x[4], x[5])
        own_m, own_v_m_s = add(r_m, (x[6], x[7], x[8])), add(v_m_s, (x[9], x[10], x[11]))
        r_m, v_m_s = _flown(sky, r_m, v_m_s, push, dt_s)
        own_m, own_v_m_s = _flown(sky, own_m, own_v_m_s, own_push, dt_s)
        put(x, r_m)
        x[3], x[4], x[5] = v_m_s
        x[6], x[7], x[8] = sub(own_m, r_m)
        x[9], x[10], x[11] = sub(own_v_m_s, v_m_s)


@kernel
def fly(skies: Records, mean: Floats, slopes: Floats, t_s: float, span_s: float) -> None:
    """Carries the orbits in `mean` on from `t_s`, and fills their rows of the transition matrix.

    If that has no rows, the mean is flown alone, in a tenth of the time.
    """
    first = 0 if len(slopes) else FLOWN
    sky = skies[0]
    copies = sky.copies
    for i in range(FLOWN + 1):
        for j in range(FLOWN):
            copies[i, j] = mean[j] + (_NUDGES[j] if i == j else 0.0)
    rate_rad_s = math.sqrt(sky.mu_m3_s2 / max(norm(vec(mean)), sky.radius_m) ** 3)
    steps = int(abs(span_s) * rate_rad_s / _STEP_RAD) + 1
    for step in range(steps):
        _step(sky, first, t_s + (step + 0.5) * span_s / steps, span_s / steps)
    for row in range(12):
        mean[row] = copies[FLOWN, row]
        for j in range(FLOWN - first):
            slopes[row, j] = (copies[j, row] - mean[row]) / _NUDGES[j]
