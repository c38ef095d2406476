import json
from dataclasses import replace

import cv2
import numpy as np
import pytest
from scipy.special import erf

from flatsat_core.errors import InputError
from vision.background import find_background
from vision.bearing import Expected, angle_rad, find_bearing
from vision.bearing_tracker import BearingTracker
from vision.camera import Camera
from vision.camera_files import load_camera
from vision.frame import Frame
from vision.images import read_image
from vision.pose import Pose

SIDE = 160
CAMERA = Camera.from_field_of_view(SIDE, SIDE, 10)
AHEAD = Expected(direction=(0, 0, 1), gate_rad=np.radians(10))
Y, X = np.indices((SIDE, SIDE))


def point(x, y, flux):
    """A Gaussian spot, integrated over each pixel."""
    edges = np.arange(SIDE + 1) - 0.5
    across, down = (np.diff(erf((edges - at) / 0.55 / np.sqrt(2))) / 2 for at in (x, y))
    return flux * np.outer(down, across)


def exposed(light, seed=0):
    noise = np.random.default_rng(seed).normal(100, 4, (SIDE, SIDE))
    return np.rint(light + noise).clip(0, 4095).astype(np.uint16) << 4


def ray(x, y, camera=CAMERA):
    return np.append(camera.normalise(np.array([[x, y]], float))[0], 1)


def squared_sigmas(fix, truth):
    error = truth / np.linalg.norm(truth) - fix.direction
    return error @ np.linalg.pinv(fix.covariance, 1e-6) @ error


def clouds(seed=0):
    field = cv2.GaussianBlur(np.random.default_rng(seed).normal(size=(SIDE, SIDE)), (0, 0), 5)
    return 1500 + 300 * field / field.std()


@pytest.mark.parametrize(("flux", "limit_px"), [(150, 0.25), (5000, 0.02)])
def test_a_point_is_placed_within_a_pixel_and_within_its_covariance(flux, limit_px):
    errors, squares = [], []
    for seed, (x, y) in enumerate(np.random.default_rng(0).uniform(20, 140, (20, 2))):
        fix = find_bearing(exposed(point(x, y, flux), seed), CAMERA, AHEAD)
        assert fix.found and not fix.ambiguous and not fix.resolved
        errors.append(np.hypot(*fix.pixel - (x, y)))
        squares.append(squared_sigmas(fix, ray(x, y)))
    assert np.median(errors) < limit_px
    assert np.mean(squares) < 3


def test_the_direction_has_the_lens_taken_out():
    camera = replace(
        Camera.from_field_of_view(SIDE, SIDE, 70), distortion=np.array([-0.2, 0.03, 0, 0, 0])
    )
    truth = np.array([0.5, -0.4, 1])
    fix = find_bearing(exposed(point(*camera.project(truth[None])[0], 4000)), camera)
    assert angle_rad(fix.direction, truth) * camera.focal_px < 0.05


@pytest.mark.parametrize(
    "stored",
    [lambda i: i >> 4, lambda i: (i >> 8).astype(np.uint8), lambda i: np.dstack([i] * 3)],
    ids=["low bits", "8 bits", "colour"],
)
def test_any_depth_and_colour_gives_the_same_place(stored):
    fix = find_bearing(stored(exposed(point(50.3, 70.8, 6000))), CAMERA)
    assert fix.pixel == pytest.approx((50.3, 70.8), abs=0.05)


def test_hot_pixels_and_particle_tracks_are_not_candidates():
    light = np.zeros((SIDE, SIDE))
    light[tuple(np.random.default_rng(1).integers(0, SIDE, (2, 30)))] = np.geomspace(40, 4000, 30)
    for start, end in (((10, 10), (18, 13)), ((30, 120), (30, 128)), ((120, 20), (126, 26))):
        cv2.line(light, start, end, 3000)
    assert not find_bearing(exposed(light), CAMERA).found
    fix = find_bearing(exposed(light + point(80.4, 60.1, 400)), CAMERA, AHEAD)
    assert not fix.ambiguous
    assert fix.pixel == pytest.approx((80.4, 60.1), abs=0.2)
    assert find_bearing(exposed(light), CAMERA, blur_px=0).alternatives


@pytest.mark.parametrize(
    ("image", "reason"),
    [
        (np.zeros((SIDE, SIDE), np.uint8), "blank"),
        (np.full((SIDE, SIDE), 255, np.uint8), "saturated"),
        (np.full((SIDE, SIDE), 0xFFF0, np.uint16), "saturated"),
        (exposed(0), "nothing stands out"),
        (exposed(3000 / (1 + np.hypot(X + 60, Y - 40) / 60) ** 3), "nothing stands out"),
        (np.random.default_rng(0).integers(0, 256, (SIDE, SIDE), np.uint8), "nothing stands out"),
    ],
)
def test_an_image_without_a_target_says_why(image, reason):
    fix = find_bearing(image, CAMERA)
    assert not fix.found and reason in fix.reason


def test_several_points_are_ambiguous_until_a_gate_leaves_one():
    image = exposed(point(30, 40, 3000) + point(110, 90, 800))
    fix = find_bearing(image, CAMERA)
    assert fix.ambiguous and len(fix.alternatives) == 1
    gated = find_bearing(image, CAMERA, Expected(direction=ray(115, 95)))
    assert not gated.ambiguous
    assert gated.pixel == pytest.approx((110, 90), abs=0.1)
    assert "gate" in find_bearing(image, CAMERA, Expected(direction=ray(30, 130))).reason


def test_a_lone_point_may_be_a_star():
    fix = find_bearing(exposed(point(30, 40, 3000)), CAMERA)
    assert fix.ambiguous and "star" in fix.reason


def test_a_body_in_pieces_among_stars_is_one_target():
    light = np.zeros((SIDE, SIDE))
    light[74:87, 74:87] = 2500
    light[77:84, 50:68] = light[77:84, 93:111] = 600
    light = cv2.GaussianBlur(light, (0, 0), 0.6) + point(20, 20, 2000) + point(140, 30, 900)
    fix = find_bearing(exposed(light), CAMERA)
    assert fix.resolved and not fix.ambiguous
    assert fix.pixel == pytest.approx((80, 80), abs=0.2)
    assert fix.size_rad * CAMERA.focal_px == pytest.approx(61, rel=0.3)


def test_the_sun_takes_part_of_the_phase_offset_out_and_the_rest_is_in_the_covariance():
    x, y = (X - 80) / 15, (Y - 80) / 15
    sun = np.array([np.sin(1.0), 0, -np.cos(1.0)])
    depth = np.sqrt((1 - x**2 - y**2).clip(0))
    light = cv2.GaussianBlur(
        3000 * (x * sun[0] - depth * sun[2]).clip(0) * (depth > 0), (0, 0), 0.6
    )
    blind = find_bearing(exposed(light), CAMERA)
    told = find_bearing(exposed(light), CAMERA, Expected(sun=sun, size_rad=30 / CAMERA.focal_px))
    assert 80 < told.pixel[0] < blind.pixel[0] - 0.5
    assert squared_sigmas(told, ray(80, 80)) < 9.21


@pytest.mark.parametrize("flux", [4000, -3000])
def test_a_bright_or_dark_speck_is_found_before_clouds(flux):
    expected = Expected(direction=ray(75, 85), earth=((0, 0, 1), 1.0))
    fix = find_bearing(exposed(clouds() + point(70.2, 90.4, flux)), CAMERA, expected)
    assert fix.on_clutter and not fix.ambiguous
    assert fix.pixel == pytest.approx((70.2, 90.4), abs=0.5)
    assert not find_bearing(exposed(clouds()), CAMERA, expected).found


def test_the_earth_is_found_and_a_point_beside_it():
    disc = np.hypot(X - 30, Y - 130) < 75
    image = exposed(clouds() * disc + point(130.5, 25.5, 500))
    background = find_background(image, CAMERA)
    assert background.sky * 65535 / 16 == pytest.approx(100, abs=1)
    assert background.noise * 65535 / 16 == pytest.approx(4, rel=0.15)
    assert (background.earth == disc).mean() > 0.95
    assert angle_rad(background.limb[0], ray(30, 130)) * CAMERA.focal_px < 4
    assert find_bearing(image, CAMERA, AHEAD).pixel == pytest.approx((130.5, 25.5), abs=0.2)


def test_bad_arguments_are_refused():
    with pytest.raises(InputError, match="100 × 50"):
        find_bearing(np.zeros((50, 100), np.uint8), CAMERA)
    with pytest.raises(InputError, match="NaN"):
        find_bearing(np.full((SIDE, SIDE), np.nan, np.float32), CAMERA)
    with pytest.raises(InputError, match="gate_rad"):
        Expected(gate_rad=0)
    with pytest.raises(InputError, match="direction"):
        Expected(direction=(0, 0, 0))


def follow(movers, frames=10, rate_rad_s=0.003):
    """The camera turns to keep the first mover still, so the stars are what crosses the image."""
    random = np.random.default_rng(2)
    stars = np.array([ray(x, y) for x, y in random.uniform(5, 155, (15, 2))])
    fluxes, tracker = random.uniform(300, 5000, 15), BearingTracker(CAMERA)
    for t_s in range(frames):
        attitude = Pose.from_rotation_vector((0, rate_rad_s * t_s, 0), np.zeros(3)).rotation
        pixels = CAMERA.project(stars @ attitude)
        light = sum(point(*at, flux) for at, flux in zip(pixels, fluxes, strict=True))
        light = light + sum(point(x, y, 600) for x, y in movers)
        light = light + point(*random.uniform(0, SIDE, 2), 900)  # A soft particle hit.
        known = Pose.from_rotation_vector(random.normal(0, 2e-4, 3), np.zeros(3)).rotation
        yield tracker.add(Frame(t_s, exposed(light, t_s)), known @ attitude)


def test_motion_tells_a_faint_target_from_brighter_stars():
    first, *_, last = follow([(80.3, 65.6)])
    assert first.ambiguous
    assert last.found and not last.ambiguous
    assert last.pixel == pytest.approx((80.3, 65.6), abs=0.2)


@pytest.mark.slow
def test_a_target_that_crosses_a_clump_of_stars_is_never_swapped_for_one():
    fixes = list(follow([(60.3, 100.6)], frames=20))
    assert not fixes[-1].ambiguous
    for fix in fixes:
        assert fix.ambiguous or fix.pixel == pytest.approx((60.3, 100.6), abs=1)


@pytest.mark.slow
def test_stars_alone_never_give_a_sure_bearing():
    assert all(fix.ambiguous for fix in follow([], frames=15))


@pytest.mark.slow
def test_two_movers_are_ambiguous():
    *_, last = follow([(80.3, 65.6), (100, 40)])
    assert last.ambiguous and len(last.alternatives) == 1


def test_the_tracker_refuses_time_running_backward_and_a_bad_attitude():
    tracker = BearingTracker(CAMERA)
    tracker.add(Frame(1, exposed(0)), np.eye(3))
    with pytest.raises(InputError, match="follows"):
        tracker.add(Frame(0, exposed(0)), np.eye(3))
    with pytest.raises(InputError, match="rotation"):
        tracker.add(Frame(2, exposed(0)), np.ones((3, 3)))


@pytest.mark.slow
def test_bearings_in_another_renderers_images_agree_with_their_labels(reference):
    sure = 0
    for label in json.loads((reference / "pose/labels.json").read_text()):
        image = read_image(reference / "pose" / f"{label['filename']}.png")
        fix = find_bearing(image, load_camera(reference / "pose/camera.json", image))
        if fix.found and not fix.ambiguous:
            sure += 1
            assert squared_sigmas(fix, np.array(label["r_Vo2To_vbs_true"])) < 9.21
    assert sure >= 3
