import numpy as np
import pytest

from tests.optics_rig import at, cast, plate, radiance, rays
from vision.mesh import Material


def painted(values):
    return Material((1, 1, 1), np.dstack([values] * 3).astype(np.uint8))


def test_a_texture_is_in_perspective_on_a_floor_that_passes_under_the_camera():
    ramp = np.add.outer(np.arange(128), np.arange(128))
    floor, pose = plate(8, material=painted(ramp)), at(0, 0.5, 2, (-1.3, 0, 0))
    sun = -pose.rotation[:, 2] * np.sign(pose.rotation[:, 2] @ pose.t_m)
    depth, face = cast(floor, pose, rays())
    local = pose.inverse().apply(rays()[face >= 0] * depth[face >= 0, None])[:, :2]
    expected = ((local / 8 + 0.5) * 128 - 0.5).sum(axis=1) / 255
    error = (radiance([(floor, pose)], sun)[face >= 0] - expected)[np.abs(local).max(axis=1) < 2.5]
    assert len(error) > 3000 and np.abs(error).max() < 0.004


@pytest.mark.parametrize("tilt", [0, 1.2])
def test_detail_finer_than_a_pixel_becomes_its_mean_and_does_not_shimmer(tilt):
    fine = plate(4, material=painted(np.indices((64, 64)).sum(0) % 2 * 255), repeats=9)
    for shift in (0, 0.013):
        image = radiance([(fine, at(shift, 0, 5, (tilt, 0, 0)))]) / np.cos(tilt)
        np.testing.assert_allclose(image[42:54, 40:90], 0.5, atol=0.01)


def test_stripes_along_a_slope_stay_sharp():
    stripes = painted(np.tile(np.arange(256) // 8 % 2 * 255, (256, 1)))
    image = radiance([(plate(4, material=stripes), at(0, 0, 5, (1.3, 0, 0)))]) / np.cos(1.3)
    assert np.ptp(image[48, 40:90]) > 0.9


def test_colour_is_blue_green_red_and_a_texture_starts_at_its_top_left():
    texture = np.zeros((16, 16, 3), np.uint8)
    texture[:8, :8, 0] = texture[:8, 8:, 1] = texture[8:, :8, 2] = 255
    bodies = [(plate(2, material=Material((0.5, 1, 1), texture)), at(0, 0, 4))]
    places = [31, 31, 65], [47, 81, 47]
    colour = radiance(bodies, sensor={"colour": True})[places]
    np.testing.assert_allclose(colour, [[0, 0, 0.5], [0, 1, 0], [1, 0, 0]], atol=1e-3)
    np.testing.assert_allclose(radiance(bodies)[places], [0.299 / 2, 0.587, 0.114], atol=1e-3)
