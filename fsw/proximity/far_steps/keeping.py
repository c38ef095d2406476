"""Keeps the vehicle in a box, by the burn that buys the most time there for its Δv."""

import math
from typing import Any

import numpy as np

from flatsat_core.astro.relative import cw_transition
from flatsat_core.kernel import Floats
from fsw.manoeuvres.step import Failed
from fsw.proximity.far_steps.base import LEAST_BURN_M_S, FarStep, Script
from fsw.proximity.far_steps.journey import Journey
from fsw.proximity.far_steps.motion import Motion

BOX_SHARE = 0.05  # of the range, where no box is given
_USED_SHARE = 0.7  # of the box; the rest is for errors of navigation and thrust
_ORBITS_AHEAD = 3.0
_SHORTEST_S = 10.0
_SAMPLES = 160
_FITS = 14
_REVIEW_SHARE = 0.5  # of the time that is left in the box
_REVIEW_ORBITS = 0.5
_OVERHEAD_M_S = 1e-3  # charged to each burn, so that fewer are preferred


class Keeper:
    def __init__(self, step: FarStep[Any], at_m: Floats, box_m: float, speed_m_s: float) -> None:
        self._step, self._at_m, self._box_m, self._speed_m_s = step, at_m, box_m, speed_m_s

    @property
    def inside(self) -> bool:
        return bool(np.abs(self._step.relative["position_m"] - self._at_m).max() <= self._box_m)

    def keep(self, until_s: float) -> Script:
        """Ends inside the box, and not before `until_s`."""
        step = self._step
        while True:
            if not self.inside:
                yield from self._come_back()
            motion = step.motion()
            left_s = self._time_left_s(motion)
            stop_s = 2 * step.lead_s(motion, motion.state[3:])
            if left_s < stop_s + _SHORTEST_S:
                yield from self._turn_back(motion)
                left_s = self._time_left_s(step.motion())
            if step.now_s >= until_s:
                return
            nap_s = min(_REVIEW_SHARE * left_s, _REVIEW_ORBITS * motion.period_s)
            if left_s < motion.period_s / 8:  # the prediction is good for so short a time
                nap_s = min(left_s - stop_s, max(nap_s, motion.period_s / 50))
            yield from step.sleep_until(min(until_s, step.now_s + max(nap_s, _SHORTEST_S)))

    def _ahead_s(self, motion: Motion) -> Floats:
        return np.geomspace(1.0, _ORBITS_AHEAD * motion.period_s, _SAMPLES)

    def _time_left_s(self, motion: Motion) -> float:
        ahead_s = self._ahead_s(motion)
        return self._stay_s(ahead_s, motion.states(motion.at_s + ahead_s)[:, :3] - self._at_m)

    def _stay_s(self, ahead_s: Floats, error_m: Floats) -> float:
        """Until it is outside the part of the box that is used, and moving outward."""
        size_m = np.abs(error_m)
        leaving = (size_m[1:] > _USED_SHARE * self._box_m) & (size_m[1:] > size_m[:-1])
        out = leaving.any(axis=1)
        return float(ahead_s[out.argmax() if out.any() else -1])

    def _turn_back(self, motion: Motion) -> Script:
        step = self._step
        then = motion.later(step.now_s + step.lead_s(motion, 2 * motion.state[3:]))
        ahead_s = self._ahead_s(motion)
        error_m = then.states(then.at_s + ahead_s)[:, :3] - self._at_m
        effects_s = cw_transition(then.rate_rad_s, ahead_s)[:, :3, 3:]
        weights = np.sqrt(np.gradient(ahead_s))
        options = []
        for span_s in np.geomspace(3 * _SHORTEST_S, ahead_s[-1], _FITS):
            # The burn that keeps it nearest the middle for that long.
            w = weights * (ahead_s <= span_s)
            rows, wanted = (effects_s * w[:, None, None]).reshape(-1, 3), -error_m * w[:, None]
            burn_m_s = np.linalg.lstsq(rows, wanted.ravel(), rcond=None)[0]
            stay_s = self._stay_s(ahead_s, error_m + effects_s @ burn_m_s)
            size_m_s = math.hypot(*burn_m_s)
            if size_m_s >= LEAST_BURN_M_S:
                options.append(((size_m_s + _OVERHEAD_M_S) / stay_s, burn_m_s))
        refusal = ""
        for _, burn_m_s in sorted(options, key=lambda option: option[0]):
            if not (refusal := step.refusal(then, burn_m_s)):
                yield from step.fire(then, burn_m_s)
                return
        if refusal:
            raise Failed(refusal)

    def _come_back(self) -> Script:
        step = self._step
        distance_m = math.dist(step.relative["position_m"], self._at_m)
        goal = np.concatenate([self._at_m, np.zeros(3)])
        duration_s = max(distance_m / self._speed_m_s, 3 * _SHORTEST_S)
        yield from Journey(step, lambda _: goal, corrections=1).fly(duration_s)
