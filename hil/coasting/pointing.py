"""The attitude of a body in a coast: as a rule wants it, or turning freely."""

import math

import numpy as np

from flatsat_core.astro.rotations import (
    Quat,
    conjugate,
    from_axes,
    from_rotation_vector,
    multiply,
    normalise,
    rotate,
)
from flatsat_core.astro.vectors import (
    Vec3,
    add,
    add_scaled,
    angle_between,
    cross,
    dot,
    norm,
    scale,
    times,
    unit,
    vec,
)
from flatsat_core.kernel import Record, kernel

# What an axis may be put on. PLACE is fixed in the central body, and BODY is another row.
NOTHING, FIXED, SUN, NADIR, VELOCITY, ORBIT_NORMAL, PLACE, BODY, THRUST = range(9)

_MAX_PHASE_RAD = 0.05

RULE = np.dtype(
    [
        ("toward", "i8", 2),  # with NOTHING first, the body turns freely
        ("axes", "f8", (2, 3)),
        ("fixed", "f8", (2, 3)),  # for FIXED an inertial direction, and for PLACE a position
        ("body", "i8"),
        ("spin_rad_s", "f8"),  # about a lone axis
        # Of a free body.
        ("inertia_kg_m2", "f8", (3, 3)),
        ("inverse", "f8", (3, 3)),
        ("wheels_n_m_s", "f8", 3),
        ("nutates", "?"),
    ],
    align=True,
)


@kernel
def pointed(rule: Record, q: Quat, first: Vec3, second: Vec3) -> Quat:
    """With its axes on these directions. Where the second says nothing, the nearest to `q`."""
    normal = cross(first, second)
    if rule.toward[1] == NOTHING or dot(normal, normal) < 1e-12:
        return _aligned(q, vec(rule.axes[0]), first)
    axis, normal = vec(rule.axes[0]), unit(normal)
    across = unit(cross(axis, vec(rule.axes[1])))
    q_body_from_triad = from_axes(axis, across, cross(axis, across))
    return multiply(from_axes(first, normal, cross(first, normal)), conjugate(q_body_from_triad))


@kernel
def tumble(rule: Record, q: Quat, omega: Vec3, dt_s: float) -> tuple[Quat, Vec3]:
    """Free of torque. One that does not nutate turns steadily about its momentum.

    Either way it keeps its angular momentum and its energy.
    """
    momentum = rotate(q, _momentum(rule, omega))
    if norm(momentum) == 0.0:
        return q, omega
    axis = unit(momentum)
    if not rule.nutates:
        turn = from_rotation_vector(scale(axis, dt_s * dot(rotate(q, omega), axis)))
        return normalise(multiply(turn, q)), omega
    steps = max(1, math.ceil(norm(omega) * dt_s / _MAX_PHASE_RAD))
    h_s = dt_s / steps
    for _ in range(steps):
        k1 = _euler(rule, omega)
        k2 = _euler(rule, add_scaled(omega, k1, 0.5 * h_s))
        k3 = _euler(rule, add_scaled(omega, k2, 0.5 * h_s))
        k4 = _euler(rule, add_scaled(omega, k3, h_s))
        after = add_scaled(omega, add_scaled(add(k1, k4), add(k2, k3), 2.0), h_s / 6.0)
        # The Magnus series, to fourth order.
        mean = add_scaled(omega, add(k1, add(k2, k3)), h_s / 6.0)
        turn = from_rotation_vector(scale(add_scaled(mean, cross(omega, after), h_s / 12.0), h_s))
        q, omega = multiply(q, turn), after
    return _aligned(q, unit(_momentum(rule, omega)), axis), omega


@kernel
def _momentum(rule: Record, omega: Vec3) -> Vec3:
    return add(times(rule.inertia_kg_m2, omega), vec(rule.wheels_n_m_s))


@kernel
def _euler(rule: Record, omega: Vec3) -> Vec3:
    return times(rule.inverse, cross(_momentum(rule, omega), omega))


@kernel
def _aligned(q: Quat, axis_body: Vec3, direction: Vec3) -> Quat:
    now = rotate(q, axis_body)
    normal = cross(now, direction)
    if dot(normal, normal) == 0.0:
        return q
    turn = from_rotation_vector(scale(unit(normal), angle_between(now, direction)))
    return normalise(multiply(turn, q))
