"""Plans a low-thrust spiral between round orbits, averaged over its revolutions.

Edelbaum's solution gives the path of the circular speed and of the plane. Two things are left to
choose: how long it takes, by thrusting part of the time, and a bulge in the speed, which does the
climb sooner or later. They decide how far the node and the phase drift on the way, and in low
orbit a day's drift of the node costs as much as weeks of thrust. So both are searched.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flatsat_core.astro.mean_orbit import MeanOrbit, angle_about
from flatsat_core.astro.transfers import along_rate_rad_s, edelbaum_m_s, node_rate_rad_s
from flatsat_core.kernel import Floats

LONGEST_S = 10 * 365.25 * 86400.0
# Of the thrust, kept in hand at the end of a spiral that must be on time.
RESERVE = 0.15

_EDGES = np.linspace(0.0, 1.0, 25)  # of the stretches of the path
_MIDDLES = 0.5 * (_EDGES[1:] + _EDGES[:-1])
_DURATIONS, _FINER, _ZOOMS = 240, 33, 2
# What time is worth, as a share of the velocity that full thrust would give in it.
_HASTE = 0.25
_LARGEST_BULGE = 0.3  # of the speed
_WIDEST_TURN_RAD = 2.0  # beyond it Edelbaum's path leads through infinity
_PHASED_ORBITS = 4  # it steers an orbit at a time, and the phase needs both a start and a stop
_DIP_M = 20e3  # below the lower of the two orbits, where there is air
AIR_M = 1000e3


def scale_height_m(altitude_m: float) -> float:
    """Of the upper air, roughly: 42 km at 250 km, and 68 km at 400."""
    return max(20e3, 0.17 * altitude_m)


class Leg(NamedTuple):
    """What the thrust must give over the first part of a plan."""

    along_m_s: float
    across_m_s: float


@dataclass(frozen=True)
class Plan:
    """Arrays hold the running totals at the edges of its stretches."""

    times_s: Floats
    along_m_s: Floats
    across_m_s: Floats
    node_drift_rad: float
    """What its node will gain on the goal's."""

    @property
    def duration_s(self) -> float:
        return float(self.times_s[-1])

    def first(self, span_s: float) -> Leg:
        totals = self.along_m_s, self.across_m_s
        return Leg(*(float(np.interp(span_s, self.times_s, total)) for total in totals))


class _Paths(NamedTuple):
    """A row for each duration, and in the first three a column for each stretch."""

    spans_s: Floats
    along_m_s: Floats
    across_m_s: Floats
    lowest_m: Floats
    node_drift_rad: Floats
    node_miss_rad: Floats
    turn_rad: Floats
    lead_rad: Floats
    """Of the goal's place at the end, not wrapped."""


class Planner:
    """Without `node_matters` any node will do, and without `behind_m` any phase."""

    def __init__(
        self,
        own: MeanOrbit,
        goal: MeanOrbit,
        thrust_m_s2: float,
        drag_m_s2: float = 0.0,
        node_matters: bool = True,
        behind_m: float | None = None,
    ) -> None:
        self._own, self._goal = own, goal
        self._thrust_m_s2, self._drag_m_s2 = thrust_m_s2, drag_m_s2
        self._node_matters, self._phased = node_matters, behind_m is not None
        self._inclinations_rad = own.inclination_rad, goal.inclination_rad
        self.node_gap_rad = angle_about(own.pole, own.node, goal.node)
        aligned = own.regressed(self.node_gap_rad)
        self._lead_rad = aligned.lead_rad(goal) - (behind_m or 0.0) / goal.axis_m
        # Time goes slowly along the path where the air takes much of the thrust.
        climb_m = goal.axis_m - own.axis_m
        taken = self._drag(own.axis_m + climb_m * _MIDDLES) / thrust_m_s2
        self._slowness = 1.0 / np.maximum(0.05, 1.0 - math.copysign(1.0, climb_m) * taken)

    def unhurried_drift_rad(self) -> float:
        """Of the node against the goal's, in a spiral that turns no node and keeps its reserve."""
        turn_rad = abs(self._inclinations_rad[1] - self._inclinations_rad[0])
        cost_m_s = edelbaum_m_s(self._own.speed_m_s, self._goal.speed_m_s, turn_rad)
        duration_s = cost_m_s * self._slowness.mean() / ((1.0 - RESERVE) * self._thrust_m_s2)
        bulge_m_s = self._edelbaum_bulge_m_s(np.array([turn_rad]))
        return float(self._fly(np.array([duration_s]), bulge_m_s).node_drift_rad[0])

    def best(self) -> Plan | None:
        """None if the thrust cannot do it in `LONGEST_S`."""
        shortest_s = self._own.period_s * (_PHASED_ORBITS if self._phased else 1)
        found: list[tuple[float, Plan]] = []
        for by_node in (False, True) if self._node_matters else (False,):
            durations_s = np.geomspace(shortest_s, LONGEST_S, _DURATIONS)
            for _ in range(1 + _ZOOMS):
                paths = self._solve(durations_s, by_node)
                scores = self._scores(paths)
                if not np.isfinite(scores[best := int(scores.argmin())]):
                    break
                totals = (np.append(0.0, each[best].cumsum()) for each in paths[:3])
                times_s, along_m_s, across_m_s = totals
                plan = Plan(times_s, along_m_s, across_m_s, float(paths.node_drift_rad[best]))
                found.append((float(scores[best]), plan))
                around = durations_s[max(0, best - 1) : best + 2]
                durations_s = np.geomspace(around[0], around[-1], _FINER)
        return min(found, key=lambda each: each[0])[1] if found else None

    def _solve(self, durations_s: Floats, by_node: bool) -> _Paths:
        """With the bulge that meets the node, or Edelbaum's; then the nearest that is in phase."""
        zeros = np.zeros(len(durations_s))
        flat, bulged = self._fly(durations_s, zeros), self._fly(durations_s, zeros + 1.0)
        largest_m_s = _LARGEST_BULGE * min(self._own.speed_m_s, self._goal.speed_m_s)
        bulge_m_s = zeros if by_node else self._edelbaum_bulge_m_s(flat.turn_rad)
        paths = flat if by_node else self._fly(durations_s, bulge_m_s)
        for wanted, slope, name in (
            (by_node, bulged.node_drift_rad - flat.node_drift_rad, "node_miss_rad"),
            (self._phased, bulged.lead_rad - flat.lead_rad, "lead_rad"),
        ):
            for _ in range(2 * wanted):
                step_m_s = _wrapped(getattr(paths, name)) / np.where(slope == 0.0, np.inf, slope)
                bulge_m_s = np.clip(bulge_m_s - step_m_s, -largest_m_s, largest_m_s)
                paths = self._fly(durations_s, bulge_m_s)
        return paths

    def _edelbaum_bulge_m_s(self, turn_rad: Floats) -> Floats:
        start_m_s, end_m_s = self._own.speed_m_s, self._goal.speed_m_s
        middle_m_s = 0.5 * np.abs(start_m_s + end_m_s * np.exp(0.5j * math.pi * turn_rad))
        return np.asarray(middle_m_s - 0.5 * (start_m_s + end_m_s))

    def _fly(self, durations_s: Floats, bulge_m_s: Floats) -> _Paths:
        own, goal, body = self._own, self._goal, self._own.body
        straight_m_s = own.speed_m_s + (goal.speed_m_s - own.speed_m_s) * _EDGES
        edges_m_s = straight_m_s + 4.0 * bulge_m_s[:, None] * _EDGES * (1.0 - _EDGES)
        speeds_m_s = np.maximum(1.0, 0.5 * (edges_m_s[:, 1:] + edges_m_s[:, :-1]))
        axes_m = body.mu_m3_s2 / speeds_m_s**2
        spans_s = durations_s[:, None] * self._slowness / self._slowness.sum()
        shares = axes_m / axes_m.sum(axis=1, keepdims=True)  # of the turn, as Edelbaum has them
        start_rad, end_rad = self._inclinations_rad
        tilts_rad = start_rad + (end_rad - start_rad) * (shares.cumsum(axis=1) - 0.5 * shares)
        node_rad, along_rad = (
            ((rate(body, axes_m, tilts_rad) - rate(body, goal.axis_m, end_rad)) * spans_s).sum(1)
            for rate in (node_rate_rad_s, along_rate_rad_s)
        )
        miss_rad = _wrapped(node_rad - self.node_gap_rad) * self._node_matters
        haversine = math.sin(0.5 * (end_rad - start_rad)) ** 2
        haversines = haversine + math.sin(start_rad) * math.sin(end_rad) * np.sin(miss_rad / 2) ** 2
        turn_rad = 2.0 * np.arcsin(np.sqrt(np.minimum(haversines, 1.0)))
        return _Paths(
            spans_s,
            self._drag(axes_m) * spans_s - np.diff(edges_m_s),
            0.5 * math.pi * turn_rad[:, None] * shares * speeds_m_s,
            axes_m.min(axis=1),
            node_rad,
            miss_rad,
            turn_rad,
            self._lead_rad - along_rad - miss_rad * math.cos(0.5 * (start_rad + end_rad)),
        )

    def _drag(self, axes_m: Floats) -> Floats:
        """It is known only here, so none is added lower down."""
        above_m = np.maximum(0.0, axes_m - self._own.axis_m)
        return self._drag_m_s2 * np.exp(-above_m / scale_height_m(self._own.altitude_m))

    def _scores(self, paths: _Paths) -> Floats:
        own, goal = self._own, self._goal
        costs_m_s = np.hypot(paths.along_m_s, paths.across_m_s)
        full_m_s = self._thrust_m_s2 * paths.spans_s
        # Time matters if a tenth more of it would shift the node by a tenth of the whole cost.
        drift_m_s = np.abs(paths.node_drift_rad) * own.speed_m_s * math.sin(goal.inclination_rad)
        timed = self._phased | (self._node_matters & (drift_m_s > costs_m_s.sum(axis=1)))
        allowed_m_s = full_m_s * (1.0 - RESERVE * timed[:, None] * _EDGES[:-1])
        floor_m = own.body.radius_m + (AIR_M if own.body.has_atmosphere else _DIP_M)
        possible = (
            (costs_m_s <= allowed_m_s).all(axis=1)
            & (paths.turn_rad < _WIDEST_TURN_RAD)
            & (paths.lowest_m > min(floor_m, min(own.axis_m, goal.axis_m) - _DIP_M))
        )
        if self._phased:
            possible &= np.abs(_wrapped(paths.lead_rad)) < 0.1
        # With nothing to meet it goes at full thrust, even where the air would do the work in time.
        scores = costs_m_s + _HASTE * full_m_s if self._node_matters else full_m_s
        return np.where(possible, scores.sum(axis=1), np.inf)


def _wrapped(angle_rad: Floats) -> Floats:
    return (angle_rad + math.pi) % math.tau - math.pi
