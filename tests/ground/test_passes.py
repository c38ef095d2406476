import math
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from sgp4.api import WGS72, Satrec
from skyfield.api import EarthSatellite, load, wgs84

from benchmarks.pass_studies import SROC_PUBLISHED, sroc_month
from flatsat_core.astro.bodies import EARTH, MOON
from flatsat_core.astro.ephemeris import companion_state
from flatsat_core.astro.frames import q_inertial_from_fixed
from flatsat_core.astro.rotations import rotate
from flatsat_core.astro.timescales import Epoch
from flatsat_core.errors import InputError
from flatsat_core.mission.schema.mission import Station
from ground.passes import find_passes, predict_passes

EPOCH = Epoch(datetime(2030, 3, 20, tzinfo=UTC))
# Skyfield too is told that UT1 is UTC.
TIMESCALE = load.timescale(delta_t=EPOCH.tt_minus_utc_s)
START = TIMESCALE.from_datetime(EPOCH.utc)
DAY_S = 86_400.0
POINT_EARTH = replace(EARTH, zonals=(0.0,) * 5)


def station(latitude_deg, longitude_deg, mask_deg, altitude_m=0.0):
    return Station(
        latitude_deg=latitude_deg,
        longitude_deg=longitude_deg,
        altitude_m=altitude_m,
        mask_deg=mask_deg,
    )


STATIONS = {
    "svalbard": station(78.2, 15.4, 5.0, 500.0),
    "kourou": station(5.3, -52.8, 10.0),
    "new_norcia": station(-31.0, 116.2, 0.0, 250.0),
}


def satellite(revs_a_day, eccentricity, inclination_deg):
    model = Satrec()
    since_1950 = sum(EPOCH.ut1_jd(0.0)) - 2_433_281.5
    elements = (eccentricity, 4.7, math.radians(inclination_deg), 1.0, revs_a_day * math.tau / 1440)
    model.sgp4init(WGS72, "i", 1, since_1950, 0.0, 0.0, 0.0, *elements, 2.0)
    return EarthSatellite.from_satrec(model, TIMESCALE)


def equatorial_state(radius_m, longitude_rad):
    q = q_inertial_from_fixed(EARTH, EPOCH, 0.0)
    cos, sin = math.cos(longitude_rad), math.sin(longitude_rad)
    speed = math.sqrt(EARTH.mu_m3_s2 / radius_m)
    r_m = rotate(q, (radius_m * cos, radius_m * sin, 0.0))
    return r_m, rotate(q, (-speed * sin, speed * cos, 0.0))


@pytest.mark.parametrize("orbit", [(16.0, 0.001, 90.0), (15.5, 0.01, 51.6), (2.006, 0.72, 63.4)])
def test_passes_along_a_trajectory_match_skyfield(orbit):
    craft = satellite(*orbit)
    t_s = np.arange(0.0, DAY_S + 1, 60.0)
    states = craft.at(START + t_s / DAY_S)
    passes = find_passes(
        EARTH, EPOCH, t_s, states.position.m.T, states.velocity.m_per_s.T, STATIONS
    )
    assert len(passes) > 3
    assert [p.aos_s for p in passes] == sorted(p.aos_s for p in passes)
    for name, place in STATIONS.items():
        site = wgs84.latlon(place.latitude_deg, place.longitude_deg, place.altitude_m)
        # find_events misses the edge of a pass that peaks outside its span, so give it more.
        times, kinds = craft.find_events(site, START - 0.5, START + 1.5, place.mask_deg)
        event_s = (times - START) * DAY_S
        kinds[(event_s < 0) | (event_s > DAY_S)] = 1
        ours = [p for p in passes if p.station == name]
        # find_events itself stops refining at half a second.
        assert [p.aos_s for p in ours if p.aos_s > 0] == pytest.approx(event_s[kinds == 0], abs=0.5)
        assert [p.los_s for p in ours if p.los_s < DAY_S] == pytest.approx(
            event_s[kinds == 2], abs=0.5
        )
        for p in ours:
            around_s = np.append(p.tca_s, np.linspace(p.aos_s, p.los_s, 30))
            elevation_deg = (craft - site).at(START + around_s / DAY_S).altaz()[0].degrees
            assert p.max_elevation_deg == pytest.approx(elevation_deg[0], abs=1e-3)
            assert p.max_elevation_deg >= elevation_deg.max() - 1e-3


def test_a_day_predicted_from_one_state_stays_near_sgp4():
    craft = satellite(14.5, 0.001, 98.0)
    state = craft.at(START)
    r_m, v_m_s = tuple(state.position.m), tuple(state.velocity.m_per_s)
    passes = predict_passes(EARTH, EPOCH, 0.0, r_m, v_m_s, {"s": station(78.2, 15.4, 5.0)}, DAY_S)
    times, kinds = craft.find_events(wgs84.latlon(78.2, 15.4), START, START + 1.0, 5.0)
    expected_s = (times - START)[kinds == 0] * DAY_S
    assert [p.aos_s for p in passes if p.aos_s > 0] == pytest.approx(expected_s, abs=1.0)


@pytest.mark.parametrize("mask_deg", [0.0, 30.0, 89.9])
def test_equatorial_passes_match_the_closed_form_however_short(mask_deg):
    radius_m, mask = 6.8e6, math.radians(mask_deg)
    rate = math.sqrt(EARTH.mu_m3_s2 / radius_m**3) - EARTH.rotation_rad_s
    half_s = (math.acos(EARTH.radius_m / radius_m * math.cos(mask)) - mask) / rate
    stations = {"equator": station(0.0, 0.0, mask_deg)}
    state = equatorial_state(radius_m, -1.0)
    passes = predict_passes(POINT_EARTH, EPOCH, 0.0, *state, stations, 80_000.0)
    overhead_s = np.arange(1.0 / rate, 80_000.0, math.tau / rate)
    assert [p.aos_s for p in passes] == pytest.approx(overhead_s - half_s, abs=0.005)
    assert [p.tca_s for p in passes] == pytest.approx(overhead_s, abs=0.005)
    assert [p.los_s for p in passes] == pytest.approx(overhead_s + half_s, abs=0.005)


@pytest.mark.parametrize("longitude_rad", [-0.005, -0.06, -0.125])
def test_a_short_pass_is_found_at_either_end_of_the_span(longitude_rad):
    state = equatorial_state(6.8e6, longitude_rad)
    (found,) = predict_passes(POINT_EARTH, EPOCH, 0.0, *state, {"s": station(0, 0, 89)}, 120.0)
    assert 0.0 < found.aos_s < found.los_s < found.aos_s + 3.0


def test_a_pass_under_way_is_cut_at_the_start():
    state = equatorial_state(6.8e6, 0.1)
    (found,) = predict_passes(EARTH, EPOCH, 7.0, *state, {"s": station(0, 0, 5)}, 1000.0)
    assert found.aos_s == 7.0
    assert found.tca_s == pytest.approx(7.0, abs=0.005)
    assert 100.0 < found.los_s < 300.0


def test_a_geostationary_vehicle_is_always_or_never_in_view():
    stations = {"near": station(50.0, 5.0, 5.0), "far": station(0.0, 180.0, 5.0)}
    passes = predict_passes(EARTH, EPOCH, 0.0, *equatorial_state(42_164e3, 0.0), stations, DAY_S)
    assert [(p.station, p.aos_s, p.los_s) for p in passes] == [("near", 0.0, DAY_S)]


def test_the_moon_hides_an_orbiter_on_every_far_side():
    moon_m, moon_m_s = np.array(companion_state(EARTH, EPOCH, 0.0))
    away = moon_m / np.linalg.norm(moon_m)
    north = np.cross(moon_m, moon_m_s) / np.linalg.norm(np.cross(moon_m, moon_m_s))
    radius_m = MOON.radius_m + 100e3
    speed = math.sqrt(MOON.mu_m3_s2 / radius_m)
    state = tuple(-radius_m * away), tuple(speed * north)
    # A mask of -90° lets this station see through the Earth, leaving only the Moon in the way.
    stations = {"s": station(0, 0, 0).model_copy(update={"mask_deg": -90.0})}
    first, second = predict_passes(MOON, EPOCH, 0.0, *state, stations, 8000.0)
    hidden_rad = 2 * (math.asin(MOON.radius_m / radius_m) + MOON.radius_m / np.linalg.norm(moon_m))
    assert second.aos_s - first.los_s == pytest.approx(hidden_rad * radius_m / speed, rel=0.002)


def test_a_lunar_orbiter_rises_with_the_moon():
    state = (0.0, 0.0, 3e6), (0.0, 1278.0, 0.0)
    passes = predict_passes(MOON, EPOCH, 0.0, *state, {"s": STATIONS["kourou"]}, DAY_S)
    assert passes
    for p in passes:
        site = wgs84.latlon(5.3, -52.8).at(START + p.tca_s / DAY_S).position.m
        to_moon = companion_state(EARTH, EPOCH, p.tca_s)[0] - site
        sine = to_moon @ site / np.linalg.norm(to_moon) / np.linalg.norm(site)
        assert p.max_elevation_deg == pytest.approx(math.degrees(math.asin(sine)), abs=0.6)


@pytest.mark.parametrize("name", SROC_PUBLISHED)
def test_srocs_month_is_as_published(name):
    assert sroc_month(name) == pytest.approx(SROC_PUBLISHED[name], rel=0.03)


def test_prediction_ends_at_impact():
    r_m, _ = equatorial_state(7e6, 0.0)
    (found,) = predict_passes(EARTH, EPOCH, 0.0, r_m, (0, 0, 0), {"s": station(0, 0, 5)}, DAY_S)
    assert found.los_s < 400.0


def test_an_empty_span_has_no_passes_and_an_endless_one_is_refused():
    state = equatorial_state(7e6, 0.0)
    assert predict_passes(EARTH, EPOCH, 5.0, *state, STATIONS, 5.0) == []
    with pytest.raises(InputError, match="at most 400 days"):
        predict_passes(EARTH, EPOCH, 0.0, *state, STATIONS, math.inf)
