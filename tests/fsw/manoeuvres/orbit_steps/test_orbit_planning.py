"""The planners alone: against the studies' figures, and with their burns flown as impulses."""

import math

import numpy as np
import pytest

from flatsat_core.astro.bodies import EARTH
from flatsat_core.astro.elements import Elements, state_from_elements
from flatsat_core.astro.mean_orbit import MeanOrbit
from flatsat_core.astro.propagation import propagate
from flatsat_core.astro.relative import from_ric, ric_axes, to_ric
from fsw.manoeuvres.orbit_steps import closing
from fsw.manoeuvres.orbit_steps.hohmann import pairs, places_to_try
from fsw.manoeuvres.orbit_steps.spiral_plan import Planner

POLE, DAY_S = np.array([0.0, 0.0, 1.0]), 86400.0
HUB = (42875.0, 7.0, 64.0)


def state(axis_km, inclination_deg, raan_deg, anomaly_deg=45.0, eccentricity=0.0):
    angles = np.radians([inclination_deg, raan_deg, 0.0, anomaly_deg])
    elements = Elements(axis_km * 1e3, eccentricity, *angles)
    return tuple(map(np.array, state_from_elements(elements, EARTH.mu_m3_s2)))


def mean(r_m, v_m_s):
    return MeanOrbit.of(EARTH, POLE, r_m, v_m_s)


def fly(r_m, v_m_s, time_s, ric_m_s=(0.0, 0.0, 0.0)):
    (r_m,), (v_m_s,) = propagate(EARTH, tuple(POLE), tuple(r_m), tuple(v_m_s), np.array([time_s]))
    return r_m, v_m_s + np.array(ric_m_s) @ ric_axes(r_m, v_m_s)


def best_pair(own, goal, largest_m_s=1e9):
    places = places_to_try(own, goal)
    costs_m_s, firsts_m_s = pairs(own, goal, places, largest_m_s)
    sizes_m_s = np.linalg.norm(firsts_m_s, axis=1)
    best = np.where(sizes_m_s > 0.01 * sizes_m_s.max(), costs_m_s, np.inf).argmin()
    return costs_m_s.min(), places[best], firsts_m_s[best]


def test_the_textbook_transfer_to_geo_shares_its_plane_change():
    # From 300 km at 28.5°: 4,256 m/s with the whole turn at the top, and 4,231 with 2.2° below.
    own, goal = mean(*state(6678.137, 28.5, 0)), mean(*state(42164.2, 0, 0))
    assert best_pair(own, goal)[0] == pytest.approx(4231, abs=6)


def test_a_last_small_turn_of_the_plane_is_not_put_off():
    own, goal = mean(*state(42166.2, 4.686, 61)), mean(*state(42164.2, 4.62, 61))
    places = places_to_try(own, goal)
    costs_m_s, firsts_m_s = pairs(own, goal, places, 40.0, spare_m_s=0.25)
    turn_m_s = own.speed_m_s * math.radians(0.066)
    assert abs(firsts_m_s[costs_m_s.argmin(), 2]) == pytest.approx(turn_m_s, abs=0.3)


@pytest.mark.parametrize("largest_m_s", [1e9, 40.0])
def test_the_burns_reach_the_goal_for_what_was_foretold(largest_m_s):
    flown, goal = state(*HUB, eccentricity=0.003), mean(*state(42549.0, 4.98, 75.34))
    foretold_m_s, spent_m_s = best_pair(mean(*flown), goal)[0], 0.0
    for _ in range(8):
        own = mean(*flown)
        left_m_s, place, burn_m_s = best_pair(own, goal, largest_m_s)
        if left_m_s < 0.5:
            break
        assert np.linalg.norm(burn_m_s) <= 1.001 * largest_m_s
        flown = fly(*flown, own.wait_s(place), burn_m_s)
        spent_m_s += np.linalg.norm(burn_m_s)
    assert own.axis_m == pytest.approx(goal.axis_m, abs=15e3)
    assert math.degrees(own.turn_rad(goal)) < 0.01
    assert spent_m_s == pytest.approx(foretold_m_s, rel=0.02)


@pytest.mark.parametrize("orbit", [(42164.2, 0.07, 90), (7168.757, 98.71, 30)])
def test_closing_burns_end_at_rest_behind_the_target(orbit):
    target = state(*orbit)
    rate_rad_s = mean(*target).rate_rad_s
    offset = np.array([-2e3, -40e3, 3e3, *(rate_rad_s * np.array([1e3, 2.5e3, -1e3]))])
    flown, step_s = from_ric(*target, offset), math.tau / rate_rad_s / 8
    for left in range(17, 0, -1):
        difference_m = closing.difference_m(mean(*flown), mean(*target), 2000.0)
        burns_m_s = closing.burns_m_s(difference_m, rate_rad_s, step_s * np.arange(1, left + 1), 0)
        flown, target = fly(*flown, step_s, burns_m_s[0]), fly(*target, step_s)
    end = to_ric(*target, *flown)
    assert end[:3] == pytest.approx([0, -2000, 0], abs=100)
    assert np.linalg.norm(end[3:]) < 100 * rate_rad_s


@pytest.mark.parametrize(
    ("start", "mass_kg", "cost_m_s", "days"),
    [
        ((42164.2, 0.07, 89.69), 2440 + 193.15 + 99.6 / 2, 582.0, 258.2),
        ((42165.1, 8.09, 64.35), 1585.7 + 193.15 + 10.9 / 2, 95.3, 28.1),
    ],
)
def test_a_tugs_spiral_is_the_published_one(start, mass_kg, cost_m_s, days):
    plan = Planner(mean(*state(*start)), mean(*state(*HUB)), 0.07 / mass_kg).best()
    flown_m_s = np.hypot(np.diff(plan.along_m_s), np.diff(plan.across_m_s)).sum()
    assert (flown_m_s, plan.duration_s / DAY_S) == pytest.approx((cost_m_s, days), rel=0.01)


def test_a_spiral_in_low_orbit_takes_the_time_that_brings_the_nodes_together():
    own, goal = mean(*state(6778.137, 98.7, 0)), mean(*state(7168.757, 98.7, 25))
    plan = Planner(own, goal, 2.5e-5).best()
    assert math.degrees(plan.node_drift_rad) == pytest.approx(25, abs=0.1)
    assert plan.across_m_s[-1] < 30  # where turning the node by thrust would take 5,000 m/s


def test_a_spiral_that_the_air_forbids_has_no_plan():
    own, goal = mean(*state(6600, 98.7, 0)), mean(*state(7168.757, 98.7, 0))
    assert Planner(own, goal, 1e-5, drag_m_s2=2e-5, node_matters=False).best() is None
