"""The place and attitude of one rigid thing in another. Plain NumPy, for rare events."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.ports import Port


class Frame(NamedTuple):
    """Takes a point from the inner frame to the outer: `axes @ point + origin_m`."""

    axes: Floats
    origin_m: Floats

    def __matmul__(self, inner: "Frame") -> "Frame":
        return Frame(self.axes @ inner.axes, self.apply(inner.origin_m))

    def apply(self, point_m: ArrayLike) -> Floats:
        return np.asarray(self.axes @ np.asarray(point_m) + self.origin_m)

    def inverse(self) -> "Frame":
        return Frame(self.axes.T, -self.axes.T @ self.origin_m)

    @property
    def quaternion(self) -> Floats:
        (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = self.axes.tolist()
        # Each row is a multiple of it; that with the largest diagonal entry is the most precise.
        rows = (
            (1 + xx + yy + zz, zy - yz, xz - zx, yx - xy),
            (zy - yz, 1 + xx - yy - zz, xy + yx, xz + zx),
            (xz - zx, xy + yx, 1 - xx + yy - zz, yz + zy),
            (yx - xy, xz + zx, yz + zy, 1 - xx - yy + zz),
        )
        row = rows[max(range(4), key=lambda i: rows[i][i])]
        return np.asarray(np.array(row) / math.copysign(math.hypot(*row), row[0]))

    @property
    def turn_rad(self) -> Floats:
        """Its attitude as a rotation vector."""
        q = self.quaternion
        sine = math.hypot(*q[1:])
        return np.asarray(q[1:] * (2 * math.atan2(sine, q[0]) / sine if sine else 0.0))


def frame(q_outer_from_inner: ArrayLike, origin_m: ArrayLike = (0.0, 0.0, 0.0)) -> Frame:
    w, x, y, z = np.asarray(q_outer_from_inner, float).tolist()
    axes = (
        (1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)),
        (2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)),
        (2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)),
    )
    return Frame(np.array(axes), np.array(origin_m, float))


def shifted(origin_m: ArrayLike) -> Frame:
    return Frame(np.eye(3), np.array(origin_m, float))


def hinged(axis: ArrayLike, angle_rad: float, origin_m: ArrayLike = (0.0, 0.0, 0.0)) -> Frame:
    x, y, z = np.multiply(axis, math.sin(angle_rad / 2)).tolist()
    return frame((math.cos(angle_rad / 2), x, y, z), origin_m)


def along(z: ArrayLike, toward_x: ArrayLike | None, origin_m: ArrayLike = (0, 0, 0)) -> Frame:
    """Without `toward_x`, its x is toward the outer x, or the outer y if z is too near that."""
    z = np.asarray(z) / np.linalg.norm(z)
    x = np.eye(3)[int(abs(z[0]) > 0.7)] if toward_x is None else np.asarray(toward_x)
    x = x - (x @ z) * z
    x /= np.linalg.norm(x)
    return Frame(np.column_stack([x, np.cross(z, x), z]), np.array(origin_m, float))


def port_frame(port: Port) -> Frame:
    return along(port.axis, port.up, port.position_m)


def seat_frame(port: Port) -> Frame:
    """That of a probe which is mated with the port."""
    return along(np.negative(port.axis), port_frame(port).axes[:, 0], port.position_m)


SAME = shifted((0.0, 0.0, 0.0))
