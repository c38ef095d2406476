import numpy as np
import pytest

from hil.optics.scene import unit
from tests.optics_rig import CAMERA, at, ball, centroid, plate, radiance, rays
from vision.mesh import Material


@pytest.mark.parametrize("angle_deg", [0, 30, 60, 85, 100])
def test_a_plate_follows_lamberts_law_without_shadowing_itself(angle_deg):
    angle = np.radians(angle_deg)
    sun = [0.6 * np.sin(angle), 0.8 * np.sin(angle), -np.cos(angle)]
    image = radiance(
        [(plate(20, material=Material((0.5, 0.5, 0.5))), at(0, 0, 5))], sun, sunlit=0.8
    )
    np.testing.assert_allclose(image, 0.4 * max(np.cos(angle), 0), atol=1e-4)


def test_a_faceted_sphere_is_lit_as_a_true_one():
    sun, centre = unit([1, -0.5, -0.6]), np.array([0, 0, 3.5])
    image = radiance([(ball(1, subdivisions=3), at(*centre))], sun)
    ray = rays() / np.linalg.norm(rays(), axis=2, keepdims=True)
    closest = ray @ centre
    inside = 1 - (centre @ centre - closest**2)
    normals = ray * (closest - np.sqrt(inside.clip(0)))[..., None] - centre
    error = (image - (normals @ sun).clip(0))[inside > 0.1]
    assert np.abs(error).max() < 0.07
    assert error.std() < 0.008


def test_a_glint_lies_where_a_mirror_would_show_the_sun():
    shiny = Material((0, 0, 0), specular=0.002, shininess=2000)
    image = radiance([(plate(20, material=shiny), at(0, 0, 5))], [0.1, -0.05, -1])
    expected = CAMERA.project(np.array([[0.1, -0.05, 1]]))[0]
    np.testing.assert_allclose(centroid(image), expected, atol=0.5)
    assert image.max() > 0.3


def test_in_eclipse_only_the_lamp_shines_and_it_falls_as_the_square():
    assert not radiance([(plate(20), at(0, 0, 5))], sunlit=0, ambient=0.1).any()
    for range_m in (0.5, 4):
        image = radiance([(plate(20), at(0, 0, range_m))], sunlit=0, lamp=0.2)
        np.testing.assert_allclose(
            image, 0.2 / range_m**2 / np.linalg.norm(rays(), axis=2) ** 3, rtol=0.005
        )
