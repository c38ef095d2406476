from itertools import islice

import numpy as np
import pytest

from benchmarks.tumble_scenes import Scene
from vision.camera import Camera
from vision.images import grey
from vision.tumble.tracker import PatchTracker


@pytest.mark.slow
def test_clipped_noise_on_a_black_sky_does_not_take_the_target_s_tracks():
    camera = Camera.from_field_of_view(640, 480, 30)
    ball = Scene((0, 0, 3), "sphere", "clouds", camera=camera, centre_m=(0, 0, 14), noise=0)
    frames = list(islice(ball.frames(), 20))

    def followed(noise):
        tracker, random = PatchTracker(), np.random.default_rng(0)
        for frame in frames:
            image = random.normal(frame.image, noise).clip(0, 255).astype(np.uint8)
            sightings = tracker.follow(grey(image), 0.25)
        return (np.linalg.norm(sightings.pixels - (320, 240), axis=1) < 85).sum()

    assert followed(4) > 0.7 * followed(0)
