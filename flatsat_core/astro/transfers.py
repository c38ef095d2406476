"""What it costs to go from one circular orbit to another, in closed form."""

import math
from typing import TypeVar

import numpy as np

from flatsat_core.astro.bodies import CentralBody
from flatsat_core.kernel import Floats

Number = TypeVar("Number", float, Floats)


def turning_burn_m_s(before_m_s: Number, after_m_s: Number, turn_rad: Number) -> Number:
    """Changes the speed and turns the velocity at once. It stays exact for small changes."""
    sideways_m_s = 2.0 * np.sqrt(before_m_s * after_m_s) * np.sin(0.5 * turn_rad)
    burn_m_s: Number = np.hypot(after_m_s - before_m_s, sideways_m_s)
    return burn_m_s


def hohmann_m_s(
    mu_m3_s2: float, from_m: float, to_m: float, turn_rad: float = 0.0
) -> tuple[float, float]:
    """The burns at departure and arrival, with the plane turned at the slower one."""
    start_m_s, end_m_s = math.sqrt(mu_m3_s2 / from_m), math.sqrt(mu_m3_s2 / to_m)
    momentum_m2_s = math.sqrt(2.0 * mu_m3_s2 * from_m * to_m / (from_m + to_m))
    first_rad, second_rad = (0.0, turn_rad) if to_m > from_m else (turn_rad, 0.0)
    return (
        turning_burn_m_s(start_m_s, momentum_m2_s / from_m, first_rad),
        turning_burn_m_s(momentum_m2_s / to_m, end_m_s, second_rad),
    )


def phasing_axis_m(axis_m: float, gain_rad: float, revolutions: float) -> float:
    """Of the orbit that gains this angle, in so many of its revolutions, on one of `axis_m`."""
    return axis_m * math.cbrt(1.0 - gain_rad / (math.tau * revolutions)) ** 2


def speed_m_s(mu_m3_s2: float, radius_m: float, axis_m: float) -> float:
    """By the vis-viva equation."""
    return math.sqrt(mu_m3_s2 * (2.0 / radius_m - 1.0 / axis_m))


def edelbaum_m_s(from_m_s: Number, to_m_s: Number, turn_rad: Number) -> Number:
    """A slow spiral between two circular speeds, for a turn of the plane under 2 radians."""
    return turning_burn_m_s(from_m_s, to_m_s, 0.5 * math.pi * turn_rad)


def node_rate_rad_s(body: CentralBody, axis_m: Number, inclination_rad: Number) -> Number:
    """Of a circular orbit, to the first order in J2."""
    motion_rad_s = np.sqrt(body.mu_m3_s2 / axis_m**3)
    oblateness = body.zonals[0] * (body.radius_m / axis_m) ** 2
    rate_rad_s: Number = -1.5 * motion_rad_s * oblateness * np.cos(inclination_rad)
    return rate_rad_s


def along_rate_rad_s(body: CentralBody, axis_m: Number, inclination_rad: Number) -> Number:
    """At which a circular orbit's argument of latitude grows, to the first order in J2."""
    oblateness = body.zonals[0] * (body.radius_m / axis_m) ** 2
    faster = 1.5 * oblateness * (4.0 * np.cos(inclination_rad) ** 2 - 1.0)
    rate_rad_s: Number = np.sqrt(body.mu_m3_s2 / axis_m**3) * (1.0 + faster)
    return rate_rad_s


def node_wait_s(gap_rad: float, closing_rad_s: float) -> float:
    """Until a node that gains on another at this rate has made up the gap, or a turn less."""
    if not closing_rad_s:
        return math.inf if gap_rad else 0.0
    return (gap_rad * math.copysign(1.0, closing_rad_s)) % math.tau / abs(closing_rad_s)


def frozen_eccentricity(body: CentralBody, axis_m: float, inclination_rad: float) -> float:
    """That which J2 and J3 leave alone, with the periapsis a quarter turn past the node."""
    j2, j3 = body.zonals[:2]
    return -0.5 * j3 / j2 * body.radius_m / axis_m * math.sin(inclination_rad)
