"""The solids that spacecraft are built from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from flatsat_core.kernel import Floats

X, Y, Z = np.eye(3)
_QUAD = np.array([[0, 1, 2], [0, 2, 3]])


@dataclass(frozen=True, eq=False)
class Shape:
    triangles_m: Floats
    """Faces × 3 × (x, y, z), wound anticlockwise as seen from outside."""
    unrolled_m: Floats
    """Faces × 3 × 2: where each corner lies on the sheet that wraps the shape."""

    def at(self, *offset_m: float) -> "Shape":
        return Shape(self.triangles_m + offset_m, self.unrolled_m)

    def turned(self, axis: Floats, angle_deg: float) -> "Shape":
        turn = Rotation.from_rotvec(axis * angle_deg, degrees=True).as_matrix()
        return Shape(self.triangles_m @ turn.T, self.unrolled_m)

    def facing(self, direction: ArrayLike) -> "Shape":
        """Turned the short way, so that its z axis points along `direction`."""
        x, y, z = np.asarray(direction, float)
        across = np.hypot(x, y)
        axis = np.array([-y, x, 0]) / across if across > 1e-12 else X
        return self.turned(axis, np.degrees(np.arctan2(across, z)))

    def __add__(self, other: "Shape") -> "Shape":
        return Shape(
            np.concatenate([self.triangles_m, other.triangles_m]),
            np.concatenate([self.unrolled_m, other.unrolled_m]),
        )


def sheet(x_m: float, y_m: float) -> Shape:
    """A rectangle about the origin that faces +z. Its texture's top is toward +y."""
    corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])[_QUAD]
    flat = (corners - 0.5) * [x_m, y_m]
    return Shape(np.pad(flat, ((0, 0), (0, 0), (0, 1))), np.abs(corners - [0, 1]) * [x_m, y_m])


def rim(x_m: float, y_m: float, z_m: float) -> Shape:
    """The four sides of a box that lie along z."""
    front = sheet(x_m, z_m).turned(X, 90).at(0, -y_m / 2, 0)
    side = sheet(y_m, z_m).turned(X, 90).at(0, -x_m / 2, 0)
    walls = [front, side.turned(Z, 90), front.turned(Z, 180), side.turned(Z, 270)]
    starts_m = np.cumsum([0, x_m, y_m, x_m])
    return Shape(
        np.concatenate([wall.triangles_m for wall in walls]),
        np.concatenate(
            [w.unrolled_m + np.array([s, 0]) for w, s in zip(walls, starts_m, strict=True)]
        ),
    )


def box(x_m: float, y_m: float, z_m: float) -> Shape:
    top = sheet(x_m, y_m).at(0, 0, z_m / 2)
    bottom = Shape(top.turned(X, 180).triangles_m, top.unrolled_m + np.array([x_m, z_m]))
    return rim(x_m, y_m, z_m) + top + bottom


def loft(rings_m: Floats) -> Shape:
    """A skin over closed rings (rings × points × 3), which run anticlockwise about their course."""
    closed = np.concatenate([rings_m, rings_m[:, :1]], axis=1)
    around_m = np.linalg.norm(np.diff(closed, axis=1), axis=2).max(axis=0)
    along_m = np.linalg.norm(np.diff(closed, axis=0), axis=2).mean(axis=1)
    u, v = np.meshgrid(np.cumsum([0, *around_m]), np.cumsum([0, *along_m]))
    grid = np.dstack([closed, u, v])
    quads = np.stack([grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]], axis=2)
    corners = quads[:, :, _QUAD].reshape(-1, 3, 5)
    a, b, c = corners[..., :3].transpose(1, 0, 2)
    corners = corners[np.linalg.norm(np.cross(b - a, c - a), axis=1) > 1e-12]
    return Shape(corners[..., :3], corners[..., 3:])


def revolved(profile_m: ArrayLike, sides: int = 24) -> Shape:
    """(radius, z) pairs, from bottom to top, swept about z. Level parts are wrapped flat."""
    radius, z = np.asarray(profile_m, float).T
    angle = (np.arange(sides) + 0.5) * 2 * np.pi / sides
    x, y = np.outer(radius, np.cos(angle)), np.outer(radius, np.sin(angle))
    skin = loft(np.dstack([x, y, np.broadcast_to(z[:, None], x.shape)]))
    a, b, c = skin.triangles_m.transpose(1, 0, 2)
    normal = np.cross(b - a, c - a)
    level = np.abs(normal[:, 2]) > np.linalg.norm(normal[:, :2], axis=1)
    unrolled = np.where(level[:, None, None], skin.triangles_m[..., :2], skin.unrolled_m)
    return Shape(skin.triangles_m, unrolled)


def drum(radius_m: float, z_m: float, sides: int = 24) -> Shape:
    """A closed cylinder or prism about the origin."""
    half = z_m / 2
    return revolved([(0, -half), (radius_m, -half), (radius_m, half), (0, half)], sides)


def ball(radius_m: float, sides: int = 16) -> Shape:
    angle = np.linspace(0, np.pi, sides // 2 + 1)
    return revolved(radius_m * np.column_stack([np.sin(angle), -np.cos(angle)]), sides)


def pipe(radius_m: float, *points_m: ArrayLike, sides: int = 6) -> Shape:
    """Straight lengths from each point to the next."""
    start, end, *rest = np.asarray(points_m, float)
    length = drum(radius_m, float(np.linalg.norm(end - start)), sides)
    placed = length.facing(end - start).at(*(start + end) / 2)
    return placed + pipe(radius_m, end, *rest, sides=sides) if rest else placed


def dish(radius_m: float, depth_m: float, sides: int = 24) -> Shape:
    """A paraboloid from the origin that opens toward +z."""
    out = np.linspace(0, 1, 5)
    return revolved(np.column_stack([radius_m * out, depth_m * out**2]), sides)


def bell(throat_m: float, exit_m: float, length_m: float, sides: int = 24) -> Shape:
    """A nozzle, by its radii, with its throat at the origin and its exit toward +z."""
    along = np.linspace(0, 1, 6)
    radius = throat_m + (exit_m - throat_m) * along * (1.6 - 0.6 * along)
    return revolved(np.column_stack([radius, length_m * along]), sides)
