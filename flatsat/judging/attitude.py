"""Where a mode should point, worked out from the true orbit.

This shares no code with the flight software's guidance, so that an error there cannot hide. All
arrays have a column for each sample: vectors are 3 × n and quaternions 4 × n.
"""

from typing import NamedTuple

import numpy as np

from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.modes import Pointing, Reference


class Geometry(NamedTuple):
    """Inertial positions and velocity, and the attitude that was commanded."""

    r_m: Floats
    v_m_s: Floats
    sun_m: Floats
    target_m: Floats
    q_inertial_from_goal: Floats

    def toward(self, reference: Reference) -> Floats:
        match reference:
            case "sun":
                return unit(self.sun_m - self.r_m)
            case "nadir":
                return unit(-self.r_m)
            case "velocity":
                return unit(self.v_m_s)
            case "orbit_normal":
                return unit(cross(self.r_m, self.v_m_s))
            case "target":
                return unit(self.target_m - self.r_m)


def dot(a: Floats, b: Floats) -> Floats:
    return np.asarray((a * b).sum(axis=0))


def cross(a: Floats, b: Floats) -> Floats:
    return np.array(
        [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
    )


def unit(v: Floats) -> Floats:
    return v / np.sqrt(dot(v, v))


def rotate(q: Floats, v: Floats) -> Floats:
    twice = 2 * cross(q[1:], v)
    return np.asarray(v + q[0] * twice + cross(q[1:], twice))


def angle_between_deg(a: Floats, b: Floats) -> Floats:
    """Between unit vectors or quaternions, accurate however small it is."""
    half = np.arctan2(np.sqrt(dot(a - b, a - b)), np.sqrt(dot(a + b, a + b)))
    return np.asarray(np.degrees(2 * half))


def turn_between_deg(p: Floats, q: Floats) -> Floats:
    """The angle of the rotation from one attitude to another."""
    return 2 * angle_between_deg(p, q * np.copysign(1, dot(p, q)))


def triad(first: Floats, second: Floats) -> tuple[Floats, Floats, Floats]:
    normal = unit(cross(first, second))
    return first, normal, cross(first, normal)


def column(vector: tuple[float, ...]) -> Floats:
    return np.array(vector)[:, None]


def pointing_error_deg(pointing: Pointing, geometry: Geometry, q: Floats) -> Floats:
    """The whole rotation to the wanted attitude; for one axis alone, the angle of that axis."""
    if pointing.toward == "inertial":
        return turn_between_deg(geometry.q_inertial_from_goal, q)
    axis, direction = column(pointing.axis), geometry.toward(pointing.toward)
    if pointing.second_toward is None:
        return angle_between_deg(rotate(q, axis), direction)
    body = triad(axis, column(pointing.second_axis))
    wanted = triad(direction, geometry.toward(pointing.second_toward))
    trace = sum(dot(rotate(q, b), w) for b, w in zip(body, wanted, strict=True))
    return np.asarray(np.degrees(np.arccos(np.clip((trace - 1) / 2, -1, 1))))
