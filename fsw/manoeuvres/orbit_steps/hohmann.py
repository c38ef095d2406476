"""Pairs of burns half an orbit apart, which bring one orbit onto another.

The first sets the radius at the far side, and the second matches the goal there. They share the
turn of the plane, and any radial change, in the cheapest way. Only the first is ever flown: seen
from the far side, the second is the first of a pair with nothing left for its own second.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from flatsat_core.astro.mean_orbit import MeanOrbit, cross, turned, unit
from flatsat_core.astro.transfers import turning_burn_m_s
from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.steps.orbit import Hohmann
from fsw.manoeuvres.orbit_steps.firing import Appointment, FiringStep
from fsw.manoeuvres.step import Failed

_PLACES = 72
_SHARES = np.linspace(0.0, 1.0, 81)[:, None]
# What is given away, as shares of the cost: to burn an orbit sooner, and to use both sides of the
# orbit where a firing is limited.
_HASTE, _EVENNESS = 0.004, 0.03
_FRUITLESS_FIRINGS = 4
# Of an orbit, from one firing to the next: an engine rests between its two.
_REST = 0.4


class Pair(NamedTuple):
    cost_m_s: Floats
    """Of both, and of the turn that cannot be made on their line."""
    first_m_s: Floats
    """Radial, in-track and cross-track; cut to what one firing gives."""


def pairs(
    own: MeanOrbit, goal: MeanOrbit, places: Floats, largest_m_s: float, spare_m_s: float = 0.0
) -> Pair:
    """The best pair that starts in each of these directions of the plane.

    It gives up to `spare_m_s` to do more in the first. A small turn of the plane costs nearly the
    same on either side, and would otherwise be put off again and again.
    """
    mu, ahead = own.body.mu_m3_s2, np.cross(own.normal, places)

    def motion(orbit: MeanOrbit, side: float) -> tuple[Floats, Floats, Floats]:
        """The radius, and the radial and transverse speeds."""
        parameter_m = orbit.axis_m * (1.0 - float(orbit.eccentricity @ orbit.eccentricity))
        closeness, base_m_s = 1.0 + side * places @ orbit.eccentricity, math.sqrt(mu / parameter_m)
        rising_m_s = -side * base_m_s * (ahead @ orbit.eccentricity)
        return parameter_m / closeness, rising_m_s, base_m_s * closeness

    near_m, near_rising_m_s, near_m_s = motion(own, 1.0)
    far_m, far_rising_m_s, far_m_s = motion(goal.laid_in(own), -1.0)
    momentum_m2_s = np.sqrt(2.0 * mu * near_m * far_m / (near_m + far_m))
    leaving_m_s, coming_m_s = momentum_m2_s / near_m, momentum_m2_s / far_m
    radial_m_s = -far_rising_m_s - near_rising_m_s
    turn_rad = np.arctan2(-ahead @ goal.normal, own.normal @ goal.normal)

    firsts = turning_burn_m_s(near_m_s, leaving_m_s, _SHARES * turn_rad)
    seconds = turning_burn_m_s(coming_m_s, far_m_s, (1.0 - _SHARES) * turn_rad)
    firsts = np.hypot(firsts, _SHARES * radial_m_s)
    seconds = np.hypot(seconds, (1.0 - _SHARES) * radial_m_s)
    too_much = np.maximum(np.maximum(firsts, seconds) - largest_m_s, 0.0)
    scores = firsts + seconds + _EVENNESS * too_much - spare_m_s * _SHARES
    best = scores.argmin(axis=0), np.arange(len(places))
    left_over_m_s = goal.speed_m_s * np.abs(places @ goal.normal)

    part = largest_m_s / np.maximum(firsts[best], largest_m_s)
    share = part * _SHARES[best[0], 0]
    after_m_s = near_m_s + part * (leaving_m_s - near_m_s)
    first_m_s = (
        share * radial_m_s,
        after_m_s * np.cos(share * turn_rad) - near_m_s,
        after_m_s * np.sin(share * turn_rad),
    )
    return Pair(firsts[best] + seconds[best] + left_over_m_s, np.column_stack(first_m_s))


def places_to_try(own: MeanOrbit, goal: MeanOrbit) -> Floats:
    """All round the orbit, and exactly on the lines that the planes and the shapes single out."""
    angles = np.arange(_PLACES) * math.tau / _PLACES
    around = [turned(own.place, own.normal, angle) for angle in angles]
    lines = cross(own.normal, goal.normal), goal.laid_in(own).eccentricity - own.eccentricity
    flat = (line - own.normal * (line @ own.normal) for line in lines)
    return np.array(around + [side * unit(line) for line in flat if line.any() for side in (1, -1)])


class Transferring(FiringStep[Hohmann]):
    def begin(self) -> None:
        super().begin()
        self._rested_s = -math.inf
        self._least_m_s, self._fruitless = math.inf, 0

    def choose(self, own: MeanOrbit) -> Appointment | None:
        goal, tolerance_m_s = self.goal(self.spec, own), self.spec.tolerance_m_s
        places = places_to_try(own, goal)
        costs_m_s, firsts_m_s = self._pairs(own, places)
        if (cost_m_s := float(costs_m_s.min())) < tolerance_m_s:
            return None
        self._watch_progress(cost_m_s)
        sizes_m_s = np.linalg.norm(firsts_m_s, axis=1)
        notice_s = self.notice_s(float(sizes_m_s[costs_m_s < 1.1 * cost_m_s].max()))
        notice_s = max(notice_s, self._rested_s - self.now_s)
        times_s = np.array([self.passing_s(own, place, notice_s) for place in places])
        scores = costs_m_s * (1.0 + _HASTE * (times_s - self.now_s) / own.period_s)
        idle = sizes_m_s < min(0.25 * tolerance_m_s, 0.5 * sizes_m_s.max())
        best = int(np.where(idle, np.inf, scores).argmin())
        self._rested_s = times_s[best] + _REST * own.period_s
        return Appointment(float(times_s[best]), partial(self._size, places[best]))

    def _size(self, place: Floats, own: MeanOrbit) -> Floats:
        place = unit(place - own.normal * (place @ own.normal))
        return np.asarray(self._pairs(own, place[None]).first_m_s[0])

    def _pairs(self, own: MeanOrbit, places: Floats) -> Pair:
        goal, spare_m_s = self.goal(self.spec, own), 0.5 * self.spec.tolerance_m_s
        return pairs(own, goal, places, self.largest_m_s(own), spare_m_s)

    def _watch_progress(self, cost_m_s: float) -> None:
        self._fruitless = 0 if cost_m_s < self._least_m_s else self._fruitless + 1
        self._least_m_s = min(self._least_m_s, cost_m_s)
        if self._fruitless >= _FRUITLESS_FIRINGS:
            raise Failed(f"the burns bring the orbit no nearer; {cost_m_s:.3g} m/s is left")
