"""Three-vectors as tuples, which kernels keep in registers and never allocate."""

import math
from typing import TypeAlias

from flatsat_core.kernel import Floats, kernel

Vec3: TypeAlias = tuple[float, float, float]
ZERO: Vec3 = (0.0, 0.0, 0.0)


@kernel
def vec(array: Floats) -> Vec3:
    """The first three elements of an array or record field."""
    return (array[0] * 1.0, array[1] * 1.0, array[2] * 1.0)


@kernel
def put(array: Floats, v: Vec3) -> None:
    array[0], array[1], array[2] = v


@kernel
def add(a: Vec3, b: Vec3) -> Vec3:
    return (a[0] + b[0], a[1] + b[1], a[2] + b[2])


@kernel
def sub(a: Vec3, b: Vec3) -> Vec3:
    return (a[0] - b[0], a[1] - b[1], a[2] - b[2])


@kernel
def scale(v: Vec3, k: float) -> Vec3:
    return (v[0] * k, v[1] * k, v[2] * k)


@kernel
def add_scaled(a: Vec3, b: Vec3, k: float) -> Vec3:
    """a + k b."""
    return (a[0] + k * b[0], a[1] + k * b[1], a[2] + k * b[2])


@kernel
def dot(a: Vec3, b: Vec3) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def cross(a: Vec3, b: Vec3) -> Vec3:
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


@kernel
def norm(v: Vec3) -> float:
    return math.sqrt(dot(v, v))


@kernel
def unit(v: Vec3) -> Vec3:
    """The direction of `v`; zero stays zero."""
    length = norm(v)
    return scale(v, 1.0 / length) if length > 0.0 else v


@kernel
def angle_between(a: Vec3, b: Vec3) -> float:
    """In radians; accurate near 0 and π too."""
    return math.atan2(norm(cross(a, b)), dot(a, b))


@kernel
def times(matrix: Floats, v: Vec3) -> Vec3:
    """A 3 × 3 array times a vector."""
    return (
        matrix[0, 0] * v[0] + matrix[0, 1] * v[1] + matrix[0, 2] * v[2],
        matrix[1, 0] * v[0] + matrix[1, 1] * v[1] + matrix[1, 2] * v[2],
        matrix[2, 0] * v[0] + matrix[2, 1] * v[1] + matrix[2, 2] * v[2],
    )
