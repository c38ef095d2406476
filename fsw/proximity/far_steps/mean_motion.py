"""The relative orbit as a drifting centre and two swings about it, and the drag that it shows."""

import math
from dataclasses import dataclass, replace

import numpy as np

from flatsat_core.kernel import Floats
from fsw.proximity.far_steps.base import FarStep, Script, Spec
from fsw.proximity.far_steps.motion import Motion

_ORBITS = 2


@dataclass(frozen=True)
class MeanMotion:
    """Fitted to the coming orbits, along the curve of the track, so that J2's ripples drop out."""

    centre_m: float
    drift_m_s: float
    radial_m: float
    cross_track_m: float
    top_s: float
    """A time at which the radial swing is at its top."""

    @classmethod
    def of(cls, motion: Motion) -> "MeanMotion":
        times_s, n = motion.grid_s(_ORBITS * motion.period_s), motion.rate_rad_s
        ahead_s = times_s - motion.at_s
        path_m, angle = motion.curved(times_s), n * ahead_s
        path_m[:, 1] += 1.5 * motion.push_m_s2[1] * ahead_s**2
        waves = [wave(k * angle) for k in (1, 2) for wave in (np.cos, np.sin)]
        terms = np.column_stack([np.ones_like(angle), angle, *waves])
        level, slope, cos, sin, *_ = np.linalg.lstsq(terms, path_m, rcond=None)[0].tolist()
        return cls(
            centre_m=level[1],
            drift_m_s=slope[1] * n,
            radial_m=math.hypot(cos[0], sin[0]),
            cross_track_m=math.hypot(cos[2], sin[2]),
            top_s=motion.at_s + math.atan2(sin[0], cos[0]) / n,
        )


class DragMeasuring(FarStep[Spec]):
    """Navigation's drag is that of the hour and of the attitude. The change of the drift gives its
    mean, which predicts many orbits better."""

    _since_s = _trusted_s = math.inf
    _drift_m_s = 0.0
    """What it would now be, had there been no drag since."""

    def measure_drag(self, orbits: float) -> None:
        """From now on. The result is used after this many."""
        motion = super().motion()
        self._since_s, self._trusted_s = motion.at_s, motion.at_s + orbits * motion.period_s
        self._drift_m_s = MeanMotion.of(motion).drift_m_s

    def motion(self) -> Motion:
        motion = super().motion()
        if motion.at_s < self._trusted_s:
            return motion
        lost_m_s = (self._drift_m_s - MeanMotion.of(motion).drift_m_s) / 3
        push_m_s2 = np.array([0.0, lost_m_s / (motion.at_s - self._since_s), 0.0])
        return replace(motion, push_m_s2=push_m_s2)

    def fire(self, then: Motion, burn_m_s: Floats) -> Script:
        yield from super().fire(then, burn_m_s)
        self._drift_m_s -= 3 * float(burn_m_s[1])
