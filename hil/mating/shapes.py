"""What each body can touch with: convex parts, or the triangles of a mesh.

All of it is in the body's axes, from its centre of mass.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from flatsat_core.kernel import Floats, Record, Records
from flatsat_core.mission.schema.vehicle import Structure

_CORNERS = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))
_CLUSTER_TRIANGLES = 16

# The convex hull of eight points, swollen by a radius: a box, or with two distinct ones a rod.
PART = np.dtype(
    [
        ("row", "i8"),
        ("latch", "i8"),  # 1 + the index of the latch whose probe it is, or 0
        ("corners_m", "f8", (8, 3)),
        ("radius_m", "f8"),
        ("speed_m_s", "f8"),  # the most at which an arm moves any of it
        ("nearest", "i8"),  # the triangle that last was, which is tried first
    ],
    align=True,
)
# A tree of spheres over the triangles, depth first. One that is passed over is left by `after`.
NODE = np.dtype(
    [("centre_m", "f8", 3), ("radius_m", "f8"), ("first", "i8"), ("end", "i8"), ("after", "i8")],
    align=True,
)


def hull_boxes(structure: Structure, triangles_m: Floats | None) -> Iterator[Floats]:
    """The corners of each box. With a mesh, which is from the centre of mass, one bounds that."""
    if structure.hull:
        for box in structure.hull:
            yield _CORNERS * box.size_m + box.centre_m - structure.centre_of_mass_m
    elif triangles_m is not None:
        low_m, high_m = triangles_m.min(axis=(0, 1)), triangles_m.max(axis=(0, 1))
        yield _CORNERS * (high_m - low_m) + (high_m + low_m) / 2
    else:
        moments_kg_m2 = np.diag(structure.inertia_kg_m2)
        mass_kg = structure.dry_mass_kg + structure.propellant_kg
        squares_m2 = 6 * (moments_kg_m2.sum() - 2 * moments_kg_m2) / mass_kg
        yield _CORNERS * np.sqrt(np.maximum(squares_m2, 0.0))


def lay_rod(part: Record, from_m: Floats, to_m: Floats) -> None:
    part["corners_m"][:4], part["corners_m"][4:] = from_m, to_m


def sphere_tree(triangles_m: Floats, first_triangle: int, first_node: int) -> Records:
    """Sorts the triangles in place, so that each leaf has a run of them."""
    nodes: list[tuple[Floats, float, int, int, int]] = []

    def split(start: int, end: int) -> None:
        own_m, index = triangles_m[start:end], len(nodes)
        points_m = own_m.reshape(-1, 3)
        low_m, high_m = points_m.min(axis=0), points_m.max(axis=0)
        centre_m = (low_m + high_m) / 2
        radius_m = float(np.sqrt(np.square(points_m - centre_m).sum(axis=1).max()))
        nodes.append((centre_m, radius_m, first_triangle + start, first_triangle + end, 0))
        if end - start > _CLUSTER_TRIANGLES:
            own_m[:] = own_m[own_m[:, :, (high_m - low_m).argmax()].sum(axis=1).argsort()]
            split(start, (start + end) // 2)
            split((start + end) // 2, end)
            nodes[index] = (centre_m, radius_m, 0, 0, 0)
        nodes[index] = (*nodes[index][:4], first_node + len(nodes))

    split(0, len(triangles_m))
    return np.array(nodes, NODE)
