import math
from datetime import UTC, datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose
from skyfield.api import load
from skyfield.framelib import ecliptic_frame

from flatsat_core.astro.bodies import EARTH, MOON
from flatsat_core.astro.ephemeris import companion, companion_state, sun_state
from flatsat_core.astro.frames import fixed_from_geodetic, q_inertial_from_fixed
from flatsat_core.astro.rotations import rotate
from flatsat_core.astro.timescales import Epoch
from flatsat_core.astro.vectors import add_scaled, angle_between, sub

# Greatest eclipse of the total solar eclipse of 8 April 2024, at 25.29° N, 104.14° W.
ECLIPSE = Epoch(datetime(2024, 4, 8, 18, 17, 18, tzinfo=UTC))


@pytest.mark.parametrize(
    ("when", "longitude_deg"),
    [("2024-03-20T03:06Z", 0.0), ("2024-06-20T20:51Z", 90.0), ("2024-12-21T09:20Z", -90.0)],
)
def test_the_sun_keeps_the_published_equinox_and_solstices(when, longitude_deg):
    epoch = Epoch(datetime.fromisoformat(when))
    to_ecliptic = ecliptic_frame.rotation_at(load.timescale().from_datetime(epoch.utc))
    # The seasons go by the apparent Sun, which is where the geometric one was a light time ago.
    x, y, z = to_ecliptic @ sun_state(EARTH, epoch, -499.0)[0]
    assert math.degrees(math.atan2(y, x)) == pytest.approx(longitude_deg, abs=0.001)
    assert abs(z) < 1e6


def test_the_moon_covers_the_sun_at_a_total_eclipse():
    site_m = fixed_from_geodetic(
        math.radians(25.29), math.radians(-104.14), 0.0, EARTH.radius_m, EARTH.flattening
    )
    site_m = rotate(q_inertial_from_fixed(EARTH, ECLIPSE, 0.0), site_m)
    to_sun = sub(sun_state(EARTH, ECLIPSE, -499.0)[0], site_m)
    to_moon = sub(companion_state(EARTH, ECLIPSE, 0.0)[0], site_m)
    assert math.degrees(angle_between(to_sun, to_moon)) * 3600 < 15.0


def test_the_view_from_the_moon_is_the_same_sky_shifted():
    moon = np.array(companion_state(EARTH, ECLIPSE, 0.0))
    assert (companion(EARTH), companion(MOON)) == (MOON, EARTH)
    assert_allclose(companion_state(MOON, ECLIPSE, 0.0), -moon)
    assert_allclose(sun_state(MOON, ECLIPSE, 0.0), sun_state(EARTH, ECLIPSE, 0.0) - moon)


@pytest.mark.parametrize("state", [sun_state, companion_state])
def test_velocity_carries_a_direction_for_ten_minutes(state):
    carried_m = add_scaled(*state(MOON, ECLIPSE, 0.0), 600.0)
    assert math.degrees(angle_between(carried_m, state(MOON, ECLIPSE, 600.0)[0])) * 3600 < 0.1
