"""What the steps that change an orbit share: mean orbits from navigation, and when to look."""

import math
from typing import TypeVar

import numpy as np

from flatsat_core.astro.frames import pole_inertial
from flatsat_core.astro.mean_orbit import MeanOrbit, equinox, turned
from flatsat_core.astro.timescales import Epoch
from flatsat_core.kernel import Floats
from flatsat_core.link.time_code import onboard_time
from flatsat_core.mission.schema.steps.base import StepTable
from flatsat_core.mission.schema.steps.orbit import Bound
from fsw.manoeuvres.step import Failed, Step

Spec = TypeVar("Spec", bound=StepTable)

# Navigation may be this long in coming, at the start and after a coast.
_PATIENCE_S = 1800.0


class OrbitStep(Step[Spec]):
    """Sleeps until `look_at_s`, and then calls `look` as soon as navigation allows."""

    def begin(self) -> None:
        self.look_at_s = self.now_s
        self.done = False
        self._blind_since_s = math.inf

    @property
    def needs_target(self) -> bool:
        return isinstance(self.spec, Bound) and self.spec.to_target

    def look(self, own: MeanOrbit) -> None:
        """Decide what to do, and set `look_at_s` or `done`."""
        raise NotImplementedError

    def step(self) -> bool:
        if not self.done and self.now_s >= self.look_at_s and self._can_see():
            self.look(self._mean(self.orbit["r_inertial_m"], self.orbit["v_inertial_m_s"]))
        self.quiet_until_s = math.inf if self.done else self.look_at_s
        return self.done

    @property
    def mission_time_s(self) -> float:
        return self.flight.clock.now_s - onboard_time(self.flight.mission.epoch)

    def target_orbit(self) -> MeanOrbit:
        relative = self.relative
        orbit = self._mean(relative["target_r_m"], relative["target_v_m_s"])
        return orbit.later(self.now_s - float(relative["at_s"]))

    def goal(self, spec: Bound, own: MeanOrbit) -> MeanOrbit:
        """The orbit that the step is bound for, as it is now."""
        if spec.to_target:
            return self.target_orbit()
        axis_m, inclination_rad = own.axis_m, own.inclination_rad
        if spec.altitude_km is not None:
            axis_m = own.body.radius_m + spec.altitude_km * 1e3
        if spec.semi_major_axis_km is not None:
            axis_m = spec.semi_major_axis_km * 1e3
        if spec.inclination_deg is not None:
            inclination_rad = math.radians(spec.inclination_deg)
        if spec.raan_deg is None:
            return MeanOrbit.rounded(own.body, own.pole, axis_m, inclination_rad, own.node)
        node = turned(equinox(own.pole), own.pole, math.radians(spec.raan_deg))
        at_epoch = MeanOrbit.rounded(own.body, own.pole, axis_m, inclination_rad, node)
        return at_epoch.regressed(at_epoch.node_rate_rad_s * self.mission_time_s)

    def _can_see(self) -> bool:
        if self.needs_target and self.stack["latched"]:
            raise Failed("the target is held, so give the elements of an orbit")
        if self.orbit["valid"] and (self.relative["valid"] or not self.needs_target):
            self._blind_since_s = math.inf
            return True
        self._blind_since_s = min(self._blind_since_s, self.now_s)
        if self.now_s - self._blind_since_s > _PATIENCE_S:
            whose = "the target's" if self.orbit["valid"] else "the vehicle's"
            raise Failed(f"{whose} orbit is not known")
        return False

    def _mean(self, r_m: Floats, v_m_s: Floats) -> MeanOrbit:
        mission = self.flight.mission
        pole = np.array(pole_inertial(mission.body, Epoch(mission.epoch), self.mission_time_s))
        if orbit := MeanOrbit.of(mission.body, pole, r_m, v_m_s):
            return orbit
        raise Failed("the orbit is not closed")
