"""Keeps the vehicle in a box, by the burn that buys the most time there for its Δv.

That is seldom a burn at the wall. In low orbit it is one at the point of the swing where a single
push can take out both the swing and the drift.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from flatsat_core.astro.relative import cw_transition
from flatsat_core.kernel import Floats
from fsw.manoeuvres.step import Failed
from fsw.proximity.far_steps.base import LEAST_BURN_M_S, FarStep, Script
from fsw.proximity.far_steps.journey import Journey
from fsw.proximity.far_steps.motion import Motion

BOX_SHARE = 0.05  # of the range, where no box is given
_USED_SHARE = 0.75  # of the box; the rest is for errors of navigation and thrust
_SIGMAS = 2.0
_ORBITS_AHEAD = 3.0
_TRUSTED_ORBITS = 0.5
_SHORTEST_S = 10.0
_SAMPLES = 200
_BURN_TIMES, _SPANS = 16, 24
_OVERHEAD_M_S = 1e-3  # charged to each burn, so that fewer are preferred


class _Option(NamedTuple):
    price_m_s2: float
    at_s: float
    burn_m_s: Floats


class Keeper:
    def __init__(self, step: FarStep[Any], at_m: Floats, box_m: float, speed_m_s: float) -> None:
        self._step, self._at_m, self._box_m, self._speed_m_s = step, at_m, box_m, speed_m_s

    def keep(self, until_s: float) -> Script:
        """Ends inside the box, and not before `until_s`."""
        step, due_s = self._step, math.inf
        while True:
            if self._is_outside():
                yield from self._come_back()
            if step.now_s >= until_s:
                return
            motion = step.motion()
            lead_s = step.lead_s(motion, 2 * motion.state[3:])
            first_s, leaves_s = step.now_s + lead_s, self._leaves_s(motion)
            wake_s = min(step.now_s + self._trusted_s(motion), leaves_s - 2 * lead_s)
            if step.now_s >= due_s or leaves_s < first_s + lead_s + _SHORTEST_S:
                yield from self._burn(motion.later(first_s), leaves_s)
                due_s, wake_s = math.inf, step.now_s + _SHORTEST_S
            elif leaves_s < step.now_s + motion.period_s:
                times_s = np.linspace(first_s, leaves_s - lead_s, _BURN_TIMES)
                options = [
                    each for t in times_s for each in self._options(motion.later(t), leaves_s)
                ]
                due_s = min(options, key=_price).at_s - lead_s if options else math.inf
            wake_s = max(min(wake_s, due_s), step.now_s + 1.0)
            yield from step.sleep_until(min(until_s, wake_s), unless=self._is_outside)

    def _is_outside(self) -> bool:
        errors_m = (self._step.relative["position_m"] - self._at_m).tolist()
        return bool(max(map(abs, errors_m)) > self._box_m)

    def _trusted_s(self, motion: Motion) -> float:
        """For how long the error of the velocity cannot use up the rest of the box."""
        sigma_m_s = math.sqrt(self._step.relative["covariance"].diagonal()[3:].max())
        trusted_s = (1 - _USED_SHARE) * self._box_m / (_SIGMAS * sigma_m_s + 1e-9)
        return min(_TRUSTED_ORBITS * motion.period_s, max(trusted_s, _SHORTEST_S))

    def _ahead_s(self, motion: Motion) -> Floats:
        return _ORBITS_AHEAD * motion.period_s * np.linspace(0.0, 1.0, _SAMPLES) ** 2.5

    def _leaves_s(self, motion: Motion) -> float:
        times_s = motion.at_s + self._ahead_s(motion)
        return float(times_s[self._last_inside(motion.states(times_s)[:, :3] - self._at_m)])

    def _last_inside(self, errors_m: Floats) -> Any:
        """The sample after which a path is outside the used part of the box, and moving outward."""
        size_m = np.abs(errors_m)
        before_m, after_m = size_m[..., :-1, :], size_m[..., 1:, :]
        out = ((after_m > _USED_SHARE * self._box_m) & (after_m > before_m)).any(axis=-1)
        return np.where(out.any(axis=-1), out.argmax(axis=-1), _SAMPLES - 1)

    def _options(self, then: Motion, leaves_s: float) -> list[_Option]:
        """For each of many spans, the burn that keeps it nearest the middle for that long."""
        ahead_s = self._ahead_s(then)
        states, moves = then.states(then.at_s + ahead_s), cw_transition(then.rate_rad_s, ahead_s)
        states[:, :3] -= self._at_m
        effects_s, weights_s = moves[:, :3, 3:], np.gradient(ahead_s)
        ends = np.linspace(ahead_s.searchsorted(3 * _SHORTEST_S), _SAMPLES - 1, _SPANS).astype(int)
        grams = np.einsum("t,tij,tik->tjk", weights_s, effects_s, effects_s).cumsum(axis=0)[ends]
        pulls = np.einsum("t,tij,ti->tj", weights_s, effects_s, states[:, :3]).cumsum(axis=0)[ends]
        burns_m_s = -np.linalg.solve(grams, pulls[..., None])[..., 0]
        paths = states + np.einsum("tij,bj->bti", moves[:, :, 3:], burns_m_s)
        last = self._last_inside(paths[..., :3])
        gains_s = then.at_s + ahead_s[last] - leaves_s
        # The speed at which it then leaves is left for the next burn to pay.
        owed_m_s = np.linalg.norm(paths[np.arange(_SPANS), last, 3:], axis=1)
        sizes_m_s = np.linalg.norm(burns_m_s, axis=1)
        return [
            _Option((size + owed + _OVERHEAD_M_S) / gain_s, then.at_s, burn_m_s)
            for size, owed, gain_s, burn_m_s in zip(
                sizes_m_s, owed_m_s, gains_s, burns_m_s, strict=True
            )
            if gain_s > 0 and size >= LEAST_BURN_M_S
        ]

    def _burn(self, then: Motion, leaves_s: float) -> Script:
        refusal = ""
        for option in sorted(self._options(then, leaves_s), key=_price):
            if not (refusal := self._step.refusal(then, option.burn_m_s)):
                yield from self._step.fire(then, option.burn_m_s)
                return
        if refusal:
            raise Failed(refusal)

    def _come_back(self) -> Script:
        step = self._step
        distance_m = math.dist(step.relative["position_m"], self._at_m)
        goal = np.concatenate([self._at_m, np.zeros(3)])
        duration_s = max(distance_m / self._speed_m_s, 3 * _SHORTEST_S)
        yield from Journey(step, lambda _: goal, corrections=1).fly(duration_s)


def _price(option: _Option) -> float:
    return option.price_m_s2
