"""The step that drifts until the range has passed a limit."""

import math

import numpy as np

from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.steps.far import DriftToRange
from fsw.proximity.far_steps.base import FarStep, Script

_ORBITS_AHEAD = (1.0, 16.0, 256.0)
_TRUSTED_SHARE = 0.8  # of a prediction that reaches beyond one orbit
_CLEAR = 1.1  # of the greatest zone; from there on, the zones hold for it again
_SHORTEST_NAP_S = 1.0


class DriftingToRange(FarStep[DriftToRange]):
    def begin(self) -> None:
        super().begin()
        zones = self.flight.mission.proximity.zones.values()
        self._outside_m = _CLEAR * max((zone.radius_m for zone in zones), default=0.0)
        vars(self)["leaves"] = self.spec.beyond_m is not None

    def step(self) -> bool:
        if self.leaves and self.relative["valid"] and self.range_m > self._outside_m:
            vars(self)["leaves"] = False
        return super().step()

    def script(self) -> Script:
        longest_s = self.spec.longest_s
        until_s = math.inf if longest_s is None else self.began_s + longest_s
        while self.now_s < until_s and self._to_go_m(self.range_m) > 0:
            nap_s = max(self._nap_s(), _SHORTEST_NAP_S)
            yield from self.sleep_until(min(until_s, self.now_s + nap_s))

    def _to_go_m(self, range_m: Floats | float) -> Floats:
        if self.spec.beyond_m is not None:
            return np.subtract(self.spec.beyond_m, range_m)
        return np.subtract(range_m, self.spec.within_m or 0.0)

    def _nap_s(self) -> float:
        motion = self.motion()
        for orbits in _ORBITS_AHEAD:
            times_s = motion.grid_s(orbits * motion.period_s, least=200)
            to_go_m = self._to_go_m(np.linalg.norm(motion.states(times_s)[:, :3], axis=1))
            if (passed := to_go_m <= 0).any():
                i = max(1, int(passed.argmax()))
                at_s = np.interp(0.0, to_go_m[[i, i - 1]], times_s[[i, i - 1]])
                nap_s = float(at_s) - self.now_s + _SHORTEST_NAP_S
                return nap_s if orbits == 1 else _TRUSTED_SHARE * nap_s
        return _TRUSTED_SHARE * (float(times_s[-1]) - self.now_s)
