"""The whole camera's geometry, against ray casting and OpenCV's projection."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
import trimesh

from flatsat_core.errors import InputError
from hil.optics.renderer import Renderer
from hil.optics.scene import Earth, Motion, Scene, unit
from hil.optics.sensor import Sensor
from tests.optics_rig import (
    BEHIND,
    CAMERA,
    at,
    ball,
    cast,
    centroid,
    plate,
    radiance,
    rays,
    solid,
    soup,
)
from vision.camera import Camera
from vision.mesh import Material, Mesh

BARREL = replace(CAMERA, distortion=np.array([-0.25, 0.08, 0.003, -0.002, 0]))
FOCAL = CAMERA.focal_px


def opencv_pixels(points, camera):
    still = np.zeros(3)
    return cv2.projectPoints(np.atleast_2d(points), still, still, camera.matrix, camera.distortion)[
        0
    ][:, 0]


def test_pixels_hold_the_mean_of_many_rays_where_faces_cross_and_overlap():
    camera, mesh, pose = Camera.from_field_of_view(48, 40, 50), soup(2, 10), at(0, 0, 2.6)
    depth, face = cast(mesh, pose, rays(camera, 8))
    distance = np.linalg.norm(rays(camera, 8), axis=2)
    facing = np.abs((np.append(mesh.normals, [[0, 0, 0]], 0)[face] * rays(camera, 8)).sum(2))
    lamp_lit = 2 * facing / distance**3 / depth**2
    expected = lamp_lit.reshape(40, 8, 48, 8).mean(axis=(1, 3))
    error = radiance([(mesh, pose)], camera=camera, sunlit=0, lamp=2.0) - expected
    assert np.abs(error).max() < 0.15 * expected.max()
    assert error.std() < 0.01 * expected.max()


@pytest.mark.parametrize("roll", [0, np.pi / 4, 0.3])
def test_edges_lie_where_they_should_to_a_small_part_of_a_pixel(roll):
    mesh, errors = plate(1.03), []
    for shift in np.linspace(0, 1, 9) * 5 / FOCAL:
        pose = at(shift, 0.7 * shift, 5, (0, 0, roll))
        image = radiance([(mesh, pose)])
        errors.append(centroid(image) - opencv_pixels(pose.t_m, CAMERA)[0])
        assert image.sum() == pytest.approx((1.03 * FOCAL / 5) ** 2, rel=0.005)
    # No 16 samples can be even along both axes and a diagonal, where one gap is twice as wide.
    assert np.abs(errors).max() < (1 / 16 if roll == np.pi / 4 else 0.04)
    assert np.abs(np.mean(errors, axis=0)).max() < 0.015


def test_a_boom_thinner_than_a_pixel_never_vanishes():
    boom = plate(2, 0.25 * 5 / FOCAL)
    for shift in np.linspace(0, 1, 5) * 5 / FOCAL:
        across = radiance([(boom, at(0, shift + 1e-4, 5))]).sum(axis=0)
        np.testing.assert_allclose(across[45:80], 0.25, atol=0.01)


def test_a_chessboard_appears_where_opencv_projects_it_through_a_distorting_lens():
    camera = replace(Camera.from_field_of_view(400, 300, 60), distortion=BARREL.distortion)
    squares = np.kron(np.indices((6, 8)).sum(0) % 2, np.ones((40, 40)))
    board = plate(4, 3, Material((1, 1, 1), np.dstack([squares * 200 + 20] * 3).astype(np.uint8)))
    pose = at(0.1, 0, 4.2, (0.3, -0.4, 0.1))
    image = radiance([(board, pose)], camera=camera, sensor={"blur_px": 1.0}).astype(np.float32)
    inner = np.array([[x / 2, y / 2, 0] for x in range(-3, 4) for y in range(-2, 3)])
    expected = opencv_pixels(pose.apply(inner), camera)
    until = (cv2.TERM_CRITERIA_COUNT, 40, 0)
    found = cv2.cornerSubPix(image, np.rint(expected).astype(np.float32), (7, 7), (-1, -1), until)
    errors = found.reshape(-1, 2) - expected
    assert errors.std() < 0.06
    assert np.abs(errors.mean(axis=0)).max() < 0.02


@pytest.mark.parametrize("range_m", [8, 15, 300, 3e4, 1e6])
def test_a_spheres_flux_follows_lamberts_phase_law_and_the_inverse_square(range_m):
    phase = np.radians(60)
    image = radiance(
        [(ball(1), at(0, 0, range_m))],
        [np.sin(phase), 0, -np.cos(phase)],
        sensor={"blur_px": 0.7},
        gain=max(0.9, 0.3 * (range_m / FOCAL) ** 2),
    )
    law = 2 / 3 * (np.sin(phase) + (np.pi - phase) * np.cos(phase)) * (FOCAL / range_m) ** 2
    assert image.sum() == pytest.approx(law, rel=0.01 + 0.6 / range_m)  # the law is for far away


def test_a_body_within_one_pixel_keeps_its_place_in_it():
    for x in np.linspace(1500, 1540, 5):
        pose = at(x, -900, 5000)
        image = radiance([(plate(2), pose)], camera=BARREL, sensor={"blur_px": 0.7}, gain=500)
        np.testing.assert_allclose(centroid(image), opencv_pixels(pose.t_m, BARREL)[0], atol=0.01)


def test_near_and_distant_bodies_hide_each_other():
    grey, black = Material((0.5, 0.5, 0.5)), Material((0, 0, 0))
    wall, speck = (plate(4, material=grey), at(0, 0, 10)), plate(0.1, material=black)
    lamp = {"sunlit": 0, "lamp": 100.0}
    bare = radiance([wall], **lamp)
    assert (radiance([wall, (plate(1), at(0, 0, 200))], **lamp) == bare).all()
    lost = (bare - radiance([wall, (speck, at(0, 0, 5))], **lamp)).sum()
    assert lost == pytest.approx(0.5 * (0.1 * FOCAL / 5) ** 2, rel=0.03)


def test_a_solid_looks_the_same_however_it_is_wound_and_is_seen_from_inside():
    box, pose = solid(trimesh.creation.box([1, 2, 1.5])), at(0, 0, 4, (0.5, 0.7, 0.1))
    mixed = box.faces.copy()
    mixed[::3] = mixed[::3, ::-1]
    expected = radiance([(box, pose)], [1, -1, -2])
    for faces in (box.faces[:, ::-1], mixed):
        wound = radiance([(replace(box, faces=faces), pose)], [1, -1, -2])
        np.testing.assert_allclose(wound, expected, atol=0.01)
    assert radiance([(box, at(0, 0, 0))], lamp=0.2).min() > 0.1


@pytest.mark.parametrize("range_m", [5, 500])
def test_motion_spreads_light_evenly_along_its_path(range_m):
    def spread(image):
        return (image.sum(0) * (np.arange(128) - centroid(image)[0]) ** 2).sum() / image.sum()

    bodies, sensor = [(plate(1), at(0, 0, range_m))], {"blur_px": 0.8}
    speed = 12 * range_m / FOCAL / Sensor.ideal().exposure_s
    still = radiance(bodies, sensor=sensor)
    moving = radiance(bodies, sensor=sensor, motions=[Motion(np.array([speed, 0, 0]))])
    assert moving.sum() == pytest.approx(still.sum(), rel=0.02)
    np.testing.assert_allclose(centroid(moving), centroid(still), atol=0.03)
    assert spread(moving) - spread(still) == pytest.approx(12**2 / 12, rel=0.04)


@pytest.mark.parametrize("blur_px", [0.3, 0.6, 2.0])
def test_blur_has_the_stated_width(blur_px):
    def variance(blur_px):
        edge = np.diff(radiance([(plate(4), at(2, 0, 5))], sensor={"blur_px": blur_px})[48, 50:80])
        x = np.arange(len(edge))
        return edge @ (x - edge @ x) ** 2

    assert variance(blur_px) - variance(0) == pytest.approx(blur_px**2, rel=0.04)


def test_an_image_depends_on_its_scene_and_seed_but_not_on_the_scenes_before():
    mesh = ball(1, subdivisions=2)
    scenes = [
        Scene([(mesh, at(1, 0, 6))], BEHIND, earth=Earth.towards([0, 0, 1], 5e5)),
        Scene([(mesh, at(-2, 1, 7))], BEHIND),
        Scene([(mesh, at(2, -1, 8))], BEHIND),
        Scene([], BEHIND),
    ]
    used = Renderer(BARREL, Sensor.ideal(blur_px=1))
    for scene in scenes:
        assert (used.render(scene) == Renderer(BARREL, used.sensor).render(scene)).all()
    first, again, other = (Renderer(BARREL, seed=seed).render(scenes[0]) for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).any()


def test_a_lens_model_that_folds_back_leaves_its_corners_black():
    folding = replace(Camera.from_field_of_view(97, 75, 80), distortion=np.array([-0.3, 0, 0, 0]))
    renderer = Renderer(folding, Sensor.ideal(hot_pixels=0.1))
    scene = Scene([(plate(100), at(0, 0, 5))], BEHIND)
    assert (renderer.render(scene) == renderer.render(scene)).all()
    image = radiance(scene.bodies, camera=folding, gain=0.5)
    assert image.shape == (75, 97) and image[0, 0] == 0
    np.testing.assert_allclose(image[20:55, 25:70], 1, atol=1e-3)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sun": np.zeros(3)}, "sun must be a direction"),
        ({"lamp": -1}, "not negative"),
        ({"bodies": [(plate(1), at(0, 0, np.nan))]}, "body 0 is not finite"),
        ({"earth": Earth(np.array([0, 0, 7000.0]))}, "outside the Earth"),
        ({"motions": [Motion()]}, "one motion for each body"),
    ],
)
def test_a_scene_that_cannot_be_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        Renderer(CAMERA).render(replace(Scene([], unit([1, 1, 1])), **changes))


def test_a_mesh_without_faces_is_not_there():
    assert not radiance([(Mesh(np.zeros((0, 3)), np.zeros((0, 3), np.int32)), at(0, 0, 1))]).any()
