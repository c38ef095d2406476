"""The inner loops of the fit: the target's attitude, and each track's part in the cost."""

import math

import numpy as np
from numpy.typing import NDArray

from flatsat_core.kernel import Floats, kernel

_NEAREST = 0.02  # of the target's range; a point that comes closer is wrong
_REFINEMENTS = 3
LOST = 1e12


@kernel
def _times(m: Floats, x: float, y: float, z: float) -> tuple[float, float, float]:
    return (
        m[0, 0] * x + m[0, 1] * y + m[0, 2] * z,
        m[1, 0] * x + m[1, 1] * y + m[1, 2] * z,
        m[2, 0] * x + m[2, 1] * y + m[2, 2] * z,
    )


@kernel
def tumble_freely(
    omegas: Floats, inertias: Floats, inverses: Floats, times: Floats, turns: Floats, rates: Floats
) -> None:
    """Euler's equations, both ways from time 0, for several bodies; exact for a steady spin.

    Fills `turns` (attitudes) and `rates` (body rates), each by body and then by time.
    """
    later = 0
    while later < len(times) and times[later] < 0:
        later += 1
    for body in range(len(omegas)):
        for way in (1, -1):
            x, y, z = omegas[body, 0], omegas[body, 1], omegas[body, 2]
            k, t = later if way > 0 else later - 1, 0.0
            first = k
            while 0 <= k < len(times):
                h, t = times[k] - t, times[k]
                a, b, c = x, y, z
                for _ in range(3):  # the implicit midpoint rule, which keeps the energy
                    p, q, r = _times(inertias[body], a, b, c)
                    p, q, r = _times(inverses[body], q * c - r * b, r * a - p * c, p * b - q * a)
                    a, b, c = x + p * h / 2, y + q * h / 2, z + r * h / 2
                x, y, z = 2 * a - x, 2 * b - y, 2 * c - z
                rates[body, k, 0], rates[body, k, 1], rates[body, k, 2] = x, y, z
                size = math.sqrt(a * a + b * b + c * c) + 1e-300
                a, b, c = a / size, b / size, c / size
                sine, versine = math.sin(size * h), 2 * math.sin(size * h / 2) ** 2
                for i in range(3):
                    if k == first:
                        u, v, w = 1.0 * (i == 0), 1.0 * (i == 1), 1.0 * (i == 2)
                    else:
                        row = turns[body, k - way, i]
                        u, v, w = row[0], row[1], row[2]
                    along = u * a + v * b + w * c
                    turns[body, k, i, 0] = u + sine * (v * c - w * b) + versine * (along * a - u)
                    turns[body, k, i, 1] = v + sine * (w * a - u * c) + versine * (along * b - v)
                    turns[body, k, i, 2] = w + sine * (u * b - v * a) + versine * (along * c - w)
                k += way


@kernel
def _solve(m: Floats, x: float, y: float, z: float) -> tuple[float, float, float]:
    """For a symmetric, positive 3 × 3 matrix."""
    p, q = m[0, 1] / m[0, 0], m[0, 2] / m[0, 0]
    second = m[1, 1] - p * m[0, 1]
    r = (m[1, 2] - p * m[0, 2]) / second
    y -= p * x
    z = (z - q * x - r * y) / (m[2, 2] - q * m[0, 2] - r * r * second)
    y = y / second - r * z
    return x / m[0, 0] - p * y - q * z, y, z


@kernel
def reduce_tracks(
    poses: Floats,
    slopes: Floats,
    starts: NDArray[np.intp],
    frames: NDArray[np.intp],
    rays: Floats,
    whitening: Floats,
    worth: Floats,
    stiffness: float,
    points: Floats,
    squares: Floats,
    gradients: Floats,
    normals: Floats,
) -> None:
    """Triangulates each track, and eliminates its point from the normal equations.

    `poses` are 3 × 4 by frame, and `slopes` their derivatives by frame and parameter. `stiffness`
    draws points to the body's origin. The last four are filled by track; the last two start at 0.
    """
    count = slopes.shape[1]
    normal, mixed = np.empty((3, 3)), np.empty((count, 3))
    row, pull, by_motion = np.empty(3), np.empty(3), np.empty(count)
    for track in range(len(worth)):
        share = math.sqrt(worth[track] / (starts[track + 1] - starts[track]))
        point = points[track]
        point[0] = point[1] = point[2] = 0.0
        for sweep in range(_REFINEMENTS):
            last = sweep == _REFINEMENTS - 1
            total = 0.0
            for i in range(3):
                pull[i] = stiffness * point[i]
                total += pull[i] * point[i]
                for j in range(3):
                    normal[i, j] = stiffness * (i == j)
                for j in range(count):
                    mixed[j, i] = 0.0
            for n in range(starts[track], starts[track + 1]):
                k = frames[n]
                x, y, z = _times(poses[k], point[0], point[1], point[2])
                x, y, z = x + poses[k, 0, 3], y + poses[k, 1, 3], z + poses[k, 2, 3]
                if not z > _NEAREST:
                    total = LOST
                    break
                du, dv = x / z - rays[n, 0], y / z - rays[n, 1]
                # Linearising about the sighting makes the first sweep a linear triangulation.
                u, v = (x / z, y / z) if sweep else (rays[n, 0], rays[n, 1])
                for side in range(2):
                    a, b = whitening[n, side, 0] * share, whitening[n, side, 1] * share
                    error = a * du + b * dv
                    a, b, c = a / z, b / z, -(a * u + b * v) / z
                    total += error * error
                    for i in range(3):
                        row[i] = a * poses[k, 0, i] + b * poses[k, 1, i] + c * poses[k, 2, i]
                        pull[i] += row[i] * error
                        for j in range(i + 1):
                            normal[j, i] += row[i] * row[j]
                    for p in range(count if last else 0):
                        slope = 0.0
                        for i in range(4):
                            moved = a * slopes[k, p, 0, i] + b * slopes[k, p, 1, i]
                            slope += (moved + c * slopes[k, p, 2, i]) * (point[i] if i < 3 else 1.0)
                        by_motion[p] = slope
                        gradients[track, p] += slope * error
                        for i in range(3):
                            mixed[p, i] += slope * row[i]
                        for q in range(p + 1):
                            normals[track, p, q] += slope * by_motion[q]
            squares[track] = total
            if total >= LOST:
                break
            x, y, z = _solve(normal, pull[0], pull[1], pull[2])
            if not last:
                point[0], point[1], point[2] = point[0] - x, point[1] - y, point[2] - z
                continue
            for p in range(count):
                gradients[track, p] -= mixed[p, 0] * x + mixed[p, 1] * y + mixed[p, 2] * z
                a, b, c = _solve(normal, mixed[p, 0], mixed[p, 1], mixed[p, 2])
                for q in range(p + 1):
                    normals[track, p, q] -= mixed[q, 0] * a + mixed[q, 1] * b + mixed[q, 2] * c
                    normals[track, q, p] = normals[track, p, q]
