"""Which face of a mesh each pixel of a pinhole camera sees, and how far away it is.

Triangles are scanned in homogeneous coordinates (Olano and Greer, 1997), so one that passes behind
the camera needs no cutting up. Faces that share an edge get exactly opposite coefficients for it,
which leaves no cracks.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from flatsat_core.kernel import Floats, kernel
from vision.mesh import Mesh
from vision.pose import Pose

Singles: TypeAlias = NDArray[np.float32]
Indices: TypeAlias = NDArray[np.int32]

NEAR_M = 1e-3
# A row of a triangle table opens with (a, b, c) for each edge: a·x + b·y + c ≥ 0 inside, and
# |a| + |b| = 1. The same three for its nearness follow, and then the pixels that it may touch.
PLANE, LEFT, RIGHT, TOP, BOTTOM, COLUMNS = 9, 12, 13, 14, 15, 16


def rasterise(
    mesh: Mesh, pose: Pose, matrix: Floats, width: int, height: int
) -> tuple[Singles, Indices]:
    """The z (inf where empty) and the face (-1 where empty) at the centre of each pixel."""
    corners = pose.apply(mesh.vertices_m) @ np.asarray(matrix, float).T
    table = triangles(corners, np.ones(len(corners)), mesh.faces, width, height)
    nearness = np.zeros((height, width), np.float32)
    face = np.full((height, width), -1, np.int32)
    fill(table, 0, 0.0, 1 / NEAR_M, nearness, face)
    with np.errstate(divide="ignore"):
        return np.divide(np.float32(1), nearness, out=nearness), face


def triangles(corners: Floats, nearness: Floats, faces: Indices, width: int, height: int) -> Floats:
    """A triangle table, from each vertex's (x·w, y·w, w) and its nearness times w."""
    table = np.empty((len(faces), COLUMNS))
    _tabulate(
        np.ascontiguousarray(corners, float),
        np.ascontiguousarray(nearness, float),
        np.require(faces, np.int32, "CW"),
        float(width),
        float(height),
        table,
    )
    return table


@kernel
def _tabulate(
    corners: Floats, nearness: Floats, faces: Indices, width: float, height: float, table: Floats
) -> None:
    for f in range(len(faces)):
        table[f, TOP], table[f, BOTTOM] = 0.0, 0.0
        left, right, top, bottom = math.inf, -math.inf, math.inf, -math.inf
        for k in range(3):
            i, j = faces[f, k], faces[f, (k + 1) % 3]
            x, y, w = corners[i, 0], corners[i, 1], corners[i, 2]
            if w >= NEAR_M:
                left, right = min(left, x / w), max(right, x / w)
                top, bottom = min(top, y / w), max(bottom, y / w)
            if (w >= NEAR_M) != (corners[j, 2] >= NEAR_M):
                share = (NEAR_M - w) / (corners[j, 2] - w)
                x = (x + share * (corners[j, 0] - x)) / NEAR_M
                y = (y + share * (corners[j, 1] - y)) / NEAR_M
                left, right, top, bottom = min(left, x), max(right, x), min(top, y), max(bottom, y)
        left, right = max(np.floor(left + 0.5), 0.0), min(np.floor(right + 1.5), width)
        top, bottom = max(np.floor(top + 0.5), 0.0), min(np.floor(bottom + 1.5), height)
        if not (left < right and top < bottom):
            continue
        along_x, along_y, level, volume = 0.0, 0.0, 0.0, 0.0
        for k in range(3):
            i, j, opposite = faces[f, (k + 1) % 3], faces[f, (k + 2) % 3], faces[f, k]
            a = corners[i, 1] * corners[j, 2] - corners[i, 2] * corners[j, 1]
            b = corners[i, 2] * corners[j, 0] - corners[i, 0] * corners[j, 2]
            c = corners[i, 0] * corners[j, 1] - corners[i, 1] * corners[j, 0]
            table[f, 3 * k], table[f, 3 * k + 1], table[f, 3 * k + 2] = a, b, c
            along_x += a * nearness[opposite]
            along_y += b * nearness[opposite]
            level += c * nearness[opposite]
            volume += c * corners[opposite, 2]
        i, j, opposite = faces[f, 0], faces[f, 1], faces[f, 2]
        if not abs(volume) > 1e-9 * abs(corners[i, 2] * corners[j, 2] * corners[opposite, 2]):
            continue  # seen edge on, or without area
        for k in range(0, PLANE, 3):
            size = math.copysign(abs(table[f, k]) + abs(table[f, k + 1]) + 1e-300, volume)
            for column in range(k, k + 3):
                table[f, column] /= size
        table[f, PLANE], table[f, PLANE + 1] = along_x / volume, along_y / volume
        table[f, PLANE + 2] = level / volume
        table[f, LEFT], table[f, RIGHT], table[f, TOP], table[f, BOTTOM] = left, right, top, bottom


@kernel
def span(table: Floats, f: int, y: int, margin: float) -> tuple[int, int]:
    """The pixels of row `y` in a face, the last excluded.

    A margin of 0 tests their centres; 0.5 takes all that it touches, and -0.5 all that it covers.
    """
    left, right = table[f, LEFT], table[f, RIGHT]
    for k in range(0, PLANE, 3):
        a, rest = table[f, k], table[f, k + 1] * y + table[f, k + 2] + margin
        if a > 0:
            left = max(left, -rest / a)
        elif a < 0:
            right = min(right, -rest / a)
        elif rest < 0:
            right = 0.0
    if not left < right:
        return 0, 0
    return math.ceil(left), math.ceil(right)


@kernel
def fill(
    table: Floats, top: int, margin: float, nearest: float, nearness: Singles, face: Indices
) -> None:
    """Draw the faces that are nearer than what is there, into buffers that begin at row `top`."""
    limit = np.float32(nearest)
    for f in range(len(table)):
        slope = np.float32(table[f, PLANE])
        for y in range(
            max(int(table[f, TOP]), top), min(int(table[f, BOTTOM]), top + len(nearness))
        ):
            left, right = span(table, f, y, margin)
            first = np.float32(
                table[f, PLANE] * left + table[f, PLANE + 1] * y + table[f, PLANE + 2]
            )
            row = np.uint64(y - top)
            for i in range(right - left):
                x = np.uint64(left + i)  # an unsigned index lets the loop be vectorised
                value = first + slope * np.float32(np.int32(i))
                old, old_face = nearness[row, x], face[row, x]
                wins = (value > old) & (value <= limit)
                nearness[row, x] = value if wins else old
                face[row, x] = np.int32(f) if wins else old_face
