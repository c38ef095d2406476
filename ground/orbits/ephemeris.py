"""An orbit given as tables of states. It is never interpolated across segments, or extrapolated."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from flatsat_core.astro.bodies import EARTH, CentralBody
from flatsat_core.astro.ephemeris import companion_state
from flatsat_core.astro.timescales import Epoch
from flatsat_core.kernel import Floats
from ground.orbits.atomic_time import tai_of, utc_of
from ground.orbits.axes import Turn, fixed_from_icrf
from ground.orbits.course import JOIN_S, Course, Orbit, spoken
from ground.orbits.earth_rotation import ut1_warnings
from ground.orbits.interpolation import interpolate
from ground.orbits.stretches import circular_rate_rad_s
from ground.track import ORBIT_STEP_S, Track, sample_times

_FINEST_STEP_S = 10.0  # dense states may hold a burn or an ascent
_DOUBTFUL_M = 5000.0  # most of a second along a low orbit
_CHECKS = 500
_LUNAR_DISTANCE_M = 3.4e8  # nearer than this, nothing is behind the Moon
_MOON_STEP_S = 600.0
_SHORTEST_S = 1e-3
_MOST_SPANS_TOLD = 4


@dataclass(frozen=True)
class Segment:
    """Times are seconds of TAI, and states are n × 6 in metres, in the frame that `turn` takes."""

    body: CentralBody
    turn: Turn
    t_s: Floats
    states: Floats
    from_s: float
    to_s: float
    hermite: bool
    degree: int

    def at(self, tai_s: Floats) -> Floats:
        count = max(2, self.degree // 2 + 1) if self.hermite else self.degree + 1
        # Too few states for the degree still make a good curve with their velocities.
        hermite = self.hermite or count > len(self.t_s)
        return interpolate(self.t_s, self.states, tai_s, count, hermite)

    def doubt_m(self, tai_s: Floats) -> float:
        """How far the positions are from those of a higher degree."""
        count = max(self.degree // 2 + 2, 4)
        finer = interpolate(self.t_s, self.states, tai_s, count, True)
        doubt_m = np.linalg.norm((finer - self.at(tai_s))[:, :3], axis=1).max()
        if len(self.t_s) < count:
            # There is no higher degree, so take Hermite's remainder on a circular orbit.
            radii_m = np.interp(tai_s, self.t_s, np.linalg.norm(self.states[:, :3], axis=1))
            swept_rad = circular_rate_rad_s(self.body, radii_m) * (tai_s - self.t_s[:, None])
            remainders_m = radii_m * swept_rad.prod(axis=0) ** 2 / math.factorial(2 * len(self.t_s))
            doubt_m = max(doubt_m, remainders_m.max())
        return float(doubt_m)


class Ephemeris(Orbit):
    """Where segments overlap, the one that starts later is used."""

    def __init__(self, name: str, number: int | None, segments: Iterable[Segment]) -> None:
        self._segments = sorted(segments, key=lambda segment: segment.from_s)
        self.name, self.number, self.body = name, number, self._segments[0].body
        self.epoch = utc_of(self._segments[0].from_s)

    def _course(self, epoch: Epoch, span_s: float) -> Course:
        arcs, doubt_m = [], 0.0
        covered: list[list[float]] = []
        for segment, from_s, to_s in self._pieces(epoch):
            if covered and from_s - covered[-1][1] <= JOIN_S:
                covered[-1][1] = to_s
            else:
                covered.append([from_s, to_s])
            from_s, to_s = max(from_s, 0.0), min(to_s, span_s)
            if to_s - from_s >= _SHORTEST_S:
                step_s = float(
                    np.clip(np.median(np.diff(segment.t_s)), _FINEST_STEP_S, ORBIT_STEP_S)
                )
                arcs.append(_arc(segment, epoch, sample_times(from_s, to_s, step_s)))
                # Not evenly spaced, or they might all fall on the states themselves.
                checks_s = from_s + (to_s - from_s) * np.sqrt(np.linspace(0.0, 1.0, _CHECKS))
                doubt_m = max(doubt_m, segment.doubt_m(tai_of(epoch, checks_s)))
        warnings = ut1_warnings()
        if not any(from_s <= JOIN_S and to_s >= span_s - JOIN_S for from_s, to_s in covered):
            spans = [f"{spoken(epoch, a)} to {spoken(epoch, b)}" for a, b in covered]
            if len(spans) > _MOST_SPANS_TOLD:
                spans[_MOST_SPANS_TOLD - 1 : -1] = ["..."]
            warnings.append(
                f"{self.name}: the ephemeris covers {'only part' if arcs else 'none'} of the times "
                f"asked for, and no passes are given outside it: {', '.join(spans)}"
            )
        if doubt_m > _DOUBTFUL_M:
            wrong = f"{doubt_m / 1e3:.0f} km out" if doubt_m < EARTH.radius_m else "wholly wrong"
            warnings.append(
                f"{self.name}: the states are too far apart for their interpolation, which may be "
                f"{wrong}; ask for a shorter step or a higher degree"
            )
        return Course(epoch, tuple(arcs), tuple(warnings))

    def _pieces(self, epoch: Epoch) -> list[tuple[Segment, float, float]]:
        """The spans for which each segment is used, in order, in seconds from `epoch`."""
        pieces: list[tuple[Segment, float, float]] = []
        for segment in self._segments:
            from_s, to_s = (epoch.to_seconds(utc_of(t)) for t in (segment.from_s, segment.to_s))
            after: list[tuple[Segment, float, float]] = []
            while pieces and pieces[-1][2] > from_s:
                older, older_from_s, older_to_s = pieces.pop()
                if older_to_s > to_s:
                    after.insert(0, (older, max(older_from_s, to_s), older_to_s))
                if older_from_s < from_s:
                    pieces.append((older, older_from_s, from_s))
            pieces += [(segment, from_s, to_s), *after]
        return pieces


def _arc(segment: Segment, epoch: Epoch, t_s: Floats) -> Track:
    states = segment.at(tai_of(epoch, t_s))
    r_m, v_m_s = segment.turn(epoch, t_s, states[:, :3], states[:, 3:])
    if segment.body is EARTH and np.linalg.norm(r_m, axis=1).max() < _LUNAR_DISTANCE_M:
        return Track.from_fixed(t_s, r_m, v_m_s)
    knots_s = sample_times(t_s[0], t_s[-1], _MOON_STEP_S)
    knots = np.array([companion_state(EARTH, epoch, t) for t in knots_s])
    moon = Track.from_fixed(knots_s, *fixed_from_icrf(epoch, knots_s, knots[:, 0], knots[:, 1]))
    # Only a track about the Moon is searched for occultations, so a far one is made into that.
    if segment.body is EARTH:
        moon_r_m, moon_v_m_s = moon.states(t_s)
        r_m, v_m_s = r_m - moon_r_m, v_m_s - moon_v_m_s
    return Track(np.column_stack((t_s, r_m, v_m_s)), moon.orbit)
