"""The walking safety ellipse.

With the phase χ = χ₀ + nt, a centre that walks at v, and half-axes X and Z:

    radial = X sin χ − 2v/3n      in-track = 2X cos χ + centre      cross-track = ±Z cos χ

The radial and cross-track offsets are never small together, so no error along the track brings
the vehicle onto the target.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from flatsat_core.astro.relative import ric_axes
from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.steps.far import Ellipse
from fsw.proximity.far_steps.base import Script
from fsw.proximity.far_steps.journey import Journey
from fsw.proximity.far_steps.mean_motion import DragMeasuring, MeanMotion
from fsw.proximity.far_steps.motion import Motion
from fsw.proximity.far_steps.photographer import Photographer

_USED_SHARE = 0.85  # of the span; the rest is for errors of drag
_ENTRY_ORBITS = 0.7
_ENTRY_CORRECTIONS = 2
_MEASURING_ORBITS = 0.9
_SHORT_SHARE = 0.05  # of the span
_PLACE_WEIGHT = 6.0  # an error of position takes more burns than one of velocity, and time
_WATCHED_ORBITS = 2.0
_WALK_SAMPLES = 60


@dataclass(frozen=True)
class Walk:
    at_s: float
    rate_rad_s: float
    radial_m: float
    cross_track_m: float
    """Its sign is the sense of the turn about the track."""
    phase_rad: float
    skew_rad: float
    """The cross-track swing's phase, less the radial one's."""
    centre_m: float
    drift_m_s: float
    push_m_s2: float

    def state(self, at_s: float) -> Floats:
        n, t, a = self.rate_rad_s, at_s - self.at_s, self.push_m_s2
        x, z, phase = self.radial_m, self.cross_track_m, self.phase_rad + n * t
        drift_m_s = self.drift_m_s - 3 * a * t
        centre_m = self.centre_m + self.drift_m_s * t - 1.5 * a * t * t
        return np.array(
            [
                x * math.sin(phase) - 2 * drift_m_s / (3 * n),
                2 * x * math.cos(phase) + centre_m,
                z * math.cos(phase + self.skew_rad),
                x * n * math.cos(phase) + 2 * a / n,
                -2 * x * n * math.sin(phase) + drift_m_s,
                -z * n * math.sin(phase + self.skew_rad),
            ]
        )


class Circling(DragMeasuring[Ellipse]):
    def begin(self) -> None:
        super().begin()
        self._until_s = self.began_s + self.spec.duration_s
        self._way = 0.0
        """The sign of the end of the span that the centre has yet to reach."""
        rule = self.spec.imaging
        self._photographer = Photographer(self, rule) if rule else None

    def step(self) -> bool:
        done = super().step()
        if self._photographer and not done and self.relative["valid"]:
            self.quiet_until_s = min(self.quiet_until_s, self._photographer.step())
        return done

    def script(self) -> Script:
        period_s = self.motion().period_s
        entry_s = min(_ENTRY_ORBITS * period_s, self.spec.duration_s)
        yield from self._enter(entry_s, None)
        yield from self.sleep_until(min(self._until_s, self.now_s + period_s / 8))
        self.measure_drag(_MEASURING_ORBITS)
        while self.now_s < self._until_s:
            yield from self.sleep_until(min(self._until_s, self.now_s + period_s))
            if self._until_s - self.now_s > entry_s:
                motion = self.motion()
                mean = MeanMotion.of(motion)
                if self._falls_short(motion, mean):
                    yield from self._enter(entry_s, None)
                elif self._strays(motion, mean):
                    yield from self._enter(entry_s, mean.drift_m_s)

    def _enter(self, entry_s: float, drift_m_s: float | None) -> Script:
        motion = self.motion()
        walks = [self._nearest(motion, sense, drift_m_s) for sense in (1, -1)]
        weights = np.repeat([_PLACE_WEIGHT * motion.rate_rad_s, 1.0], 3)
        state = motion.state
        walk = min(walks, key=lambda w: math.hypot(*(w.state(w.at_s) - state) * weights))
        self._way = self._way or -math.copysign(1.0, walk.centre_m)
        yield from Journey(self, walk.state, _ENTRY_CORRECTIONS).fly(entry_s)

    def _nearest(self, motion: Motion, sense: int, drift_m_s: float | None) -> Walk:
        """The ellipse that passes nearest to the vehicle, and whose centre keeps to the span."""
        spec, n, (x, y, z) = self.spec, motion.rate_rad_s, motion.state[:3]
        push_m_s2, left_s = float(motion.push_m_s2[1]), max(self._until_s - motion.at_s, 1.0)
        # J2 turns one swing against the other, so they start out of step and agree half way.
        skew_rad = -_apsidal_rate_rad_s(motion) * left_s / 2
        walk = Walk(
            motion.at_s, n, spec.radial_m, sense * spec.cross_track_m, 0, skew_rad, 0, 0, push_m_s2
        )
        reach_m = _USED_SHARE * self._reach_m
        for _ in range(3):
            swing_m = x + 2 * walk.drift_m_s / (3 * n)
            phase_rad = math.atan2(swing_m / walk.radial_m, z / walk.cross_track_m)
            centre_m = min(reach_m, max(-reach_m, y - 2 * walk.radial_m * math.cos(phase_rad)))
            wanted = self._allowed_m_s(motion, centre_m, drift_m_s)
            walk = replace(walk, phase_rad=phase_rad, centre_m=centre_m, drift_m_s=wanted)
        return walk

    def _allowed_m_s(self, motion: Motion, centre_m: float, drift_m_s: float | None) -> float:
        """The nearest to that drift, or else the one that walks farthest."""
        if drift_m_s is None:
            drift_m_s = math.copysign(math.inf, self._way or -centre_m)
        left_s = max(self._until_s - motion.at_s, motion.period_s)
        reach_m = max(_USED_SHARE * self._reach_m, abs(centre_m))
        least, most = _drifts_m_s(centre_m, reach_m, float(motion.push_m_s2[1]), left_s)
        fastest_m_s = 1.5 * motion.rate_rad_s * self._most_offset_m()
        return min(most, fastest_m_s, max(least, -fastest_m_s, drift_m_s))

    def _most_offset_m(self) -> float:
        """A drift shifts the ellipse up or down. This much keeps it clear of the zones within."""
        spec, zones = self.spec, self.flight.mission.proximity.zones.values()
        inner_m = min(spec.radial_m, spec.cross_track_m)
        radius_m = max([self.target.radius_m, *(z.radius_m for z in zones if z.radius_m < inner_m)])
        keep_m = min(radius_m + spec.tolerance_m, (radius_m + inner_m) / 2)
        phase = np.linspace(-math.pi / 2, math.pi / 2, _WALK_SAMPLES + 1)
        room_m2 = keep_m**2 - (spec.cross_track_m * np.cos(phase)) ** 2
        gaps_m = spec.radial_m * np.abs(np.sin(phase)) - np.sqrt(room_m2.clip(0))
        return max(0.0, float(gaps_m[room_m2 > 0].min()))

    def _falls_short(self, motion: Motion, mean: MeanMotion) -> bool:
        """Whether drag will turn the walk back well before it need."""
        if self._way * mean.drift_m_s <= 0 and self._way * mean.centre_m > 0:
            return False
        t = np.linspace(0, self._until_s - motion.at_s, _WALK_SAMPLES)
        bends_m = -1.5 * motion.push_m_s2[1] * t * t
        drifts_m_s = mean.drift_m_s, self._allowed_m_s(motion, mean.centre_m, None)
        now_m, best_m = ((self._way * (v * t + bends_m)).max() for v in drifts_m_s)
        return bool(best_m - now_m > max(_SHORT_SHARE * self.spec.span_m, self.spec.tolerance_m))

    @property
    def _reach_m(self) -> float:
        return max(self.spec.span_m / 2, self.spec.tolerance_m)

    def _strays(self, motion: Motion, mean: MeanMotion) -> bool:
        spec = self.spec
        errors_m = mean.radial_m - spec.radial_m, mean.cross_track_m - spec.cross_track_m
        watched_s = min(self._until_s - motion.at_s, _WATCHED_ORBITS * motion.period_s)
        t = np.linspace(0, watched_s, _WALK_SAMPLES)
        centres_m = mean.centre_m + mean.drift_m_s * t - 1.5 * motion.push_m_s2[1] * t * t
        return max(map(abs, errors_m)) > spec.tolerance_m or abs(centres_m).max() > self._reach_m


def _drifts_m_s(
    centre_m: float, reach_m: float, push_m_s2: float, left_s: float
) -> tuple[float, float]:
    """The least and the most that keep the centre within reach, for as long as any can."""
    t = np.linspace(0, left_s, _WALK_SAMPLES)[1:]
    free_m = centre_m - 1.5 * push_m_s2 * t * t
    least = np.maximum.accumulate((-reach_m - free_m) / t)
    most = np.minimum.accumulate((reach_m - free_m) / t)
    last = max(0, int((least <= most).sum()) - 1)
    return float(least[last]), float(most[last])


def _apsidal_rate_rad_s(motion: Motion) -> float:
    body, (r_m, v_m_s) = motion.body, motion.pair[:2]
    cosine = float(ric_axes(r_m, v_m_s)[2] @ motion.pole)
    oblateness = body.zonals[0] * body.radius_m**2 / float(r_m @ r_m)
    return 0.75 * motion.rate_rad_s * oblateness * (5 * cosine**2 - 1)
