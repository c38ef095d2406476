"""The distance between the convex hulls of two sets of points, by Gilbert, Johnson and Keerthi."""

import math

from flatsat_core.astro.vectors import ZERO, Vec3, add_scaled, cross, dot, put, sub, vec
from flatsat_core.kernel import Floats, kernel

_ITERATIONS = 40
_TOLERANCE_M = 1e-7


@kernel
def hull_distance(a_m: Floats, b_m: Floats, simplex: Floats) -> float:
    """0 if they overlap. `simplex` is room for four points."""
    nearest, count = sub(vec(a_m[0]), vec(b_m[0])), 1
    put(simplex[0], nearest)
    for _ in range(_ITERATIONS):
        distance_m = math.sqrt(dot(nearest, nearest))
        if distance_m < _TOLERANCE_M:
            return 0.0
        point = sub(_farthest(a_m, nearest, -1.0), _farthest(b_m, nearest, 1.0))
        if distance_m - dot(point, nearest) / distance_m < _TOLERANCE_M:
            break
        nearest, count = _reduce(simplex, count, point)
    return math.sqrt(dot(nearest, nearest))


@kernel
def _farthest(points_m: Floats, direction: Vec3, sign: float) -> Vec3:
    best = vec(points_m[0])
    for i in range(1, len(points_m)):
        if sign * dot(sub(vec(points_m[i]), best), direction) > 0.0:
            best = vec(points_m[i])
    return best


@kernel
def _reduce(simplex: Floats, count: int, new: Vec3) -> tuple[Vec3, int]:
    """The nearest point to the origin with `new` added. Only the corners that it needs are kept."""
    best, first, second = new, -1, -1
    for i in range(count):
        u = sub(vec(simplex[i]), new)
        share = -dot(new, u) / dot(u, u)
        point = add_scaled(new, u, min(share, 1.0))
        if share > 0.0 and dot(point, point) < dot(best, best):
            best, first, second = point, i, -1
        for j in range(i):
            w = sub(vec(simplex[j]), new)
            normal = cross(u, w)
            area = dot(normal, normal)
            s, t = dot(cross(w, new), normal) / area, dot(cross(new, u), normal) / area
            point = add_scaled(add_scaled(new, u, s), w, t)
            if s > 0.0 and t > 0.0 and s + t <= 1.0 and dot(point, point) < dot(best, best):
                best, first, second = point, i, j
    a, b, c = vec(simplex[0]), vec(simplex[1]), vec(simplex[2])
    if count == 3:
        # The volumes that the origin makes with each face have one sign only if it is inside.
        volumes = (
            dot(a, cross(b, c)),
            dot(new, cross(b, a)),
            dot(new, cross(c, b)),
            dot(new, cross(a, c)),
        )
        if min(volumes) > _TOLERANCE_M**2 or max(volumes) < -(_TOLERANCE_M**2):
            return ZERO, count
    put(simplex[0], new)
    put(simplex[1], (a, b, c)[first])
    put(simplex[2], (a, b, c)[second])
    return best, 1 + (first >= 0) + (second >= 0)
