"""Inertial (ICRF axes), body-fixed and geodetic coordinates about a central body.

The Earth turns by IAU 2000B precession-nutation and the Earth rotation angle, without polar motion
(some 15 m on the ground). The Moon turns by the IAU 2009 model of its mean-Earth frame.
"""

import math

import erfa
import numpy as np

from flatsat_core.astro.bodies import EARTH, MOON, CentralBody
from flatsat_core.astro.rotations import Quat, multiply
from flatsat_core.astro.timescales import J2000_JD, Epoch
from flatsat_core.astro.vectors import Vec3
from flatsat_core.kernel import Floats, kernel

# Interpolating the Earth's pole over this span errs by under a milliarcsecond.
_POLE_STEP_S = 6 * 3600.0

# In degrees: each argument at J2000 and its change a day, then its amplitude in the pole's right
# ascension (sine), the pole's declination (cosine) and the prime meridian (sine).
_LUNAR_TERMS = np.radians(
    [
        (125.045, -0.0529921, -3.8787, 1.5419, 3.5610),
        (250.089, -0.1059842, -0.1204, 0.0239, 0.1208),
        (260.008, 13.0120009, 0.0700, -0.0278, -0.0642),
        (176.625, 13.3407154, -0.0172, 0.0068, 0.0158),
        (357.529, 0.9856003, 0.0, 0.0, 0.0252),
        (311.589, 26.4057084, 0.0072, -0.0029, -0.0066),
        (134.963, 13.0649930, 0.0, 0.0009, -0.0047),
        (276.617, 0.3287146, 0.0, 0.0, -0.0046),
        (34.226, 1.7484877, 0.0, 0.0, 0.0028),
        (15.134, -0.1589763, -0.0052, 0.0008, 0.0052),
        (119.743, 0.0036096, 0.0, 0.0, 0.0040),
        (239.961, 0.1643573, 0.0, 0.0, 0.0019),
        (25.053, 12.9590088, 0.0043, -0.0009, -0.0044),
    ]
)


def q_inertial_from_fixed(body: CentralBody, epoch: Epoch, t_s: float) -> Quat:
    """Costs tens of microseconds: sample it every few minutes, and use `advance_spin` between."""
    w, x, y, z = q_inertial_from_fixed_table(body, epoch, np.array([t_s], float))[0].tolist()
    return (w, x, y, z)


def q_inertial_from_fixed_table(body: CentralBody, epoch: Epoch, t_s: Floats) -> Floats:
    """A quaternion for each of n times, as an n × 4 array."""
    node, tilt, meridian = _ORIENTATIONS[body.name](epoch, t_s)
    plus, minus = 0.5 * (node + meridian), 0.5 * (node - meridian)
    cos, sin = np.cos(0.5 * tilt), np.sin(0.5 * tilt)
    return np.column_stack(
        (cos * np.cos(plus), sin * np.cos(minus), sin * np.sin(minus), cos * np.sin(plus))
    )


def pole_inertial(body: CentralBody, epoch: Epoch, t_s: float) -> Vec3:
    """The body's north pole, about which its zonal gravity is symmetric."""
    w, x, y, z = q_inertial_from_fixed(body, epoch, t_s)
    return (2.0 * (x * z + w * y), 2.0 * (y * z - w * x), 1.0 - 2.0 * (x * x + y * y))


@kernel
def advance_spin(q_inertial_from_fixed: Quat, rotation_rad_s: float, dt_s: float) -> Quat:
    """The orientation `dt_s` later, about a still pole.

    In an hour this errs by under 0.01 arcsecond for the Earth and 3 for the Moon.
    """
    half = 0.5 * rotation_rad_s * dt_s
    return multiply(q_inertial_from_fixed, (math.cos(half), 0.0, 0.0, math.sin(half)))


@kernel
def geodetic_up(latitude_rad: float, longitude_rad: float) -> Vec3:
    """The ellipsoid's outward normal, in the fixed frame."""
    cos = math.cos(latitude_rad)
    return (cos * math.cos(longitude_rad), cos * math.sin(longitude_rad), math.sin(latitude_rad))


@kernel
def fixed_from_geodetic(
    latitude_rad: float, longitude_rad: float, altitude_m: float, radius_m: float, flattening: float
) -> Vec3:
    x, y, z = geodetic_up(latitude_rad, longitude_rad)
    e2 = flattening * (2.0 - flattening)
    normal_m = radius_m / math.sqrt(1.0 - e2 * z * z)
    reach_m = normal_m + altitude_m
    return (reach_m * x, reach_m * y, (reach_m - e2 * normal_m) * z)


@kernel
def geodetic_from_fixed(r_fixed_m: Vec3, radius_m: float, flattening: float) -> Vec3:
    """Latitude and longitude in radians and altitude in metres, by Bowring's iteration."""
    x, y, z = r_fixed_m
    axial_m = math.hypot(x, y)
    squash = 1.0 - flattening
    e2 = 1.0 - squash * squash
    along, up = squash * squash * axial_m, z
    for _ in range(2):
        length = math.hypot(along, squash * up)
        cos, sin = along / length, squash * up / length
        along = axial_m - e2 * radius_m * cos * cos * cos
        up = z + e2 * radius_m / squash * sin * sin * sin
    length = math.hypot(along, up)
    cos, sin = along / length, up / length
    altitude_m = axial_m * cos + z * sin - radius_m * math.sqrt(1.0 - e2 * sin * sin)
    return (math.atan2(up, along), math.atan2(y, x), altitude_m)


def _earth_angles(epoch: Epoch, t_s: Floats) -> tuple[Floats, Floats, Floats]:
    if t_s.size > 2 and (count := int(np.ptp(t_s) / _POLE_STEP_S) + 2) < t_s.size:
        knots_s = np.linspace(t_s.min(), t_s.max(), count)
        x, y, s = (np.interp(t_s, knots_s, part) for part in erfa.xys00b(*epoch.tt_jd(knots_s)))
    else:
        x, y, s = erfa.xys00b(*epoch.tt_jd(t_s))
    node = np.arctan2(x, -y)
    return node, np.arcsin(np.hypot(x, y)), erfa.era00(*epoch.ut1_jd(t_s)) - s - node


def _moon_angles(epoch: Epoch, t_s: Floats) -> tuple[Floats, Floats, Floats]:
    whole, fraction = epoch.tt_jd(t_s)
    days = whole - J2000_JD + fraction
    centuries = days / 36_525.0
    start, rate, in_ascension, in_declination, in_meridian = _LUNAR_TERMS.T
    arguments = start + np.outer(days, rate)
    sines = np.sin(arguments)
    ascension = np.radians(269.9949 + 0.0031 * centuries) + sines @ in_ascension
    declination = np.radians(66.5392 + 0.0130 * centuries) + np.cos(arguments) @ in_declination
    meridian = np.radians(38.3213 + 13.17635815 * days - 1.4e-12 * days**2) + sines @ in_meridian
    return ascension + 0.5 * math.pi, 0.5 * math.pi - declination, meridian


# Each gives z-x-z Euler angles: the equator's node, the pole's tilt, and the prime meridian.
_ORIENTATIONS = {EARTH.name: _earth_angles, MOON.name: _moon_angles}
