"""An extended Kalman filter on the target's orbit and the stack's place beside it.

The ground measures the first, sightings measure the second, and GNSS measures their sum. Both are
states, so each source counts for what it is worth, and none is taken twice.
"""

import math
from typing import NamedTuple

import numpy as np

from flatsat_core.astro.relative import cw_push, cw_transition
from flatsat_core.kernel import Floats
from fsw.proximity.navigation.forces import RESAMPLE_S, Pushes, Surroundings
from fsw.proximity.navigation.frames import to_orbital
from fsw.proximity.navigation.motion import fly
from fsw.proximity.navigation.states import (
    CENTRE,
    DRAG,
    FIX_BIAS,
    GUST,
    LASTING,
    LIGHT,
    ORBITS,
    RELATIVE,
    SCALES,
    TARGET,
    TARGET_DRAG,
    TARGET_LIGHT,
    VELOCITY,
)

# χ² that is passed once in a million times, by the number of dimensions.
_GATES = {2: 27.6, 3: 30.7, 6: 38.3}
_LEG_RAD, _LONG_RAD = 0.3, 20.0
# How far drag and light pressure may be from their first guesses, and how much of each comes and
# goes within an orbit.
_DRAG_DOUBT, _LIGHT_DOUBT, _GUSTY = 1.0, 0.5, 0.4
_LEAST_PUSH_M_S2 = 2e-8
_WEATHER_S, _GUST_S = 3 * 86400.0, 1500.0
_LASTS_S = {"bearing": 600.0, "position": 600.0, "pose": 60.0}
_WALK_M2_S3 = 1e-11  # leaks, slosh and whatever else is not modelled
_FIX_BIAS_S = 86400.0
_EYE = np.eye(3)


class Priors(NamedTuple):
    target: Pushes
    own: Pushes
    centre_sigma_m: float
    fix_bias_m: float
    scale_sigmas: Floats
    """One for each thruster."""


class Measured(NamedTuple):
    residual: Floats
    slope: Floats
    noise: Floats


class RelativeFilter:
    """It starts with the stack at the target; `place_stack` or `place_target` parts the two."""

    def __init__(
        self, sky: Surroundings, priors: Priors, t_s: float, target: Floats, covariance: Floats
    ) -> None:
        size = SCALES + len(priors.scale_sigmas)
        self.t_s, self._sky = t_s, sky
        self.mean, sigmas = np.zeros(size), np.zeros(size)
        self._fading_hz = np.zeros(size)
        self.mean[TARGET] = target
        gust_m_s2 = 0.0
        for theirs, ours, its, own, doubt in zip(
            (TARGET_DRAG, TARGET_LIGHT),
            (DRAG, LIGHT),
            priors.target,
            priors.own,
            (_DRAG_DOUBT, _LIGHT_DOUBT),
            strict=True,
        ):
            self.mean[theirs], self.mean[ours] = its, own - its
            sigmas[theirs], sigmas[ours] = doubt * its, doubt * max(its, own)
            gust_m_s2 = math.hypot(gust_m_s2, _GUSTY * max(its, own))
        sigmas[GUST], self._fading_hz[GUST] = gust_m_s2, 1 / _GUST_S
        sigmas[TARGET_DRAG : GUST.stop] += _LEAST_PUSH_M_S2
        self._fading_hz[TARGET_DRAG : GUST.start] = 1 / _WEATHER_S
        sigmas[CENTRE], sigmas[SCALES:] = priors.centre_sigma_m, priors.scale_sigmas
        sigmas[FIX_BIAS], self._fading_hz[FIX_BIAS] = priors.fix_bias_m, 1 / _FIX_BIAS_S
        for kind, part in LASTING.items():
            sigmas[part], self._fading_hz[part] = 1.0, 1 / _LASTS_S[kind]
        self._variances, self._usual = sigmas**2, self.mean.copy()
        self._usual[ORBITS] = 0.0
        self.covariance = np.diag(self._variances)
        self.covariance[TARGET, TARGET] = covariance
        wander_m_s2 = _GUSTY * math.hypot(*priors.target) + _LEAST_PUSH_M_S2
        self._target_walk_m2_s3 = 2 * wander_m_s2**2 * _GUST_S + _WALK_M2_S3
        radius_m = math.hypot(*target[:3])
        self._leg_s = _LEG_RAD * math.sqrt(radius_m**3 / sky.body.mu_m3_s2)
        self._span_s = math.nan
        self._transition, self._added = np.eye(size), np.zeros((size, size))
        self._pull = np.zeros(size)

    def predict(self, t_s: float, pulses: Floats | None = None) -> None:
        """`pulses` has a row for each thruster: how far it moved the stack, and its Δv."""
        span_s = t_s - self.t_s
        legs = int(abs(span_s) / self._leg_s) + 1
        for _ in range(legs - 1):
            self._leg(span_s / legs, None)
        self._leg(span_s / legs, pulses)
        self.t_s = t_s

    def leap(self, t_s: float) -> None:
        """Carry the target alone over days or months. The stack must then be placed anew.

        The covariance goes by Clohessy and Wiltshire, with the drag's error taken as steady.
        """
        mean, span_s = self.mean, t_s - self.t_s
        first, rate_rad_s = to_orbital(mean[TARGET]), _LEG_RAD / self._leg_s
        legs = int(abs(span_s) / RESAMPLE_S) + 1
        mean[RELATIVE] = 0.0
        for leg_s in self.t_s + span_s / legs * np.arange(legs):
            self._sky.cover(leg_s)
            fly(self._sky.table, mean, np.empty((0, 0)), leg_s, span_s / legs)
        back, transition = np.linalg.inv(to_orbital(mean[TARGET])), np.eye(len(mean))
        transition[TARGET, TARGET] = back @ cw_transition(rate_rad_s, span_s) @ first
        pushed = back @ cw_push(rate_rad_s, span_s)
        transition[TARGET, TARGET_DRAG] = -pushed[:, 1]
        self.covariance = transition @ self.covariance @ transition.T
        wander_m2_s4 = self._target_walk_m2_s3 / abs(span_s)
        self.covariance[TARGET, TARGET] += wander_m2_s4 * pushed @ pushed.T
        self.t_s = t_s

    def is_long(self, span_s: float) -> bool:
        return abs(span_s) / self._leg_s * _LEG_RAD > _LONG_RAD

    def correct(self, measured: Measured, only: tuple[slice, ...] = ()) -> bool:
        """False if it fails the gate. With `only`, no other state moves."""
        residual, slope, noise = measured
        shared = self.covariance @ slope.T
        inverse = np.linalg.inv(slope @ shared + noise)
        if not residual @ inverse @ residual < _GATES[len(residual)]:
            return False
        gain = shared @ inverse
        if only:
            free = np.zeros((len(gain), 1))
            for part in only:
                free[part] = 1.0
            gain *= free
        self.mean += gain @ residual
        # Joseph's form, since a first sighting shrinks variances by ten orders of magnitude.
        kept = np.eye(len(gain)) - gain @ slope
        covariance = kept @ self.covariance @ kept.T + gain @ noise @ gain.T
        self.covariance = (covariance + covariance.T) / 2
        return True

    def place_stack(self, state: Floats, covariance: Floats) -> None:
        """Replace the stack's own orbit, and keep the target's."""
        self._replace(RELATIVE, state, covariance, less=TARGET)

    def place_target(self, state: Floats, covariance: Floats) -> None:
        """Replace the target's orbit, and keep the stack's."""
        self._mix(RELATIVE, TARGET, 1.0)
        self._replace(TARGET, state, covariance)
        self._mix(RELATIVE, TARGET, -1.0)

    def place_both(self, state: Floats, covariance: Floats) -> None:
        """Replace the stack's own orbit, and take the target along."""
        self._replace(TARGET, state, covariance, less=RELATIVE)

    def place_beside(self, relative: Floats, covariance: Floats) -> None:
        """Replace the stack's state from the target, and keep its own orbit."""
        self._mix(TARGET, RELATIVE, 1.0)
        self._replace(RELATIVE, relative, covariance)
        self._mix(TARGET, RELATIVE, -1.0)

    def jolt(self, covariance_m2_s2: Floats) -> None:
        """The stack's velocity may have changed by so much."""
        self.covariance[VELOCITY, VELOCITY] += covariance_m2_s2

    def _replace(
        self, part: slice, state: Floats, covariance: Floats, less: slice | None = None
    ) -> None:
        self.mean[part] = state
        self.covariance[part] = self.covariance[:, part] = 0.0
        self.covariance[part, part] = covariance
        if less:
            self._mix(part, less, -1.0)

    def _mix(self, part: slice, other: slice, share: float) -> None:
        self.mean[part] += share * self.mean[other]
        self.covariance[part] += share * self.covariance[other]
        self.covariance[:, part] += share * self.covariance[:, other]

    def _leg(self, span_s: float, pulses: Floats | None) -> None:
        if not abs(span_s - self._span_s) < 1e-6:
            self._prepare(span_s)
        mean, transition = self.mean, self._transition
        self._sky.cover(self.t_s)
        fly(self._sky.table, mean, transition, self.t_s, span_s)
        self.t_s += span_s
        if pulses is None:
            transition[RELATIVE, SCALES:] = 0.0
        else:
            transition[RELATIVE, SCALES:] = pulses.T
            mean[RELATIVE] += (1 + mean[SCALES:]) @ pulses
        mean *= self._kept
        mean += self._pull
        self.covariance = transition @ self.covariance @ transition.T + self._added

    def _prepare(self, span_s: float) -> None:
        """What depends on a leg's length alone, which seldom changes."""
        self._span_s, length_s = span_s, abs(span_s)
        self._kept = kept = np.exp(-self._fading_hz * length_s)
        self._pull = (1 - kept) * self._usual
        self._transition, self._added = np.diag(kept), np.diag(self._variances * (1 - kept**2))
        walk = length_s * np.kron([[span_s**2 / 3, span_s / 2], [span_s / 2, 1.0]], _EYE)
        self._added[TARGET, TARGET] = self._target_walk_m2_s3 * walk
        self._added[RELATIVE, RELATIVE] = _WALK_M2_S3 * walk
