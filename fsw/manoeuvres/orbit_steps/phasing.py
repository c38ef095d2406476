"""Catches the target up, or lets it, and comes to rest behind it.

A burn starts an orbit of another period, which touches the target's at that place. Later burns
there correct the period, and the last one brakes well short of the target, since a hundredth of
its size is tens of kilometres an orbit. Small burns close in from there.
"""

import math
from functools import partial

import numpy as np

from flatsat_core.astro.mean_orbit import MeanOrbit, angle_about, unit
from flatsat_core.astro.transfers import phasing_axis_m, speed_m_s
from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.steps.orbit import Phasing
from fsw.manoeuvres.orbit_steps import closing
from fsw.manoeuvres.orbit_steps.firing import Appointment, FiringStep
from fsw.manoeuvres.step import Failed

LOWEST_M = 150e3  # of the phasing orbit's periapsis, where there is air
_AIRLESS_LOWEST_M = 15e3
_STANDOFF = 0.03  # of what it gains in a revolution
_DEADBAND = 0.01  # of the speed that it drifts by
_CLOSING_ORBITS, _SLOTS_PER_ORBIT, _CLOSING_TRIES = 2, 8, 5
_TOLERANCE = 1 / 3  # of `behind_m`
# The closing burns take each orbit as a small change of the other.
_FARTHEST = 0.02
_NO_BURN = np.zeros(3)


class Phaser(FiringStep[Phasing]):
    needs_target = True

    def begin(self) -> None:
        super().begin()
        self._left = self.spec.revolutions  # after the next burn
        self._place: Floats | None = None
        self._gain_rad = self._standoff_rad = 0.0
        self._corrected = True
        self._slots_s: Floats = np.zeros(0)
        self._tries = 0
        self._objection = ""

    def choose(self, own: MeanOrbit) -> Appointment | None:
        target = self.target_orbit()
        if self._place is None:
            return self._start(own, target)
        return self._go_round(own) if self._left > 0 else self._close_in(own, target)

    def refused(self, objection: str) -> None:
        if not self._tries:
            super().refused(objection)
        self._objection = f"; a burn was refused: {objection}"

    def _start(self, own: MeanOrbit, target: MeanOrbit) -> Appointment | None:
        if max(own.turn_rad(target), abs(own.axis_m / target.axis_m - 1.0)) > _FARTHEST:
            raise Failed("the target's orbit is too unlike this one; transfer to it first")
        self._place, revolutions = own.place, self._left
        if not revolutions:
            return self._close_in(own, target)
        self._gain_rad = own.lead_rad(target) - self.spec.behind_m / target.axis_m
        lowest_m = LOWEST_M if own.body.has_atmosphere else _AIRLESS_LOWEST_M
        axis_m = phasing_axis_m(target.axis_m, self._gain_rad, revolutions)
        if axis_m < own.axis_m and 2.0 * axis_m - own.axis_m < own.body.radius_m + lowest_m:
            self._gain_rad -= math.tau
            axis_m = phasing_axis_m(target.axis_m, self._gain_rad, revolutions)
        swing_rad = 2.0 * math.dist(own.eccentricity, target.laid_in(own).eccentricity)
        self._standoff_rad = _STANDOFF * abs(self._gain_rad) / revolutions + 2.0 * swing_rad
        size_m_s = abs(speed_m_s(own.body.mu_m3_s2, own.axis_m, axis_m) - own.speed_m_s)
        if size_m_s > self.largest_m_s(own):
            raise Failed(f"{size_m_s:.3g} m/s is more than one firing; allow more revolutions")
        at_s = self.now_s + self.notice_s(1.1 * size_m_s)
        self._place = own.later(at_s - self.now_s).place
        self.ends_s = at_s + revolutions * own.period_s
        return Appointment(at_s, partial(self._size, at_s))

    def _go_round(self, own: MeanOrbit) -> Appointment:
        """Look again after a revolution if it has just burnt, and otherwise half way."""
        assert self._place is not None
        revolutions = 1 if self._corrected else (self._left + 1) // 2
        self._gain_rad *= 1.0 - revolutions / self._left
        self._left -= revolutions
        at_s = self.now_s + revolutions * own.period_s
        at_s += angle_about(own.normal, own.place, self._place) / own.rate_rad_s
        self._place = own.later(at_s - self.now_s).place
        return Appointment(at_s, partial(self._size, at_s))

    def _size(self, at_s: float, own: MeanOrbit) -> Floats:
        in_s = at_s - self.now_s
        own, target = own.later(in_s), self.target_orbit().later(in_s)
        gain_rad = own.lead_rad(target) - self.spec.behind_m / target.axis_m
        self._gain_rad += math.remainder(gain_rad - self._gain_rad, math.tau)
        if self._left:
            axis_m = phasing_axis_m(target.axis_m, self._gain_rad - self._standoff_rad, self._left)
        else:
            axis_m = phasing_axis_m(target.axis_m, self._gain_rad, _CLOSING_ORBITS)
        radius_m = own.axis_m * (1.0 - float(own.eccentricity @ unit(own.place)))
        speed = partial(speed_m_s, own.body.mu_m3_s2, radius_m)
        change_m_s = speed(axis_m) - speed(own.axis_m)
        deadband_m_s = _DEADBAND * abs(speed(axis_m) - speed(target.axis_m)) * (self._left > 1)
        self._corrected = abs(change_m_s) > max(deadband_m_s, self._least_m_s(own))
        return np.array([0.0, change_m_s, 0.0]) if self._corrected else _NO_BURN

    def _close_in(self, own: MeanOrbit, target: MeanOrbit) -> Appointment | None:
        difference_m = closing.difference_m(own, target, self.spec.behind_m)
        notice_s = self.notice_s(self._least_m_s(own))
        self._slots_s = self._slots_s[self._slots_s > self.now_s + notice_s]
        if not len(self._slots_s):
            if self._is_there(difference_m):
                return None
            if self._tries == _CLOSING_TRIES:
                raise Failed(f"it does not come to rest behind the target{self._objection}")
            self._tries += 1
            slots = np.arange(_CLOSING_ORBITS * _SLOTS_PER_ORBIT + 1) / _SLOTS_PER_ORBIT
            notice_s = self.notice_s(own.rate_rad_s * math.hypot(*difference_m[2:]) + 1e-3)
            self._slots_s = self.now_s + notice_s + slots * own.period_s
        sizes_m_s = np.linalg.norm(self._closing_burns(own), axis=1)
        worth = sizes_m_s > max(self._least_m_s(own), 0.05 * sizes_m_s.max())
        self._slots_s = self._slots_s[worth.argmax() if worth.any() else -1 :]
        return Appointment(float(self._slots_s[0]), self._closing_size)

    def _closing_size(self, own: MeanOrbit) -> Floats:
        burn_m_s = self._closing_burns(own)[0]
        return burn_m_s if math.hypot(*burn_m_s) > self._least_m_s(own) else _NO_BURN

    def _closing_burns(self, own: MeanOrbit) -> Floats:
        difference_m = closing.difference_m(own, self.target_orbit(), self.spec.behind_m)
        push_m_s2 = float(self.relative["push_m_s2"][1])
        return closing.burns_m_s(
            difference_m, own.rate_rad_s, self._slots_s - self.now_s, push_m_s2
        )

    def _least_m_s(self, own: MeanOrbit) -> float:
        """A burn that moves it a quarter of the tolerance in an orbit."""
        return 0.25 * _TOLERANCE * self.spec.behind_m / (3.0 * own.period_s)

    def _is_there(self, difference_m: Floats) -> bool:
        axis_m, ahead_m, *vectors_m = difference_m.tolist()
        drift_m = 1.5 * math.pi * axis_m  # in half an orbit
        misses_m = ahead_m, drift_m, 2.0 * math.hypot(*vectors_m[:2]), math.hypot(*vectors_m[2:])
        return max(map(abs, misses_m)) < _TOLERANCE * self.spec.behind_m
