"""Moves vertices onto their neighbours, the least visible move first.

A move's cost is an area. It is the sum of:
- the mean squared distance from the original faces that the vertex stands for (Garland and
  Heckbert's quadric);
- the largest squared distance from its present faces and borders, which keeps creases and outlines;
- a share of the surface that is lost, which keeps rods and blades, however thin.
"""

import numpy as np
from numpy.typing import NDArray

from flatsat_core.kernel import Floats, kernel

_LOST_AREA_WEIGHT = 0.05
_LOST_PART_WEIGHT = 4.0  # When a move takes most of the surface about a vertex.
# Among moves that change nothing, the shortest leaves the best triangles.
_LENGTH_WEIGHT = 1e-7
_MOST_NEIGHBOURS_TRIED = 12


@kernel
def price_moves(
    points: Floats,
    quadrics: Floats,
    faces: NDArray[np.int32],
    materials: NDArray[np.int32],
    starts: NDArray[np.int32],
    corners: NDArray[np.int32],
    stale: NDArray[np.bool_],
    costs: Floats,
    goals: NDArray[np.int32],
    balance: NDArray[np.int32],
) -> None:
    """Find each stale vertex's cheapest move.

    `corners[starts[u]:starts[u + 1]]` are u's places in the flat array `faces`. `balance` is all
    zero, before and after.
    """
    for u in range(len(points)):
        if not stale[u]:
            continue
        stale[u] = False
        costs[u] = np.inf
        first, last = starts[u], starts[u + 1]
        # Two faces of one material cancel along their common edge, and leave the borders marked.
        for k in range(first, last):
            face = corners[k] // 3
            for step in range(1, 3):
                balance[faces[3 * face + (corners[k] + step) % 3]] ^= materials[face] + 1
        stride = 1 + (last - first) // _MOST_NEIGHBOURS_TRIED
        for k in range(first, last, stride):
            for step in range(1, 3):
                v = faces[corners[k] // 3 * 3 + (corners[k] + step) % 3]
                if step == 2 and balance[v] == 0:
                    continue
                dx = points[v, 0] - points[u, 0]
                dy = points[v, 1] - points[u, 1]
                dz = points[v, 2] - points[u, 2]
                length2 = dx * dx + dy * dy + dz * dz
                drift = 0.0
                for i in range(4):
                    for j in range(4):
                        drift += quadrics[u, i, j] * points[v, i] * points[v, j]
                weight = quadrics[u, 0, 0] + quadrics[u, 1, 1] + quadrics[u, 2, 2]
                drift = drift / (weight + 1e-30) + _LENGTH_WEIGHT * length2
                worst, lost, area = 0.0, 0.0, 1e-30
                for m in range(first, last):
                    if drift + worst >= costs[u]:
                        break
                    a = faces[corners[m] // 3 * 3 + (corners[m] + 1) % 3]
                    b = faces[corners[m] // 3 * 3 + (corners[m] + 2) % 3]
                    ax = points[a, 0] - points[u, 0]
                    ay = points[a, 1] - points[u, 1]
                    az = points[a, 2] - points[u, 2]
                    bx = points[b, 0] - points[u, 0]
                    by = points[b, 1] - points[u, 1]
                    bz = points[b, 2] - points[u, 2]
                    nx, ny, nz = ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx
                    mx = (ay - dy) * (bz - dz) - (az - dz) * (by - dy)
                    my = (az - dz) * (bx - dx) - (ax - dx) * (bz - dz)
                    mz = (ax - dx) * (by - dy) - (ay - dy) * (bx - dx)
                    before2, after2 = nx * nx + ny * ny + nz * nz, mx * mx + my * my + mz * mz
                    lost += (np.sqrt(before2) - np.sqrt(after2)) / 2
                    area += np.sqrt(before2) / 2
                    off = nx * dx + ny * dy + nz * dz
                    error = off * off / (before2 + 1e-30)
                    if a != v and b != v and nx * mx + ny * my + nz * mz <= 0:
                        error = length2  # The face would fold over.
                    worst = error if error > worst else worst
                    if balance[a] != 0:
                        along = ax * dx + ay * dy + az * dz
                        error = length2 - along * along / (ax * ax + ay * ay + az * az + 1e-30)
                        worst = error if error > worst else worst
                    if balance[b] != 0:
                        along = bx * dx + by * dy + bz * dz
                        error = length2 - along * along / (bx * bx + by * by + bz * bz + 1e-30)
                        worst = error if error > worst else worst
                share = min(abs(lost) / area, 1.0)
                cost = (
                    drift + worst + (_LOST_AREA_WEIGHT + _LOST_PART_WEIGHT * share**2) * abs(lost)
                )
                if cost < costs[u]:
                    costs[u], goals[u] = cost, v
        for k in range(first, last):
            for step in range(1, 3):
                balance[faces[corners[k] // 3 * 3 + (corners[k] + step) % 3]] = 0


@kernel
def make_moves(
    order: NDArray[np.intp],
    goals: NDArray[np.int32],
    quadrics: Floats,
    faces: NDArray[np.int32],
    starts: NDArray[np.int32],
    corners: NDArray[np.int32],
    stale: NDArray[np.bool_],
    alive: NDArray[np.bool_],
    surplus: int,
) -> None:
    """Move the vertices in `order` whose prices still hold, until `surplus` faces are gone."""
    for u in order:
        if stale[u] or surplus <= 0:
            continue
        v = goals[u]
        for k in range(starts[u], starts[u + 1]):
            face = corners[k] // 3
            for corner in range(3 * face, 3 * face + 3):
                stale[faces[corner]] = True
                if faces[corner] == v:
                    alive[face] = False
                    surplus -= 1
            faces[corners[k]] = v
        for i in range(4):
            for j in range(4):
                quadrics[v, i, j] += quadrics[u, i, j]
