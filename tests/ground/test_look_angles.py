import numpy as np
import pytest
from skyfield.api import wgs84

from benchmarks.pass_studies import REAVER_PUBLISHED, reaver_margin_db
from flatsat_core.astro.bodies import MOON
from ground.look_angles import look_angles
from ground.passes import passes_along, predict_track, slant_range_m
from tests.ground.test_passes import DAY_S, EPOCH, START, STATIONS, satellite
from tests.ground.test_terrain import track_of


@pytest.mark.parametrize("orbit", [(16.0, 0.001, 90.0), (2.006, 0.72, 63.4)])
def test_angles_range_and_doppler_match_skyfield(orbit):
    craft, station = satellite(*orbit), STATIONS["svalbard"]
    track = track_of(craft, DAY_S / 2)
    passes = passes_along(track, {"s": station})
    t_s = np.concatenate([np.linspace(p.aos_s, p.los_s, 23) for p in passes])
    look = look_angles(track, station, t_s)
    site = wgs84.latlon(station.latitude_deg, station.longitude_deg, station.altitude_m)
    sight = (craft - site).at(START + t_s / DAY_S)
    elevation, azimuth, distance, _, _, rate = sight.frame_latlon_and_rates(site)
    assert look.elevation_deg == pytest.approx(elevation.degrees, abs=0.001)
    assert (look.azimuth_deg - azimuth.degrees + 180) % 360 == pytest.approx(180, abs=0.002)
    assert look.range_m == pytest.approx(distance.m, abs=5)
    # SGP4's velocity is not quite the slope of its position.
    assert look.range_rate_m_s == pytest.approx(rate.m_per_s, abs=1.0)
    assert look.doppler_hz(2.25e9) == pytest.approx(-rate.m_per_s / 299_792_458 * 2.25e9, abs=7.5)


def test_a_lunar_orbiters_range_rate_is_the_slope_of_its_range():
    r_m, station = (0.0, 0.0, 1.9e6), STATIONS["kourou"]
    track = predict_track(MOON, EPOCH, 0.0, r_m, (1606.0, 0.0, 0.0), 7200.0)
    look = look_angles(track, station, np.arange(7201.0))
    assert look.range_m[0] == pytest.approx(slant_range_m(MOON, EPOCH, 0.0, r_m, station), abs=1)
    slope_m_s = np.gradient(look.range_m, edge_order=2)
    assert look.range_rate_m_s == pytest.approx(slope_m_s, abs=0.01)
    assert np.ptp(slope_m_s) > 1000


@pytest.mark.parametrize("link", REAVER_PUBLISHED)
def test_reavers_margins_follow_from_its_inputs(link):
    assert reaver_margin_db(link) == pytest.approx(REAVER_PUBLISHED[link][-1], abs=0.5)
