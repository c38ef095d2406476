"""Predicts when stations on the Earth see a spacecraft that orbits the Earth or the Moon.

Visibility is geometric: no refraction and no light time. The clearance (the lesser of the angles
above the mask and off the Moon's limb) is sampled along the trajectory. Each change of sign is an
edge of a pass, and each peak or dip among the samples is searched for a pair of edges, so a pass or
a gap far shorter than the sampling step is still found. Terrain then cuts these passes.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from flatsat_core.astro.bodies import EARTH, MOON, CentralBody
from flatsat_core.astro.ephemeris import companion_state
from flatsat_core.astro.frames import pole_inertial, q_inertial_from_fixed
from flatsat_core.astro.propagation import propagate
from flatsat_core.astro.rotations import rotate
from flatsat_core.astro.timescales import DAY_S, Epoch
from flatsat_core.astro.vectors import Vec3, add, angle_between, dot, norm, sub
from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats, kernel
from flatsat_core.mission.schema.stations import Station
from ground.station_spans import StationSpan
from ground.terrain import clear_spans
from ground.track import ORBIT_STEP_S, Track, position_at, sample_times, station_place

MAX_SPAN_DAYS = 400
_TOLERANCE_S = 1e-3
_GOLDEN = (math.sqrt(5.0) - 1.0) / 2.0
_MOON_RADIUS_M = MOON.radius_m

# A station in the Earth-fixed frame: position in metres, zenith, and mask in radians.
_Site = tuple[Vec3, Vec3, float]


@dataclass(frozen=True)
class Pass:
    """One span of visibility. The time of closest approach is that of the highest elevation."""

    station: str
    aos_s: float
    tca_s: float
    los_s: float
    max_elevation_deg: float
    booked: bool = True
    """False if the ground will not work it, for a contact plan or an announced outage."""

    @property
    def span(self) -> StationSpan:
        return StationSpan(self.station, self.aos_s, self.los_s)


def predict_passes(
    body: CentralBody,
    epoch: Epoch,
    t0_s: float,
    r_m: Vec3,
    v_m_s: Vec3,
    stations: Mapping[str, Station],
    until_s: float,
) -> list[Pass]:
    """Passes from `t0_s` to `until_s`, by AOS, for an inertial state coasting under zonal gravity.

    A pass under way at either end is cut there. Prediction stops in the minute before an impact.
    """
    return passes_along(predict_track(body, epoch, t0_s, r_m, v_m_s, until_s), stations)


def predict_track(
    body: CentralBody, epoch: Epoch, t0_s: float, r_m: Vec3, v_m_s: Vec3, until_s: float
) -> Track:
    """Of an inertial state that coasts under zonal gravity, until the minute before any impact."""
    if not until_s - t0_s <= MAX_SPAN_DAYS * DAY_S:
        raise InputError(f"passes can be predicted for at most {MAX_SPAN_DAYS} days at a time")
    t_s = sample_times(t0_s, max(t0_s, until_s), ORBIT_STEP_S)
    pole = pole_inertial(body, epoch, t0_s)
    r_table_m, v_table_m_s = propagate(body, pole, r_m, v_m_s, t_s - t0_s)
    aloft = np.isfinite(r_table_m[:, 0])
    return Track.from_inertial(body, epoch, t_s[aloft], r_table_m[aloft], v_table_m_s[aloft])


def find_passes(
    body: CentralBody,
    epoch: Epoch,
    t_s: Floats,
    r_m: Floats,
    v_m_s: Floats,
    stations: Mapping[str, Station],
) -> list[Pass]:
    """Passes, by AOS, along any trajectory: n increasing times, and n × 3 inertial states."""
    return passes_along(Track.from_inertial(body, epoch, t_s, r_m, v_m_s), stations)


def passes_along(track: Track, stations: Mapping[str, Station]) -> list[Pass]:
    """Passes by AOS. One that is under way at either end of the track is cut there."""
    orbit, moon = track.orbit, track.moon
    if len(orbit) < 2:
        return []
    clearances, edges_s = np.empty(len(orbit)), np.empty(2 * len(orbit) + 2)
    passes = []
    for name, station in stations.items():
        site = _site(station)
        count = _find_edges(orbit, moon, site, clearances, edges_s)
        spans_s = edges_s[:count].reshape(-1, 2).tolist()
        for aos_s, los_s in clear_spans(track, station, spans_s) if station.terrain else spans_s:
            tca_s, elevation_rad = _culmination(orbit, moon, site, aos_s, los_s)
            passes.append(Pass(name, aos_s, tca_s, los_s, math.degrees(elevation_rad)))
    return sorted(passes, key=lambda found: (found.aos_s, found.station))


def pass_between(track: Track, station: Station, name: str, start_s: float, end_s: float) -> Pass:
    """A span, such as a booking, as a pass. Its peak is sought as far as the track reaches."""
    orbit = track.orbit
    if len(orbit) < 2 or end_s <= orbit[0, 0] or start_s >= orbit[-1, 0]:
        return Pass(name, start_s, start_s, end_s, 0.0)
    early_s, late_s = float(max(start_s, orbit[0, 0])), float(min(end_s, orbit[-1, 0]))
    tca_s, elevation_rad = _culmination(orbit, track.moon, _site(station), early_s, late_s)
    return Pass(name, start_s, tca_s, end_s, math.degrees(elevation_rad))


def slant_range_m(
    body: CentralBody, epoch: Epoch, t_s: float, r_m: Vec3, station: Station
) -> float:
    """The distance from a station to an inertial position about a body."""
    site_m = rotate(q_inertial_from_fixed(EARTH, epoch, t_s), station_place(station)[0])
    if body.name == MOON.name:
        site_m = add(site_m, companion_state(MOON, epoch, t_s)[0])
    return math.dist(r_m, site_m)


def _site(station: Station) -> _Site:
    return *station_place(station), math.radians(station.mask_deg)


@kernel
def _look(orbit: Floats, moon: Floats, site: _Site, t_s: float) -> tuple[float, float]:
    """The clearance, positive in view, and the elevation, both in radians."""
    site_m, zenith, mask_rad = site
    sight_m = sub(position_at(orbit, t_s), site_m)
    off_limb_rad = math.inf
    if len(moon):
        moon_m = position_at(moon, t_s)
        sight_m, to_moon_m = add(sight_m, moon_m), sub(moon_m, site_m)
        # Nearer than the limb, the spacecraft is in front of the Moon.
        if dot(sight_m, sight_m) > dot(to_moon_m, to_moon_m) - _MOON_RADIUS_M * _MOON_RADIUS_M:
            disc_rad = math.asin(_MOON_RADIUS_M / norm(to_moon_m))
            off_limb_rad = angle_between(sight_m, to_moon_m) - disc_rad
    elevation_rad = 0.5 * math.pi - angle_between(sight_m, zenith)
    return min(elevation_rad - mask_rad, off_limb_rad), elevation_rad


@kernel
def _find_edges(
    orbit: Floats, moon: Floats, site: _Site, clearances: Floats, edges_s: Floats
) -> int:
    """Fill `edges_s` with AOS and LOS in turn, and return their number. `clearances` is scratch."""
    last = len(orbit) - 1
    site_m, zenith, mask_rad = site
    mask_sine = math.sin(mask_rad)
    for row in range(last + 1):
        if len(moon):
            clearances[row] = _look(orbit, moon, site, orbit[row, 0])[0]
        else:
            # Only the samples' sign and order count, and sines have the same at less cost.
            sight_m = sub((orbit[row, 1], orbit[row, 2], orbit[row, 3]), site_m)
            clearances[row] = dot(sight_m, zenith) / norm(sight_m) - mask_sine
    edges_s[0] = orbit[0, 0]
    count = int(clearances[0] > 0.0)
    for row in range(last + 1):
        before, after = max(row - 1, 0), min(row + 1, last)
        before_s, after_s = orbit[before, 0], orbit[after, 0]
        in_view = clearances[row] > 0.0
        sign = -1.0 if in_view else 1.0
        if in_view != (clearances[before] > 0.0):
            edges_s[count] = _edge(orbit, moon, site, before_s, orbit[row, 0])
            count += 1
        elif (row == 0 or sign * clearances[row] > sign * clearances[before]) and (
            sign * clearances[row] >= sign * clearances[after]
        ):
            turn_s = _peak(orbit, moon, site, before_s, after_s, sign, 0.0)
            if in_view != (_look(orbit, moon, site, turn_s)[0] > 0.0):
                edges_s[count] = _edge(orbit, moon, site, before_s, turn_s)
                edges_s[count + 1] = _edge(orbit, moon, site, turn_s, after_s)
                count += 2
    edges_s[count] = orbit[last, 0]
    return count + count % 2


@kernel
def _edge(orbit: Floats, moon: Floats, site: _Site, early_s: float, late_s: float) -> float:
    """Where the clearance changes sign, by bisection."""
    was_in_view = _look(orbit, moon, site, early_s)[0] > 0.0
    while late_s - early_s > _TOLERANCE_S:
        middle_s = 0.5 * (early_s + late_s)
        if (_look(orbit, moon, site, middle_s)[0] > 0.0) == was_in_view:
            early_s = middle_s
        else:
            late_s = middle_s
    return early_s if was_in_view else late_s


@kernel
def _peak(
    orbit: Floats,
    moon: Floats,
    site: _Site,
    early_s: float,
    late_s: float,
    of_clearance: float,
    of_elevation: float,
) -> float:
    """Where a weighted sum of clearance and elevation is greatest, by golden section."""
    best_s, best = early_s + _GOLDEN * (late_s - early_s), -math.inf
    probe_s = best_s
    while late_s - early_s > _TOLERANCE_S:
        clearance, elevation = _look(orbit, moon, site, probe_s)
        value = of_clearance * clearance + of_elevation * elevation
        if value > best:
            best, best_s, probe_s = value, probe_s, best_s
        if probe_s < best_s:
            early_s = probe_s
        elif probe_s > best_s:
            late_s = probe_s
        far_s = early_s if best_s - early_s > late_s - best_s else late_s
        probe_s = far_s + _GOLDEN * (best_s - far_s)
    return best_s


@kernel
def _culmination(
    orbit: Floats, moon: Floats, site: _Site, aos_s: float, los_s: float
) -> tuple[float, float]:
    """The time and angle of a pass's highest elevation; a long pass may have several peaks."""
    steps = int((los_s - aos_s) / ORBIT_STEP_S) + 1
    step_s = (los_s - aos_s) / steps
    best_s, best = aos_s, -math.inf
    for index in range(steps + 1):
        t_s = aos_s + index * step_s
        elevation = _look(orbit, moon, site, t_s)[1]
        if elevation > best:
            best_s, best = t_s, elevation
    early_s, late_s = max(aos_s, best_s - step_s), min(los_s, best_s + step_s)
    tca_s = _peak(orbit, moon, site, early_s, late_s, 0.0, 1.0)
    return tca_s, _look(orbit, moon, site, tca_s)[1]
