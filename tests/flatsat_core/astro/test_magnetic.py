from datetime import UTC, datetime

import numpy as np
import ppigrf
import pytest
from numpy.testing import assert_allclose

from flatsat_core.astro.magnetic import igrf_coefficients, magnetic_field
from flatsat_core.astro.timescales import Epoch


def coefficients(year, month=1):
    return igrf_coefficients(Epoch(datetime(year, month, 1, tzinfo=UTC)))


@pytest.mark.parametrize(
    ("year", "month", "degree", "error_nt"),
    # Between models, ppigrf interpolates by days and we by decimal years.
    [(2025, 1, 13, 1e-6), (2030, 1, 4, 1e-6), (2027, 8, 13, 0.3), (1998, 3, 13, 0.3)],
)
def test_the_field_matches_ppigrf(year, month, degree, error_nt):
    rng = np.random.default_rng(0)
    r_km, theta, phi = rng.uniform((6371, 0, -np.pi), (9000, np.pi, np.pi), (50, 3)).T
    up = np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])
    east = np.array([-np.sin(phi), np.cos(phi), 0 * phi])
    b_up, b_south, b_east = ppigrf.igrf_gc(
        r_km, np.degrees(theta), np.degrees(phi), datetime(year, month, 1), max_degree=degree
    )
    expected_nt = b_up * up + b_south * np.cross(east, up, axis=0) + b_east * east
    model = coefficients(year, month)
    found = [magnetic_field(tuple(r_m), model, degree) for r_m in (1e3 * r_km * up).T]
    assert_allclose(1e9 * np.array(found), expected_nt.T, rtol=0, atol=error_nt)


@pytest.mark.parametrize("z_m", [7e6, -7e6])
def test_the_field_is_continuous_over_a_pole(z_m):
    model = coefficients(2026)
    beside = magnetic_field((1.0, 1.0, z_m), model, 13)
    assert_allclose(magnetic_field((0.0, 0.0, z_m), model, 13), beside, rtol=0, atol=1e-10)


def test_secular_variation_runs_on_after_the_last_model():
    assert_allclose(coefficients(2035), 2 * coefficients(2030) - coefficients(2025), atol=1e-18)
