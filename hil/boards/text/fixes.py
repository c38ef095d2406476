"""Merges the NMEA sentences of each epoch into one GNSS report.

A report is given as soon as its epoch has a position, a velocity and a date. NMEA has no vertical
speed, so that is the change of height since the epoch before.
"""

import math
from dataclasses import dataclass

from flatsat_core.astro.bodies import EARTH
from flatsat_core.astro.frames import fixed_from_geodetic
from flatsat_core.astro.timescales import DAY_S
from flatsat_core.link.device_messages import Status
from hil.boards.text.nmea import Sentence, sentences
from hil.boards.text.reader import Line, Misfit, Sample, Values

# In epochs: over a longer gap, the mean climb says too little of the present one.
_LONGEST_CLIMB = 5
_LOWEST_ORBIT_M = EARTH.radius_m + 50e3
_FAR_OFF_S = 60.0


@dataclass
class _Epoch:
    of_day_s: float | None
    heard_s: float
    place: tuple[float, float, float] | None = None
    north_east_m_s: tuple[float, float] | None = None
    reported: bool = False


class FixReader:
    def __init__(self, period_s: float) -> None:
        self._period_s = period_s
        self.forget()
        _state((0.0, 0.0, 0.0), (0.0, 0.0), 0.0)  # so that no cycle waits for the compiler

    def forget(self) -> None:
        self._epoch = _Epoch(None, -math.inf, reported=True)
        self._dated_s: float | None = None
        self._last_height: tuple[float, float] | None = None
        self._early_m_s: tuple[float, float] | None = None
        self._has_rmc = self._has_reported = False
        self._lack = "is not among GGA, GNS, RMC, VTG and ZDA; turn on GGA and RMC"

    def read(self, line: Line, wall_s: float) -> list[Sample]:
        """The checksum vouches for a sentence, even in a line whose start was lost."""
        samples = [self._take(sentence, wall_s) for sentence in sentences(line.text)]
        self._has_reported |= any(samples)
        if self._lack and not self._has_reported:
            raise Misfit(self._lack)
        return [sample for sample in samples if sample]

    def _take(self, sentence: Sentence, wall_s: float) -> Sample | None:
        epoch, of_day_s = self._epoch, sentence.of_day_s
        if sentence.type == "VTG":
            # It has no time, so it goes with the burst that it came in. RMC's velocity has one.
            if self._has_rmc:
                return None
            if epoch.reported or wall_s - epoch.heard_s > self._period_s / 2:
                self._early_m_s = sentence.north_east_m_s
                return None
        elif of_day_s is None:
            return self._without_fix() if sentence.no_fix else None
        elif of_day_s != epoch.of_day_s:
            self._lack = "" if epoch.reported else self._what_lacks()
            early_m_s = None if sentence.type == "RMC" else self._early_m_s
            self._epoch = epoch = _Epoch(of_day_s, wall_s, north_east_m_s=early_m_s)
            self._early_m_s = None
        self._has_rmc |= sentence.type == "RMC"
        if sentence.midnight_s is not None and of_day_s is not None:
            self._dated_s = sentence.midnight_s + of_day_s
        epoch.heard_s = wall_s
        epoch.place = sentence.place or epoch.place
        epoch.north_east_m_s = sentence.north_east_m_s or epoch.north_east_m_s
        if epoch.reported:
            return None
        if sentence.no_fix:
            epoch.reported = True
            return self._without_fix()
        return self._fix()

    def _without_fix(self) -> Sample:
        self._last_height = None
        return Sample(Status.NO_SIGNAL, {})

    def _what_lacks(self) -> str:
        if not self._epoch.place:
            return "comes with no height; turn on GGA or GNS"
        if not self._epoch.north_east_m_s:
            return "comes with no speed and course; turn on RMC"
        return "comes with no date; turn on RMC or ZDA"

    def _fix(self) -> Sample | None:
        epoch, dated_s, before = self._epoch, self._dated_s, self._last_height
        place, of_day_s = epoch.place, epoch.of_day_s
        if not (place and epoch.north_east_m_s) or dated_s is None or of_day_s is None:
            return None
        epoch.reported = True
        if of_day_s >= DAY_S:
            # On-board time has no name for a leap second, and no climb can be taken across one.
            self._last_height = None
            return Sample(Status.ACQUIRING, {})
        # The day that is nearest to the last date heard, since midnight may have passed.
        self._dated_s = time_s = of_day_s + DAY_S * round((dated_s - of_day_s) / DAY_S)
        self._last_height = time_s, place[2]
        if not before or not 0 < time_s - before[0] <= _LONGEST_CLIMB * max(self._period_s, 1.0):
            return Sample(Status.ACQUIRING, {})
        climb_m_s = (place[2] - before[1]) / (time_s - before[0])
        r_m, v_m_s = _state(place, epoch.north_east_m_s, climb_m_s)
        return Sample(Status.VALID, {"position_m": r_m, "velocity_m_s": v_m_s, "time_s": (time_s,)})


def _state(
    place: tuple[float, float, float], north_east_m_s: tuple[float, float], up_m_s: float
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Position and velocity in the Earth-fixed frame."""
    (latitude_rad, longitude_rad, _), (north_m_s, east_m_s) = place, north_east_m_s
    sin, cos = math.sin(latitude_rad), math.cos(latitude_rad)
    outward_m_s = up_m_s * cos - north_m_s * sin
    return fixed_from_geodetic(*place, EARTH.radius_m, EARTH.flattening), (
        outward_m_s * math.cos(longitude_rad) - east_m_s * math.sin(longitude_rad),
        outward_m_s * math.sin(longitude_rad) + east_m_s * math.cos(longitude_rad),
        up_m_s * sin + north_m_s * cos,
    )


def doubts(fix: Values, now_s: float) -> dict[str, str]:
    """What about a real receiver's fix will spoil a flight whose time is `now_s`, by topic."""
    if math.hypot(*fix["position_m"]) < _LOWEST_ORBIT_M:
        return {
            "ground": "has a fix on the ground, which navigation refuses; give the receiver a "
            "GNSS simulator's signal, or upload an orbit with navigation.set_orbit"
        }
    if abs(off_s := fix["time_s"][0] - now_s) > _FAR_OFF_S:
        return {
            "time": f"is {abs(off_s):,.0f} s {'ahead of' if off_s > 0 else 'behind'} the flight, "
            "and navigation takes the Sun and the field for that time; start the simulator at "
            "the mission's epoch"
        }
    return {}
