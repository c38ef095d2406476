"""The steps that set the drift along the track, at any separation, by burns along it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from flatsat_core.astro.relative import cw_transition
from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.steps.far import CloseIn, MatchOrbit
from fsw.manoeuvres.step import Failed
from fsw.proximity.far_steps.base import FarStep, Script
from fsw.proximity.far_steps.mean_motion import DragMeasuring, MeanMotion
from fsw.proximity.far_steps.motion import Motion

_MATCHES = 5
_SHOTS = 3
_LEAST_PART = 0.1  # of a change of speed, that is worth a burn of its own
_NEXT_CORRECTION = 0.45  # of the time that was left at the one before
_LAST_CORRECTION_ORBITS = 1.5  # its burns may wait an orbit, and then need half of one to tell
_LEAST_ORBITS = 4.0
_MEASURING_ORBITS = 10.0
_LONGEST_S = 30 * 86400.0
_CORRECTED_SHARE = 0.3  # of the tolerance
_OVERRUN_SHARE = 0.5  # of the range at arrival, that the drift after it may take
_MOST_DELAY = 3.0  # times the time that is left
_BRAKED_SHARE = 0.7  # of the fastest safe arrival


@dataclass(frozen=True)
class _Split:
    """A change of speed as one burn, or as two half an orbit apart, that leave the least swing."""

    times_s: Floats
    shares: Floats

    @classmethod
    def of(cls, step: FarStep[Any], motion: Motion, speed_m_s: float) -> "_Split":
        mean, n = MeanMotion.of(motion), motion.rate_rad_s
        # A forward burn at the top of the swing shrinks it, as does a backward one at the bottom.
        best_s = mean.top_s + (0.0 if speed_m_s > 0 else math.pi / n)
        share = 0.5 + min(0.5, mean.radial_m * n / (4 * abs(speed_m_s) + 1e-12))
        parts = [(best_s, share), (best_s + math.pi / n, 1 - share)]
        if share > 1 - _LEAST_PART:
            parts = [(best_s, 1.0)]
        from_s = step.now_s + step.lead_s(motion, np.array([0.0, speed_m_s, 0.0]))
        table = np.array(
            sorted((from_s + (at_s - from_s) % motion.period_s, k) for at_s, k in parts)
        )
        return cls(table[:, 0], table[:, 1])

    def after(self, motion: Motion, speed_m_s: float) -> Motion:
        for at_s, share in zip(self.times_s, self.shares, strict=True):
            motion = motion.later(at_s, np.array([0.0, share * speed_m_s, 0.0]))
        return motion

    def fly(self, step: FarStep[Any], speed_m_s: float) -> Script:
        for at_s, share in zip(self.times_s, self.shares, strict=True):
            burn_m_s = np.array([0.0, share * speed_m_s, 0.0])
            yield from step.sleep_until(at_s - step.lead_s(step.motion(), burn_m_s))
            then = step.motion().later(at_s)
            if refusal := step.refusal(then, burn_m_s):
                raise Failed(refusal)
            yield from step.fire(then, burn_m_s)


class Matching(FarStep[MatchOrbit]):
    def script(self) -> Script:
        for _ in range(_MATCHES):
            motion = self.motion()
            if abs(speed_m_s := self._needed_m_s(motion)) <= self._enough_m_s(motion):
                return
            split = _Split.of(self, motion, speed_m_s)
            for _ in range(_SHOTS):
                speed_m_s += self._needed_m_s(split.after(motion, speed_m_s))
            yield from split.fly(self, speed_m_s)
            yield from self.sleep_until(self.now_s + motion.period_s / 8)  # to measure the result
        raise Failed(f"{_MATCHES} tries did not match the orbit")

    def _needed_m_s(self, motion: Motion) -> float:
        return MeanMotion.of(motion).drift_m_s / 3 + motion.rate_rad_s * self.spec.above_m / 2

    def _enough_m_s(self, motion: Motion) -> float:
        return motion.rate_rad_s * self.spec.tolerance_m / 2


class ClosingIn(DragMeasuring[CloseIn]):
    def script(self) -> Script:
        motion, goal_m = self.motion(), self.spec.in_track_m
        side = math.copysign(1.0, goal_m)
        ahead_m = MeanMotion.of(motion).centre_m
        self.measure_drag(_MEASURING_ORBITS)
        if side * ahead_m <= 0:
            raise Failed("the point is on the far side of the target")
        outward_m_s2 = -3 * side * float(motion.push_m_s2[1])
        way_m = side * (ahead_m - goal_m)
        duration_s = self.spec.duration_s or self._natural_s(way_m, outward_m_s2)
        duration_s = max(duration_s, _LEAST_ORBITS * motion.period_s)
        until_s = self.now_s + duration_s

        horizon_s = self.passive_s
        arrival_m_s = way_m / duration_s - outward_m_s2 * duration_s / 2
        if horizon_s and arrival_m_s > (safe_m_s := self._safe_m_s(horizon_s, outward_m_s2)):
            slow_s = min(max(horizon_s, _LEAST_ORBITS * motion.period_s), duration_s / 2)
            slow_m = _BRAKED_SHARE * safe_m_s * slow_s + outward_m_s2 * slow_s**2 / 2
            yield from self._leg(goal_m + side * max(0.0, slow_m), until_s - slow_s)
        yield from self._leg(goal_m, until_s)

    def _natural_s(self, way_m: float, outward_m_s2: float) -> float:
        if not 0 < 2 * way_m < outward_m_s2 * _LONGEST_S**2:
            raise Failed("drag will not bring it to rest there within 30 days; give duration_s")
        return math.sqrt(2 * way_m / outward_m_s2)

    def _safe_m_s(self, horizon_s: float, outward_m_s2: float) -> float:
        """The fastest arrival after which it can drift for the horizon and stay short."""
        after_s = np.linspace(0, horizon_s, 50)[1:]
        room_m = _OVERRUN_SHARE * abs(self.spec.in_track_m)
        return float((room_m / after_s + outward_m_s2 * after_s / 2).min())

    def _unhurried_s(self, motion: Motion, left_s: float) -> float:
        """If it has fallen behind, it arrives late instead of too fast."""
        side = math.copysign(1.0, self.spec.in_track_m)
        way_m = side * (MeanMotion.of(motion).centre_m - self.spec.in_track_m)
        outward_m_s2 = -3 * side * float(motion.push_m_s2[1])
        spans_s = left_s * np.linspace(1.0, _MOST_DELAY, 100)
        arrivals_m_s = way_m / spans_s - outward_m_s2 * spans_s / 2
        safe = arrivals_m_s <= self._safe_m_s(self.passive_s or 1.0, outward_m_s2)
        return float(spans_s[safe.argmax()])

    def _leg(self, goal_m: float, until_s: float) -> Script:
        while True:
            motion = self.motion()
            if goal_m == self.spec.in_track_m:
                until_s = self.now_s + self._unhurried_s(motion, until_s - self.now_s)
            left_s = until_s - self.now_s
            miss_m = goal_m - motion.curved([until_s])[0, 1]
            if abs(miss_m) > _CORRECTED_SHARE * self.spec.tolerance_m:
                speed_m_s = -miss_m / (3 * left_s)
                split = _Split.of(self, motion, speed_m_s)
                effects_s = cw_transition(motion.rate_rad_s, until_s - split.times_s)[:, 1, 4]
                for _ in range(_SHOTS):
                    miss_m = goal_m - split.after(motion, speed_m_s).curved([until_s])[0, 1]
                    speed_m_s += miss_m / float(effects_s @ split.shares)
                yield from split.fly(self, speed_m_s)
            left_s = min(left_s * _NEXT_CORRECTION, until_s - self.now_s)
            if left_s < _LAST_CORRECTION_ORBITS * motion.period_s:
                break
            yield from self.sleep_until(until_s - left_s)
        yield from self.sleep_until(until_s)
