"""Closed-form transfers, against the figures of the REAVER and Picker studies."""

import math

import pytest

from flatsat_core.astro import transfers
from flatsat_core.astro.bodies import EARTH

MU, G0_M_S2, DAY_S = EARTH.mu_m3_s2, 9.80665, 86400.0
# Semi-major axis in km, inclination and node in degrees.
HUB = (42875.0, 7.0, 64.0)
VISITS = [
    (42164.2, 0.07, 89.69),
    (42164.2, 4.62, 61.12),
    (42549.0, 4.98, 75.34),
    (42165.1, 8.09, 64.35),
    (42544.8, 8.57, 63.16),
]
LEGS_M_S = [
    (368.4, 12.9, 28.9),
    (244.7, 0.0, 28.9),
    (7.0, 66.4, 28.7),
    (178.6, 7.0, 28.9),
    (6.9, 27.8, 28.7),
    (6.0, 83.8, 28.6),
]


def turn_rad(a, b):
    i1, node1, i2, node2 = map(math.radians, (*a[1:], *b[1:]))
    cosine = math.cos(i1) * math.cos(i2) + math.sin(i1) * math.sin(i2) * math.cos(node2 - node1)
    return math.acos(cosine)


def circular_m_s(axis_km):
    return math.sqrt(MU / (axis_km * 1e3))


@pytest.mark.parametrize(
    ("start", "end", "published"), list(zip([HUB, *VISITS], [*VISITS, HUB], LEGS_M_S, strict=True))
)
def test_reavers_legs(start, end, published):
    axis_m = end[0] * 1e3
    burns = transfers.hohmann_m_s(MU, start[0] * 1e3, axis_m, turn_rad(start, end))
    phasing_m = transfers.phasing_axis_m(axis_m, math.pi / 2, 18)
    phasing_m_s = 2 * (circular_m_s(end[0]) - transfers.speed_m_s(MU, axis_m, phasing_m))
    assert (*burns, phasing_m_s) == pytest.approx(published, abs=0.5)


@pytest.mark.parametrize(
    ("start", "published"), list(zip(VISITS, (582.0, 202.7, 195.9, 95.3, 132.1), strict=True))
)
def test_reavers_spirals(start, published):
    speeds = circular_m_s(start[0]), circular_m_s(HUB[0])
    assert transfers.edelbaum_m_s(*speeds, turn_rad(start, HUB)) == pytest.approx(
        published, abs=0.5
    )


def test_pickers_descent():
    cost_m_s = transfers.edelbaum_m_s(circular_m_s(7168.757), circular_m_s(6578.137), 0.0)
    propellant_kg = 1910 * math.expm1(cost_m_s / (1000 * G0_M_S2))
    days = propellant_kg * 1000 * G0_M_S2 / 0.01 / DAY_S
    assert (cost_m_s, propellant_kg, days) == pytest.approx((327.6, 64.9, 736), rel=1e-3)


@pytest.mark.parametrize(
    ("altitude_km", "inclination_deg", "deg_day"),
    [
        (790.62, 98.71, 1.002),
        (780.84, 98.75, 1.012),
        (790.35, 98.56, 0.985),
        (631.98, 98.12, 1.011),
    ],
)
def test_the_nodes_of_pickers_targets(altitude_km, inclination_deg, deg_day):
    axis_m = EARTH.radius_m + altitude_km * 1e3
    rate_rad_s = transfers.node_rate_rad_s(EARTH, axis_m, math.radians(inclination_deg))
    assert math.degrees(rate_rad_s) * DAY_S == pytest.approx(deg_day, abs=1e-3)


@pytest.mark.parametrize(
    ("gap_rad", "closing_rad_s", "wait_s"),
    [(1, 0.5, 2), (-1, -0.5, 2), (-1, 1, math.tau - 1), (1, 0, math.inf), (0, 0, 0)],
)
def test_a_node_that_has_passed_must_come_round_again(gap_rad, closing_rad_s, wait_s):
    assert transfers.node_wait_s(gap_rad, closing_rad_s) == pytest.approx(wait_s)
