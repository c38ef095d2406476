"""Finds the passes that a request asks for, with the angles and the link along each."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from flatsat.passes.link import Link
from flatsat.passes.request import Request
from flatsat_core.astro.timescales import DAY_S, Epoch
from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.stations import Station
from ground.orbits import Course, Orbit
from ground.passes import Pass
from ground.terrain import skyline_deg

MAX_PASSES = 500_000
MAX_POINTING_ROWS = 2_000_000
# Range and Doppler are searched at this many points of a pass, or at this step if that is finer.
_SURVEY_POINTS, _SURVEY_STEP_S = 65, 60.0
_EDGE_DEG = 0.01  # an edge is found to a millisecond, in which no angle moves this far
_EDGE_S = 1e-3

Cause: TypeAlias = Literal["mask", "terrain", "moon", "window", "decay", "data"]
CUTS: tuple[Cause, ...] = ("window", "decay", "data")


class Samples(NamedTuple):
    """Along a pass. The last two are there if enough is known of the link."""

    t_s: Floats
    azimuth_deg: Floats
    elevation_deg: Floats
    range_m: Floats
    range_rate_m_s: Floats
    doppler_hz: Floats | None
    margin_db: Floats | None

    def part(self, first: int, beyond: int) -> "Samples":
        t_s, azimuth_deg, elevation_deg, range_m, rate_m_s = (c[first:beyond] for c in self[:5])
        doppler_hz, margin_db = (c if c is None else c[first:beyond] for c in self[5:])
        return Samples(t_s, azimuth_deg, elevation_deg, range_m, rate_m_s, doppler_hz, margin_db)


@dataclass(frozen=True)
class Sighting:
    """One pass of one spacecraft. Pairs of figures are the least and the greatest in it."""

    orbit: Orbit
    found: Pass
    causes: tuple[Cause, Cause]
    """What begins it and what ends it."""
    azimuths_deg: tuple[float, float, float]
    """At AOS, TCA and LOS."""
    range_m: tuple[float, float]
    doppler_hz: tuple[float, float] | None
    margin_db: tuple[float, float] | None
    survey: Samples | None
    pointing: Samples | None
    warnings: tuple[str, ...]
    """Those about its orbit."""

    @property
    def duration_s(self) -> float:
        return self.found.los_s - self.found.aos_s

    @property
    def partial(self) -> bool:
        return any(cause in CUTS for cause in self.causes)


@dataclass(frozen=True)
class Forecast:
    request: Request
    epoch: Epoch
    sightings: list[Sighting]
    """By AOS."""
    warnings: list[str]


def forecast_of(request: Request, keep_surveys: bool) -> Forecast:
    """A picture needs the surveys, which otherwise would only fill memory."""
    sightings: list[Sighting] = []
    warnings: list[str] = []
    rows = 0.0
    for orbit in request.orbits:
        course = orbit.course(request.start, request.span_s)
        warnings += course.warnings
        by_station: dict[str, list[Pass]] = {}
        for found in course.passes(request.stations):
            if found.los_s - found.aos_s >= request.shortest_s:
                by_station.setdefault(found.station, []).append(found)
                rows += (found.los_s - found.aos_s) / (request.step_s or math.inf)
        if rows > MAX_POINTING_ROWS:
            raise InputError(
                f"--step: the pointing table would pass the limit of {MAX_POINTING_ROWS:,} rows; "
                "take a longer step, or fewer hours, satellites or stations"
            )
        for passes in by_station.values():
            sightings += _sightings(request, orbit, course, passes, keep_surveys)
        if len(sightings) > MAX_PASSES:
            raise InputError(
                f"there are more than the limit of {MAX_PASSES:,} passes; "
                "take fewer hours, satellites or stations"
            )
    sightings.sort(key=lambda one: (one.found.aos_s, one.orbit.name, one.found.station))
    return Forecast(request, Epoch(request.start), sightings, list(dict.fromkeys(warnings)))


def _sightings(
    request: Request, orbit: Orbit, course: Course, passes: list[Pass], keep_surveys: bool
) -> Iterator[Sighting]:
    """Of the passes over one station."""
    station = request.stations[passes[0].station]

    def along(times_s: list[Floats]) -> list[Samples]:
        whole = _samples(course, station, request.link, np.concatenate(times_s))
        ends = np.cumsum([len(t_s) for t_s in times_s]).tolist()
        return [whole.part(end - len(t_s), end) for t_s, end in zip(times_s, ends, strict=True)]

    surveys = along([_survey_times(found) for found in passes])
    step_s = request.step_s
    tables = along([_pointing_times(p, course.epoch, step_s) for p in passes]) if step_s else None
    for index, (found, survey) in enumerate(zip(passes, surveys, strict=True)):
        cut_at_aos, cut_at_los = course.cuts(found)
        aos_deg, tca_deg, los_deg = survey.azimuth_deg[
            [0, int(np.searchsorted(survey.t_s, found.tca_s)), -1]
        ].tolist()
        range_m = _range_extremes(survey)
        margin_db = request.link.margin_db(station, np.array(range_m))
        yield Sighting(
            orbit,
            found,
            (
                _cut(request, course, found.aos_s) if cut_at_aos else _edge(station, survey, 0),
                _cut(request, course, found.los_s) if cut_at_los else _edge(station, survey, -1),
            ),
            (aos_deg, tca_deg, los_deg),
            range_m,
            None if survey.doppler_hz is None else _extremes(survey.doppler_hz),
            None if margin_db is None else _extremes(margin_db),
            survey if keep_surveys else None,
            tables[index] if tables else None,
            course.warnings,
        )


def _samples(course: Course, station: Station, link: Link, t_s: Floats) -> Samples:
    look = course.look(station, t_s)
    return Samples(
        t_s,
        look.azimuth_deg,
        look.elevation_deg,
        look.range_m,
        look.range_rate_m_s,
        look.doppler_hz(link.frequency_mhz * 1e6) if link.frequency_mhz else None,
        link.margin_db(station, look.range_m),
    )


def _survey_times(found: Pass) -> Floats:
    count = max(_SURVEY_POINTS, math.ceil((found.los_s - found.aos_s) / _SURVEY_STEP_S))
    return np.sort(np.append(np.linspace(found.aos_s, found.los_s, count), found.tca_s))


def _pointing_times(found: Pass, epoch: Epoch, step_s: float) -> Floats:
    """AOS, LOS, and between them the round times of the clock."""
    clock_s = epoch.utc.timestamp() % DAY_S
    first = math.ceil((found.aos_s + _EDGE_S + clock_s) / step_s)
    beyond = math.ceil((found.los_s - _EDGE_S + clock_s) / step_s)
    return np.hstack((found.aos_s, np.arange(first, beyond) * step_s - clock_s, found.los_s))


def _extremes(values: Floats) -> tuple[float, float]:
    return float(values.min()), float(values.max())


def _range_extremes(survey: Samples) -> tuple[float, float]:
    """With the turns between samples, since an eccentric orbit is not nearest at its peak."""
    rate_m_s = survey.range_rate_m_s
    rows = np.flatnonzero(rate_m_s[:-1] * rate_m_s[1:] < 0.0)
    share = rate_m_s[rows] / (rate_m_s[rows] - rate_m_s[rows + 1])
    until_s = share * (survey.t_s[rows + 1] - survey.t_s[rows])
    turns_m = survey.range_m[rows] + 0.5 * rate_m_s[rows] * until_s
    return _extremes(np.concatenate((survey.range_m, turns_m)))


def _cut(request: Request, course: Course, t_s: float) -> Cause:
    if t_s < _EDGE_S or t_s > request.span_s - _EDGE_S:
        return "window"
    decayed = course.decay_s is not None and t_s >= course.arcs[-1].orbit[-1, 0] - _EDGE_S
    return "decay" if decayed else "data"


def _edge(station: Station, survey: Samples, row: int) -> Cause:
    elevation_deg = survey.elevation_deg[row] - _EDGE_DEG
    if elevation_deg <= station.mask_deg:
        return "mask"
    # Azimuth runs quickly near the zenith, and a skyline may have a step.
    swing_deg = _EDGE_DEG / max(math.cos(math.radians(elevation_deg)), _EDGE_DEG)
    around_deg = survey.azimuth_deg[row] + np.array([-swing_deg, 0.0, swing_deg])
    return "terrain" if elevation_deg <= skyline_deg(station, around_deg).max() else "moon"
