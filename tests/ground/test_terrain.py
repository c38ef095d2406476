import math

import numpy as np
import pytest
from pydantic import ValidationError
from skyfield.api import wgs84

from flatsat_core.astro.bodies import EARTH, MOON
from flatsat_core.mission.schema.stations import Station
from ground.look_angles import look_angles
from ground.passes import passes_along, predict_passes, predict_track
from ground.terrain import skyline_deg
from ground.track import Track
from tests.ground.test_passes import DAY_S, EPOCH, POINT_EARTH, START, equatorial_state, satellite


def track_of(craft, span_s):
    t_s = np.arange(0.0, span_s + 1, 60.0)
    states = craft.at(START + t_s / DAY_S)
    return Track.from_inertial(EARTH, EPOCH, t_s, states.position.m.T, states.velocity.m_per_s.T)


def jagged(seed, points, highest_deg):
    random = np.random.default_rng(seed)
    azimuths_deg = np.sort(random.uniform(0, 360, points))
    return tuple(zip(azimuths_deg, highest_deg * random.random(points) ** 3, strict=True))


def clearance_deg(station, azimuth_deg, elevation_deg):
    terrain_deg = np.interp(azimuth_deg, *np.transpose(station.terrain), period=360)
    return elevation_deg - np.maximum(terrain_deg, station.mask_deg)


def assert_as_dense_samples(track, station, step_s):
    """Every sample is on the right side, and every edge that samples can resolve is a true one."""
    passes = passes_along(track, {"s": station})
    edges_s = np.array([(p.aos_s, p.los_s) for p in passes]).ravel()
    assert (np.diff(edges_s) > 0).all()
    whole = passes_along(track, {"s": station.model_copy(update={"terrain": ()})})
    t_s = np.concatenate([np.arange(p.aos_s + step_s, p.los_s, step_s) for p in whole])
    look = look_angles(track, station, t_s)
    seen = clearance_deg(station, look.azimuth_deg, look.elevation_deg) > 0
    wrong_s = t_s[seen != (np.searchsorted(edges_s, t_s) % 2 == 1)]
    assert all(np.abs(edges_s - each_s).min() < 0.002 for each_s in wrong_s)
    return passes, whole


@pytest.mark.parametrize("seed", range(4))
def test_no_short_pass_or_gap_is_missed_behind_a_jagged_skyline(seed):
    station = Station(latitude_deg=78, longitude_deg=15, mask_deg=2, terrain=jagged(seed, 400, 80))
    track = track_of(satellite(15.2, 0.001, 97.0), 18_000)
    passes, whole = assert_as_dense_samples(track, station, 0.02)
    assert len(passes) > 10 * len(whole)
    assert min(p.los_s - p.aos_s for p in passes) < 0.5
    assert all(p.aos_s <= p.tca_s <= p.los_s for p in passes)


def test_slow_and_lunar_orbits_are_cut_too():
    station = Station(latitude_deg=40, longitude_deg=-4, mask_deg=0, terrain=jagged(9, 200, 90))
    lunar = predict_track(MOON, EPOCH, 0.0, (0.0, 0.0, 1.9e6), (0.0, 1606.0, 0.0), DAY_S)
    for track in lunar, track_of(satellite(2.006, 0.72, 63.4), DAY_S):
        passes, whole = assert_as_dense_samples(track, station, 2.0)
        assert len(passes) > len(whole) + 2


def test_the_edges_lie_on_the_skyline_by_skyfields_azimuth_and_elevation():
    craft = satellite(15.5, 0.01, 51.6)
    hills = ((20, 4), (95, 31), (130, 2), (200, 18), (260, 0), (330, 25))
    station = Station(latitude_deg=46, longitude_deg=8, mask_deg=3, terrain=hills)
    passes = passes_along(track_of(craft, DAY_S), {"s": station})
    edges_s = np.array([t_s for p in passes for t_s in (p.aos_s, p.los_s) if 0 < t_s < DAY_S])
    elevation, azimuth, _ = (craft - wgs84.latlon(46, 8)).at(START + edges_s / DAY_S).altaz()
    assert len(edges_s) > 8
    assert clearance_deg(station, azimuth.degrees, elevation.degrees) == pytest.approx(0, abs=0.005)
    assert skyline_deg(station, azimuth.degrees) == pytest.approx(elevation.degrees, abs=0.005)


@pytest.mark.parametrize("width_deg", [20.0, 0.01])
def test_a_mast_in_the_north_hides_it_for_the_time_of_the_closed_form(width_deg):
    radius_m, half = 6.8e6, width_deg / 2
    mast = ((half, 90), (half, 0), (360 - half, 0), (360 - half, 90))
    station = Station(latitude_deg=-10, longitude_deg=0, mask_deg=0, terrain=mast)
    state = equatorial_state(radius_m, -0.5)
    first, second = predict_passes(POINT_EARTH, EPOCH, 0.0, *state, {"s": station}, 1000.0)
    rate = math.sqrt(EARTH.mu_m3_s2 / radius_m**3) - EARTH.rotation_rad_s
    site_m = wgs84.latlon(-10, 0).itrs_xyz.m
    sin, cos = math.sin(math.radians(10)), math.cos(math.radians(10))
    north_m = (radius_m - site_m[0]) * sin - site_m[2] * cos
    hidden_s = 2 * north_m * math.tan(math.radians(half)) / radius_m / rate
    assert second.aos_s - first.los_s == pytest.approx(hidden_s, rel=0.002, abs=0.002)


@pytest.mark.parametrize(("height_deg", "count"), [(20, 1), (60, 0)])
def test_one_point_is_a_level_skyline(height_deg, count):
    station = Station(latitude_deg=50, longitude_deg=5, terrain=((123, height_deg),))
    state = equatorial_state(42_164e3, 0.0)
    passes = predict_passes(EARTH, EPOCH, 0.0, *state, {"s": station}, DAY_S)
    assert [(p.aos_s, p.los_s) for p in passes] == [(0.0, DAY_S)] * count


def test_a_skyline_out_of_order_is_refused():
    with pytest.raises(ValidationError, match="azimuth 10 comes after 200"):
        Station(latitude_deg=0, longitude_deg=0, terrain=((200, 5), (10, 5)))
