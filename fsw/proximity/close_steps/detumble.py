"""Takes out the rate of the vehicle and all that it holds."""

import math

from flatsat_core.mission.schema.steps.close import Detumble
from fsw import topics
from fsw.manoeuvres.step import Step


class Detumbling(Step[Detumble]):
    def begin(self) -> None:
        self._local = self.flight.bus.table(topics.LOCAL)[0]
        self._turned_s = self.now_s

    def step(self) -> bool:
        self.pilot.damp()
        rate_deg_s = math.degrees(math.hypot(*self.attitude["omega_body_rad_s"].tolist()))
        still = bool(self._local["has_rate"]) and rate_deg_s < self.spec.below_deg_s
        if not still:
            self._turned_s = self.now_s
        return still and self.now_s - self._turned_s >= self.spec.for_s
