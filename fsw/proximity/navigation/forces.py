"""The surroundings as the flight software models them, and its first guess at the small forces."""

import math
from typing import NamedTuple

import numpy as np

from flatsat_core.astro.bodies import SOLAR_FLUX_W_M2, SPEED_OF_LIGHT_M_S, CentralBody
from flatsat_core.astro.ephemeris import companion, companion_state, sun_state
from flatsat_core.astro.frames import pole_inertial
from flatsat_core.astro.timescales import Epoch
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.mission.schema.vehicle import Structure
from fsw.proximity.navigation.motion import SURROUNDINGS

RESAMPLE_S = 6 * 3600.0
# Round figures for a moderately active Sun. The filter trusts them to within their own size.
_ALTITUDES_M = np.array([150, 200, 300, 400, 500, 600, 800, 1000, 2000, 5000]) * 1e3
_DENSITIES_KG_M3 = [2e-9, 2.8e-10, 2.4e-11, 3.7e-12, 7e-13, 1.5e-13, 1.2e-14, 3e-15, 1e-16, 1e-20]


class Pushes(NamedTuple):
    drag_m_s2: float
    light_m_s2: float


def pushes(structure: Structure, mass_kg: float, body: CentralBody, radius_m: float) -> Pushes:
    """On a body in a circular orbit that shows its mean area."""
    per_kg = float(np.mean(structure.area_m2)) / mass_kg
    logarithm = np.interp(radius_m - body.radius_m, _ALTITUDES_M, np.log(_DENSITIES_KG_M3))
    pressure_pa = 0.5 * math.exp(logarithm) * body.mu_m3_s2 / radius_m * body.has_atmosphere
    light_pa = SOLAR_FLUX_W_M2 / SPEED_OF_LIGHT_M_S
    return Pushes(
        pressure_pa * structure.drag_coefficient * per_kg,
        light_pa * structure.solar_pressure_coefficient * per_kg,
    )


class Surroundings:
    def __init__(self, mission: Mission) -> None:
        self.body, self._epoch = mission.body, Epoch(mission.epoch)
        self.table = np.zeros(1, SURROUNDINGS)
        self._row = row = self.table[0]
        for name in "mu_m3_s2", "radius_m", "zonals":
            row[name] = getattr(self.body, name)
        row["companion_mu_m3_s2"] = companion(self.body).mu_m3_s2
        self.epoch_s = 0.0
        """The monotonic time of the mission's epoch."""
        self._sampled_s = -math.inf

    def cover(self, t_s: float) -> None:
        """Sample the slow models again, unless they still hold at this monotonic time."""
        if abs(t_s - self._sampled_s) > RESAMPLE_S:
            row, when = self._row, (self.body, self._epoch, t_s - self.epoch_s)
            row["sampled_s"] = self._sampled_s = t_s
            row["pole"] = pole_inertial(*when)
            row["sun_m"], row["sun_m_s"] = sun_state(*when)
            row["companion_m"], row["companion_m_s"] = companion_state(*when)
