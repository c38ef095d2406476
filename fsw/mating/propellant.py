"""Propellant by book-keeping: each thruster's reported time of firing, at its rated flow."""

import math

import numpy as np

from flatsat_core.astro.bodies import STANDARD_GRAVITY_M_S2
from flatsat_core.kernel import Records
from flatsat_core.mission.schema.devices import Thruster
from flatsat_core.mission.schema.mission import Mission
from fsw.cruise import Gap


class PropellantBook:
    """The thrusters' counters outlive a reset, so an old page of the book is brought up to date."""

    def __init__(self, mission: Mission, readings: Records) -> None:
        sheets = mission.devices_of(Thruster).values()
        self._flows_kg_s = np.array([s.thrust_n / s.isp_s / STANDARD_GRAVITY_M_S2 for s in sheets])
        self._readings, self._totals_s = readings, readings["total_on_time_s"]
        self._seen = self._totals_s.tobytes()
        self._since_s = -math.inf
        self.left_kg = mission.structure.propellant_kg
        self.counted_s = np.zeros(len(readings))

    def update(self) -> bool:
        """Whether any counter has changed."""
        if (seen := self._totals_s.tobytes()) == self._seen:
            return False
        self._seen, recent = (
            seen,
            self._readings["sound"] & (self._readings["at_s"] > self._since_s),
        )
        totals_s = np.where(recent, self._totals_s, self.counted_s)
        # A counter that goes back has started again, or was credited too much in a coast.
        self._spend(np.maximum(totals_s - self.counted_s, 0.0))
        self.counted_s = totals_s
        return True

    def bridge(self, gap: Gap) -> None:
        if gap.fired_s:
            self._spend(fired_s := np.array(gap.fired_s))
            self.counted_s, self._since_s = self.counted_s + fired_s, gap.from_s

    def _spend(self, fired_s: Records) -> None:
        self.left_kg = max(0.0, self.left_kg - float(fired_s @ self._flows_kg_s))
