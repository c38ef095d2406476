import numpy as np
import pytest

from hil.optics.scene import Earth, axes_about, unit
from hil.optics.sky import catalogue
from tests.optics_rig import CAMERA, at, centroid, plate, radiance
from vision.camera import Camera

NARROW = Camera.from_field_of_view(64, 64, 2)


def brightest_star(bodies=(), **scene):
    attitude = at(0, 0, 0, (0.002, 0.003, 0)).rotation @ axes_about(catalogue()[0][0])
    sensor = {"blur_px": 0.8}
    image = radiance(
        bodies, camera=NARROW, sensor=sensor, gain=2e3, stars=attitude, sunlit=0, **scene
    )
    return image, attitude @ catalogue()[0][0]


def test_a_star_has_its_magnitude_and_its_place():
    image, direction = brightest_star()
    of_the_sun = image.sum() / NARROW.focal_px**2 / np.pi
    assert -26.74 - 2.5 * np.log10(of_the_sun) == pytest.approx(-1.5, abs=0.02)
    np.testing.assert_allclose(centroid(image), NARROW.project(direction[None])[0], atol=0.05)


def test_a_dark_body_and_the_earths_night_hide_stars():
    assert not brightest_star([(plate(5), at(0, 0, 10))])[0].any()
    assert not brightest_star(sun=[0, 0, 1], earth=Earth.towards([0, 0, 1], 5e5))[0].any()


def test_a_turning_camera_trails_them():
    image, _ = brightest_star(camera_omega_rad_s=np.array([0, 20 / NARROW.focal_px / 0.04, 0]))
    assert (image.sum(axis=0) > image.sum(axis=0).max() / 2).sum() == pytest.approx(20, abs=1)


def test_the_sun_is_half_a_degree_wide():
    disc = radiance([], [0, 0, 1], camera=NARROW, sunlit=1e-5) * 1e5
    assert disc.sum() / NARROW.focal_px**2 == pytest.approx(np.pi, rel=0.01)
    assert 2 * np.sqrt((disc > disc.max() / 2).sum() / np.pi) / 32 == pytest.approx(0.533, abs=0.01)


def test_glare_spreads_from_the_sun_unless_it_is_hidden():
    sun, lens = unit([0.2, 0.1, 1]), {"glare": 0.01}
    image = radiance([], sun, sensor=lens)
    x, y = CAMERA.project(sun[None])[0].astype(int)
    assert image[y, x] == 1
    assert image[y, x - 20] / image[y, x - 40] == pytest.approx(8, rel=0.15)
    assert not radiance([(plate(2), at(*5 * sun))], sun, sensor=lens).any()
    assert not radiance([], sun, sensor=lens, sunlit=0).any()
