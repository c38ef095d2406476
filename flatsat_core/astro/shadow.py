"""Eclipses by a spherical, airless body, of a Sun of uniform brightness."""

import math

from flatsat_core.astro.bodies import SUN_RADIUS_M
from flatsat_core.astro.vectors import Vec3, angle_between, dot, norm, sub
from flatsat_core.kernel import kernel


@kernel
def sunlit_fraction(r_m: Vec3, r_sun_m: Vec3, radius_m: float) -> float:
    """The visible share of the Sun's disc. Both positions are from the shadowing body's centre."""
    to_sun_m = sub(r_sun_m, r_m)
    if dot(r_m, to_sun_m) > SUN_RADIUS_M * norm(r_m):
        return 1.0  # The whole disc is above the local horizontal.
    # Apparent radii of the two discs, and the angle between their centres.
    sun = math.asin(SUN_RADIUS_M / norm(to_sun_m))
    body = math.asin(min(1.0, radius_m / norm(r_m)))
    apart = math.pi - angle_between(r_m, to_sun_m)
    if apart >= sun + body:
        return 1.0
    if apart <= body - sun:
        return 0.0
    if apart <= sun - body:
        return 1.0 - body * body / (sun * sun)
    to_chord = ((apart - body) * (apart + body) + sun * sun) / (2.0 * apart)
    half_chord = math.sqrt(max(0.0, sun * sun - to_chord * to_chord))
    hidden = (
        sun * sun * math.atan2(half_chord, to_chord)
        + body * body * math.atan2(half_chord, apart - to_chord)
        - apart * half_chord
    )
    return min(1.0, max(0.0, 1.0 - hidden / (math.pi * sun * sun)))
