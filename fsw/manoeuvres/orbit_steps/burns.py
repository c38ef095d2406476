"""A given burn, and those that lower the periapsis."""

import math

import numpy as np

from flatsat_core.astro.mean_orbit import MeanOrbit, unit
from flatsat_core.astro.transfers import speed_m_s
from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.steps.orbit import Burn, Deorbit
from fsw.manoeuvres.orbit_steps.firing import Appointment, FiringStep

_LEAST_M_S = 0.1


class Burning(FiringStep[Burn]):
    _fired = False

    def choose(self, own: MeanOrbit) -> Appointment | None:
        if self._fired:
            return None
        self._fired = True
        delta_v_m_s = np.array(self.spec.delta_v_m_s)
        notice_s = self.notice_s(math.hypot(*delta_v_m_s))
        at_s = self.now_s + notice_s
        if self.spec.at != "once":
            periapsis = own.eccentricity if own.eccentricity.any() else own.node
            places = {
                "periapsis": periapsis,
                "apoapsis": -periapsis,
                "ascending_node": own.node,
                "descending_node": -own.node,
            }
            at_s = self.passing_s(own, places[self.spec.at], notice_s)
        return Appointment(at_s, lambda _: delta_v_m_s)


class Deorbiting(FiringStep[Deorbit]):
    def choose(self, own: MeanOrbit) -> Appointment | None:
        if (size_m_s := -self._size(own)[1]) < _LEAST_M_S:
            return None
        apoapsis = -unit(own.eccentricity) if own.eccentricity.any() else own.node
        return Appointment(self.passing_s(own, apoapsis, self.notice_s(size_m_s)), self._size)

    def _size(self, own: MeanOrbit) -> Floats:
        mu, high_m = own.body.mu_m3_s2, own.axis_m * (1.0 + math.hypot(*own.eccentricity))
        axis_m = 0.5 * (high_m + own.body.radius_m + self.spec.altitude_km * 1e3)
        excess_m_s = speed_m_s(mu, high_m, own.axis_m) - speed_m_s(mu, high_m, axis_m)
        return np.array([0.0, -min(max(excess_m_s, 0.0), self.largest_m_s(own)), 0.0])
