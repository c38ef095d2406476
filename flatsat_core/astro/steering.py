"""How a vehicle points and thrusts while it has nothing else to do.

The flight software steers by this on its estimates, and in a coast the bench does on the truth.
"""

import math

import numpy as np

from flatsat_core.astro.vectors import Vec3, add_scaled, cross, dot, norm, scale, sub, unit, vec
from flatsat_core.kernel import Record, kernel
from flatsat_core.mission.schema.mission import MAX_THRUSTERS

# What `pointing` may be.
AS_MODE, INERTIAL, ORBITAL, STEERED, AT_TARGET = range(5)

PROGRAMME = np.dtype(
    [
        # AS_MODE follows the mode's rule. INERTIAL keeps the attitude that it has, and ORBITAL
        # keeps it in the orbit's turning axes. STEERED puts `axis` along `steer`, and AT_TARGET
        # toward the present target; both put `sun_axis` as near the Sun as it can come.
        ("pointing", "i8"),
        ("axis", "f8", 3),
        ("sun_axis", "f8", 3),
        # The share of the time for which each thruster fires. All zero is no thrust.
        ("duty", "f8", MAX_THRUSTERS),
        ("sunlit_only", "?"),
        ("least_charge", "f8"),  # it does not fire below this
        ("left_m_s", "f8"),  # it stops when it has given this much more
        ("stop_axis_m", "f8"),  # or when the semi-major axis crosses this, unless it is 0
        # Edelbaum's steering: v cos(yaw) and v sin(yaw), of which the first falls by what is spent.
        ("along_m_s", "f8"),
        ("across_m_s", "f8"),  # turns the orbit's normal toward `pole`, or if negative away
        ("pole", "f8", 3),  # inertial
        ("rounding", "f8"),  # radians of steering for each unit of eccentricity that is unwanted
        ("eccentricity", "f8", 3),  # the inertial vector that is wanted
    ],
    align=True,
)


@kernel
def steer(programme: Record, r_m: Vec3, v_m_s: Vec3, mu_m3_s2: float, spent_m_s: float) -> Vec3:
    """The inertial direction of thrust, `spent_m_s` after the programme was written."""
    momentum = cross(r_m, v_m_s)
    radial, normal = unit(r_m), unit(momentum)
    ahead = cross(normal, radial)
    along_m_s = programme.along_m_s - spent_m_s
    across_m_s = programme.across_m_s * math.copysign(1.0, -dot(ahead, vec(programme.pole)))
    size_m_s = math.hypot(along_m_s, across_m_s)
    if size_m_s == 0.0:
        along_m_s = size_m_s = 1.0
    way = add_scaled(
        scale(v_m_s, along_m_s / size_m_s / norm(v_m_s)), normal, across_m_s / size_m_s
    )
    if programme.rounding > 0.0:
        eccentricity = sub(scale(cross(v_m_s, momentum), 1.0 / mu_m3_s2), radial)
        excess = scale(sub(eccentricity, vec(programme.eccentricity)), programme.rounding)
        way = add_scaled(way, ahead, -dot(excess, radial))
        way = add_scaled(way, radial, 0.5 * dot(excess, ahead))
    return unit(way)
