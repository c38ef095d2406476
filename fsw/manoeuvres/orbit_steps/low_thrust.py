"""The spiral, and the wait for the node before it. Both steer for whole orbits at a time.

At each look they learn the drag from what the last leg achieved, and plan all the rest afresh.
"""

import math
from typing import NamedTuple, TypeVar

import numpy as np

from flatsat_core.astro.mean_orbit import MeanOrbit, cross, turned, unit
from flatsat_core.astro.transfers import edelbaum_m_s, node_wait_s
from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.steps.orbit import NodeWait, Spiral
from fsw import topics
from fsw.manoeuvres.orbit_steps.base import OrbitStep
from fsw.manoeuvres.orbit_steps.spiral_plan import AIR_M, LONGEST_S, Leg, Planner, scale_height_m
from fsw.manoeuvres.step import Failed
from fsw.piloting.pilot import Burn

Spec = TypeVar("Spec", Spiral, NodeWait)

_FIRST_LEG_ORBITS, _GROWTH = 2, 4
_LEG_SHARE = 1 / 4  # of the time that is left
_ROUNDING_SHARE = 1 / 3  # of that time, in which the eccentricity is to be mended
_MOST_ROUNDING_RAD, _WOBBLES = 0.8, 2.0
_LEG_SCALE_HEIGHTS = 0.3
_WAIT_LEG_S = 14 * 86400.0
# A node that has passed by less than this much of its drift in the spiral is made up on the way.
_LATE = 0.1
_FRUITLESS_LEGS, _FRUITLESS_SHARE = 6, 0.1


class _Begun(NamedTuple):
    at_s: float
    orbit: MeanOrbit
    along_m_s2: float


class _LowThrust(OrbitStep[Spec]):
    def begin(self) -> None:
        super().begin()
        self._begun: _Begun | None = None
        self._burn = Burn()
        self.drag_m_s2 = 0.0
        self._sky = self.flight.bus.table(topics.SKY)[0]

    def step(self) -> bool:
        if self._burn.failure:
            raise Failed(self._burn.failure)
        return super().step()

    def thrust_m_s2(self, own: MeanOrbit) -> float:
        """The mean over an orbit."""
        if not (thrust_m_s2 := self.pilot.authority_m_s2(engine=self.spec.engine)):
            raise Failed(f"{self.spec.engine} gives no thrust")
        if self.spec.in_eclipse:
            return thrust_m_s2
        flat = math.hypot(*cross(own.normal, self._sky["sun_inertial"]))
        edge = math.sqrt(max(0.0, 1.0 - (own.body.radius_m / own.axis_m) ** 2))
        return thrust_m_s2 * (1.0 - math.acos(edge / flat) / math.pi if flat > edge else 1.0)

    def learn_drag(self, own: MeanOrbit) -> None:
        self.drag_m_s2 = 0.0
        if (begun := self._begun) and own.body.has_atmosphere and own.altitude_m < AIR_M:
            gained_m_s2 = (begun.orbit.speed_m_s - own.speed_m_s) / (self.now_s - begun.at_s)
            sunk = 0.5 * (begun.orbit.axis_m - own.axis_m) / scale_height_m(own.altitude_m)
            self.drag_m_s2 = max(0.0, begun.along_m_s2 - gained_m_s2) * math.exp(min(1.0, sunk))

    def leg_s(self, own: MeanOrbit, longest_s: float, climb_m_s2: float) -> float:
        """Whole orbits: few at first, and few enough that the drag changes little."""
        last_s = self.now_s - self._begun.at_s if self._begun else 0.0
        span_s = min(longest_s, _GROWTH * last_s or _FIRST_LEG_ORBITS * own.period_s)
        if own.body.has_atmosphere and own.altitude_m < AIR_M and climb_m_s2:
            climb_m_s = 2.0 * abs(climb_m_s2) / own.rate_rad_s
            span_s = min(span_s, _LEG_SCALE_HEIGHTS * scale_height_m(own.altitude_m) / climb_m_s)
        return max(1, round(span_s / own.period_s)) * own.period_s

    def steer(self, own: MeanOrbit, span_s: float, leg: Leg, tilt: Floats, shape: Floats) -> None:
        """Give the leg, tilting the normal along `tilt` and adding `shape` to the eccentricity."""
        self.look_at_s, self._begun = self.now_s + span_s, _Begun(self.now_s, own, 0.0)
        if not (size_m_s := math.hypot(*leg)):
            self._rest()
            return
        assert self.spec.engine
        cos, sin = leg.along_m_s / size_m_s, leg.across_m_s / size_m_s
        # The averages of Gauss's equations over the programme's steering, to the second order.
        rounding_rad = math.hypot(*shape) * own.speed_m_s / (size_m_s * (sin**2 + 0.25))
        rounding_rad = min(rounding_rad, _MOST_ROUNDING_RAD)
        useful = 1.0 / math.sqrt(1.0 + rounding_rad**2 * (sin**2 / 2 + 1 / 8))
        full_m_s = self.thrust_m_s2(own) * span_s
        duty = min(1.0, size_m_s / (useful * full_m_s))
        self._begun = _Begun(self.now_s, own, duty * full_m_s * useful * cos / span_s)
        # A wanted eccentricity this far off makes the steering deaf to the osculating one, which
        # in low orbit swings by more than what is to be mended.
        self._burn = self.pilot.spiral(
            self.spec.engine,
            duty,
            along_m_s=own.speed_m_s * cos + 0.5 * duty * full_m_s,
            across_m_s=own.speed_m_s * sin,
            pole=tilt,
            sunlit_only=not self.spec.in_eclipse,
            rounding=rounding_rad,
            eccentricity=unit(shape),
        )

    def finish(self) -> None:
        self._rest()
        self.done = True

    def _rest(self) -> None:
        self.pilot.rest()
        self._burn = Burn()


class Spiralling(_LowThrust[Spiral]):
    def begin(self) -> None:
        super().begin()
        self._climb_m: float | None = None
        self._fruitless = 0

    def look(self, own: MeanOrbit) -> None:
        spec, goal = self.spec, self.goal(self.spec, own)
        if self._has_arrived(own, goal):
            self.finish()
            return
        self._watch_progress(own)
        self.learn_drag(own)
        thrust_m_s2, node_matters = (
            self.thrust_m_s2(own),
            spec.to_target or spec.raan_deg is not None,
        )
        plan = Planner(own, goal, thrust_m_s2, self.drag_m_s2, node_matters, spec.behind_m).best()
        if plan is None:
            raise Failed(f"{spec.engine} cannot reach the orbit within ten years")
        left_s = plan.duration_s
        self.ends_s = self.now_s + left_s
        climb_m_s2 = plan.first(own.period_s).along_m_s / own.period_s - self.drag_m_s2
        span_s = self.leg_s(own, min(spec.replan_s, _LEG_SHARE * left_s), climb_m_s2)
        goal = goal.regressed(-plan.node_drift_rad * node_matters)
        tilt = unit(cross(cross(own.normal, goal.normal), own.normal))
        shape = goal.laid_in(own).eccentricity - own.eccentricity
        if not spec.to_target:  # an orbit counts as round within the wobble that J2 gives it anyway
            wobble = _WOBBLES * own.body.zonals[0] * (own.body.radius_m / own.axis_m) ** 2
            shape = unit(shape) * max(0.0, math.hypot(*shape) - wobble)
        shape *= min(1.0, span_s / (_ROUNDING_SHARE * left_s))
        half_way_rad = 0.5 * span_s * own.node_rate_rad_s
        tilt, shape = (turned(each, own.pole, half_way_rad) for each in (tilt, shape))
        self.steer(own, span_s, plan.first(span_s), tilt, shape)

    def _has_arrived(self, own: MeanOrbit, goal: MeanOrbit) -> bool:
        spec, climb_m = self.spec, goal.axis_m - own.axis_m
        if self._climb_m is None:
            self._climb_m = climb_m
        # Where the air pulls it down through the goal, there is no point in climbing back.
        fell_through = self._climb_m < 0.0 < climb_m and self.drag_m_s2 and not spec.to_target
        end_m_s = own.speed_m_s if fell_through else goal.speed_m_s
        if edelbaum_m_s(own.speed_m_s, end_m_s, own.turn_rad(goal)) > spec.tolerance_m_s:
            return False
        if spec.behind_m is None:
            return True
        miss_m = own.lead_rad(goal) * goal.axis_m - spec.behind_m
        return (
            abs(miss_m) < 3.0 * spec.tolerance_m_s * own.period_s
        )  # that burn's drift in an orbit

    def _watch_progress(self, own: MeanOrbit) -> None:
        """An empty tank or a dead thruster shows as a climb that does not come."""
        if not (begun := self._begun):
            return
        wanted_m_s = begun.along_m_s2 * (self.now_s - begun.at_s)
        if abs(wanted_m_s) > self.spec.tolerance_m_s:
            achieved = (begun.orbit.speed_m_s - own.speed_m_s) / wanted_m_s
            self._fruitless = self._fruitless + 1 if achieved < _FRUITLESS_SHARE else 0
        if self._fruitless >= _FRUITLESS_LEGS:
            raise Failed(f"the orbit does not follow {self.spec.engine}")


class WaitingForNode(_LowThrust[NodeWait]):
    def begin(self) -> None:
        super().begin()
        self._held: MeanOrbit | None = None

    def look(self, own: MeanOrbit) -> None:
        self.learn_drag(own)
        self._held = self._held or own
        wait_s = self._wait_s(own, self.goal(self.spec, own))
        # The first leg only finds the drag, on which the spiral's drift depends.
        if wait_s < own.period_s and (self._begun or not self.spec.cancel_drag):
            self.finish()
            return
        if wait_s > LONGEST_S:
            raise Failed("the nodes will not meet within ten years")
        self.ends_s, cancels = self.now_s + wait_s, self.spec.cancel_drag
        span_s = self.leg_s(own, min(_WAIT_LEG_S, 0.7 * wait_s), self.drag_m_s2 * (not cancels))
        lost_m_s = own.speed_m_s - self._held.speed_m_s + self.drag_m_s2 * span_s
        leg = Leg(max(0.0, lost_m_s) * cancels, 0.0)
        self.steer(own, span_s, leg, own.normal, np.zeros(3))

    def _wait_s(self, own: MeanOrbit, goal: MeanOrbit) -> float:
        closing_rad_s = own.node_rate_rad_s - goal.node_rate_rad_s
        thrust_m_s2 = self.thrust_m_s2(own) if self.spec.engine else math.inf
        planner = Planner(own, goal, thrust_m_s2, self.drag_m_s2)
        drift_rad = planner.unhurried_drift_rad()
        gap_rad = math.remainder(planner.node_gap_rad - drift_rad, math.tau)
        slack_rad = _LATE * abs(drift_rad) + 2.0 * abs(closing_rad_s) * own.period_s
        if gap_rad * closing_rad_s <= 0.0 and abs(gap_rad) <= slack_rad:
            return 0.0
        return node_wait_s(gap_rad, closing_rad_s)
