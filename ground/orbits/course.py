"""An orbit, whatever its source, and the course that it follows through a window of time."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from flatsat_core.astro.bodies import EARTH, CentralBody
from flatsat_core.astro.timescales import DAY_S, Epoch
from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.stations import Station
from ground.look_angles import LookAngles, look_angles
from ground.passes import MAX_SPAN_DAYS, Pass, passes_along
from ground.track import Track

STALE_DAYS = 14
JOIN_S = 1.0  # arcs no further apart than this are one stretch of the course
_SAME_S = 1e-6
YEARS = range(1957, 2200)


@dataclass(frozen=True)
class Course:
    """Times are seconds from `epoch`. The arcs are in order, and leave out what is not known."""

    epoch: Epoch
    arcs: tuple[Track, ...]
    warnings: tuple[str, ...] = ()
    """Sentences for the user: stale elements, a decay, a window outside an ephemeris."""
    decay_s: float | None = None
    """When the spacecraft came down, if that is before the window's end. It may be negative."""

    def passes(self, stations: Mapping[str, Station]) -> list[Pass]:
        """By AOS. A pass that runs from one arc into the next is one pass."""
        found = [passes_along(arc, stations) for arc in self.arcs]
        if len(found) == 1:
            return found[0]
        passes: list[Pass] = []
        latest: dict[str, int] = {}
        for arc, parts in zip(self.arcs, found, strict=True):
            for part in parts:
                index = latest.get(part.station)
                under_way = part.aos_s - arc.orbit[0, 0] < _SAME_S
                if index is not None and under_way and part.aos_s - passes[index].los_s <= JOIN_S:
                    higher = max(passes[index], part, key=lambda one: one.max_elevation_deg)
                    passes[index] = replace(higher, aos_s=passes[index].aos_s, los_s=part.los_s)
                else:
                    latest[part.station] = len(passes)
                    passes.append(part)
        return passes

    def cuts(self, found: Pass) -> tuple[bool, bool]:
        """Whether its AOS and its LOS are only where the window, or what is known, ends."""
        return (
            any(abs(found.aos_s - arc.orbit[0, 0]) < _SAME_S for arc in self.arcs),
            any(abs(found.los_s - arc.orbit[-1, 0]) < _SAME_S for arc in self.arcs),
        )

    def look(self, station: Station, t_s: Floats) -> LookAngles:
        """At increasing times within a pass."""
        if len(self.arcs) == 1:
            return look_angles(self.arcs[0], station, t_s)
        turns = np.searchsorted(t_s, [arc.orbit[0, 0] for arc in self.arcs[1:]])
        parts = [
            look_angles(arc, station, part_s)
            for arc, part_s in zip(self.arcs, np.split(t_s, turns), strict=True)
            if len(part_s)
        ]
        rows = [(p.azimuth_deg, p.elevation_deg, p.range_m, p.range_rate_m_s) for p in parts]
        return LookAngles(station, t_s, *np.hstack(rows))


class Orbit(ABC):
    """`epoch` is that of the newest elements, or the start of an ephemeris."""

    name: str
    epoch: datetime
    body: CentralBody = EARTH
    number: int | None = None
    """In the satellite catalogue."""

    def course(self, start: datetime, span_s: float) -> Course:
        if not 0.0 < span_s <= MAX_SPAN_DAYS * DAY_S:
            raise InputError(f"passes are predicted for more than 0 and up to {MAX_SPAN_DAYS} days")
        if start.year not in YEARS:
            raise InputError(f"passes are predicted for the years {YEARS[0]} to {YEARS[-1]}")
        return self._course(Epoch(start), span_s)

    def passes(self, stations: Mapping[str, Station], start: datetime, span_s: float) -> list[Pass]:
        """By AOS, in seconds from `start`. `course` gives the warnings too."""
        return self.course(start, span_s).passes(stations)

    @abstractmethod
    def _course(self, epoch: Epoch, span_s: float) -> Course: ...


def spoken(epoch: Epoch, t_s: float) -> str:
    """A time as a warning gives it."""
    return f"{epoch.to_datetime(t_s) + timedelta(seconds=0.5):%Y-%m-%dT%H:%M:%SZ}"
