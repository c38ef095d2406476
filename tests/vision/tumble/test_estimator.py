"""On images that flatsat's renderer did not make, judged against the motion that made them."""

import pickle
import shutil
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.tumble_povray import povray_frames
from benchmarks.tumble_scenes import Scene
from flatsat_core.errors import InputError
from vision.camera import Camera
from vision.frame import Frame
from vision.tumble import TumbleEstimator, estimate_tumble

CAMERA = Camera.from_field_of_view(192, 192, 30)
LENS = replace(CAMERA, distortion=np.array([-0.3, 0.1, 0.002, -0.001, 0]))


def scene(omega_deg_s, **changes):
    return Scene(omega_deg_s, **{"camera": CAMERA, "fps": 1.5, **changes})


def seen(scene):
    return estimate_tumble(scene.frames(), scene.camera)


def assert_within_limits(found, omega_deg_s):
    rate = np.linalg.norm(omega_deg_s)
    assert found.found, found.reason
    assert found.rate_deg_s == pytest.approx(rate, abs=0.05)
    assert found.axis_camera @ omega_deg_s / rate > np.cos(np.radians(1))


def test_a_box_gives_its_rate_and_signed_axis_within_the_stated_uncertainty():
    found = seen(scene(omega := (1.5, -2.0, 1.0)))
    assert_within_limits(found, omega)
    assert not found.ambiguous
    assert found.shape is None
    assert found.nutation_deg == 0
    error = found.omega_rad_s - np.radians(omega)
    assert error @ np.linalg.solve(found.covariance, error) < 16
    assert found.rate_sigma_deg_s < 0.05


@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    [
        scene((0, 0, -0.5), solid="sphere", texture="clouds", fps=1),
        scene((0.5, 0, 0), backdrop="earth", jpeg=80, fps=1),
        scene((0, -6, 0), solid="cylinder", backdrop="stars", fps=4, duration_s=20),
        scene((-2, 1, 2), texture="cells", camera=LENS, centre_m=(0.3, -0.2, 5)),
        scene((1, 2, -1), backdrop="passing earth", velocity_m_s=(0.01, 0, -0.02)),
    ],
    ids=["along the sight", "slowly across it", "fast", "cells and a lens", "drifting"],
)
def test_hard_cases_keep_within_the_limits(case):
    assert_within_limits(seen(case), case.omega_deg_s)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("povray"), reason="needs POV-Ray")
def test_povray_s_satellite():
    case = Scene((1.0, 2.0, -1.0), fps=1, seed=2)
    assert_within_limits(estimate_tumble(povray_frames(case), case.camera), case.omega_deg_s)


@pytest.mark.slow
def test_nutation_is_followed_to_any_instant_and_through_a_gap():
    case = scene((3, -2, 2), moments=(1, 2.2, 3), fps=2, seed=3)
    estimator = TumbleEstimator(CAMERA)
    for frame in case.frames():
        estimator.add(replace(frame, image=frame.image * (not 8 < frame.t_s < 12)))
    middle, last = estimator.estimate(), estimator.estimate(case.times_s[-1])
    assert middle.t_s == pytest.approx(case.times_s.mean())
    assert_within_limits(middle, case.omega_deg_s)
    assert middle.nutation_deg > 10
    final = list(case.motion())[-1][2]
    assert np.degrees(last.omega_rad_s) == pytest.approx(np.degrees(final), abs=0.15)


@pytest.mark.slow
def test_the_covariance_at_the_last_frame_covers_nutation_too_slight_to_be_fitted():
    case = scene((1, -1, 0.7), moments=(1, 1.03, 1.06), duration_s=16, seed=3)
    estimator = TumbleEstimator(CAMERA)
    for frame in case.frames():
        estimator.add(frame)
    middle, last = estimator.estimate(), estimator.estimate(case.times_s[-1])
    assert last.nutation_deg == 0
    assert np.trace(last.covariance) > np.trace(middle.covariance)
    error = last.omega_rad_s - list(case.motion())[-1][2]
    assert error @ np.linalg.solve(last.covariance, error) < 16


@pytest.mark.slow
def test_the_camera_s_own_turn_is_taken_out():
    case = scene((1, -2, 1), camera_deg_s=(0.1, 0.1, 2), backdrop="stars")
    found = estimate_tumble(case.frames(), CAMERA, case.attitudes())
    assert_within_limits(found, case.omega_deg_s)


@pytest.mark.slow
def test_without_perspective_or_occlusion_the_mirror_image_is_admitted_until_lidar_settles_it():
    far = Camera.from_field_of_view(192, 192, 0.03)
    case = scene((0.4, 0.3, 0.2), camera=far, centre_m=(0, 0, 4500), fps=1)
    found = seen(case)
    assert found.ambiguous
    answers = np.degrees([found.omega_rad_s, *found.alternatives])
    for twin in ([0.4, 0.3, 0.2], [-0.4, -0.3, 0.2]):
        assert np.linalg.norm(answers - twin, axis=1).min() < 0.05

    def faces(turn, centre):
        points = np.random.default_rng(0).uniform(-1, 1, (9000, 3))
        points /= np.abs(points).max(axis=1, keepdims=True)
        front = (np.trunc(points) @ turn.T)[:, 2] < 0
        return points[front] * (0.7, 0.55, 0.45) @ turn.T + centre

    shots = zip(case.frames(), case.motion(), strict=True)
    found = estimate_tumble((replace(f, points_m=faces(*m[:2])) for f, m in shots), far)
    assert not found.ambiguous
    assert_within_limits(found, case.omega_deg_s)


@pytest.mark.slow
def test_lidar_gives_range_drift_size_and_a_closed_shape():
    shape = seen(scene((2, 3, 1), lidar=True, velocity_m_s=(0.01, 0, 0.02), fps=2)).shape
    assert shape.centre_m == pytest.approx((0, 0, 5), abs=0.05)
    assert shape.velocity_m_s == pytest.approx((0.01, 0, 0.02), abs=0.002)
    assert shape.size_m == pytest.approx((1.4, 1.1, 0.9), abs=0.08)
    a, b, c = shape.mesh.vertices_m[shape.mesh.faces].transpose(1, 0, 2)
    assert np.cross(b - a, c - a).sum(axis=0) == pytest.approx(0, abs=1e-9)
    assert (a * np.cross(b, c)).sum() > 0
    assert shape.mesh.radius_m == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("velocity_m_s", [(0, 0, 0), (0.01, 0.005, 0.01)])
def test_a_target_that_does_not_turn_has_no_axis(velocity_m_s):
    found = seen(scene((0, 0, 0), velocity_m_s=velocity_m_s, backdrop="stars", fps=0.7))
    assert (found.still, found.rate_deg_s, found.axis_camera) == (True, 0, None)


@pytest.mark.parametrize(
    ("case", "reason"),
    [
        (scene((1, 2, 0), solid="sphere", texture="plain", noise=0, fps=0.5), "no textured"),
        (scene((0, 0, 0), backdrop="stars", centre_m=(50, 0, 5), fps=0.5), "no textured"),
        (scene((1, 2, 0), centre_m=(0, 0, 40), fps=0.7), "no textured|too small"),
        (scene((1, 2, 0), duration_s=3), "too short"),
    ],
    ids=["plain sphere", "stars", "tiny", "short"],
)
def test_it_says_when_there_is_nothing_to_measure(case, reason):
    found = seen(case)
    assert (found.found, found.rate_deg_s, found.axis_camera) == (False, None, None)
    assert found.reason.startswith(tuple(reason.split("|")))


@pytest.mark.parametrize("level", [0, 255, None])
def test_blank_saturated_and_noisy_frames_are_not_found(level):
    noise = np.random.default_rng(0).integers(0, 256, (12, 192, 192), np.uint8)
    images = noise if level is None else np.full_like(noise, level)
    assert not estimate_tumble((Frame(k, image) for k, image in enumerate(images)), CAMERA).found


def test_memory_stops_growing():
    small = Camera.from_field_of_view(48, 48, 30)
    image = np.random.default_rng(0).integers(0, 256, (48, 48), np.uint8)
    estimator, sizes = TumbleEstimator(small, window_s=5), []
    for k in range(121):
        estimator.add(Frame(k / 4, image, np.ones((50, 3))))
        if k in (40, 120):
            sizes.append(len(pickle.dumps(estimator)))
    assert sizes[1] < 1.05 * sizes[0]


def test_frames_that_do_not_belong_are_refused():
    estimator, image = TumbleEstimator(CAMERA), np.zeros((192, 192), np.uint8)
    estimator.add(Frame(1, image))
    with pytest.raises(InputError, match=r"b\.png: is 192 × 100 pixels"):
        estimator.add(Frame(2, image[:100], name="b.png"))
    with pytest.raises(InputError, match="later than"):
        estimator.add(Frame(1, image))
    with pytest.raises(InputError, match="every frame or for none"):
        estimator.add(Frame(2, image), np.eye(3))
    estimator.reset()
    estimator.add(Frame(0, image), np.eye(3))
    assert estimator.estimate().reason.startswith("too short: 1 ")
