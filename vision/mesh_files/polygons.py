"""Cuts polygons, convex or not, into triangles."""

import numpy as np
from numpy.typing import NDArray

from flatsat_core.kernel import Floats


def triangulated(polygons: Floats) -> NDArray[np.intp]:
    """For polygons × n × (x, y, z), the corners of their triangles: polygons × (n − 2) × 3."""
    count, n, _ = polygons.shape
    fan = np.column_stack([np.zeros(n - 2, np.intp), np.arange(1, n - 1), np.arange(2, n)])
    triangles = np.tile(fan, (count, 1, 1))
    if n == 3:
        return triangles
    spokes = polygons[:, 1:] - polygons[:, :1]
    slices = np.cross(spokes[:, :-1], spokes[:, 1:])
    normals = slices.sum(axis=1)
    folded = (np.einsum("pki,pi->pk", slices, normals) < 0).any(axis=1)
    if n == 4:
        triangles[folded] = (fan + 1) % n
        return triangles
    for place in np.flatnonzero(folded):
        axis = np.abs(normals[place]).argmax()
        x, y = polygons[place, :, (axis + 1) % 3], polygons[place, :, (axis + 2) % 3]
        triangles[place] = _ears(x + 1j * y * np.sign(normals[place, axis]))
    return triangles


def _ears(points: NDArray[np.complex128]) -> list[list[int]]:
    """Clips corners that hold no other point off an anticlockwise outline."""
    left = list(range(len(points)))
    triangles: list[list[int]] = []
    at = misses = 0
    while len(left) > 2:
        ear = [left[(at + step) % len(left)] for step in range(3)]
        corners = points[ear]
        sides = np.roll(corners, -1) - corners
        offsets = points[left, None] - corners
        inside = ((sides.conj() * offsets).imag >= 0).all(axis=1) & offsets.all(axis=1)
        # An outline that crosses itself may have no ear.
        if ((sides[0].conj() * sides[1]).imag > 0 and not inside.any()) or misses > len(left):
            triangles.append(ear)
            left.remove(ear[1])
            misses *= misses > len(left) + 1
        else:
            at, misses = (at + 1) % len(left), misses + 1
    return triangles
