import math
from dataclasses import astuple

import numpy as np
import pytest
from numpy.testing import assert_allclose
from skyfield.api import load
from skyfield.elementslib import OsculatingElements
from skyfield.units import Distance, Velocity

from flatsat_core.astro.bodies import EARTH
from flatsat_core.astro.elements import Elements, elements_from_state, state_from_elements
from flatsat_core.errors import InputError

MU = EARTH.mu_m3_s2


def test_ellipses_and_hyperbolas_match_skyfield():
    rng = np.random.default_rng(0)
    time = load.timescale().J2000
    for r_m, v_m_s in zip(rng.normal(0, 7e6, (30, 3)), rng.normal(0, 5e3, (30, 3)), strict=True):
        theirs = OsculatingElements(Distance(m=r_m), Velocity(km_per_s=v_m_s / 1e3), time, MU / 1e9)
        expected = Elements(
            theirs.semi_major_axis.m,
            theirs.eccentricity,
            theirs.inclination.radians,
            theirs.longitude_of_ascending_node.radians,
            theirs.argument_of_periapsis.radians,
            theirs.true_anomaly.radians % math.tau,
        )
        assert_allclose(astuple(elements_from_state(r_m, v_m_s, MU)), astuple(expected), rtol=1e-9)
        assert_allclose(state_from_elements(expected, MU), (r_m, v_m_s), rtol=1e-8)


@pytest.mark.parametrize(
    ("eccentricity", "inclination", "angles"),
    [
        (0.0, 1.0, (0.5, 0.0, 3.0)),
        (0.1, 0.0, (0.0, 1.5, 2.0)),
        (0.0, 0.0, (0.0, 0.0, 3.5)),
        (0.1, math.pi, (0.0, 0.5, 2.0)),
        (0.0, math.pi, (0.0, 0.0, 2.5)),
    ],
)
def test_undefined_angles_fold_into_the_next(eccentricity, inclination, angles):
    state = state_from_elements(Elements(8e6, eccentricity, inclination, 0.5, 1.0, 2.0), MU)
    found = astuple(elements_from_state(*state, MU))
    assert_allclose(found, (8e6, eccentricity, inclination, *angles), atol=1e-12)


@pytest.mark.parametrize(("axis_m", "e", "anomaly"), [(7e6, 1.2, 0), (-7e6, 2, 3), (7e6, -0.1, 0)])
def test_impossible_elements_are_refused(axis_m, e, anomaly):
    with pytest.raises(InputError, match="no orbit has"):
        state_from_elements(Elements(axis_m, e, 0.0, 0.0, 0.0, anomaly), MU)
