"""Euler's equations, for a body and for a number of bodies that differ from it a little.

Inertia is known only up to scale, and need not be principal along the body's axes. It is held as
five numbers, the "spread": the traceless symmetric matrix S for which exp(S) is the second moment
of the mass, so that the inertia is trace(exp S) − exp S. Any five numbers give a possible body.
"""

import math
from typing import TypeAlias

from flatsat_core.astro.rotations import (
    Quat,
    conjugate,
    from_rotation_vector,
    multiply,
    rotate_back,
    to_rotation_vector,
)
from flatsat_core.astro.vectors import Vec3, add, add_scaled, cross, dot, scale
from flatsat_core.kernel import Floats, kernel

_Symmetric: TypeAlias = tuple[Vec3, Vec3, Vec3]
_ROOT_2, _ROOT_6 = math.sqrt(2), math.sqrt(6)
_SQUARINGS = 6
_TAYLOR_TERMS = 5


@kernel
def _times(m: _Symmetric, v: Vec3) -> Vec3:
    return (dot(m[0], v), dot(m[1], v), dot(m[2], v))


@kernel
def _inertia(s0: float, s1: float, s2: float, s3: float, s4: float) -> _Symmetric:
    k = 0.5**_SQUARINGS
    a, b, k = k * s0 / _ROOT_2, k * s1 / _ROOT_6, k / _ROOT_2
    s = ((a + b, k * s2, k * s3), (k * s2, b - a, k * s4), (k * s3, k * s4, -2.0 * b))
    x, y, z = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
    m = (x, y, z)
    for term in range(_TAYLOR_TERMS, 0, -1):
        m = (
            add_scaled(x, _times(s, m[0]), 1.0 / term),
            add_scaled(y, _times(s, m[1]), 1.0 / term),
            add_scaled(z, _times(s, m[2]), 1.0 / term),
        )
    for _ in range(_SQUARINGS):
        m = (_times(m, m[0]), _times(m, m[1]), _times(m, m[2]))
    k = -1.0 / (m[0][0] + m[1][1] + m[2][2])
    return (add_scaled(x, m[0], k), add_scaled(y, m[1], k), add_scaled(z, m[2], k))


@kernel
def _tumbled(
    q: Quat, rate: Vec3, inertia: _Symmetric, tide: Vec3, step_s: float, steps: int
) -> tuple[Quat, Vec3]:
    """Runge-Kutta for the rate, and the Magnus series for the attitude, both of fourth order."""
    i0, i1, i2 = inertia
    k = 1.0 / dot(i0, cross(i1, i2))
    inverse = (scale(cross(i1, i2), k), scale(cross(i2, i0), k), scale(cross(i0, i1), k))
    for _ in range(steps):
        down = rotate_back(multiply(q, from_rotation_vector(scale(rate, step_s / 2))), tide)
        torque = cross(down, _times(inertia, down))
        trial, change, turn = rate, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
        for stage in range(4):
            slope = _times(inverse, add(torque, cross(_times(inertia, trial), trial)))
            weight_s = step_s / 6 if stage == 0 or stage == 3 else step_s / 3
            change, turn = add_scaled(change, slope, weight_s), add_scaled(turn, trial, weight_s)
            trial = add_scaled(rate, slope, step_s if stage == 2 else step_s / 2)
        turn = add_scaled(turn, cross(rate, change), step_s * step_s / 12)
        q, rate = multiply(q, from_rotation_vector(turn)), add(rate, change)
    return q, rate


@kernel
def carry(bodies: Floats, tide: Floats, step_s: float, steps: int) -> None:
    """Advance rows of (turn, body rate, spread) in place.

    The first row is the reference, which starts unturned and ends with the turn that it made. The
    others hold their differences from it, before and after. `tide` is √(3 μ / r³) along the
    vertical, in the reference's axes at the start.
    """
    vertical = (tide[0], tide[1], tide[2])
    back, reference_rate = (1.0, 0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
    o = bodies[0]
    start = (o[3], o[4], o[5])
    for row in range(len(bodies)):
        b, k = bodies[row], 1.0 if row else 0.0
        inertia = _inertia(
            o[6] + k * b[6], o[7] + k * b[7], o[8] + k * b[8], o[9] + k * b[9], o[10] + k * b[10]
        )
        q = from_rotation_vector((k * b[0], k * b[1], k * b[2]))
        rate = add_scaled(start, (b[3], b[4], b[5]), k)
        q, rate = _tumbled(q, rate, inertia, vertical, step_s, steps)
        b[0], b[1], b[2] = to_rotation_vector(multiply(back, q))
        b[3], b[4], b[5] = add_scaled(rate, reference_rate, -1.0)
        if row == 0:
            back, reference_rate = conjugate(q), rate
