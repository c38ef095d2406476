"""What the steps in the orbital frame share: watching the target, waiting, and burning."""

import math
from collections.abc import Callable, Iterator
from typing import TypeAlias, TypeVar

import numpy as np

from flatsat_core.astro.relative import from_ric
from flatsat_core.astro.rotations import rotate
from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.steps.far import FarTable
from fsw import topics
from fsw.manoeuvres.step import Failed, Step
from fsw.proximity.far_steps.motion import Motion

Spec = TypeVar("Spec", bound=FarTable)
Script: TypeAlias = Iterator[None]
"""It yields to wait for the plan's next cycle."""

LEAST_BURN_M_S = 2e-4
_SLACK_CYCLES = 2
_FRAME_PERIODS_S = (2.0, 30.0)
_SIGHT_M = 30e3  # farther out, frames add little to what the ground knows


class FarStep(Step[Spec]):
    """A step that is written as a script, which runs only while navigation is valid."""

    def begin(self) -> None:
        mission = self.flight.mission
        self.done = False
        self.sky = self.flight.bus.table(topics.SKY)[0]
        self._slack_s = _SLACK_CYCLES / mission.manoeuvres.rate_hz
        sensor = self.spec.sensor or next(iter(mission.imagers), None)
        watching = sensor and self.spec.watch
        self.boresight = np.array(mission.imagers[sensor or ""].boresight) if watching else None
        self._script = self.script()

    def script(self) -> Script:
        """Sets `done` when it is, and goes on for as long as there is anything to do."""
        raise NotImplementedError

    def step(self) -> bool:
        self.quiet_until_s = -math.inf
        if self.relative["valid"]:
            if self.boresight is not None:
                self._watch(self.boresight)
            if next(self._script, True):
                self.done, self.quiet_until_s = True, math.inf
        return self.done

    @property
    def range_m(self) -> float:
        return math.hypot(*self.relative["position_m"].tolist())

    @property
    def passive_s(self) -> float:
        """For how long the drift after a burn must stay clear."""
        horizon_s = self.flight.mission.proximity.passive_safety.horizon_s
        return horizon_s if self.spec.passive_s is None else self.spec.passive_s

    def motion(self) -> Motion:
        """As navigation has it."""
        row = self.relative
        target = row["target_r_m"], row["target_v_m_s"]
        own = from_ric(*target, np.concatenate([row["position_m"], row["velocity_m_s"]]))
        pole = rotate(tuple(self.sky["q_inertial_from_fixed"].tolist()), (0.0, 0.0, 1.0))
        return Motion(
            float(row["at_s"]),
            np.array([*target, *own]),
            row["push_m_s2"].copy(),
            self.flight.mission.body,
            np.array(pole),
        )

    def sleep_until(self, until_s: float, unless: Callable[[], bool] = bool) -> Script:
        """Lets the bench coast, but for a look every `review_s`."""
        while self.now_s < until_s:
            wake_s = min(until_s, self.now_s + (self.spec.review_s or math.inf))
            while self.now_s < wake_s:
                self.quiet_until_s = wake_s
                yield
                if unless():
                    return

    def lead_s(self, motion: Motion, burn_m_s: Floats) -> float:
        """How long before its middle a burn must be decided on."""
        return self.pilot.lead_s(motion.inertial(burn_m_s), self.spec.engine) + self._slack_s

    def refusal(self, then: Motion, burn_m_s: Floats) -> str:
        """Why a burn at the time of `then` is not passively safe; empty if it is."""
        if np.linalg.norm(burn_m_s) < LEAST_BURN_M_S:
            return ""
        return self.objection(then.inertial(burn_m_s), max(0.0, then.at_s - self.now_s))

    def fire(self, then: Motion, burn_m_s: Floats) -> Script:
        """Flies a burn that is centred on the time of `then`, and that nothing has refused."""
        if np.linalg.norm(burn_m_s) < LEAST_BURN_M_S:
            return
        burn = self.pilot.burn(then.inertial(burn_m_s), self.spec.engine, then.at_s)
        while not burn.done:
            if self.spec.engine:
                self.quiet_until_s = math.inf  # the pilot says when it needs the loop
            yield
        if burn.failure:
            raise Failed(burn.failure)
        yield  # for navigation to hear of the last pulse

    def _watch(self, boresight: Floats) -> None:
        row = self.relative
        (x, y, z), (vx, vy, vz) = row["position_m"].tolist(), row["velocity_m_s"].tolist()
        range_m = math.hypot(x, y, z)
        least_s, most_s = _FRAME_PERIODS_S
        period_s = min(most_s, max(least_s, math.sqrt(range_m)))
        self.frame_period_s = float(round(period_s)) if range_m < _SIGHT_M else math.inf
        if range_m < self.target.radius_m:
            return  # the line of sight may swing at any rate
        k = 1 / range_m
        turn_rad_s = (
            (y * vz - z * vy) * k * k,
            (z * vx - x * vz) * k * k,
            (x * vy - y * vx) * k * k + float(row["orbit_rate_rad_s"]),
        )
        q = tuple(row["q_inertial_from_ric"].tolist())
        toward = rotate(q, (-x * k, -y * k, -z * k))
        self.pilot.aim(boresight, np.array(toward), np.array(rotate(q, turn_rad_s)))
