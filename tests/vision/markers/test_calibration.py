import cv2
import numpy as np
import pytest

from benchmarks.marker_scenes import facing, lens, photograph
from flatsat_core.errors import InputError
from vision.markers import CharucoBoard, Chessboard, calibrate

CAMERA = lens(400, 300)
BOARD = CharucoBoard(7, 5, 0.04, 0.03, "4X4_50")


def views(board, count, tilt_deg=30):
    for at, angle in enumerate(np.linspace(0, 2 * np.pi, count, endpoint=False)):
        place_m = [0.05 * np.cos(angle), 0.03 * np.sin(angle), 0.42]
        pose = facing(board, place_m, tilt_deg, 75 * at, 8 * np.sin(3 * angle))
        yield photograph(board, pose, CAMERA, at)


@pytest.mark.parametrize("board", [BOARD, Chessboard(7, 5, 0.04)])
def test_the_true_lens_lies_within_the_stated_uncertainty(board):
    result = calibrate(views(board, 5), board)
    found, truth = (
        np.array([*c.matrix.diagonal()[:2], *c.matrix[:2, 2], *c.distortion])
        for c in (result.camera, CAMERA)
    )
    sigmas = np.array(list(result.sigmas.values()))
    assert (np.abs(found - truth) < 3.5 * sigmas).all()
    assert sigmas[0] < 0.005 * truth[0]
    assert result.rms_px < 0.1

    points_m = [board.corners_m[view.corners.indices].astype("f4") for view in result.views]
    pixels = [view.corners.pixels.astype("f4") for view in result.views]
    *_, theirs, _, errors = cv2.calibrateCameraExtended(points_m, pixels, (400, 300), None, None)
    assert sigmas == pytest.approx(theirs.ravel()[:9], rel=0.02)
    assert [view.rms_px for view in result.views] == pytest.approx(errors.ravel(), rel=0.01)


def test_views_that_add_nothing_are_left_out_and_a_bent_one_is_named():
    images = list(views(BOARD, 6))
    y, x = np.indices((300, 400), np.float32)
    bent = cv2.remap(images.pop(), x + 3 * np.sin(y / 12), y, cv2.INTER_LINEAR)
    result = calibrate([*images, images[0], 0 * images[0], ("bent", bent)], BOARD, "radial")
    assert [view.reason for view in result.views[5:7]] == [
        "the same view as image 0",
        "the board is not seen",
    ]
    for words in ("only 6 views", "bent fits far worse", "the corners cover"):
        assert any(words in warning for warning in result.warnings)
    assert not result.camera.distortion[2:].any()


def test_sets_that_cannot_calibrate_are_refused():
    images = list(views(BOARD, 3, tilt_deg=0))
    with pytest.raises(InputError, match="do not fix the focal length"):
        calibrate(images, BOARD)
    with pytest.raises(InputError, match="image 1: is 390 × 300, but image 0 is 400 × 300"):
        calibrate([images[0], images[1][:, 10:]], BOARD)
    with pytest.raises(InputError, match=r"0 of 1 images .* it fits a board of 7 × 5 squares"):
        calibrate(images[:1], CharucoBoard(5, 7, 0.04, 0.03, "4X4_50"))
