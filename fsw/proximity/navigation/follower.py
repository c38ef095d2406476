"""Follows one target: starts the filter from whatever comes first, and decides what to believe."""

import math
from typing import NamedTuple

import numpy as np

from flatsat_core.kernel import Floats
from fsw.proximity.navigation import measurements
from fsw.proximity.navigation.filter import Priors, RelativeFilter
from fsw.proximity.navigation.forces import Surroundings
from fsw.proximity.navigation.sightings import Sighting
from fsw.proximity.navigation.states import (
    FIX_BIAS,
    POSITION,
    TARGET,
    TARGET_DRAG,
    TARGET_LIGHT,
    VELOCITY,
)

# Beyond this, the orbit's curve spoils a linear correction.
_LINEAR_M = 2000.0
_FAR_M = 20e3
_REFUSALS_TO_RESTART = 3
# While its own sightings place the target this well, neither GNSS nor the ground moves it.
_SHELTERED_M = 5.0
_UNRELATED = (slice(0, 6), slice(TARGET_DRAG, TARGET_LIGHT + 1), FIX_BIAS)
# A velocity that nothing has measured; also so much for each metre of range and radian of orbit.
_ANY_M_S, _ANY_ORBITS = 0.1, 2.0
_RESTART_M_S = 0.01
_POSE_OUTWEIGHS_S = 120.0  # for so long, no mere position starts the estimate again
_WIDE = 100.0  # times a sighting's variance, so that taking it in afterwards counts it once


class Orbit(NamedTuple):
    """A state and its covariance, both inertial."""

    state: Floats
    covariance: Floats


class Follower:
    def __init__(self, sky: Surroundings, priors: Priors, t_s: float, target: Orbit) -> None:
        self._sky, self._priors = sky, priors
        self.filter = RelativeFilter(sky, priors, t_s, *target)
        self.placed = False
        """The stack's own orbit is in the filter, so there is a relative state."""
        self.ranged = False
        """A position or a pose has been taken in."""
        self._refusals = {"fix": 0, "sighting": 0}
        self._taken_s, self._posed_s = t_s, -math.inf

    @property
    def sheltered(self) -> bool:
        spread_m2 = self.filter.covariance[POSITION, POSITION].trace()
        return self.ranged and bool(spread_m2 < _SHELTERED_M**2)

    def lose_stack(self) -> None:
        self.placed = self.ranged = False

    def predict(self, t_s: float, pulses: Floats | None = None) -> None:
        """Far off, a long gap leaves nothing of the relative state that GNSS will not give."""
        f = self.filter
        if f.is_long(t_s - f.t_s) and not (self.placed and math.hypot(*f.mean[POSITION]) < _FAR_M):
            f.leap(t_s)
            self.lose_stack()
        else:
            f.predict(t_s, pulses)

    def take_own(self, own: Orbit, bias_slope: Floats) -> None:
        f = self.filter
        measured = measurements.of_stack(f, *own, bias_slope)
        sheltered, near = self.sheltered, math.hypot(*measured.residual[:3]) < _LINEAR_M
        # With the target this vague, the errors of the slopes would let the stack's fixes move it.
        vague = not sheltered and f.covariance[TARGET, TARGET][:3, :3].trace() > _LINEAR_M**2
        if self.placed and near and not vague:
            taken = f.correct(measured, _UNRELATED if sheltered else ())
            if not self._worn_out("fix", taken):
                return
        widened = own.covariance + self._priors.fix_bias_m**2 * bias_slope @ bias_slope.T
        (f.place_both if sheltered else f.place_stack)(own.state, widened)
        self.placed, self.ranged = True, sheltered

    def take_ground(self, t_s: float, target: Orbit, seen: bool) -> bool:
        """False if it was not used. While the target is `seen`, it must agree with that."""
        f = self.filter
        if self.sheltered:
            return False
        told = Follower(self._sky, self._priors, t_s, target)
        told.predict(f.t_s)
        carried = told.filter
        state, covariance = carried.mean[TARGET], carried.covariance[TARGET, TARGET]
        measured = measurements.of_target(f, state, covariance)
        if math.hypot(*measured.residual[:3]) < _LINEAR_M and f.correct(measured):
            return True
        if seen:
            return False
        f.place_target(state, covariance)
        self.ranged = False
        return True

    def take_sighting(self, seen: Sighting, bend_m: Floats, askew_rad: float) -> tuple[bool, bool]:
        """Whether it was taken in, and whether the relative state was started again for it."""
        f = self.filter
        measured = measurements.of_sighting(f, seen, bend_m, askew_rad)
        if seen.kind == "bearing":
            # A run of refused bearings may be a star's, so it starts nothing.
            return bool(seen.seen @ f.mean[POSITION] < 0) and f.correct(measured), False
        taken = f.correct(measured)
        if seen.kind == "pose":
            self._posed_s = seen.t_s if taken else self._posed_s
        elif seen.t_s - self._posed_s < _POSE_OUTWEIGHS_S:
            return taken, False
        if restart := self._worn_out("sighting", taken):
            drift_m_s = math.hypot(*measured.residual) / max(seen.t_s - self._taken_s, 1.0)
            spread = f.covariance[VELOCITY, VELOCITY] + (drift_m_s + _RESTART_M_S) ** 2 * np.eye(3)
            taken = self._start_from(seen, f.mean[VELOCITY], spread, bend_m, askew_rad)
        if taken:
            self.ranged, self._taken_s = True, seen.t_s
        return taken, restart

    def start_from(self, seen: Sighting, askew_rad: float) -> None:
        """With the stack's own orbit in the target's place, as when the ground has sent none."""
        f = self.filter
        r_m, v_m_s = f.mean[:3], f.mean[3:6]
        rate_rad_s = np.cross(r_m, v_m_s) / (r_m @ r_m)
        swept_m_s = np.cross(seen.seen + seen.arm_m, rate_rad_s)
        sigma_m_s = _ANY_M_S + _ANY_ORBITS * math.hypot(*rate_rad_s) * math.hypot(*seen.seen)
        self._start_from(seen, swept_m_s, sigma_m_s**2 * np.eye(3), np.zeros(3), askew_rad)
        self.placed = self.ranged = True

    def hold(self, relative: Floats, covariance: Floats) -> None:
        """The target is part of the stack, and this is where."""
        self.filter.place_beside(relative, covariance)
        self.placed = self.ranged = True

    def _start_from(
        self, seen: Sighting, v_m_s: Floats, spread: Floats, bend_m: Floats, askew_rad: float
    ) -> bool:
        covariance = np.zeros((6, 6))
        covariance[:3, :3] = (_WIDE * (seen.fresh + seen.lasting).trace() + 1.0) * np.eye(3)
        covariance[3:, 3:] = spread
        self.filter.place_beside(np.concatenate([-seen.seen - seen.arm_m, v_m_s]), covariance)
        return self.filter.correct(measurements.of_sighting(self.filter, seen, bend_m, askew_rad))

    def _worn_out(self, what: str, taken: bool) -> bool:
        """Whether so many in a row have been refused that the filter must be the one in error."""
        count = 0 if taken else self._refusals[what] + 1
        self._refusals[what] = count % _REFUSALS_TO_RESTART
        return count == _REFUSALS_TO_RESTART
