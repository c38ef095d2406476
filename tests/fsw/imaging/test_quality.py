import numpy as np
import pytest

from fsw.imaging.quality import Inspector


def sky(seed=0, level=300, noise=40):
    image = np.random.default_rng(seed).normal(level, noise, (96, 96)).clip(0).astype(np.uint16)
    image[5, 7] = image[0, 0] = 65520  # hot pixels
    return image


@pytest.mark.parametrize("noise", [0, 40, 400])
def test_noise_and_hot_pixels_are_blank_however_often_they_repeat(noise):
    inspector = Inspector()
    assert [inspector.image("a", sky(0, 3000, noise)) for _ in range(2)] == ["blank"] * 2


def test_a_small_dim_body_is_a_view_until_its_noise_repeats():
    inspector, images = Inspector(), [sky(0), sky(1)]
    for image in images:
        image[40:43, 40:43] += 2000
    assert [inspector.image("a", images[i]) for i in (0, 1, 1)] == ["good", "good", "frozen"]
    assert inspector.image("b", images[1]) == "good"


def test_a_bright_earth_in_most_of_the_frame_is_not_saturation():
    image = np.full((96, 96), 255, np.uint8)
    assert Inspector().image("a", image) == "saturated"
    image[:20] = 3
    assert Inspector().image("a", image) == "good"
