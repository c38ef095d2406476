from dataclasses import replace

import cv2
import numpy as np
import pytest

from benchmarks.marker_scenes import facing, lens, photograph
from flatsat_core.errors import InputError
from vision.camera_files import load_camera
from vision.images import read_image
from vision.markers import CharucoBoard, Marker, MarkerFinder, MarkerSet
from vision.markers.finder import PAPER_SIGMA_PX
from vision.pose import Pose

CAMERA = lens(400, 300)
MARKER = Marker(23, 0.1)
BOARD = CharucoBoard(5, 4, 0.04, 0.03, "4x4_50", first_id=7)


def placed(number, place_m, turn_rad=(0, 0, 0)):
    return Marker(number, 0.1, placement=Pose.from_rotation_vector(turn_rad, place_m))


BODY = MarkerSet(
    (placed(0, [-0.2, 0, 0]), placed(1, [0, 0.2, 0]), placed(2, [0.2, 0, -0.1], [0, 0.6, 0]))
)


def assert_close(fix, truth, degrees=0.5, share=0.003):
    assert fix.found, fix.reason
    assert not fix.ambiguous, fix.reason
    assert fix.pose.angle_to_deg(truth) < degrees
    assert np.linalg.norm(fix.pose.t_m - truth.t_m) < share * truth.range_m
    error = fix.pose.step_to(truth)
    assert error @ np.linalg.solve(fix.covariance, error) < 22.5  # 99.9% of χ² with 6 degrees


@pytest.mark.parametrize("light", [{}, {"exposure": 1.5, "gamma": 2.2}, {"exposure": 0.2}])
def test_a_markers_range_does_not_depend_on_exposure(light):
    truth = facing(MARKER, [0.15, -0.1, 0.6], 35, 20, 110)
    assert_close(
        MarkerFinder(MARKER, CAMERA).find(photograph(MARKER, truth, CAMERA, **light)), truth
    )


def test_ten_bit_colour_and_a_body_origin_far_from_the_marker():
    marker = placed(5, [2, 1, -3], [0.3, 1, 0])
    truth = facing(MARKER, [0, 0, 0.4], 40) @ marker.placement.inverse()
    image = np.dstack([photograph(marker, truth, CAMERA).astype(np.uint16) * 4 + 1] * 3)
    assert_close(MarkerFinder(marker, CAMERA).find(image), truth)


def test_a_distant_marker_may_be_flipped():
    camera = replace(CAMERA, matrix=CAMERA.matrix * [[10, 1, 1], [1, 10, 1], [1, 1, 1]])
    truth = facing(MARKER, [0, 0, 9], 25, 30, 10)
    fix = MarkerFinder(MARKER, camera).find(photograph(MARKER, truth, camera))
    assert fix.ambiguous
    errors_deg = sorted(pose.angle_to_deg(truth) for pose in (fix.pose, *fix.alternatives))
    assert errors_deg == pytest.approx([0, 50], abs=2)


def test_face_on_the_covariance_covers_the_tilt():
    truth = facing(MARKER, [0, 0, 1], 2, 0, 20)
    fix = MarkerFinder(MARKER, CAMERA).find(photograph(MARKER, truth, CAMERA, noise=0.03))
    sigmas_deg = np.degrees(np.sqrt(fix.covariance.diagonal()[:3]))
    assert fix.pose.angle_to_deg(truth) < 3 * sigmas_deg.max() < 20
    assert sigmas_deg[2] < sigmas_deg[:2].min() / 5


def test_a_set_needs_only_some_of_its_markers_and_leaves_out_a_moved_one():
    truth = facing(BODY, [0, 0.05, 0.9], 25, 70, 5)
    finder = MarkerFinder(BODY, CAMERA)
    assert_close(finder.find(photograph(BODY, truth, CAMERA)), truth, 0.15)
    assert_close(fix := finder.find(photograph(MarkerSet(BODY.markers[1:]), truth, CAMERA)), truth)
    assert fix.score == pytest.approx(2 / 3)

    moved = (placed(0, [-0.2, -0.08, 0]), *BODY.markers[1:])
    assert_close(fix := finder.find(photograph(MarkerSet(moved), truth, CAMERA)), truth)
    assert "left out marker 0" in fix.reason
    assert not finder.find(photograph(MarkerSet(moved[:2]), truth, CAMERA)).found


def test_two_copies_of_a_marker_are_ambiguous():
    half = photograph(MARKER, facing(MARKER, [-0.2, 0, 0.7], 30), CAMERA)[:, :200]
    fix = MarkerFinder(MARKER, CAMERA).find(np.hstack([half, half]))
    assert fix.ambiguous
    assert "seen 2 times" in fix.reason


@pytest.mark.parametrize("legacy", [False, True])
def test_a_half_hidden_board_in_either_layout(legacy):
    board = replace(BOARD, legacy=legacy)
    truth = facing(board, [0, 0, 0.3], 30, 40, 5)
    image = photograph(board, truth, CAMERA)
    other = MarkerFinder(replace(board, legacy=not legacy), CAMERA)
    assert not other.find(image).found
    assert f"{'legacy' if legacy else 'current'} layout" in other.hint(image)
    image[:, 275:] = 90
    assert_close(fix := MarkerFinder(board, CAMERA).find(image), truth)
    assert fix.score < 0.8


def test_images_without_the_marker():
    finder = MarkerFinder(MARKER, CAMERA)
    noise = np.random.default_rng(0).integers(0, 256, (75, 100), np.uint8).repeat(4, 0).repeat(4, 1)
    other = photograph(Marker(3, 0.1, "5X5_50"), facing(MARKER, [0, 0, 0.5]), CAMERA)
    for image, reason in [(noise * 0, "blank"), (noise | 255, "saturated"), (noise, "no 6X6_250")]:
        assert not (fix := finder.find(image)).found
        assert reason in fix.reason
    assert "5X5_1000 marker 3" in finder.hint(other)
    with pytest.raises(InputError, match="but the camera is 400 × 300"):
        finder.find(noise[:100])


def test_a_focal_lengths_uncertainty_is_a_ranges():
    image = photograph(MARKER, facing(MARKER, [0, 0, 1], 40), CAMERA)
    lens_covariance = np.zeros((4, 4))
    lens_covariance[:2, :2] = (0.05 * CAMERA.focal_px) ** 2
    fix = MarkerFinder(MARKER, CAMERA, lens_covariance=lens_covariance).find(image)
    assert np.sqrt(fix.covariance[5, 5]) == pytest.approx(0.05, rel=0.03)


@pytest.mark.slow
def test_the_covariance_of_photographed_markers_matches_their_errors(reference):
    camera = load_camera(reference / "markers/tutorial_camera_charuco.yml")
    board, errors_deg, surprises = CharucoBoard(5, 7, 0.04, 0.02), [], []
    for image in map(read_image, sorted((reference / "markers").glob("img_*.jpg"))):
        truth = MarkerFinder(board, camera).find(image).pose @ Pose(
            np.diag([1.0, -1, -1]), np.zeros(3)
        )
        for number in board.ids:
            fix = MarkerFinder(Marker(number, 0.02), camera, PAPER_SIGMA_PX).find(image)
            if not fix.ambiguous:
                turn = fix.pose.step_to(truth)[:3]
                errors_deg.append(fix.pose.angle_to_deg(truth))
                surprises.append(turn @ np.linalg.solve(fix.covariance[:3, :3], turn))
    assert len(surprises) >= 10
    assert max(errors_deg) < 3
    assert 1.5 < np.mean(surprises) < 4.5  # 3 is right


def test_a_photographed_board_agrees_with_opencv_and_with_each_of_its_markers(reference):
    camera = load_camera(reference / "markers/tutorial_camera_charuco.yml")
    image = read_image(reference / "markers/chocclusion_original.jpg")
    board = CharucoBoard(5, 7, 0.04, 0.02)
    pixels, ids, _, _ = cv2.aruco.CharucoDetector(board.opencv()).detectBoard(image)
    matched = board.opencv().matchImagePoints(pixels, ids)
    theirs = Pose.from_rotation_vector(
        *cv2.solvePnP(*matched, camera.matrix, camera.distortion)[1:]
    )
    assert_close(MarkerFinder(board, camera).find(image), theirs, 0.1, 0.001)

    for number, corners_m in enumerate(board.opencv().getObjPoints()[:8]):
        truth = theirs @ Pose(np.diag([1.0, -1, -1]), corners_m.mean(axis=0))
        fix = MarkerFinder(Marker(number, 0.02), camera).find(image)
        assert min(pose.angle_to_deg(truth) for pose in (fix.pose, *fix.alternatives)) < 4
        assert fix.pose.range_m == pytest.approx(truth.range_m, rel=0.03)
