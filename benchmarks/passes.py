"""A week's passes of 20 satellites over 25 stations beside Skyfield, and two studies' figures."""

import math
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from sgp4.api import WGS72, Satrec
from sgp4.exporter import export_tle
from skyfield.api import EarthSatellite, load, wgs84

from benchmarks import pass_studies
from benchmarks.figures import Figure
from flatsat.loading import load_mission
from flatsat_core.astro.timescales import DAY_S, Epoch
from ground.orbits import read_orbits
from ground.passes import Pass

START = datetime(2024, 11, 1, tzinfo=UTC)
DAYS = 7
MASKS_DEG = (0.0, 5.0, 10.0, 20.0)  # for the stations in turn
# Revolutions a day, eccentricity and inclination: low, medium, elliptical and synchronous orbits.
ORBITS = (
    *((16.0, 0.001, 90.0), (15.9, 0.002, 96.7), (15.56, 0.0005, 6.2), (15.5, 0.0007, 51.6)),
    *((15.6, 0.001, 41.5), (15.2, 0.001, 97.4), (15.1, 0.0003, 28.5), (15.05, 0.0001, 53.0)),
    *((14.57, 0.0001, 98.2), (14.34, 0.0002, 86.4), (14.2, 0.001, 98.7), (13.16, 0.0002, 87.9)),
    *((12.8, 0.0008, 66.0), (12.3, 0.11, 142.0), (10.85, 0.184, 34.2), (5.0, 0.0003, 0.05)),
    *((2.0056, 0.01, 55.0), (2.006, 0.72, 63.4), (2.27, 0.727, 6.0), (1.0027, 0.075, 43.0)),
)
_SAME_EDGE_S = 60.0
_RISE, _SET = 0, 2
_JD_OF_1950 = 2_433_281.5


@dataclass
class _Agreement:
    errors_s: dict[int, list[float]] = field(default_factory=lambda: {_RISE: [], _SET: []})
    missed: int = 0
    """Rises or sets of Skyfield's that we lack."""
    more: int = 0
    """Ours that `find_events` lacks."""
    false: int = 0
    """Those of them at which Skyfield's own elevation does not cross the mask within 1 s."""

    def add(self, ours: list[Pass], events: Any, sight: Any, mask_deg: float, start: Any) -> None:
        times, kinds = events
        event_s = (times - start) * DAY_S
        for kind, edges_s in (_RISE, [p.aos_s for p in ours]), (_SET, [p.los_s for p in ours]):
            left_s = [t_s for t_s in edges_s if 0.0 < t_s < DAYS * DAY_S]
            for theirs_s in event_s[kinds == kind]:
                near_s = min(left_s, key=lambda t_s: abs(t_s - theirs_s), default=math.inf)
                if abs(near_s - theirs_s) > _SAME_EDGE_S:
                    self.missed += 1
                else:
                    self.errors_s[kind].append(abs(near_s - theirs_s))
                    left_s.remove(near_s)
            for t_s in left_s:
                inward_s = min(1.0, *(0.5 * (p.los_s - p.aos_s) for p in ours))
                offsets_s = np.array([-1.0, inward_s]) * (1 if kind == _RISE else -1)
                outside, inside = sight.at(start + (t_s + offsets_s) / DAY_S).altaz()[0].degrees
                self.more += 1
                self.false += not outside < mask_deg < inside


def _element_lines() -> list[tuple[str, str]]:
    lines, epoch = [], sum(Epoch(START).ut1_jd(0.0)) - _JD_OF_1950
    for number, (revolutions, eccentricity, inclination_deg) in enumerate(ORBITS, 1):
        perigee, anomaly, node = (number * step % math.tau for step in (0.7, 1.9, 2.4))
        model, motion = Satrec(), revolutions * math.tau / 1440
        shape = eccentricity, perigee, math.radians(inclination_deg), anomaly, motion, node
        model.sgp4init(WGS72, "i", number, epoch, 5e-5, 0.0, 0.0, *shape)
        lines.append(export_tle(model))
    return lines


def _beside_skyfield() -> Iterator[Figure]:
    stations = {
        name: station.model_copy(update={"mask_deg": MASKS_DEG[i % len(MASKS_DEG)]})
        for i, (name, station) in enumerate(load_mission("horus").mission.stations.items())
    }
    lines, scale = _element_lines(), load.timescale()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "fleet.tle")
        path.write_text("".join(f"{first}\n{second}\n" for first, second in lines))
        orbits = read_orbits(path)
    start, end = scale.from_datetime(START), scale.from_datetime(START + timedelta(DAYS))
    sites = {
        name: wgs84.latlon(each.latitude_deg, each.longitude_deg, each.altitude_m)
        for name, each in stations.items()
    }
    orbits[0].passes(stations, START, DAY_S)  # compiles or loads the code
    ours_s = theirs_s = 0.0
    agreement, found = _Agreement(), list[Pass]()
    for orbit, pair in zip(orbits, lines, strict=True):
        satellite = EarthSatellite(*pair, ts=scale)
        began_s = time.process_time()
        passes = orbit.passes(stations, START, DAYS * DAY_S)
        between_s = time.process_time()
        events = {
            name: satellite.find_events(site, start, end, stations[name].mask_deg)
            for name, site in sites.items()
        }
        ours_s += between_s - began_s
        theirs_s += time.process_time() - between_s
        found += passes
        for name, site in sites.items():
            here = [each for each in passes if each.station == name]
            agreement.add(here, events[name], satellite - site, stations[name].mask_deg, start)
    size = f"{len(orbits)} satellites, {len(stations)} stations, {DAYS} days"
    detail = f"{ours_s:.2f} s against {theirs_s:.1f} s; {size}"
    yield Figure("Passes, times as fast as find_events", theirs_s / ours_s, 5, detail=detail)
    for kind, name in (_RISE, "AOS"), (_SET, "LOS"):
        errors_s = agreement.errors_s[kind]
        detail = f"median {np.median(errors_s):.2f} s, of {len(errors_s):,}"
        yield Figure(f"Worst difference in {name}, s", max(errors_s), at_most=1, detail=detail)
    shortest_s = min(p.los_s - p.aos_s for p in found if 0 < p.aos_s < p.los_s < DAYS * DAY_S)
    detail = f"{len(found):,} passes, the shortest of {shortest_s:.1f} s"
    yield Figure("Rises or sets missed", agreement.missed, at_most=0, detail=detail)
    detail = f"of the {agreement.more} that find_events lacks"
    yield Figure("Rises or sets that are false", agreement.false, at_most=0, detail=detail)


def measure() -> Iterator[Figure]:
    yield from _beside_skyfield()
    for station, published in pass_studies.SROC_PUBLISHED.items():
        ours = pass_studies.sroc_month(station)
        yield Figure(
            f"SROC's passes at {station}, % from the study's",
            100 * abs(ours.passes / published.passes - 1),
            at_most=3,
            detail=f"{ours.passes} against {published.passes}",
        )
    for link, (*_, published_db) in pass_studies.REAVER_PUBLISHED.items():
        ours_db = pass_studies.reaver_margin_db(link)
        yield Figure(
            f"REAVER's {link} margin, dB from the study's",
            abs(ours_db - published_db),
            at_most=0.5,
            detail=f"{ours_db:.2f} against {published_db:.2f} dB",
        )
