"""The spacecraft in three dimensions, seen from a camera that flies with it.

The browser projects it on a plain canvas, so it needs no WebGL. The scene's axes are x along the
track, z up from the central body, and y to the left; or the inertial ones, with no orbit known.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from nicegui import ui
from numpy.typing import NDArray

from ground.console.views import Attitude

_Array: TypeAlias = NDArray[np.float64]

_WING_ASPECT = 2.0
_WING_CELLS = 6, 3
# Shares of the body's longest side.
_YOKE = 0.15
_PROUD = 0.004


class AttitudeView(ui.element, component="static/attitude_view.js"):
    """It fills the height that its container has left."""

    def __init__(self, name: str = "Attitude") -> None:
        super().__init__()
        self._shown: Attitude | None = None
        self.props.update(name=name, scene=None)

    def show(self, attitude: Attitude) -> None:
        if attitude != self._shown:
            self._shown = attitude
            self.props["scene"] = scene(attitude)


def scene(attitude: Attitude) -> dict[str, Any] | None:
    """None without a usable quaternion."""
    q = _direction(attitude.q_wxyz)
    if q is None:
        return None
    w, (x, y, z) = q[0], q[1:]
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    inertial_from_body = np.eye(3) + 2 * w * cross + 2 * cross @ cross
    directions = {
        name: direction
        for name, given in (
            ("Sun", attitude.sun),
            ("Nadir", attitude.nadir),
            ("Velocity", attitude.velocity),
        )
        if (direction := _direction(given)) is not None
    }
    orbital = _orbital_frame(directions.get("Nadir"), directions.get("Velocity"))
    scene_from_inertial = np.eye(3) if orbital is None else orbital
    half_m = np.array(attitude.size_m) / 2
    return {
        "axes": _rounded((scene_from_inertial @ inertial_from_body).T),
        "directions": {name: _rounded(scene_from_inertial @ it) for name, it in directions.items()},
        "orbital": orbital is not None,
        "half": _rounded(half_m),
        "panels": tuple(_panels(half_m, attitude.panels)),
        "stale": attitude.stale,
    }


def _direction(given: tuple[float, ...] | None) -> _Array | None:
    if given is None or not 0 < (length := math.hypot(*given)) < math.inf:
        return None
    return np.array([part / length for part in given])


def _orbital_frame(nadir: _Array | None, velocity: _Array | None) -> _Array | None:
    if nadir is None or velocity is None:
        return None
    along = _direction(tuple(velocity - nadir * (velocity @ nadir)))
    return None if along is None else np.array([along, np.cross(-nadir, along), -nadir])


def _panels(half_m: _Array, panels: list[tuple[float, float, float, float]]) -> list[Any]:
    """Each as a corner, two edges, the cells along each edge, and its normal, in the body frame.

    Missions give no mounting points. So an array that has no twin, and fits on the face that it
    looks out of, is drawn there; the others are wings, on alternate sides.
    """
    drawn, wings, longest_m = [], 0, 2 * half_m.max()
    out_m = [0.0, 0.0]
    for *given, area_m2 in panels:
        if (normal := _direction(tuple(given))) is None or area_m2 <= 0:
            continue
        facing = int(np.abs(normal).argmax())
        sides = [axis for axis in range(3) if axis != facing]
        face_m2 = 4 * half_m[sides].prod()
        alone = panels.count((given[0], given[1], given[2], area_m2)) == 1
        if alone and abs(normal[facing]) > 0.999 and area_m2 <= face_m2:
            share = math.sqrt(area_m2 / face_m2)
            long, wide = (np.eye(3)[axis] * 2 * half_m[axis] * share for axis in sides)
            corner = normal * (half_m[facing] + _PROUD * longest_m) - (long + wide) / 2
            cells = 3, 3
        else:
            side = wings % 2
            wings += 1
            out = np.eye(3)[1 if 1 in sides else 0] * (-1) ** side
            out -= normal * (out @ normal)
            out /= np.linalg.norm(out)
            length_m = math.sqrt(area_m2 * _WING_ASPECT)
            long, wide = out * length_m, np.cross(normal, out) * length_m / _WING_ASPECT
            corner = out * (np.abs(out) @ half_m + _YOKE * longest_m + out_m[side]) - wide / 2
            out_m[side] += length_m + _YOKE * longest_m
            cells = _WING_CELLS
        drawn.append((_rounded(corner), _rounded(long), _rounded(wide), cells, _rounded(normal)))
    return drawn


def _rounded(array: _Array) -> tuple[Any, ...]:
    return tuple(array.round(4).tolist())
