"""Mean orbits, against Brouwer's first-order theory and against plain propagation."""

import math

import numpy as np
import pytest

from flatsat_core.astro.bodies import EARTH
from flatsat_core.astro.elements import Elements, state_from_elements
from flatsat_core.astro.mean_orbit import MeanOrbit, angle_about, unit
from flatsat_core.astro.propagation import propagate

POLE = np.array([0.0, 0.0, 1.0])


def state(axis_km, eccentricity, inclination_deg, anomaly_deg):
    angles = np.radians([inclination_deg, 30.0, 0.0, anomaly_deg])
    return state_from_elements(Elements(axis_km * 1e3, eccentricity, *angles), EARTH.mu_m3_s2)


def mean(r_m, v_m_s):
    return MeanOrbit.of(EARTH, POLE, np.array(r_m), np.array(v_m_s))


def later(start, time_s):
    (r_m,), (v_m_s,) = propagate(EARTH, tuple(POLE), *start, np.array([time_s]))
    return r_m, v_m_s


@pytest.mark.parametrize("latitude_deg", [0, 45, 90])
def test_the_axis_loses_the_swing_that_j2_gives_it(latitude_deg):
    swing_m = 1.5 * EARTH.zonals[0] * EARTH.radius_m**2 / 7e6 * math.sin(math.radians(98)) ** 2
    expected_m = 7e6 - swing_m * math.cos(math.radians(2 * latitude_deg))
    assert mean(*state(7000, 0, 98, latitude_deg)).axis_m == pytest.approx(expected_m, abs=60)


@pytest.mark.parametrize("orbit", [(7000, 0, 98), (42164, 0, 0), (7500, 0.05, 28)])
def test_it_foretells_the_mean_orbit_of_later(orbit):
    start = state(*orbit, 20)
    first = mean(*start)
    time_s = 2.3 * first.period_s
    foretold, found = first.later(time_s), mean(*later(start, time_s))
    assert found.axis_m == pytest.approx(first.axis_m, abs=25)
    # The node's rate is of the first order: J2 squared and J4 add some tenths of a percent.
    assert foretold.turn_rad(found) < 0.005 * abs(first.node_rate_rad_s) * time_s
    assert abs(foretold.lead_rad(found)) < 2e-4


def test_the_wait_for_a_direction_follows_keplers_equation():
    start = state(30000, 0.5, 10, 200)
    orbit = mean(*start)
    direction = unit(np.array(state(30000, 0.5, 10, 100)[0]))
    r_m, _ = later(start, orbit.wait_s(direction))
    assert abs(angle_about(orbit.normal, direction, r_m)) < 3e-3


def test_an_open_orbit_has_none():
    assert mean((7e6, 0, 0), (0, 12e3, 0)) is None
