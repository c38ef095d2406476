import math
from datetime import UTC, datetime

import erfa
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation
from skyfield.api import load
from skyfield.framelib import itrs

from flatsat_core.astro import frames
from flatsat_core.astro.bodies import EARTH, MOON
from flatsat_core.astro.ephemeris import companion_state
from flatsat_core.astro.rotations import rotate_back
from flatsat_core.astro.timescales import Epoch
from flatsat_core.astro.vectors import angle_between

ARCSECOND = math.radians(1 / 3600)
EPOCH = Epoch(datetime(2030, 3, 20, 7, tzinfo=UTC))


def rotation(q):
    return Rotation.from_quat(np.roll(q, -1, axis=-1))


@pytest.mark.parametrize("year", [2000, 2024, 2040])
def test_the_earth_turns_as_in_skyfield(year):
    epoch = Epoch(datetime(year, 5, 6, 7, 8, 9, tzinfo=UTC))
    # Skyfield too is told that UT1 is UTC.
    time = load.timescale(delta_t=epoch.tt_minus_utc_s).from_datetime(epoch.to_datetime(5e4))
    ours = rotation(frames.q_inertial_from_fixed(EARTH, epoch, 5e4))
    assert (ours * Rotation.from_matrix(itrs.rotation_at(time))).magnitude() < 0.01 * ARCSECOND
    assert_allclose(frames.pole_inertial(EARTH, epoch, 5e4), itrs.rotation_at(time)[2], atol=5e-8)


def test_the_moon_faces_the_earth_within_its_librations():
    places = []
    for t_s in np.arange(0.0, 6 * 365.25, 5.0) * 86_400.0:
        q = frames.q_inertial_from_fixed(MOON, EPOCH, t_s)
        earth_m = rotate_back(q, companion_state(MOON, EPOCH, t_s)[0])
        places.append(np.degrees(frames.geodetic_from_fixed(earth_m, MOON.radius_m, 0.0)[:2]))
    assert_allclose(np.mean(places, axis=0), 0.0, atol=0.1)
    assert_allclose(np.abs(places).max(axis=0), (6.8, 7.9), atol=0.2)


def test_the_lunar_pole_keeps_its_cassini_tilt_to_the_ecliptic():
    ecliptic_pole = tuple(erfa.ecm06(*EPOCH.tt_jd(0.0))[2])
    for t_s in np.linspace(0.0, 6e8, 30):
        tilt = angle_between(frames.pole_inertial(MOON, EPOCH, t_s), ecliptic_pole)
        assert math.degrees(tilt) == pytest.approx(1.543, abs=0.06)


@pytest.mark.parametrize("body", [EARTH, MOON], ids=lambda body: body.name)
def test_a_table_matches_single_calls(body):
    t_s = np.linspace(0.0, 3e5, 50)
    table = rotation(frames.q_inertial_from_fixed_table(body, EPOCH, t_s))
    singles = rotation([frames.q_inertial_from_fixed(body, EPOCH, t) for t in t_s])
    assert (table.inv() * singles).magnitude().max() < 0.001 * ARCSECOND


@pytest.mark.parametrize(("body", "arcseconds"), [(EARTH, 0.01), (MOON, 3.0)])
def test_spin_alone_serves_for_an_hour(body, arcseconds):
    for t_s in np.linspace(0.0, 3e7, 40):
        start = frames.q_inertial_from_fixed(body, EPOCH, t_s)
        spun = rotation(frames.advance_spin(start, body.rotation_rad_s, 3600.0))
        full = rotation(frames.q_inertial_from_fixed(body, EPOCH, t_s + 3600.0))
        assert (spun.inv() * full).magnitude() < arcseconds * ARCSECOND


@pytest.mark.parametrize("altitude_m", [-400.0, 0.0, 3e5, 3.6e7, 4e8])
def test_geodetic_coordinates_match_erfa(altitude_m):
    for latitude in np.radians([-90.0, -45.0, 0.0, 12.0, 78.0, 90.0]):
        place = (latitude, -2.0, altitude_m)
        r_m = tuple(erfa.gd2gc(erfa.WGS84, -2.0, latitude, altitude_m))
        shape = (EARTH.radius_m, EARTH.flattening)
        assert_allclose(frames.fixed_from_geodetic(*place, *shape), r_m, rtol=0, atol=1e-6)
        found = frames.geodetic_from_fixed(r_m, *shape)
        assert_allclose(found[:2], place[:2], rtol=0, atol=1e-12)
        assert found[2] == pytest.approx(altitude_m, abs=1e-6)
