"""Rotations in plain Python, for steps that cannot afford SciPy's or NumPy's overhead."""

import math

import numpy as np

from flatsat_core.kernel import Floats


def crossing(v: Floats) -> Floats:
    """The matrix for which `crossing(v) @ u` is v × u."""
    x, y, z = v.tolist()
    return np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])


def matrix_of(q: Floats) -> Floats:
    w, x, y, z = q.tolist()
    return np.array(
        [
            [1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)],
            [2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)],
            [2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)],
        ]
    )


def quaternion_of(matrix: Floats) -> tuple[float, float, float, float]:
    """By Shepperd's method, from whichever of the four is greatest."""
    (a, b, c), (d, e, f), (g, h, i) = matrix.tolist()
    rows = (
        (1 + a + e + i, h - f, c - g, d - b),
        (h - f, 1 + a - e - i, b + d, c + g),
        (c - g, b + d, 1 - a + e - i, f + h),
        (d - b, c + g, f + h, 1 - a - e + i),
    )
    diagonal = [rows[0][0], rows[1][1], rows[2][2], rows[3][3]]
    w, x, y, z = rows[diagonal.index(max(diagonal))]
    length = math.copysign(math.hypot(w, x, y, z), w)
    return w / length, x / length, y / length, z / length


def turned(rotation_rad: Floats) -> Floats:
    """A rotation vector's matrix."""
    angle_rad = math.hypot(*rotation_rad) or 1e-150
    half = rotation_rad * (math.sin(angle_rad / 2) / angle_rad)
    return matrix_of(np.array([math.cos(angle_rad / 2), *half]))


def to_orbital(state: Floats) -> Floats:
    """The 6 × 6 matrix from an inertial difference of states to RIC, as seen from those axes."""
    axes, rate_rad_s = orbital_axes(state)
    matrix = np.zeros((6, 6))
    matrix[:3, :3] = matrix[3:, 3:] = axes
    matrix[3, :3], matrix[4, :3] = rate_rad_s * axes[1], -rate_rad_s * axes[0]
    return matrix


def orbital_axes(state: Floats) -> tuple[Floats, float]:
    """RIC as rows, and the rate at which they turn."""
    x, y, z, u, v, w = state.tolist()
    a, b, c = y * w - z * v, z * u - x * w, x * v - y * u
    radius_m, momentum = math.hypot(x, y, z), math.hypot(a, b, c)
    x, y, z = x / radius_m, y / radius_m, z / radius_m
    a, b, c = a / momentum, b / momentum, c / momentum
    along = [b * z - c * y, c * x - a * z, a * y - b * x]
    return np.array([[x, y, z], along, [a, b, c]]), momentum / radius_m**2
