"""The steps that go to a point, and that stay at one."""

import math

import numpy as np

from flatsat_core.mission.schema.steps.far import Hold, Transfer
from fsw.manoeuvres.step import Failed
from fsw.proximity.far_steps.base import FarStep, Script
from fsw.proximity.far_steps.journey import Journey
from fsw.proximity.far_steps.keeping import BOX_SHARE, Keeper
from fsw.proximity.far_steps.lighting import from_noon_rad

_SHORTEST_TRANSFER_S = 20.0
_LEAST_BOX_M = 0.1
_RETURN_M_S = 0.05


class Transferring(FarStep[Transfer]):
    def script(self) -> Script:
        spec, here_m = self.spec, self.relative["position_m"].copy()
        if spec.to_m is not None:
            to_m = np.array(spec.to_m)
        elif self.range_m and spec.range_m:
            to_m = here_m * spec.range_m / self.range_m
        else:
            raise Failed("there is no line of sight")
        goal = np.concatenate([to_m, spec.velocity_m_s]) if spec.stop else to_m
        least_s = math.dist(here_m, to_m) / (spec.speed_m_s or math.inf)
        duration_s = max(spec.duration_s or 0.0, least_s, _SHORTEST_TRANSFER_S)
        yield from Journey(self, lambda _: goal, spec.corrections, spec.speed_m_s).fly(duration_s)
        self.done = True
        if spec.stop and not any(spec.velocity_m_s):
            yield
            box_m = max(_LEAST_BOX_M, BOX_SHARE * math.hypot(*to_m))
            yield from Keeper(self, to_m, box_m, _RETURN_M_S).keep(math.inf)


class Holding(FarStep[Hold]):
    def script(self) -> Script:
        spec = self.spec
        at_m = np.array(self.relative["position_m"] if spec.at_m is None else spec.at_m)
        box_m = spec.box_m or max(_LEAST_BOX_M, BOX_SHARE * math.hypot(*at_m))
        keeper = Keeper(self, at_m, box_m, spec.speed_m_s)
        until_s = self.began_s + spec.duration_s
        if spec.leave_at_sun_deg is not None:
            then = self.motion().later(max(until_s, self.now_s))
            past_rad = from_noon_rad(then.pair[0], then.pair[1], self.sky["sun_inertial"])
            to_go_rad = (math.radians(spec.leave_at_sun_deg) - past_rad) % math.tau
            until_s = then.at_s + to_go_rad / then.rate_rad_s
        yield from keeper.keep(until_s)
        self.done = True
        yield
        yield from keeper.keep(math.inf)
