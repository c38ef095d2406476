"""Flies a programme of low thrust, which a coast flies in the same way."""

import math
from typing import Any

from flatsat_core.astro.rotations import rotate
from flatsat_core.astro.steering import STEERED, steer
from flatsat_core.astro.vectors import Vec3, cross, dot, scale, sub
from fsw import topics
from fsw.cruise import CRUISE, Gap
from fsw.piloting.burns import PAUSE_FACTOR, Run
from fsw.piloting.helm import Demand, Helm
from fsw.piloting.pointing import triple

_PROGRESS = 0.1  # of a period's push


class Spiral(Run):
    """Its programme is the row of CRUISE, which it counts down."""

    def __init__(self, helm: Helm, engine: str, duty: float, fields: dict[str, Any]) -> None:
        flight = helm.flight
        table = flight.bus.table
        programme = table(CRUISE)[0]
        for field, value in {"left_m_s": math.inf, **fields}.items():
            programme[field] = value
        super().__init__(helm, engine, float(programme["left_m_s"]))
        programme["pointing"], programme["sun_axis"] = STEERED, helm.facing
        self._name, self._duty, self._credit = engine, duty, 0.0
        self._orbit, self._sunlit = table(topics.ORBIT)[0], table(topics.SKY)["sunlit"]
        self._charges = table(topics.POWER)["charge"]
        self._mu_m3_s2 = flight.mission.body.mu_m3_s2
        self._counted_m_s = triple(helm.delta_v_m_s)
        self._below: bool | None = None
        self._revision = -1
        helm.arrange()
        self._publish()

    def next_work_s(self) -> float:
        return -math.inf if self._absent else math.inf

    def coasted(self, gap: Gap) -> None:
        self._spend(math.hypot(*self._coasted_body_m_s(gap)))
        self._watch_anew()

    def step(self, now_s: float) -> Demand | None:
        helm, programme = self.helm, self._programme
        engine = helm.allocator.engines[self._name]
        counted_m_s, before_m_s = triple(helm.delta_v_m_s), self._counted_m_s
        self._counted_m_s = counted_m_s
        if self.phase == "firing":
            self._spend(dot(sub(counted_m_s, before_m_s), rotate(helm.q, engine.axis)))
        self._publish()
        period_m_s = engine.thrust_n * helm.period_s / helm.mass_kg
        if self.burn.left_m_s <= max(engine.least_n_s / helm.mass_kg, 1e-3 * period_m_s):
            self.end()
        self.phase = "waiting"
        if self.burn.done or not self._has_engine(self._name):
            return None
        if not (self._orbit["valid"] and helm.knows_attitude):
            return None
        r_m, v_m_s = triple(self._orbit["r_inertial_m"]), triple(self._orbit["v_inertial_m_s"])
        if self._has_arrived(r_m, v_m_s):
            self.end()
            return None
        toward = steer(programme, r_m, v_m_s, self._mu_m3_s2, 0.0)
        helm.aim(engine.axis, toward, scale(cross(r_m, v_m_s), 1 / dot(r_m, r_m)))
        if helm.off_rad(engine.axis, toward) > PAUSE_FACTOR * self._aligned_rad:
            self.phase = "turning"
            return None
        if not self._has_power():
            return None
        self.phase = "firing"
        self._credit += self._duty
        if self._credit < 1.0:
            return None
        self._credit -= 1.0
        self._watch(-self.given_m_s, _PROGRESS * period_m_s)
        return Demand(engine=self._name, throttle=min(1.0, self.burn.left_m_s / period_m_s))

    def _spend(self, spent_m_s: float) -> None:
        self.given_m_s += spent_m_s
        self._programme["along_m_s"] -= spent_m_s
        self._programme["left_m_s"] = self.burn.left_m_s = max(0.0, self.burn.left_m_s - spent_m_s)

    def _publish(self) -> None:
        allocator, programme = self.helm.allocator, self._programme
        if allocator.revision != self._revision:
            self._revision, engine = allocator.revision, allocator.engines[self._name]
            programme["axis"], programme["duty"] = engine.axis, 0.0
            programme["duty"][engine.rows] = self._duty

    def _has_power(self) -> bool:
        if self._programme["sunlit_only"] and not self._sunlit.item(0):
            return False
        return not len(self._charges) or self._charges.item(0) >= self._programme["least_charge"]

    def _has_arrived(self, r_m: Vec3, v_m_s: Vec3) -> bool:
        if not (stop_m := float(self._programme["stop_axis_m"])):
            return False
        below = 2 / math.hypot(*r_m) - dot(v_m_s, v_m_s) / self._mu_m3_s2 > 1 / stop_m
        if self._below is None:
            self._below = below
        return below != self._below
