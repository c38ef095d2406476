"""Classical orbital elements, to and from position and velocity.

Angles refer to the x-y plane and x axis of whichever frame the state is in. An equatorial orbit
has its node on the x axis, and a circular one has its periapsis at the node.
"""

import math
from dataclasses import dataclass

import numpy as np

from flatsat_core.astro.vectors import Vec3
from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats

# Below this, an eccentricity or the sine of an inclination is rounding error.
_NEGLIGIBLE = 1e-11


@dataclass(frozen=True)
class Elements:
    """Osculating elements. A hyperbola has a negative semi-major axis."""

    semi_major_axis_m: float
    eccentricity: float
    inclination_rad: float
    raan_rad: float
    arg_periapsis_rad: float
    true_anomaly_rad: float


def period_s(semi_major_axis_m: float, mu_m3_s2: float) -> float:
    return math.tau * math.sqrt(semi_major_axis_m**3 / mu_m3_s2)


def state_from_elements(elements: Elements, mu_m3_s2: float) -> tuple[Vec3, Vec3]:
    """Position in metres and velocity in metres a second."""
    e, anomaly = elements.eccentricity, elements.true_anomaly_rad
    semi_latus_m = elements.semi_major_axis_m * (1.0 - e * e)
    closeness = 1.0 + e * math.cos(anomaly)
    if not (e >= 0.0 and semi_latus_m > 0.0 and closeness > 0.0):
        raise InputError(
            f"no orbit has semi-major axis {elements.semi_major_axis_m:g} m, eccentricity {e:g} "
            f"and true anomaly {math.degrees(anomaly):g}°"
        )
    node, ahead = _plane_axes(elements.inclination_rad, elements.raan_rad)
    from_node = elements.arg_periapsis_rad + anomaly
    radial = math.cos(from_node) * node + math.sin(from_node) * ahead
    transverse = math.cos(from_node) * ahead - math.sin(from_node) * node
    speed_m_s = math.sqrt(mu_m3_s2 / semi_latus_m)
    x, y, z = (radial * semi_latus_m / closeness).tolist()
    vx, vy, vz = (speed_m_s * (e * math.sin(anomaly) * radial + closeness * transverse)).tolist()
    return (x, y, z), (vx, vy, vz)


def elements_from_state(r_m: Vec3, v_m_s: Vec3, mu_m3_s2: float) -> Elements:
    """The node, periapsis and anomaly come out between 0 and 2π."""
    r, v = np.array(r_m, float), np.array(v_m_s, float)
    momentum = np.cross(r, v)
    hx, hy, hz = momentum.tolist()
    sideways = math.hypot(hx, hy)
    inclination = math.atan2(sideways, hz)
    raan = math.atan2(hx, -hy) if sideways > _NEGLIGIBLE * abs(hz) else 0.0
    node, ahead = _plane_axes(inclination, raan)
    distance_m = math.hypot(*r_m)
    to_periapsis = np.cross(v, momentum) / mu_m3_s2 - r / distance_m
    e = math.hypot(*to_periapsis)
    periapsis = math.atan2(to_periapsis @ ahead, to_periapsis @ node) if e > _NEGLIGIBLE else 0.0
    inverse_axis = 2.0 / distance_m - float(v @ v) / mu_m3_s2
    return Elements(
        semi_major_axis_m=1.0 / inverse_axis if inverse_axis else math.inf,
        eccentricity=e,
        inclination_rad=inclination,
        raan_rad=raan % math.tau,
        arg_periapsis_rad=periapsis % math.tau,
        true_anomaly_rad=(math.atan2(r @ ahead, r @ node) - periapsis) % math.tau,
    )


def _plane_axes(inclination_rad: float, raan_rad: float) -> tuple[Floats, Floats]:
    """Unit vectors to the ascending node, and a quarter of an orbit past it."""
    cos, sin = math.cos(raan_rad), math.sin(raan_rad)
    lean = math.cos(inclination_rad)
    return np.array([cos, sin, 0.0]), np.array([-sin * lean, cos * lean, math.sin(inclination_rad)])
