"""Takes images of the target whenever the lighting rule allows, and at no other time."""

import math
from typing import Any

import numpy as np

from flatsat_core.astro.rotations import rotate, rotate_back
from flatsat_core.mission.schema.steps.far import Imaging
from fsw.app import Rejected
from fsw.proximity.far_steps.base import FarStep
from fsw.proximity.far_steps.lighting import may_image
from fsw.proximity.shots import SHOTS

_SAMPLES_AN_ORBIT = 1000
_ORBITS_AHEAD = 1.5
_EXPOSED_WITHIN_S = 3.0  # of the command; the rule must hold until then
_ON_TARGET_DEG = 1.0
_RETRY_S = 5.0


class Photographer:
    def __init__(self, step: FarStep[Any], rule: Imaging) -> None:
        self._step, self._rule = step, rule
        self._next_s, self._search_s = math.inf, -math.inf
        self._shots = step.flight.bus.table(SHOTS)[0]

    def step(self) -> float:
        """Gives the time at which it next needs a cycle."""
        now_s = self._step.now_s
        if now_s >= min(self._next_s, self._search_s):
            motion, sun = self._step.motion(), self._step.sky["sun_inertial"]
            radius_m, wait_s = motion.body.radius_m, _RETRY_S
            soon = motion.pairs([now_s, now_s + _EXPOSED_WITHIN_S])
            due = now_s >= self._next_s
            if due and may_image(self._rule, soon, sun, radius_m).all() and self._take():
                wait_s = self._rule.period_s
            from_s = now_s + wait_s
            count = int(_SAMPLES_AN_ORBIT * _ORBITS_AHEAD)
            times_s = from_s + np.linspace(0, _ORBITS_AHEAD * motion.period_s, count)
            allowed = may_image(self._rule, motion.pairs(times_s), sun, radius_m)
            self._next_s = float(times_s[allowed.argmax()]) if allowed.any() else math.inf
            self._search_s = max(from_s, now_s + motion.period_s / 20)
        return now_s if now_s <= self._shots["exposed_by_s"] else self._next_s

    def _take(self) -> bool:
        step, rule = self._step, self._rule
        if not step.attitude["valid"] or step.boresight is None:
            return False
        q_ric, q_body = step.relative["q_inertial_from_ric"], step.attitude["q_inertial_from_body"]
        away = rotate(tuple(q_ric.tolist()), tuple(step.relative["position_m"].tolist()))
        along_m = -step.boresight @ rotate_back(tuple(q_body.tolist()), away)
        if along_m < step.range_m * math.cos(math.radians(_ON_TARGET_DEG)):
            return False
        path = f"{rule.folder}/{step.target_name}-{step.now_s:08.0f}.png"
        try:
            step.flight.execute("vision.save_image", path=path, downlink=rule.downlink)
        except Rejected:
            return False
        self._shots["taken"] += 1
        self._shots["exposed_by_s"] = step.now_s + _EXPOSED_WITHIN_S
        return True
