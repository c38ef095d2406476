"""The attitude that the pilot wants. Vectors are inertial unless their name says not."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from flatsat_core.astro.rotations import (
    Quat,
    conjugate,
    from_axes,
    from_rotation_vector,
    multiply,
    rotate,
    to_rotation_vector,
)
from flatsat_core.astro.vectors import (
    ZERO,
    Vec3,
    add_scaled,
    angle_between,
    cross,
    dot,
    scale,
    unit,
)
from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.mission import Mission

Vector: TypeAlias = Floats | Sequence[float]

# Nearer the aimed axis than this (about 6°), a direction no longer fixes the turn about it.
_LEAST_SINE = 0.1
# An acceleration is followed for no longer than this after it was given.
_ALPHA_HOLDS_S = 5.0


def triple(vector: Vector) -> Vec3:
    x, y, z = vector.tolist() if isinstance(vector, np.ndarray) else vector
    return float(x), float(y), float(z)


def quadruple(q: Vector) -> Quat:
    w, x, y, z = q.tolist() if isinstance(q, np.ndarray) else q
    return float(w), float(x), float(y), float(z)


class Reference(NamedTuple):
    """Without `q`, any attitude will do, at rest."""

    at_s: float
    q: Quat | None
    omega_rad_s: Vec3 = ZERO
    alpha_rad_s2: Vec3 = ZERO

    def at(self, t_s: float) -> "Reference":
        if self.q is None or not (dt_s := t_s - self.at_s):
            return self
        held_s, alpha = min(dt_s, _ALPHA_HOLDS_S), self.alpha_rad_s2
        turn = add_scaled(scale(self.omega_rad_s, dt_s), alpha, held_s * (dt_s - 0.5 * held_s))
        q = multiply(from_rotation_vector(turn), self.q)
        omega_rad_s = add_scaled(self.omega_rad_s, alpha, held_s)
        return Reference(t_s, q, omega_rad_s, alpha if held_s == dt_s else ZERO)


def arrays_facing(mission: Mission) -> Vec3:
    """In body axes; zero if they face all ways alike."""
    arrays = mission.power.arrays.values()
    facing = sum((np.array(a.normal) * a.area_m2 for a in arrays), np.zeros(3))
    size = float(np.linalg.norm(facing))
    return triple(facing / size) if size > 1e-3 * sum(a.area_m2 for a in arrays) else ZERO


def turn_between(start: Quat, end: Quat) -> Vec3:
    return to_rotation_vector(multiply(end, conjugate(start)))


def aimed(
    near: Quat, axis_body: Vec3, toward: Vec3, facing_body: Vec3, sun: Vec3, was: Vec3 | None = None
) -> Quat:
    """An axis on a direction, with the arrays to the Sun or else by the least turn from `near`.

    With `was`, the direction of a moment before, it makes the same choice as it did then.
    """
    side_body, side = cross(axis_body, facing_body), cross(toward, sun)
    if min(math.hypot(*side_body), math.hypot(*cross(was or toward, sun))) > _LEAST_SINE:
        side_body, side = unit(side_body), unit(side)
        body = from_axes(axis_body, side_body, cross(axis_body, side_body))
        return multiply(from_axes(toward, side, cross(toward, side)), conjugate(body))
    axis = rotate(near, axis_body)
    normal = cross(axis, toward)
    if dot(normal, normal) < 1e-24:
        normal = cross(axis, (1.0, 0.0, 0.0) if abs(axis[0]) < 0.7 else (0.0, 1.0, 0.0))
    return multiply(from_rotation_vector(scale(unit(normal), angle_between(axis, toward))), near)
