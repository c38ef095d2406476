"""Casts rays at triangles, and finds the nearest point on them, through a tree of boxes."""

import numpy as np
from numpy.typing import NDArray

from flatsat_core.kernel import Floats, kernel

Indices = NDArray[np.int64]

_LEAF_FACES = 4
_MAX_DEPTH = 64


class Tree:
    """Node i has the children 2i and 2i + 1; the last half of the nodes are leaves."""

    def __init__(self, triangles_m: Floats) -> None:
        count = len(triangles_m)
        depth = max(0, int(np.ceil(np.log2(count / _LEAF_FACES))))
        low, high = triangles_m.min(axis=1), triangles_m.max(axis=1)
        # Size is a fourth way to split, or a few large faces would swell every box.
        keys = np.column_stack([(low + high) / 2, (high - low).max(axis=1)])
        order = np.arange(count)
        for level in range(depth):
            starts = np.arange(2**level + 1) * count // 2**level
            node = np.repeat(np.arange(2**level), np.diff(starts))
            placed = keys[order]
            spread = np.maximum.reduceat(placed, starts[:-1])
            spread -= np.minimum.reduceat(placed, starts[:-1])
            along = placed[np.arange(count), spread.argmax(axis=1)[node]]
            order = order[np.lexsort((along, node))]
        leaves = 2**depth
        self._starts = np.arange(leaves + 1) * count // leaves
        self._boxes = boxes = np.zeros((2 * leaves, 6))
        boxes[leaves:, :3] = np.minimum.reduceat(low[order], self._starts[:-1]) - 1e-9
        boxes[leaves:, 3:] = np.maximum.reduceat(high[order], self._starts[:-1]) + 1e-9
        for level in reversed(range(depth)):
            pairs = boxes[2 ** (level + 1) : 2 ** (level + 2)].reshape(-1, 2, 6)
            boxes[2**level : 2 ** (level + 1), :3] = pairs[:, :, :3].min(axis=1)
            boxes[2**level : 2 ** (level + 1), 3:] = pairs[:, :, 3:].max(axis=1)
        a, b, c = triangles_m[order].transpose(1, 0, 2)
        self._faces = np.hstack([a, b - a, c - a])
        self._order = np.append(order, -1)

    def cast(self, origin_m: Floats, rays: Floats, limit: float = np.inf) -> tuple[Floats, Indices]:
        """The first hit, as a multiple of each ray, and its face; `limit` and -1 for a miss."""
        reach, face = np.full(len(rays), float(limit)), np.full(len(rays), -1)
        origin, rays = np.ascontiguousarray(origin_m, float), np.ascontiguousarray(rays, float)
        stack = np.empty(_MAX_DEPTH, np.int64)
        _cast(self._boxes, self._starts, self._faces, origin, rays, stack, reach, face)
        return reach, self._order[face]

    def nearest(self, points_m: Floats, within_m: float = np.inf) -> tuple[Floats, Indices]:
        """The nearest point of the surface to each, and its face; -1 if none is `within_m`."""
        points = np.ascontiguousarray(points_m, float)
        found, face = points.copy(), np.full(len(points), -1)
        stack = np.empty(_MAX_DEPTH, np.int64)
        _nearest(self._boxes, self._starts, self._faces, points, within_m**2, stack, found, face)
        return found, self._order[face]


@kernel
def _cast(
    boxes: Floats,
    starts: Indices,
    faces: Floats,
    origin: Floats,
    rays: Floats,
    stack: Indices,
    reach: Floats,
    hit: Indices,
) -> None:
    leaves = len(starts) - 1
    ox, oy, oz = origin[0], origin[1], origin[2]
    for i in range(len(rays)):
        dx, dy, dz = rays[i, 0], rays[i, 1], rays[i, 2]
        ix, iy, iz = 1 / (dx + 1e-300), 1 / (dy + 1e-300), 1 / (dz + 1e-300)
        best = reach[i]
        stack[0] = 1
        top = 1
        while top:
            top -= 1
            node = stack[top]
            x0, x1 = (boxes[node, 0] - ox) * ix, (boxes[node, 3] - ox) * ix
            y0, y1 = (boxes[node, 1] - oy) * iy, (boxes[node, 4] - oy) * iy
            z0, z1 = (boxes[node, 2] - oz) * iz, (boxes[node, 5] - oz) * iz
            enter = max(max(min(x0, x1), min(y0, y1)), max(min(z0, z1), 0.0))
            if enter > min(min(max(x0, x1), max(y0, y1)), min(max(z0, z1), best)):
                continue
            if node < leaves:
                stack[top] = 2 * node
                stack[top + 1] = 2 * node + 1
                top += 2
                continue
            for f in range(starts[node - leaves], starts[node - leaves + 1]):
                # Möller and Trumbore.
                ux, uy, uz = faces[f, 3], faces[f, 4], faces[f, 5]
                vx, vy, vz = faces[f, 6], faces[f, 7], faces[f, 8]
                sx, sy, sz = ox - faces[f, 0], oy - faces[f, 1], oz - faces[f, 2]
                px, py, pz = dy * vz - dz * vy, dz * vx - dx * vz, dx * vy - dy * vx
                scale = 1 / (ux * px + uy * py + uz * pz)
                u = (sx * px + sy * py + sz * pz) * scale
                if not -1e-9 <= u <= 1 + 1e-9:
                    continue
                qx, qy, qz = sy * uz - sz * uy, sz * ux - sx * uz, sx * uy - sy * ux
                v = (dx * qx + dy * qy + dz * qz) * scale
                t = (vx * qx + vy * qy + vz * qz) * scale
                if v >= -1e-9 and u + v <= 1 + 1e-9 and 0 < t < best:
                    best = t
                    hit[i] = f
        reach[i] = best


@kernel
def _box_distance2(boxes: Floats, node: int, x: float, y: float, z: float) -> float:
    dx = max(max(boxes[node, 0] - x, x - boxes[node, 3]), 0.0)
    dy = max(max(boxes[node, 1] - y, y - boxes[node, 4]), 0.0)
    dz = max(max(boxes[node, 2] - z, z - boxes[node, 5]), 0.0)
    return float(dx * dx + dy * dy + dz * dz)


@kernel
def _nearest(
    boxes: Floats,
    starts: Indices,
    faces: Floats,
    points: Floats,
    within2: float,
    stack: Indices,
    found: Floats,
    hit: Indices,
) -> None:
    leaves = len(starts) - 1
    for i in range(len(points)):
        x, y, z = points[i, 0], points[i, 1], points[i, 2]
        best = within2
        stack[0] = 1
        top = 1
        while top:
            top -= 1
            node = stack[top]
            if _box_distance2(boxes, node, x, y, z) >= best:
                continue
            if node < leaves:
                left = _box_distance2(boxes, 2 * node, x, y, z)
                nearer = 2 * node + (_box_distance2(boxes, 2 * node + 1, x, y, z) < left)
                stack[top] = nearer ^ 1
                stack[top + 1] = nearer
                top += 2
                continue
            for f in range(starts[node - leaves], starts[node - leaves + 1]):
                ux, uy, uz = faces[f, 3], faces[f, 4], faces[f, 5]
                vx, vy, vz = faces[f, 6], faces[f, 7], faces[f, 8]
                sx, sy, sz = x - faces[f, 0], y - faces[f, 1], z - faces[f, 2]
                uu, vv = ux * ux + uy * uy + uz * uz, vx * vx + vy * vy + vz * vz
                uv = ux * vx + uy * vy + uz * vz
                su, sv = sx * ux + sy * uy + sz * uz, sx * vx + sy * vy + sz * vz
                area = uu * vv - uv * uv
                a, b = (su * vv - sv * uv) / area, (sv * uu - su * uv) / area
                inside = a >= 0 and b >= 0 and a + b <= 1
                for side in range(1 if inside else 3):
                    if side == 2:
                        b = min(max((sv - su + uu - uv) / (uu + vv - 2 * uv), 0.0), 1.0)
                        a = 1 - b
                    elif side == 1:
                        a, b = 0.0, min(max(sv / vv, 0.0), 1.0)
                    elif not inside:
                        a, b = min(max(su / uu, 0.0), 1.0), 0.0
                    ex, ey, ez = a * ux + b * vx - sx, a * uy + b * vy - sy, a * uz + b * vz - sz
                    if ex * ex + ey * ey + ez * ez < best:
                        best = ex * ex + ey * ey + ez * ez
                        found[i, 0], found[i, 1], found[i, 2] = x + ex, y + ey, z + ez
                        hit[i] = f
