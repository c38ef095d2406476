import io
import json

import cv2
import numpy as np
import pytest
from PIL import Image

from vision.camera import Camera
from vision.close_up import close_up
from vision.filtering.estimate import Estimate
from vision.image_notes import note_in, note_of, with_note
from vision.pose import Pose

CAMERA = Camera.from_field_of_view(640, 480, 60)
PNG = cv2.imencode(".png", np.arange(48, dtype=np.uint8).reshape(6, 8))[1].tobytes()


def test_a_note_comes_back_and_other_readers_take_the_file():
    pose = Pose.from_rotation_vector([0.3, -0.2, 1.0], [0.5, -1, 20])
    png = with_note(PNG, note_of("kaméra", CAMERA, 12.5, Estimate(t_s=0, pose=pose)))
    note = note_in(png)
    assert (note.camera, note.exposed_s, note.shows) == ("kaméra", 12.5, "pose")
    assert np.abs(note.pose.step_to(pose)).max() < 1e-6
    assert note.lens.camera().matrix == pytest.approx(CAMERA.matrix)
    Image.open(io.BytesIO(png)).verify()
    with Image.open(io.BytesIO(png)) as image:
        assert json.loads(image.text["flatsat"])["position_m"] == [0.5, -1, 20]
        assert np.asarray(image).ravel().tolist() == [*range(48)]


def test_a_file_without_a_sound_note_has_none():
    png = with_note(
        PNG, note_of("eye", CAMERA, estimate=Estimate(t_s=0, bearing=np.full(3, np.nan)))
    )
    assert note_in(png).shows == "no estimate"
    later = with_note(PNG, note_in(png).model_copy(update={"format_version": 2}))
    for other in b"", PNG, png[:60], png.replace(b"eye", b"aye"), later:
        assert note_in(other) is None


@pytest.mark.parametrize(("shrink", "radius_rad"), [(1, 0.0), (1, 0.01), (4, 0.1)])
def test_the_ring_of_a_bearing_lies_round_the_spot_however_the_image_is_cut(shrink, radius_rad):
    image = cv2.circle(np.zeros((480, 640), np.uint8), (600, 101), 3, 255, -1)
    image = cv2.resize(image, None, fx=1 / shrink, fy=1 / shrink, interpolation=cv2.INTER_AREA)
    line = np.linalg.solve(CAMERA.matrix, [600, 101, 1])
    note = note_of("eye", CAMERA, estimate=Estimate(t_s=0, bearing=line / np.linalg.norm(line)))
    jpeg = close_up(image, note, None, 200, radius_rad)
    blue, _, red = cv2.split(cv2.imdecode(np.frombuffer(jpeg, np.uint8), 1).astype(np.float32))
    ring, spot = np.argwhere(red - blue > 60), np.argwhere(blue > 80)
    assert max(blue.shape) == 200
    assert (ring.min(axis=0) + ring.max(axis=0)) / 2 == pytest.approx(spot.mean(axis=0), abs=1.2)
