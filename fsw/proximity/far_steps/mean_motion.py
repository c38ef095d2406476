"""The relative orbit as a drifting centre and two swings about it."""

import math
from dataclasses import dataclass

import numpy as np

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
