import numpy as np
import pytest
from numpy.polynomial.legendre import legval
from numpy.testing import assert_allclose

from flatsat_core.astro.bodies import EARTH, MOON
from flatsat_core.astro.gravity import third_body_gravity, zonal_gravity

POLE = (0.36, -0.48, 0.8)


@pytest.mark.parametrize("body", [EARTH, MOON], ids=lambda body: body.name)
def test_zonal_gravity_is_the_gradient_of_the_potential(body):
    def potential(r):
        distance = np.sqrt(r @ r)
        weights = [
            1,
            0,
            *(-j * (body.radius_m / distance) ** n for n, j in enumerate(body.zonals, 2)),
        ]
        return body.mu_m3_s2 / distance * legval(r @ POLE / distance, weights)

    for direction in [np.array(POLE), *np.random.default_rng(0).normal(size=(10, 3))]:
        r = 1.05 * body.radius_m * direction / np.linalg.norm(direction)
        # A complex step differentiates without cancellation.
        gradient = [potential(r + 1e-9j * axis).imag / 1e-9 for axis in np.eye(3)]
        found = zonal_gravity(tuple(r), POLE, body.mu_m3_s2, body.radius_m, body.zonals)
        assert_allclose(found, gradient, rtol=0, atol=1e-13)


@pytest.mark.parametrize(("latitude_deg", "gravity_m_s2"), [(0, 9.7803253), (90, 9.8321849)])
def test_surface_gravity_is_near_that_of_wgs_84(latitude_deg, gravity_m_s2):
    polar_m = EARTH.radius_m * (1 - EARTH.flattening)
    r = (0.0, 0.0, polar_m) if latitude_deg else (EARTH.radius_m, 0.0, 0.0)
    even_zonals = (EARTH.zonals[0], 0.0, EARTH.zonals[2], 0.0, 0.0)
    pull = zonal_gravity(r, (0.0, 0.0, 1.0), EARTH.mu_m3_s2, EARTH.radius_m, even_zonals)
    felt = np.linalg.norm(pull) - EARTH.rotation_rad_s**2 * r[0]
    assert felt == pytest.approx(gravity_m_s2, abs=5e-5)


def test_a_third_body_raises_the_tidal_field():
    distance_m = 3.844e8
    tide = MOON.mu_m3_s2 / distance_m**3
    found = third_body_gravity((1e3, 2e3, -3e3), (distance_m, 0.0, 0.0), MOON.mu_m3_s2)
    assert_allclose(found, tide * np.array([2e3, -2e3, 3e3]), rtol=1e-4)
