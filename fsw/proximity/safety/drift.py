"""Where the vehicle would drift if it never fired again. Paths are in RIC, a row for each time."""

import math

import numpy as np

from flatsat_core.astro.bodies import CentralBody
from flatsat_core.astro.propagation import propagate
from flatsat_core.astro.relative import cw_push, cw_transition, from_ric, to_ric
from flatsat_core.astro.vectors import Vec3
from flatsat_core.kernel import Floats, Record

_POINTS_AN_ORBIT = 90
_FEWEST_POINTS, _MOST_POINTS = 100, 4000
_EARLY_PIECES, _EARLY_SHARES = 4, np.geomspace(0.002, 1.0, 28, endpoint=False)
_RATE_TOLERANCE = 0.005


def times_s(rate_rad_s: float, horizon_s: float) -> Floats:
    """Closer together at first, where a near vehicle's fate is decided."""
    points = math.ceil(horizon_s * rate_rad_s / math.tau * _POINTS_AN_ORBIT)
    even_s = np.linspace(0.0, horizon_s, min(max(points, _FEWEST_POINTS), _MOST_POINTS) + 1)
    return np.concatenate([[0.0], even_s[_EARLY_PIECES] * _EARLY_SHARES, even_s[_EARLY_PIECES:]])


def nearest_m(paths_m: Floats) -> Floats:
    """The least range along each straight piece, so that a fast pass is not stepped over."""
    start_m, piece_m = paths_m[..., :-1, :], np.diff(paths_m, axis=-2)
    share = -(start_m * piece_m).sum(-1) / np.maximum((piece_m * piece_m).sum(-1), 1e-30)
    point_m = start_m + np.clip(share, 0.0, 1.0)[..., None] * piece_m
    ranges_m: Floats = np.sqrt((point_m * point_m).sum(-1))
    return ranges_m


def exact_path_m(
    body: CentralBody, pole: Vec3, relative: Record, burn_m_s: Floats, in_s: float, after_s: Floats
) -> Floats:
    """Under zonal gravity and the differential push, from an inertial burn `in_s` ahead."""
    target = relative["target_r_m"], relative["target_v_m_s"]
    r_m, v_m_s = from_ric(
        *target, np.concatenate([relative["position_m"], relative["velocity_m_s"]])
    )
    at_r_m, at_v_m_s = propagate(body, pole, tuple(r_m), tuple(v_m_s), np.array([in_s]))
    own = propagate(body, pole, tuple(at_r_m[0]), tuple(at_v_m_s[0] + burn_m_s), after_s)
    other = propagate(body, pole, tuple(target[0]), tuple(target[1]), in_s + after_s)
    pushes = cw_push(float(relative["orbit_rate_rad_s"]), in_s + after_s)[:, :3]
    path_m: Floats = to_ric(*other, *own)[:, :3] + pushes @ relative["push_m_s2"]
    return path_m


class QuickDrift:
    """By Clohessy and Wiltshire, in axes that curve with the orbit, and so good far along it."""

    def __init__(self, horizon_s: float) -> None:
        self._horizon_s, self._rate_rad_s = horizon_s, math.inf
        self.times_s = np.zeros(0)

    def least_m(self, relative: Record, within_s: float) -> float:
        """The least range from now until then, with no burn."""
        path_m = self.paths_m(relative, np.zeros((1, 3)))[0]
        last_m = [np.interp(within_s, self.times_s, part_m) for part_m in path_m.T]
        return float(nearest_m(np.vstack([path_m[self.times_s < within_s], last_m])).min())

    def paths_m(self, relative: Record, burns_m_s: Floats) -> Floats:
        """One for each row of burns, which are in RIC and made now."""
        rate_rad_s = float(relative["orbit_rate_rad_s"])
        if abs(rate_rad_s - self._rate_rad_s) > _RATE_TOLERANCE * rate_rad_s:
            self._rate_rad_s, self.times_s = rate_rad_s, times_s(rate_rad_s, self._horizon_s)
            self._moves = cw_transition(rate_rad_s, self.times_s)[:, :3].reshape(-1, 6)
            self._pushes = cw_push(rate_rad_s, self.times_s)[:, :3].reshape(-1, 3)
        x_m, y_m, z_m = relative["position_m"].tolist()
        radius_m = math.hypot(*relative["target_r_m"].tolist())
        angle_rad, out_m = math.atan2(y_m, radius_m + x_m), math.hypot(radius_m + x_m, y_m)
        c, s, shrink = math.cos(angle_rad), math.sin(angle_rad), radius_m / out_m
        bend = np.array([[c, -s * shrink, 0.0], [s, c * shrink, 0.0], [0.0, 0.0, 1.0]])
        states = np.empty((len(burns_m_s), 6))
        states[:, :3] = out_m - radius_m, radius_m * angle_rad, z_m
        states[:, 3:] = (relative["velocity_m_s"] + burns_m_s) @ bend
        flat_m: Floats = states @ self._moves.T + self._pushes @ relative["push_m_s2"]
        return flat_m.reshape(len(burns_m_s), -1, 3)
