"""Which face of a mesh each pixel of a pinhole camera sees, and how far away it is.

Triangles are scanned in homogeneous coordinates (Olano and Greer, 1997), so one that passes behind
the camera needs no cutting up. Faces that share an edge get exactly opposite coefficients for it,
which leaves no cracks.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats, kernel
from vision.mesh import Mesh
from vision.pose import Pose

Singles: TypeAlias = NDArray[np.float32]
Indices: TypeAlias = NDArray[np.int32]
_Edge: TypeAlias = tuple[float, float, float]
Outline: TypeAlias = tuple[_Edge, _Edge, _Edge, float, float]

NEAR_M = 1e-3  # the part of a face that is nearer than this may be left out
_LEVEL = 1e-12  # the tilt given to a level edge, so that it crosses every row somewhere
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
    fill(table, np.flatnonzero(table[:, BOTTOM]), 0, 0.0, nearness, face)
    with np.errstate(divide="ignore"):
        return np.divide(np.float32(1), nearness, out=nearness), face


def triangles(corners: Floats, nearness: Floats, faces: Indices, width: int, height: int) -> Floats:
    """A triangle table, from each vertex's (x·w, y·w, w) and its nearness times w."""
    if len(faces) and not 0 <= faces.min() <= faces.max() < len(corners):
        raise InputError(f"mesh: a face names a vertex that is not among its {len(corners)}")
    table = np.empty((len(faces), COLUMNS))
    _tabulate(
        np.ascontiguousarray(corners, float),
        np.ascontiguousarray(nearness, float),
        np.require(faces, np.int32, ["C", "W"]),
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
def outline(table: Floats, f: int) -> Outline:
    """What `span` needs of a face."""
    return (
        _edge(table[f, 0], table[f, 1], table[f, 2]),
        _edge(table[f, 3], table[f, 4], table[f, 5]),
        _edge(table[f, 6], table[f, 7], table[f, 8]),
        table[f, LEFT],
        table[f, RIGHT],
    )


@kernel
def _edge(a: float, b: float, c: float) -> _Edge:
    inverse = 1 / (a if abs(a) > _LEVEL else math.copysign(_LEVEL, b))
    return -b * inverse, -c * inverse, inverse


@kernel
def span(face: Outline, y: float, margin: float) -> tuple[int, int]:
    """The pixels of row `y` in a face, the last excluded.

    A margin of 0 tests their centres; 0.5 takes all that it touches, and -0.5 all that it covers.
    """
    first, second, third, left, right = face
    low, high = _narrow(first, y, margin, left, right)
    low, high = _narrow(second, y, margin, low, high)
    low, high = _narrow(third, y, margin, low, high)
    low = right if low > right else low
    return int(np.ceil(low)), int(np.ceil(high if high > low else low))


@kernel
def _narrow(edge: _Edge, y: float, margin: float, low: float, high: float) -> tuple[float, float]:
    x = edge[0] * y + edge[1] - margin * edge[2]
    if edge[2] > 0:
        return (x if x > low else low), high
    return low, (x if x < high else high)


@kernel
def fill(
    table: Floats,
    chosen: NDArray[np.int64],
    top: int,
    margin: float,
    nearness: Singles,
    face: Indices,
) -> None:
    """Draw the chosen faces, in rising order, into empty buffers that begin at row `top`."""
    for f in chosen:
        first_row = max(int(table[f, TOP]), top)
        last_row = min(int(table[f, BOTTOM]), top + len(nearness))
        edges = outline(table, f)
        slope_x, slope_y, level = table[f, PLANE], table[f, PLANE + 1], table[f, PLANE + 2]
        for y in range(first_row, last_row):
            left, right = span(edges, float(y), margin)
            first = np.float32(slope_x * left + slope_y * y + level)
            row = np.uint64(y - top)
            # Unsigned indices let the loop be vectorised. Faces come in rising order, so a maximum
            # can stand for a condition, whose masked stores are slow on AMD processors.
            for i in range(right - left):
                x = np.uint64(left + i)
                value = first + np.float32(slope_x) * np.float32(np.int32(i))
                old = nearness[row, x]
                nearness[row, x] = max(old, value) + np.float32(0)
                face[row, x] = max(face[row, x], np.int32(f | (np.int32(value > old) - 1)))
