"""Hamilton quaternions as tuples, scalar first. `q_a_from_b` turns a vector in b into one in a."""

import math
from typing import TypeAlias

from flatsat_core.astro.vectors import Vec3, add, add_scaled, cross, norm, scale
from flatsat_core.kernel import Floats, kernel

Quat: TypeAlias = tuple[float, float, float, float]
IDENTITY: Quat = (1.0, 0.0, 0.0, 0.0)


@kernel
def quat(array: Floats) -> Quat:
    """The first four elements of an array or record field."""
    return (array[0] * 1.0, array[1] * 1.0, array[2] * 1.0, array[3] * 1.0)


@kernel
def put_quat(array: Floats, q: Quat) -> None:
    array[0], array[1], array[2], array[3] = q


@kernel
def multiply(a: Quat, b: Quat) -> Quat:
    """multiply(q_a_from_b, q_b_from_c) is q_a_from_c."""
    return (
        a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3],
        a[0] * b[1] + a[1] * b[0] + a[2] * b[3] - a[3] * b[2],
        a[0] * b[2] - a[1] * b[3] + a[2] * b[0] + a[3] * b[1],
        a[0] * b[3] + a[1] * b[2] - a[2] * b[1] + a[3] * b[0],
    )


@kernel
def conjugate(q: Quat) -> Quat:
    return (q[0], -q[1], -q[2], -q[3])


@kernel
def normalise(q: Quat) -> Quat:
    k = 1.0 / math.sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3])
    return (q[0] * k, q[1] * k, q[2] * k, q[3] * k)


@kernel
def rotate(q_a_from_b: Quat, v_b: Vec3) -> Vec3:
    axis = (q_a_from_b[1], q_a_from_b[2], q_a_from_b[3])
    twice = scale(cross(axis, v_b), 2.0)
    return add(add_scaled(v_b, twice, q_a_from_b[0]), cross(axis, twice))


@kernel
def rotate_back(q_a_from_b: Quat, v_a: Vec3) -> Vec3:
    return rotate(conjugate(q_a_from_b), v_a)


@kernel
def from_rotation_vector(v_rad: Vec3) -> Quat:
    angle = norm(v_rad)
    k = math.sin(0.5 * angle) / angle if angle > 0.0 else 0.5
    return (math.cos(0.5 * angle), v_rad[0] * k, v_rad[1] * k, v_rad[2] * k)


@kernel
def to_rotation_vector(q: Quat) -> Vec3:
    """The shorter way round, in radians."""
    axis = (q[1], q[2], q[3])
    sine = norm(axis)
    if sine == 0.0:
        return axis
    return scale(axis, math.copysign(2.0 * math.atan2(sine, abs(q[0])) / sine, q[0]))


@kernel
def from_axes(x_a: Vec3, y_a: Vec3, z_a: Vec3) -> Quat:
    """q_a_from_b, given the orthonormal axes of b as seen in a (Shepperd's method)."""
    trace = x_a[0] + y_a[1] + z_a[2]
    if trace >= x_a[0] and trace >= y_a[1] and trace >= z_a[2]:
        q = (1.0 + trace, y_a[2] - z_a[1], z_a[0] - x_a[2], x_a[1] - y_a[0])
    elif x_a[0] >= y_a[1] and x_a[0] >= z_a[2]:
        q = (y_a[2] - z_a[1], 1.0 + 2.0 * x_a[0] - trace, x_a[1] + y_a[0], z_a[0] + x_a[2])
    elif y_a[1] >= z_a[2]:
        q = (z_a[0] - x_a[2], x_a[1] + y_a[0], 1.0 + 2.0 * y_a[1] - trace, y_a[2] + z_a[1])
    else:
        q = (x_a[1] - y_a[0], z_a[0] + x_a[2], y_a[2] + z_a[1], 1.0 + 2.0 * z_a[2] - trace)
    return normalise(q)
