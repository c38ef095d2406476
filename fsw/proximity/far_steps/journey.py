"""Flies a route burn by burn, planning afresh before each and keeping every drift clear."""

import math
from collections.abc import Callable, Generator, Iterator
from typing import Any

import numpy as np

from flatsat_core.kernel import Floats
from fsw.manoeuvres.step import Failed
from fsw.proximity.far_steps.base import FarStep, Script
from fsw.proximity.far_steps.motion import Motion
from fsw.proximity.far_steps.targeting import Route, Unreachable, burn_times_s, solve
from fsw.proximity.safety.drift import nearest_m

_STRETCH = 1.08
_STRETCHES = 80
_LONGEST_DAYS = 30
_UNDER_THE_CAP = 0.95  # leaves room for errors of thrust and for corrections
_NUDGED_CAP = 0.98
_BURNING_SHARE = 0.6  # of the time between two burns, at most
_NUDGES = (0.05, 0.1, 0.2, 0.4, 0.8)  # of the largest burn
_AXES = np.vstack([np.eye(3), -np.eye(3)])
_DELAYS = (1.5, 2.5, 5.0)  # times the time that is left
_THRUST_ERROR, _SPEED_ERROR_M_S = 0.01, 1e-3
_UNSAFE, _LIKELY, _SURE = range(3)
_TRIM_SHARE = 0.05  # of the speed at arrival; a last burn this small can be done without
_SOON_S = 1.0
_ZONE_MARGIN = 1.03


class Journey:
    """To the position or the state that `goal` gives for the time of arrival."""

    def __init__(
        self,
        step: FarStep[Any],
        goal: Callable[[float], Floats],
        corrections: int,
        speed_m_s: float | None = None,
    ) -> None:
        self._step, self._goal = step, goal
        self._corrections, self._cap_m_s = corrections, speed_m_s or math.inf

    def fly(self, duration_s: float) -> Script:
        """It takes longer if the cap on its speed or the length of its burns calls for that."""
        step = self._step
        try:
            route = self._first_route(duration_s)
            while len(route.times_s) > 1:
                route = self._safe_route(step.motion(), route)
                yield from step.fire(step.motion().later(route.times_s[0]), route.burns_m_s[0])
                route = yield from self._await_next(route.times_s[1:])
        except Unreachable:
            raise Failed("no burns reach the goal in that time") from None
        then = step.motion().later(route.times_s[0])
        burn_m_s, wanted_m_s = route.burns_m_s[0], math.hypot(*self._goal(then.at_s)[3:])
        if not (refusal := step.refusal(then, burn_m_s)):
            yield from step.fire(then, burn_m_s)
        elif math.hypot(*burn_m_s) > _TRIM_SHARE * wanted_m_s:
            raise Failed(refusal)
        yield from step.sleep_until(then.at_s)

    def _first_route(self, duration_s: float) -> Route:
        step, motion = self._step, self._step.motion()
        lead_s = step.lead_s(motion, np.zeros(3))
        for _ in range(_STRETCHES):
            if max(duration_s, lead_s) > _LONGEST_DAYS * 86400:
                raise Failed(f"the transfer would take over {_LONGEST_DAYS} days")
            from_s = step.now_s + lead_s
            until_s = from_s + duration_s
            times_s = burn_times_s(motion.rate_rad_s, from_s, until_s, self._corrections)
            route = solve(motion, times_s, self._goal(until_s))
            leads_s = np.array([step.lead_s(motion, burn_m_s) for burn_m_s in route.burns_m_s])
            crowded = leads_s[:-1] + leads_s[1:] > np.diff(times_s)
            too_long = leads_s[0] + leads_s[-1] > _BURNING_SHARE * duration_s
            if too_long or self._top_speed_m_s(motion, route) > _UNDER_THE_CAP * self._cap_m_s:
                duration_s *= _STRETCH
            elif crowded.any():
                if self._corrections > 1:
                    self._corrections -= 1
                else:
                    duration_s *= _STRETCH
            elif leads_s[0] <= lead_s:
                return route
            lead_s = max(lead_s, 1.05 * leads_s[0])
        raise Failed("no transfer keeps to the speed and leaves time for its burns")

    def _await_next(self, times_s: Floats) -> Generator[None, None, Route]:
        """Sleeps until the next burn must be decided on, and gives the route from there."""
        step = self._step
        while True:
            motion = step.motion()
            while len(times_s) > 2 and times_s[0] < step.now_s:
                times_s = times_s[1:]
            route = self._solve(motion, times_s)
            wait_s = times_s[0] - step.lead_s(motion, route.burns_m_s[0]) - step.now_s
            if wait_s < _SOON_S:
                return route
            yield from step.sleep_until(step.now_s + wait_s)

    def _solve(self, motion: Motion, times_s: Floats) -> Route:
        goal = self._goal(times_s[-1])
        if len(times_s) > 1:
            return solve(motion, times_s, goal)
        if len(goal) == 3:
            return Route(times_s, np.zeros((1, 3)))
        error = goal - motion.states(times_s)[0]
        error[4] += 2 * motion.rate_rad_s * error[0]  # so that a miss in height makes no drift
        return Route(times_s, error[None, 3:])

    def _safe_route(self, motion: Motion, route: Route) -> Route:
        """The cheapest that stays clear whichever burn is missed, or else whose first burn does."""
        then = motion.later(route.times_s[0])
        for _ in range(_STRETCHES):
            if self._top_speed_m_s(motion, route) <= self._cap_m_s:
                break
            route = self._solve(motion, then.at_s + _STRETCH * (route.times_s - then.at_s))
        refusal = ""
        for basis in self._bases(motion, route):
            options = []
            for option in self._options(motion, basis):
                if (clearance := self._clearance(motion, option)) == _SURE:
                    if not (reason := self._step.refusal(then, option.burns_m_s[0])):
                        return option
                    refusal = refusal or reason
                else:
                    options.append((clearance, option))
            for _, option in sorted(options, key=lambda each: -each[0]):
                if not (reason := self._step.refusal(then, option.burns_m_s[0])):
                    return option
                refusal = refusal or reason
        raise Failed(refusal)

    def _bases(self, motion: Motion, route: Route) -> Iterator[Route]:
        """The route, and then ones that arrive later and have more burns to choose from."""
        yield route
        from_s, until_s = route.times_s[[0, -1]]
        for stretch in _DELAYS:
            later_s = from_s + stretch * (until_s - from_s)
            corrections = max(2, len(route.times_s) - 2)
            yield self._solve(motion, burn_times_s(motion.rate_rad_s, from_s, later_s, corrections))

    def _options(self, motion: Motion, route: Route) -> Iterator[Route]:
        """The route, and then others whose first burn is ever farther from its."""
        yield route
        if len(route.times_s) < 3:
            return
        size_m_s = np.linalg.norm(route.burns_m_s, axis=1).max()
        goal = self._goal(route.times_s[-1])
        for share in _NUDGES:
            options = []
            for first_m_s in route.burns_m_s[0] + share * size_m_s * _AXES:
                try:
                    options.append(solve(motion, route.times_s, goal, first_m_s))
                except Unreachable:
                    continue
            for option in sorted(options, key=lambda each: each.cost_m_s):
                if self._top_speed_m_s(motion, option) <= _NUDGED_CAP * self._cap_m_s:
                    yield option

    def _top_speed_m_s(self, motion: Motion, route: Route) -> float:
        if self._cap_m_s == math.inf:
            return 0.0
        return float(np.linalg.norm(route.states(motion)[:, 3:], axis=1).max())

    def _clearance(self, motion: Motion, route: Route) -> int:
        """Of every zone that holds neither end of the route, in the drift after each burn."""
        step, proximity = self._step, self._step.flight.mission.proximity
        ends_m = min(step.range_m, math.hypot(*self._goal(route.times_s[-1])[:3]))
        radii_m = [zone.radius_m for zone in proximity.zones.values() if zone.radius_m < ends_m]
        keep_m = min(_ZONE_MARGIN * max([step.target.radius_m, *radii_m]), 0.99 * ends_m)
        legs_s, clearance = np.diff(route.times_s), _SURE
        for at_s, burn_m_s, leg_s in zip(route.times_s, route.burns_m_s, legs_s, strict=False):
            motion = motion.later(at_s, burn_m_s)
            times_s = motion.grid_s(max(step.passive_s, leg_s))
            path_m = motion.states(times_s)[:, :3]
            if nearest_m(path_m).min() < keep_m:
                return _UNSAFE
            # An error of speed along the track grows without bound, once the orbit has bent it.
            angle_rad = motion.rate_rad_s * (times_s - at_s)
            error_m_s = _THRUST_ERROR * math.hypot(*burn_m_s) + _SPEED_ERROR_M_S
            doubt_m = 3 * error_m_s * (angle_rad - np.sin(angle_rad)) / motion.rate_rad_s
            path_m[:, 1] -= path_m[:, 1].clip(-doubt_m, doubt_m)
            if nearest_m(path_m).min() < keep_m:
                clearance = _LIKELY
        return clearance
