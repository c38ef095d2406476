"""Sets of mean elements, and the course that SGP4 makes of one satellite's sets.

Each moment takes the set whose epoch is nearest. SGP4 fails where a satellite comes down, but its
drag polynomial later turns round and gives positions again, with no error. So a set is followed
out from its epoch, and is believed only as far as its first failure.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from sgp4.api import WGS72, Satrec

from flatsat_core.astro.timescales import DAY_S, Epoch
from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats
from ground.orbits.axes import fixed_from_teme
from ground.orbits.course import STALE_DAYS, YEARS, Course, Orbit, spoken
from ground.orbits.earth_rotation import ut1_warnings
from ground.track import ORBIT_STEP_S, Track, sample_times

_SGP4_ZERO = datetime(1949, 12, 31, tzinfo=UTC)
_RAD_MIN_PER_REV_DAY = 2.0 * math.pi / 1440.0
# With negative drag, or run backward, SGP4 grows an orbit without bound.
_MOST_GROWTH = 1.5
_GROWN = 1.2  # a failure this far above the first apogee is no decay
_SCOUTS = 5000  # the most samples between a set's epoch and the window
_FINE_SPAN_S = 10 * DAY_S  # a high orbit is underground only briefly at each perigee
_HALF_STEP_S = 0.1  # the mean of positions this far on either side is within 5 cm
_FAILURE_TOLERANCE_S = 0.01
_RIVAL_DEG = 0.5  # a catalogue's corrections of one set are far smaller
_RANGES = {
    "mean_motion_rev_day": ("the mean motion", 1e-6, 20.0),
    "eccentricity": ("the eccentricity", 0.0, 0.9999999),
    "inclination_deg": ("the inclination", 0.0, 180.0),
    "node_deg": ("the ascending node", -360.0, 360.0),
    "perigee_deg": ("the argument of perigee", -360.0, 360.0),
    "mean_anomaly_deg": ("the mean anomaly", -360.0, 360.0),
    "bstar": ("BSTAR", -1000.0, 1000.0),
}


@dataclass(frozen=True)
class ElementSet:
    """What SGP4 uses of a TLE or an OMM. `place` is where it was read."""

    place: str
    epoch: datetime
    mean_motion_rev_day: float
    eccentricity: float
    inclination_deg: float
    node_deg: float
    perigee_deg: float
    mean_anomaly_deg: float
    bstar: float
    gone_by: datetime | None = None
    """The end of the day on which the catalogue says that it decayed."""

    def __post_init__(self) -> None:
        if self.epoch.year not in YEARS:
            raise InputError(f"{self.place}: the epoch is in the year {self.epoch.year}")
        for field, (what, least, most) in _RANGES.items():
            if not least <= (value := getattr(self, field)) <= most:
                raise InputError(
                    f"{self.place}: {what} is {value:g}; it must be from {least:g} to {most:.7g}"
                )


def rival_sets(sets: Iterable[ElementSet]) -> tuple[ElementSet, ElementSet] | None:
    """Two that put a satellite in different orbits or places at one epoch, if there are any."""
    by_epoch: dict[datetime, ElementSet] = {}
    for one in sets:
        other = by_epoch.setdefault(one.epoch, one)
        apart_deg = (
            one.inclination_deg - other.inclination_deg,
            one.node_deg - other.node_deg,
            one.perigee_deg + one.mean_anomaly_deg - other.perigee_deg - other.mean_anomaly_deg,
        )
        drift_deg_day = 360.0 * abs(one.mean_motion_rev_day - other.mean_motion_rev_day)
        if max(drift_deg_day, *(abs(math.remainder(a, 360.0)) for a in apart_deg)) > _RIVAL_DEG:
            return other, one
    return None


class Sgp4Orbit(Orbit):
    """Of sets with the same epoch, the last given is kept."""

    def __init__(self, name: str, number: int | None, sets: Sequence[ElementSet]) -> None:
        self._rivals = rival_sets(sets)
        by_epoch = {one.epoch: one for one in sets}
        self._sets = [by_epoch[when] for when in sorted(by_epoch)]
        self.name, self.number, self.epoch = name, number, self._sets[-1].epoch

    def _course(self, epoch: Epoch, span_s: float) -> Course:
        epochs_s = [epoch.to_seconds(one.epoch) for one in self._sets]
        turns_s = [-math.inf, *(0.5 * (a + b) for a, b in pairwise(epochs_s)), math.inf]
        gone_by = self._sets[-1].gone_by
        gone_s = epoch.to_seconds(gone_by) if gone_by else math.inf
        arcs, warnings = [], ut1_warnings()
        if self._rivals:
            warnings.append(
                f"{self.name}: the elements at {self._rivals[0].place} and {self._rivals[1].place} "
                "give different orbits for one epoch, and only the last such set is used; if they "
                "are different satellites, give each a name"
            )
        decay_s = gone_s if gone_s < span_s else None
        furthest_s = furthest_from_s = 0.0
        for one, own_s, (from_s, to_s) in zip(self._sets, epochs_s, pairwise(turns_s), strict=True):
            from_s, to_s = max(from_s, 0.0), min(to_s, span_s, gone_s)
            if from_s >= to_s:
                continue
            if (age_s := max(own_s - from_s, to_s - own_s)) > furthest_s:
                furthest_s, furthest_from_s = age_s, own_s
            model = _Model(one, own_s)
            arc, first_s, last_s = model.arc(epoch, from_s, to_s)
            arcs += [arc] if arc else []
            if first_s > from_s and first_s != last_s:
                warnings.append(
                    f"{self.name}: SGP4 cannot carry the elements of {spoken(epoch, own_s)} back "
                    f"beyond {spoken(epoch, first_s)}, so no passes are given before that"
                )
            if first_s == last_s:
                warnings.append(f"{self.name}: SGP4 fails on the elements at {one.place}")
            elif last_s < to_s and one is self._sets[-1] and not model.has_grown(last_s):
                decay_s = last_s
            elif last_s < to_s:
                warnings.append(
                    f"{self.name}: SGP4 cannot carry the elements of {spoken(epoch, own_s)} on "
                    f"beyond {spoken(epoch, last_s)}, so they give no passes after that"
                )
        if decay_s is not None:
            source = "the catalogue" if decay_s == gone_s else "SGP4"
            warnings.append(
                f"{self.name}: decayed by {spoken(epoch, decay_s)} according to {source}, "
                "and has no passes after that"
            )
        if arcs and furthest_s > STALE_DAYS * DAY_S:
            furthest_s = min(
                furthest_s, max(furthest_from_s, arcs[-1].orbit[-1, 0] - furthest_from_s)
            )
        if furthest_s > STALE_DAYS * DAY_S:
            warnings.append(
                f"{self.name}: stale elements: their epoch, {spoken(epoch, furthest_from_s)}, is "
                f"up to {furthest_s / DAY_S:.0f} days from the times asked for, so passes may be "
                "minutes out or wholly wrong; get elements nearer to the date"
            )
        return Course(epoch, tuple(arcs), tuple(warnings), decay_s)


class _Model:
    """SGP4 for one set, whose epoch is at `own_s`."""

    def __init__(self, elements: ElementSet, own_s: float) -> None:
        self._own_s = own_s
        self._satrec = Satrec()
        self._satrec.sgp4init(
            WGS72,
            "i",
            0,
            (elements.epoch - _SGP4_ZERO).total_seconds() / DAY_S,
            elements.bstar,
            0.0,  # SGP4 makes no use of the mean motion's derivatives
            0.0,
            elements.eccentricity,
            math.radians(elements.perigee_deg),
            math.radians(elements.inclination_deg),
            math.radians(elements.mean_anomaly_deg),
            elements.mean_motion_rev_day * _RAD_MIN_PER_REV_DAY,
            math.radians(elements.node_deg),
        )
        self._apogee_km: float = (1.0 + self._satrec.alta) * self._satrec.radiusearthkm

    def arc(self, epoch: Epoch, from_s: float, to_s: float) -> tuple[Track | None, float, float]:
        """The part of a span that can be believed, and the times between which the set holds."""
        own_s = self._own_s
        if not self._works(own_s):
            return None, own_s, own_s
        first_s = self._reach(min(own_s, to_s), -math.inf)
        last_s = self._reach(max(own_s, from_s), math.inf)
        while (from_s := max(from_s, first_s)) < (to_s := min(to_s, last_s)):
            t_s = sample_times(from_s, to_s, ORBIT_STEP_S)
            sound, r_km, v_km_s = self._states(t_s)
            if sound.all():
                states = fixed_from_teme(epoch, t_s, r_km * 1e3, v_km_s * 1e3)
                return Track.from_fixed(t_s, *states), first_s, last_s
            failed_s = t_s[~sound]
            if failed_s[-1] > own_s:
                last_s = self._last_sound(failed_s[failed_s > own_s][0])
            if failed_s[0] < own_s:
                first_s = self._last_sound(failed_s[failed_s < own_s][-1])
        return None, first_s, last_s

    def has_grown(self, t_s: float) -> bool:
        radius_km = math.hypot(*self._states(np.array([t_s]))[1][0])
        return radius_km > _GROWN * self._apogee_km

    def _reach(self, toward_s: float, unbounded_s: float) -> float:
        """How far from the epoch the set holds, if it fails on the way to a time."""
        count = min(math.ceil(abs(toward_s - self._own_s) / ORBIT_STEP_S), _SCOUTS)
        # Denser near the epoch, since a failure lasts about as long as it took to come.
        t_s = self._own_s + (toward_s - self._own_s) * np.linspace(0.0, 1.0, count + 1) ** 2
        sound = self._states(t_s)[0]
        return unbounded_s if sound.all() else self._last_sound(t_s[np.argmin(sound)])

    def _last_sound(self, failed_s: float) -> float:
        """The moment before the first failure, given a later one."""
        while True:
            back_s = min(abs(failed_s - self._own_s), _FINE_SPAN_S)
            outward = math.copysign(1.0, failed_s - self._own_s)
            t_s = failed_s + outward * sample_times(-back_s, 0.0, ORBIT_STEP_S)
            sound = self._states(t_s)[0]
            sound[-1] = False
            if first := int(np.argmin(sound)):
                break
            failed_s = t_s[0]
        sound_s, failed_s = float(t_s[first - 1]), float(t_s[first])
        while abs(failed_s - sound_s) > _FAILURE_TOLERANCE_S:
            middle_s = 0.5 * (sound_s + failed_s)
            sound_s, failed_s = (
                (middle_s, failed_s) if self._works(middle_s) else (sound_s, middle_s)
            )
        return sound_s

    def _works(self, t_s: float) -> bool:
        return bool(self._states(np.array([t_s]))[0][0])

    def _states(self, t_s: Floats) -> tuple[NDArray[np.bool_], Floats, Floats]:
        """Which times give sense, and the TEME states in kilometres.

        SGP4's own velocity is up to metres a second from the rate of its position, which would move
        the flat peak of a high orbit's pass by many seconds. So positions are differenced.
        """
        satrec = self._satrec
        days = np.add.outer(t_s - self._own_s, (-_HALF_STEP_S, _HALF_STEP_S)).ravel() / DAY_S
        errors, r_km, _ = satrec.sgp4_array(
            np.full(len(days), satrec.jdsatepoch), satrec.jdsatepochF + days
        )
        bounded = np.einsum("ij,ij->i", r_km, r_km) < (_MOST_GROWTH * self._apogee_km) ** 2
        sound, before_km, after_km = (errors == 0) & bounded, r_km[::2], r_km[1::2]
        v_km_s = (after_km - before_km) / (2.0 * _HALF_STEP_S)
        return sound[::2] & sound[1::2], 0.5 * (before_km + after_km), v_km_s
