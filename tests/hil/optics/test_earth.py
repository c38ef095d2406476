from dataclasses import replace

import cv2
import numpy as np
import pytest

from hil.optics.earth import earthshine
from hil.optics.scene import EARTH_RADIUS_M, Earth, unit
from tests.optics_rig import BEHIND, CAMERA, at, plate, radiance, rays
from vision.camera import Camera
from vision.mesh import Material


def ground(earth, ray):
    """The outward normal where each ray meets it, and how far inside its disc the ray is."""
    ray, centre = ray / np.linalg.norm(ray, axis=-1, keepdims=True), earth.centre_m / earth.radius_m
    closest = ray @ centre
    inside = 1 - (centre @ centre - closest**2)
    return ray * (closest - np.sqrt(inside.clip(0)))[..., None] - centre, inside


def test_its_disc_and_terminator_are_those_of_a_sphere():
    earth, sun = Earth.towards([0.1, 0, 1], 2e7), unit([1, 0.3, -0.2])
    image = radiance([], sun, earth=earth)
    normals, inside = ground(earth, rays())
    assert image[(inside > 0.15) & (normals @ sun > 0.1)].min() > 0.002
    assert not image[(inside < -0.3) | ((inside > 0.15) & (normals @ sun < -0.2))].any()


def test_the_ground_moves_as_the_earth_turns():
    camera, earth = Camera.from_field_of_view(256, 256, 20), Earth.towards([0, 0, 1], 5e5)
    turn = at(0, 0, 0, (3e-4, -6e-4, 0)).rotation
    turned = replace(earth, rotation=turn @ earth.rotation)
    before, after = (radiance([], camera=camera, earth=each) for each in (earth, turned))
    point = turn @ [0, 0, -EARTH_RADIUS_M] + earth.centre_m
    shift, _ = cv2.phaseCorrelate(before, after, cv2.createHanningWindow((256, 256), cv2.CV_64F))
    np.testing.assert_allclose(shift, camera.project(point[None])[0] - 127.5, atol=0.3)


def test_cloud_brightens_it_and_a_body_hides_it():
    clear, cloudy = (Earth.towards([0, 0, 1], 3e6, cover) for cover in (0, 1))
    assert radiance([], earth=cloudy).mean() > 2 * radiance([], earth=clear).mean()
    black = plate(2, material=Material((0, 0, 0))), at(0, 0, 5)
    hidden = 1 - radiance([black], earth=cloudy) / radiance([], earth=cloudy)
    assert hidden.sum() == pytest.approx((2 * CAMERA.focal_px / 5) ** 2, rel=0.01)


@pytest.mark.parametrize("altitude_m", [5e5, 3.6e7])
@pytest.mark.parametrize("phase_deg", [0, 60])
def test_earthshine_is_near_the_integral_over_a_lambertian_globe(altitude_m, phase_deg):
    earth, phase = Earth.towards([0, 0, 1], altitude_m), np.radians(phase_deg)
    sun = np.array([np.sin(phase), 0, -np.cos(phase)])
    x, y = np.meshgrid(*[np.linspace(-1, 1, 301) * earth.radius_m / earth.centre_m[2]] * 2)
    normals, inside = ground(earth, np.dstack([x, y, np.sqrt((1 - x * x - y * y).clip(1e-9))]))
    light = 0.3 / np.pi * (normals @ sun).clip(0)[inside > 0].sum() * (x[0, 1] - x[0, 0]) ** 2
    assert earthshine(earth, sun) == pytest.approx(light, rel=0.08)


def test_earthshine_lights_the_side_that_the_sun_does_not():
    earth = Earth.towards(BEHIND, 5e5)
    image = radiance([(plate(20), at(0, 0, 5))], -BEHIND, earth=earth)
    np.testing.assert_allclose(image, earthshine(earth, -BEHIND), rtol=1e-3)
