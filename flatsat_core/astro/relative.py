"""Motion in a target's orbital frame, RIC: radial, in-track and cross-track.

The axes are straight, start at the target, and are taken to turn about its orbit's normal at h/r².
A relative state is six numbers: the position, then the velocity as seen from those axes. Every
function takes one case, or arrays of them along the leading axes.
"""

import numpy as np
from numpy.typing import ArrayLike

from flatsat_core.kernel import Floats

_NEXT, _LAST = [1, 2, 0], [2, 0, 1]


def ric_axes(target_r_m: ArrayLike, target_v_m_s: ArrayLike) -> Floats:
    """The three unit vectors as rows: `axes @ inertial` is in RIC, and `ric @ axes` is inertial."""
    r_m = np.asarray(target_r_m, float)
    radial, normal = _unit(r_m), _unit(_cross(r_m, np.asarray(target_v_m_s, float)))
    return np.stack([radial, _cross(normal, radial), normal], axis=-2)


def ric_rate_rad_s(target_r_m: ArrayLike, target_v_m_s: ArrayLike) -> Floats:
    """The axes' angular velocity, as an inertial vector."""
    r_m = np.asarray(target_r_m, float)
    squared_m2: Floats = (r_m * r_m).sum(-1, keepdims=True)
    return _cross(r_m, np.asarray(target_v_m_s, float)) / squared_m2


def to_ric(
    target_r_m: ArrayLike, target_v_m_s: ArrayLike, r_m: ArrayLike, v_m_s: ArrayLike
) -> Floats:
    """The relative state of a body, from its inertial position and velocity."""
    axes = ric_axes(target_r_m, target_v_m_s)
    offset_m = np.subtract(r_m, target_r_m)
    swept_m_s = _cross(ric_rate_rad_s(target_r_m, target_v_m_s), offset_m)
    drift_m_s = np.subtract(v_m_s, target_v_m_s) - swept_m_s
    return np.concatenate([_times(axes, offset_m), _times(axes, drift_m_s)], axis=-1)


def from_ric(
    target_r_m: ArrayLike, target_v_m_s: ArrayLike, state: ArrayLike
) -> tuple[Floats, Floats]:
    """The inertial position and velocity of a body, from its relative state."""
    state = np.asarray(state, float)
    back = ric_axes(target_r_m, target_v_m_s).swapaxes(-1, -2)
    offset_m = _times(back, state[..., :3])
    swept_m_s = _cross(ric_rate_rad_s(target_r_m, target_v_m_s), offset_m)
    drift_m_s = _times(back, state[..., 3:]) + swept_m_s
    return offset_m + np.asarray(target_r_m, float), drift_m_s + np.asarray(target_v_m_s, float)


def cw_transition(rate_rad_s: float, t_s: ArrayLike) -> Floats:
    """Clohessy and Wiltshire's 6 × 6 matrix, from a relative state to that `t_s` later."""
    n = rate_rad_s
    angle = n * np.asarray(t_s, float)
    s, c = np.sin(angle), np.cos(angle)
    m = np.zeros((*angle.shape, 6, 6))
    m[..., 0, 0], m[..., 0, 3], m[..., 0, 4] = 4 - 3 * c, s / n, 2 * (1 - c) / n
    m[..., 1, 0], m[..., 1, 1] = 6 * (s - angle), 1.0
    m[..., 1, 3], m[..., 1, 4] = 2 * (c - 1) / n, (4 * s - 3 * angle) / n
    m[..., 2, 2], m[..., 2, 5] = c, s / n
    m[..., 3, 0], m[..., 3, 3], m[..., 3, 4] = 3 * n * s, c, 2 * s
    m[..., 4, 0], m[..., 4, 3], m[..., 4, 4] = 6 * n * (c - 1), -2 * s, 4 * c - 3
    m[..., 5, 2], m[..., 5, 5] = -n * s, c
    return m


def cw_push(rate_rad_s: float, t_s: ArrayLike) -> Floats:
    """The 6 × 3 matrix from a steady acceleration in RIC to what it adds to the state by `t_s`."""
    n = rate_rad_s
    angle = n * np.asarray(t_s, float)
    s, versine = np.sin(angle), 2 * np.sin(angle / 2) ** 2
    m = np.zeros((*angle.shape, 6, 3))
    m[..., 0, 0] = m[..., 2, 2] = versine / n**2
    m[..., 0, 1], m[..., 1, 0] = 2 * (angle - s) / n**2, 2 * (s - angle) / n**2
    m[..., 1, 1] = (4 * versine - 1.5 * angle**2) / n**2
    m[..., 3, 0] = m[..., 5, 2] = s / n
    m[..., 3, 1], m[..., 4, 0] = 2 * versine / n, -2 * versine / n
    m[..., 4, 1] = (4 * s - 3 * angle) / n
    return m


def _cross(a: Floats, b: Floats) -> Floats:
    return a[..., _NEXT] * b[..., _LAST] - a[..., _LAST] * b[..., _NEXT]


def _unit(v: Floats) -> Floats:
    length: Floats = np.sqrt((v * v).sum(-1, keepdims=True))
    return v / length


def _times(matrix: Floats, v: Floats) -> Floats:
    return (matrix @ v[..., None])[..., 0]
