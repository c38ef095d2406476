import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from skyfield import keplerlib

from flatsat_core.astro.bodies import EARTH
from flatsat_core.astro.elements import Elements, period_s, state_from_elements
from flatsat_core.astro.propagation import propagate

MU = EARTH.mu_m3_s2
POLE = (0.0, 0.0, 1.0)


@pytest.mark.parametrize(("axis_m", "eccentricity"), [(6.65e6, 0.0), (2.66e7, 0.74), (-2e7, 1.4)])
def test_a_point_mass_gives_keplers_orbit_for_a_day(axis_m, eccentricity):
    r_m, v_m_s = state_from_elements(Elements(axis_m, eccentricity, 1.1, 2.0, 3.0, 0.5), MU)
    offsets_s = np.array([-3000.0, 0.0, 0.1, 5000.0, 86_400.0])
    found = propagate(replace(EARTH, zonals=(0.0,) * 5), POLE, r_m, v_m_s, offsets_s)
    r_kepler, v_kepler = keplerlib.propagate(np.array(r_m), np.array(v_m_s), 0.0, offsets_s, MU)
    assert_allclose(found[0], r_kepler.T, rtol=0, atol=1.0)
    assert_allclose(found[1], v_kepler.T, rtol=0, atol=1e-3)


@pytest.mark.parametrize("inclination_deg", [28.5, 51.6, 98.0])
def test_the_node_drifts_at_the_j2_rate(inclination_deg):
    axis_m, inclination = 7.078e6, math.radians(inclination_deg)
    # An eighth of an orbit past the node, the osculating axis and inclination are the mean ones.
    state = state_from_elements(Elements(axis_m, 0.0, inclination, 1.0, 0.0, math.pi / 4), MU)
    t_s = np.linspace(0.0, 5 * 86_400.0, 500)
    momentum = np.cross(*propagate(EARTH, POLE, *state, t_s))
    rate = np.polyfit(t_s, np.arctan2(momentum[:, 0], -momentum[:, 1]), 1)[0]
    motion = math.tau / period_s(axis_m, MU)
    expected = -1.5 * motion * 1.08263e-3 * (EARTH.radius_m / axis_m) ** 2 * math.cos(inclination)
    assert rate == pytest.approx(expected, rel=0.005)


def test_the_table_ends_where_the_path_meets_the_body():
    r_m, _ = propagate(EARTH, POLE, (7e6, 0.0, 0.0), (0.0, 0.0, 0.0), np.array([60.0, 900.0, 4e3]))
    assert np.isnan(r_m[:, 0]).tolist() == [False, True, True]
