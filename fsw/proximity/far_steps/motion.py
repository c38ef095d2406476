"""Predicts both orbits under zonal gravity, with a steady push on the vehicle for drag."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from flatsat_core.astro.bodies import CentralBody
from flatsat_core.astro.propagation import rk4_step
from flatsat_core.astro.relative import ric_axes, to_ric
from flatsat_core.astro.vectors import Vec3, add, add_scaled, cross, put, scale, unit, vec
from flatsat_core.kernel import Floats, kernel

# The two orbits err alike, so their difference bears steps of 35 s in low orbit.
_STEP_RAD = 0.04
SAMPLES_AN_ORBIT = 48


@dataclass(frozen=True)
class Motion:
    """The target and the vehicle at one time. Burns and the push are in the vehicle's own RIC."""

    at_s: float
    pair: Floats
    """Inertial, as rows: the target's position and velocity, then the vehicle's."""
    push_m_s2: Floats
    body: CentralBody
    pole: Floats

    @property
    def state(self) -> Floats:
        return to_ric(*self.pair)

    @property
    def rate_rad_s(self) -> float:
        """The target's mean motion."""
        mu, (r_m, v_m_s) = self.body.mu_m3_s2, self.pair[:2]
        return math.sqrt(mu * (2 / math.hypot(*r_m) - float(v_m_s @ v_m_s) / mu) ** 3)

    @property
    def period_s(self) -> float:
        return math.tau / self.rate_rad_s

    def pairs(self, times_s: ArrayLike, burns_m_s: Floats | None = None) -> Floats:
        """Both bodies at each time, just after the burn that goes with it."""
        offsets_s = np.asarray(times_s, float) - self.at_s
        burns_m_s = np.zeros((len(offsets_s), 3)) if burns_m_s is None else burns_m_s
        table = np.empty((len(offsets_s), 4, 3))
        _fly(
            np.vstack([self.pair, self.push_m_s2, self.pole]),
            offsets_s,
            np.ascontiguousarray(burns_m_s),
            _STEP_RAD / self.rate_rad_s,
            self.body.mu_m3_s2,
            self.body.radius_m,
            np.array(self.body.zonals),
            table,
        )
        return table

    def states(self, times_s: ArrayLike, burns_m_s: Floats | None = None) -> Floats:
        return to_ric(*self.pairs(times_s, burns_m_s).swapaxes(0, 1))

    def later(self, at_s: float, burn_m_s: Floats | None = None) -> "Motion":
        burns_m_s = None if burn_m_s is None else burn_m_s[None]
        return replace(self, at_s=at_s, pair=self.pairs([at_s], burns_m_s)[0])

    def inertial(self, burn_m_s: Floats) -> Floats:
        return burn_m_s @ ric_axes(*self.pair[2:])

    def grid_s(self, span_s: float, least: int = 32, most: int = 4000) -> Floats:
        """Times from now that are close enough together to show the path."""
        count = math.ceil(span_s / self.period_s * SAMPLES_AN_ORBIT)
        return self.at_s + np.linspace(0.0, span_s, min(most, max(least, count)) + 1)

    def curved(self, times_s: ArrayLike) -> Floats:
        """Height over the target's track, arc along it, and distance from its plane."""
        pairs = self.pairs(times_s)
        radius_m = np.linalg.norm(pairs[:, 0], axis=1)
        x, y, z = to_ric(*pairs.swapaxes(0, 1))[:, :3].T
        angle_rad = np.unwrap(np.arctan2(y, radius_m + x))
        passing_m = self.pairs(np.add(times_s, angle_rad / self.rate_rad_s))[:, 0]
        height_m = np.hypot(radius_m + x, y) - np.linalg.norm(passing_m, axis=1)
        axis_m = (self.body.mu_m3_s2 / self.rate_rad_s**2) ** (1 / 3)
        return np.column_stack([height_m, axis_m * angle_rad, z])


@kernel
def _in_own_axes(r_m: Vec3, v_m_s: Vec3, ric: Vec3) -> Vec3:
    radial, normal = unit(r_m), unit(cross(r_m, v_m_s))
    in_plane = add_scaled(scale(radial, ric[0]), cross(normal, radial), ric[1])
    return add_scaled(in_plane, normal, ric[2])


@kernel
def _fly(
    start: Floats,
    offsets_s: Floats,
    burns_m_s: Floats,
    longest_s: float,
    mu: float,
    radius_m: float,
    zonals: Floats,
    table: Floats,
) -> None:
    target_r, target_v, r, v = vec(start[0]), vec(start[1]), vec(start[2]), vec(start[3])
    push, pole = vec(start[4]), vec(start[5])
    now_s = 0.0
    for row in range(len(offsets_s)):
        span_s = offsets_s[row] - now_s
        steps = int(abs(span_s) / longest_s) + 1
        dt_s = span_s / steps
        for _ in range(steps):
            target_r, target_v = rk4_step(target_r, target_v, dt_s, pole, mu, radius_m, zonals)
            v = add_scaled(v, _in_own_axes(r, v, push), 0.5 * dt_s)
            r, v = rk4_step(r, v, dt_s, pole, mu, radius_m, zonals)
            v = add_scaled(v, _in_own_axes(r, v, push), 0.5 * dt_s)
        now_s = offsets_s[row]
        v = add(v, _in_own_axes(r, v, vec(burns_m_s[row])))
        put(table[row, 0], target_r)
        put(table[row, 1], target_v)
        put(table[row, 2], r)
        put(table[row, 3], v)
