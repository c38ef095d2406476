"""Pulls poses onto an image's edges, by damped Gauss-Newton steps with a shrinking reach."""

import math

import numpy as np

from flatsat_core.kernel import Floats, kernel
from vision.acquisition.contours import SILHOUETTE, TANGENT, WEIGHT
from vision.acquisition.edgels import Indices, Singles, nearest

_STEP_RAD = 0.12  # the prior on one step, which holds still what the edges leave free
_CORRELATED_PX = 12.0  # the length of edge that counts as one measurement
_INNER_WEIGHT = 0.6
_BEYOND_PX = 3.0


@kernel
def _add(system: Floats, row: Floats, weight: float) -> None:
    """Add a measurement. `row` holds its lever, its gradient and its misfit."""
    x, y, z = row[0], row[1], row[2]
    row[0] = y * row[5] - z * row[4]
    row[1] = z * row[3] - x * row[5]
    row[2] = x * row[4] - y * row[3]
    for i in range(6):
        for j in range(7):
            system[i, j] += weight * row[i] * row[j]


@kernel
def _step(system: Floats, pose: Floats) -> None:
    for i in range(6):
        for j in range(6):
            if j != i:
                factor = system[j, i] / system[i, i]
                for k in range(7):
                    system[j, k] -= factor * system[i, k]
    for i in range(3):
        pose[i, 3] += system[3 + i, 6] / system[3 + i, 3 + i]
        angle = system[i, 6] / system[i, i]
        cos, sin, j, k = math.cos(angle), math.sin(angle), (i + 1) % 3, (i + 2) % 3
        for column in range(3):
            a, b = pose[j, column], pose[k, column]
            pose[j, column], pose[k, column] = cos * a - sin * b, sin * a + cos * b


@kernel
def _dot(pose: Floats, axis: int, rows: Floats, i: int, first: int) -> float:
    total = pose[axis, 0] * rows[i, first] + pose[axis, 1] * rows[i, first + 1]
    total += pose[axis, 2] * rows[i, first + 2]
    return float(total)


@kernel
def _refine(
    pose: Floats,
    contour: Floats,
    scale: float,
    planes: Floats,
    edgels: Floats,
    index: Indices,
    lit: Singles,
    focal: float,
    reaches: Floats,
    system: Floats,
    row: Floats,
) -> float:
    centre, score = (len(lit) - 1) / 2, 0.0
    for stage in range(len(reaches)):
        reach, score = reaches[stage], 0.0
        for i in range(6):
            for j in range(7):
                system[i, j] = 0.0
            if stage < len(reaches) - 1:
                system[i, i] = 1 / (_STEP_RAD * (pose[2, 3] if i == 5 else 1.0)) ** 2
        for i in range(len(contour)):
            for axis in range(3):
                row[axis] = _dot(pose, axis, contour, i, 0)
            z = row[2] + pose[2, 3]
            x, y = (row[0] + pose[0, 3]) / z, (row[1] + pose[1, 3]) / z
            away = _dot(pose, 2, contour, i, TANGENT)
            nx = _dot(pose, 1, contour, i, TANGENT) - y * away
            ny = x * away - _dot(pose, 0, contour, i, TANGENT)
            size = math.sqrt(nx * nx + ny * ny)
            u, v = focal * x + centre, focal * y + centre
            if not (z > 0 and size > 0 and 4 < u < 2 * centre - 4 and 4 < v < 2 * centre - 4):
                continue
            nx, ny, silhouette = nx / size, ny / size, contour[i, SILHOUETTE] > 0
            row[6], worth = nearest(u, v, nx, ny, silhouette, edgels, index, reach)
            length = scale * contour[i, WEIGHT] * (1.0 if silhouette else _INNER_WEIGHT)
            beyond = lit[int(v + _BEYOND_PX * ny + 0.5), int(u + _BEYOND_PX * nx + 0.5)]
            score += length * (worth - 0.15 - (0.8 if silhouette else 0.1) * beyond)
            if worth > 0:
                row[3], row[4] = focal / z * nx, focal / z * ny
                row[5] = -row[3] * x - row[4] * y
                _add(system, row, worth * length / _CORRELATED_PX * (3 / reach) ** 2)
        for i in range(len(planes)):
            row[6] = 0.0
            for axis in range(3):
                row[axis], row[3 + axis] = (
                    _dot(pose, axis, planes, i, 0),
                    _dot(pose, axis, planes, i, 3),
                )
                row[6] += row[3 + axis] * (planes[i, 6 + axis] - row[axis] - pose[axis, 3])
            _add(system, row, 1 / (planes[i, 9] ** 2 + row[6] ** 2))
        if stage < len(reaches) - 1:
            _step(system, pose)
    return score


def refine(
    pose: Floats,
    contour: Floats,
    scale: float,
    planes: Floats,
    edgels: Floats,
    index: Indices,
    lit: Singles,
    focal_px: float,
    reaches_px: Floats,
) -> tuple[float, Floats]:
    """Move `pose`, a 3 × 4 matrix, in place. The last reach only measures the result.

    `scale` turns the contour's weights into pixels.
    A row of `planes` is a body point, its normal, the lidar return that should lie on that plane,
    and its sigma. Returns the length of edge matched less that contradicted, and the information.
    """
    system = np.empty((6, 7))
    score = _refine(
        pose, contour, scale, planes, edgels, index, lit, focal_px, reaches_px, system, np.empty(7)
    )
    return score, system[:, :6]
