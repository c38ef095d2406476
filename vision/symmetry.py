"""The turns that leave a shape looking as it did. Colours and textures are not considered.

Axes are proposed by the surface's principal moments and by a coarse search over all directions,
fitted to the surface, and then checked by measuring how far turned points lie from it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.spatial.transform import Rotation

from flatsat_core.kernel import Floats
from vision.mesh import Mesh
from vision.pose import Pose
from vision.surface_distance import Surface

Axis: TypeAlias = tuple[Floats, Floats]

# A prism with this many sides is taken for a faceted cylinder.
_ROUND_ORDER = 12
_MOST_FACETS = 36
# No two are near multiples of one small angle.
_ODD_ANGLES_DEG = (137.5, 90.0, 180.0, 47.0, 23.0, 101.0, 7.0)
_SETTLED = 2e-4  # Radians, or radii.
_PRINCIPAL_AXES = 3
_EXACT_SHARE = 0.02  # Of the tolerance: an axis that does this well needs no fitting.
_MOST_TURNS = 59  # An icosahedron's.
_SAME_TURN_DEG = 12.0
_SAME_AXIS_COSINE = np.cos(np.radians(10))
_PROBES, _QUICK_PROBES, _FIT_PROBES = 1500, 60, 300
_CHANCE_SIGMAS = 3.5
_FEATURE_CELLS = 12
_GRID_CELLS = 48
_DIRECTIONS, _AXES_FITTED, _FIT_STEPS = 800, 6, 16
# In radii: how badly a true axis can score, when it lies between two searched directions.
_SEARCH_SLACK = 0.05


@dataclass(frozen=True, eq=False)
class Symmetries:
    turns: tuple[Pose, ...] = ()
    """Body to body, without the identity: `pose @ turn` looks like `pose`. With an `axis`, turns
    about it are left out, and one turn stands for all that swap its ends."""
    axis: Axis | None = None
    """A point and a unit direction, about which any turn goes unseen."""
    spherical: bool = False
    """Any turn about that point goes unseen."""


def symmetries(mesh: Mesh, tolerance: float = 0.01, outliers: float = 0.0) -> Symmetries:
    """The turns that bring the surface within `tolerance` × `mesh.radius_m` of itself.

    A share `outliers` of the surface may lie farther. Raise either to find near symmetries.
    """
    if not (tolerance > 0 and 0 <= outliers < 1):
        raise ValueError("tolerance must be positive, and outliers at least 0 and below 1")
    shape = _Shape(mesh, tolerance, outliers)
    turns: list[Pose] = []
    for number, (axis, order) in enumerate(shape.proposals()):
        turn = _turn(axis, 360 / order)
        # A principal axis may have finer turns than the one that is known.
        if number >= _PRINCIPAL_AXES and _among(turn, turns):
            continue
        if not shape.fits(turn, _EXACT_SHARE):
            better = shape.fitted(axis, order)
            if not shape.fits(turn) or shape.fits(_turn(better, 360 / order)):
                axis = better
        if shape.is_round(axis) or (order := shape.order(axis)) >= _ROUND_ORDER:
            return _about(shape, axis)
        _extend(turns, [_turn(axis, 360 * step / order) for step in range(1, order)], shape)
    return Symmetries(tuple(turns))


class _Shape:
    def __init__(self, mesh: Mesh, tolerance: float, outliers: float) -> None:
        self._surface = Surface(mesh)
        self._radius_m, self._limit_m = mesh.radius_m, tolerance * mesh.radius_m
        self._outliers = outliers
        corners = mesh.vertices_m[mesh.faces]
        weights = self._surface.areas_m2 / self._surface.areas_m2.sum()
        self._centre_m = weights @ corners.mean(axis=1)
        # The middles of a triangle's sides integrate any quadratic over it exactly.
        middles = ((corners + np.roll(corners, 1, axis=1)) / 2 - self._centre_m).reshape(-1, 3)
        self._principal = np.linalg.eigh(middles.T * weights.repeat(3) @ middles)[1].T
        self._probes_m = self._surface.evenly(_PROBES)
        if not outliers:
            # Antennas and the like have little area, so they need probes of their own.
            features_m = _spread(mesh.vertices_m[np.unique(mesh.faces)], mesh)
            self._probes_m = np.concatenate([self._probes_m, features_m])

    def fits(self, turn: Pose, share: float = 1.0) -> bool:
        outliers = self._outliers
        for count in (_QUICK_PROBES, *([_FIT_PROBES] if outliers else []), len(self._probes_m)):
            # A part of the probes may have more than its share of the outliers, by chance.
            chance = np.sqrt(count * outliers * (1 - count / len(self._probes_m)))
            allowed = int(np.ceil(outliers * count + _CHANCE_SIGMAS * chance))
            turned_m = turn.apply(self._probes_m[:count])
            if self._surface.count_beyond(turned_m, share * self._limit_m, allowed) > allowed:
                return False
        return True

    def is_round(self, axis: Axis) -> bool:
        return all(self.fits(_turn(axis, angle_deg)) for angle_deg in _ODD_ANGLES_DEG)

    def order(self, axis: Axis) -> int:
        """The most equal steps into which a whole turn divides unseen."""
        failed: list[int] = []
        best = 1
        for order in range(2, _MOST_FACETS + 1):
            if any(order % factor == 0 for factor in failed) or order % best:
                continue
            # The largest step comes first, since small ones pass too easily.
            steps = [step for step in range(order // 2, 0, -1) if np.gcd(step, order) == 1]
            if all(self.fits(_turn(axis, 360 * step / order)) for step in steps):
                best = order
            else:
                failed.append(order)
        return best

    def proposals(self) -> Iterator[tuple[Axis, int]]:
        """Axes, each with the order of the turn that suggests it."""
        for direction in self._principal:
            yield (self._centre_m, direction), 2
        index = np.arange(_DIRECTIONS) + 0.5
        z, bearing = index / _DIRECTIONS, index * np.pi * (3 - np.sqrt(5))
        across = np.sqrt(1 - z**2)
        directions = np.column_stack([across * np.cos(bearing), across * np.sin(bearing), z])
        gaps_m, cell_m = self._distance_grid()
        probes = (self._probes_m[:_FIT_PROBES:2] - self._centre_m) / cell_m
        for order in (2, 3):
            turns = Rotation.from_rotvec(directions * 2 * np.pi / order).as_matrix()
            x, y, z = (turns @ probes.T + _GRID_CELLS / 2).astype(int).transpose(1, 0, 2)
            scores_m = gaps_m[x, y, z].mean(axis=1)
            for _ in range(_AXES_FITTED):
                best = scores_m.argmin()
                if scores_m[best] > self._limit_m + _SEARCH_SLACK * self._radius_m:
                    break
                yield (self._centre_m, directions[best]), order
                scores_m[np.abs(directions @ directions[best]) > _SAME_AXIS_COSINE] = np.inf

    def fitted(self, axis: Axis, order: int) -> Axis:
        """The nearby axis whose turn fits best, by iterated closest points."""
        point_m, direction = axis
        for _ in range(_FIT_STEPS):
            turn = _turn((point_m, direction), 360 / order)
            turned_m = turn.apply(self._probes_m[:_FIT_PROBES])
            near_m, normals = self._surface.near(turned_m)
            gaps_m = np.linalg.norm(near_m - turned_m, axis=1)
            weights = 1 / (1 + (gaps_m / (2 * np.median(gaps_m) + 1e-12)) ** 2)
            # The axis tilts about its point, and the point shifts. Lengths are in radii.
            back = normals @ turn.rotation
            arms = (self._probes_m[:_FIT_PROBES] - point_m) / self._radius_m
            tilt = np.cross(arms @ turn.rotation.T, normals) - np.cross(arms, back)
            slopes = np.hstack([tilt, normals - back]) * weights[:, None]
            errors = ((near_m - turned_m) * normals).sum(axis=1) * weights / self._radius_m
            step = np.linalg.solve(slopes.T @ slopes + 1e-2 * np.eye(6), slopes.T @ errors)
            direction = Rotation.from_rotvec(step[:3]).apply(direction)
            point_m = point_m + step[3:] * self._radius_m
            if np.abs(step).max() < _SETTLED:
                break
        return point_m, direction

    def _distance_grid(self) -> tuple[Floats, float]:
        offsets_m = np.concatenate([self._surface.samples_m, self._probes_m]) - self._centre_m
        cell_m = float(np.linalg.norm(offsets_m, axis=1).max()) * 2.01 / _GRID_CELLS
        empty = np.ones((_GRID_CELLS,) * 3, bool)
        empty[tuple((offsets_m / cell_m + _GRID_CELLS / 2).astype(int).T)] = False
        return distance_transform_edt(empty) * cell_m, cell_m


def _about(shape: _Shape, axis: Axis) -> Symmetries:
    """The symmetries of a body of revolution."""
    point_m, direction = axis
    across = np.linalg.svd(direction[None])[2][1]
    if shape.is_round((point_m, across)):
        return Symmetries((_turn((point_m, across), 180),), axis, spherical=True)
    # A faceted body flips onto itself only about certain lines.
    for angle_deg in np.linspace(0, 180 / _ROUND_ORDER, 8, endpoint=False):
        flip = _turn((point_m, _turn(axis, angle_deg).rotation @ across), 180)
        if shape.fits(flip):
            return Symmetries((flip,), axis)
    flip = _turn(shape.fitted((point_m, across), 2), 180)
    return Symmetries((flip,) if shape.fits(flip) else (), axis)


def _extend(turns: list[Pose], fresh: list[Pose], shape: _Shape) -> None:
    """Add turns that fit, and their products with known ones, which near symmetry may not allow."""
    refused: list[Pose] = []
    while fresh and len(turns) < _MOST_TURNS:
        turn = fresh.pop(0)
        if _among(turn, turns + refused):
            continue
        if shape.fits(turn):
            turns.append(turn)
            fresh += [turn @ other for other in turns]
        else:
            refused.append(turn)


def _among(turn: Pose, turns: list[Pose]) -> bool:
    """Or else the identity."""
    known = np.array([np.eye(3), *(other.rotation for other in turns)])
    traces = (known * turn.rotation).sum(axis=(1, 2))
    return bool(traces.max() > 1 + 2 * np.cos(np.radians(_SAME_TURN_DEG)))


def _turn(axis: Axis, angle_deg: float) -> Pose:
    point_m, direction = axis
    rotation = Rotation.from_rotvec(direction * np.radians(angle_deg)).as_matrix()
    return Pose(rotation, point_m - rotation @ point_m)


def _spread(vertices_m: Floats, mesh: Mesh) -> Floats:
    """The outermost vertex in each cell of a grid."""
    offsets = (vertices_m - mesh.centre_m) / mesh.radius_m
    order = np.argsort(-np.linalg.norm(offsets, axis=1), kind="stable")
    cells = ((offsets[order] + 1) * _FEATURE_CELLS).astype(int)
    _, first = np.unique(cells @ (2 * _FEATURE_CELLS + 1) ** np.arange(3), return_index=True)
    return np.asarray(vertices_m[order[first]])
