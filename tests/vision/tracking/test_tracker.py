import json
from dataclasses import replace

import cv2
import numpy as np
import pytest
import trimesh

from flatsat_core.errors import InputError
from hil.optics.lidar import Lidar
from hil.optics.renderer import Renderer
from hil.optics.scene import Earth, Scene
from hil.optics.sequence import SUN, standard_camera
from hil.optics.targets import target
from vision.camera_files import load_camera
from vision.frame import Frame
from vision.images import read_image
from vision.mesh import Material, Mesh
from vision.mesh_files import load_mesh
from vision.pose import Pose
from vision.tracking import Accuracy, Tracker

CAMERA = standard_camera(512, 45)
TRUTH = Pose.from_rotation_vector([0.9, -0.6, 0.4], [0.5, -0.3, 20])
OFF = np.array([0.05, -0.05, 0.05, 0.15, -0.1, 1.0])  # 5°, and 5% of the range
NEES_999 = 22.5
SENSORS = {"image": {"points_m": None}, "both": {}, "lidar": {"image": None}}


def mesh_of(shape, **more):
    return Mesh(np.array(shape.vertices), np.array(shape.faces, np.int32), **more)


def shoot(mesh, pose=TRUTH, earth=None, **lidar):
    image = Renderer(CAMERA).render(Scene([(mesh, pose)], SUN, earth=earth))
    return Frame(0, image, Lidar(**lidar).scan([(mesh, pose)], 0.25))


def nees(fix, truth=TRUTH):
    error = fix.pose.step_to(truth)
    return error @ np.linalg.solve(fix.covariance, error)


def assert_close(fix, within_m, truth=TRUTH):
    assert fix.found and not fix.ambiguous, fix.reason
    assert fix.pose.angle_to_deg(truth) < 1
    assert np.linalg.norm(fix.pose.t_m - truth.t_m) < within_m
    assert nees(fix, truth) < NEES_999


@pytest.fixture(scope="module")
def mesh():
    return target("geo-satellite")


@pytest.fixture(scope="module")
def frame(mesh):
    return shoot(mesh)


@pytest.mark.parametrize("sensors", SENSORS)
def test_it_converges_from_a_first_guess(mesh, frame, sensors):
    fix = Tracker(mesh, CAMERA).track(replace(frame, **SENSORS[sensors]), TRUTH.moved(OFF))
    assert_close(fix, 0.2 if sensors == "image" else 0.05)


def test_the_earth_behind_does_not_draw_it_off(mesh):
    image = shoot(mesh, earth=Earth.towards([0, 0.3, 1], 700e3)).image
    assert_close(Tracker(mesh, CAMERA).track(Frame(0, image), TRUTH.moved(OFF)), 0.2)


def test_a_box_drawn_by_opencv_through_a_strong_lens_is_tracked():
    box, fine = trimesh.creation.box([2, 3, 4]), 4
    camera = replace(CAMERA, distortion=np.array([-0.3, 0.1, 0.002, -0.002, 0]))
    truth = Pose(TRUTH.rotation, np.array([3.0, 2.5, 14]))
    pieces = box.subdivide().subdivide().subdivide()
    canvas = np.zeros((512 * fine, 512 * fine), np.uint8)
    for corners, normal in zip(pieces.triangles, pieces.face_normals, strict=True):
        if truth.apply(corners[0]) @ truth.rotation @ normal < 0:
            pixels = (camera.project(truth.apply(corners)) + 0.5) * fine - 0.5
            shade = int(np.abs(normal) @ [90, 160, 230])
            cv2.fillConvexPoly(canvas, np.round(pixels * 16).astype(np.int32), shade, shift=4)
    image = cv2.resize(canvas, (512, 512), interpolation=cv2.INTER_AREA)
    fix = Tracker(mesh_of(box), camera).track(Frame(0, image), truth.moved(OFF * 0.7))
    assert_close(fix, 0.14, truth)


def test_a_target_mostly_out_of_frame_is_tracked(mesh):
    near = Pose(TRUTH.rotation, np.array([0.8, 0.3, 5]))
    fix = Tracker(mesh, CAMERA).track(Frame(0, shoot(mesh, near).image), near.moved(OFF / 8))
    assert_close(fix, 0.05, near)


def test_a_mesh_far_from_its_origin_has_an_honest_covariance(mesh, frame):
    shift = Pose(np.eye(3), np.array([30.0, -20, 10]))
    moved = replace(mesh, vertices_m=shift.apply(mesh.vertices_m))
    fix = Tracker(moved, CAMERA).track(frame, TRUTH.moved(OFF) @ shift.inverse())
    assert nees(fix, TRUTH @ shift.inverse()) < NEES_999


@pytest.mark.parametrize("sensors", SENSORS)
def test_the_prediction_is_not_counted_as_information(mesh, frame, sensors):
    frame, near = replace(frame, **SENSORS[sensors]), TRUTH.moved(OFF / 20)
    sure, unsure = (Tracker(mesh, CAMERA).track(frame, near, np.eye(6) * v) for v in (1e-14, 1e-3))
    assert sure.covariance.diagonal() == pytest.approx(unsure.covariance.diagonal(), rel=0.5)
    assert nees(sure) < NEES_999


@pytest.mark.parametrize("sensors", SENSORS)
def test_a_plain_cylinders_roll_is_unobservable(sensors):
    drum = mesh_of(trimesh.creation.cylinder(1.3, 6, sections=32))
    predicted = TRUTH @ Pose.from_rotation_vector([0, 0, 0.3], [0, 0, 0])
    fix = Tracker(drum, CAMERA).track(replace(shoot(drum), **SENSORS[sensors]), predicted)
    (axis,) = fix.unobservable
    assert abs(axis @ TRUTH.rotation[:, 2]) > 0.999
    assert axis @ fix.covariance[:3, :3] @ axis > 1
    assert fix.pose.angle_to_deg(predicted) < 1


def test_texture_carries_a_cylinders_roll():
    shape = trimesh.creation.cylinder(2, 6, sections=48)
    blots = np.random.default_rng(0).integers(90, 255, (30, 30, 1), np.uint8).repeat(3, axis=2)
    paint = Material(texture=cv2.resize(blots, (256, 256), interpolation=cv2.INTER_CUBIC))
    x, y, z = shape.triangles.transpose(2, 0, 1)
    uv = np.stack([np.unwrap(np.arctan2(y, x)) / (2 * np.pi), z / 7], axis=-1)
    drum = mesh_of(shape, materials=(paint,), uv=uv)
    tracker, pose = Tracker(mesh_of(shape), CAMERA), TRUTH
    for roll_deg in np.arange(5) * 1.5:
        truth = TRUTH @ Pose.from_rotation_vector([0, 0, np.radians(roll_deg)], [0, 0, 0])
        pose = (fix := tracker.track(shoot(drum, truth), pose)).pose
    assert pose.angle_to_deg(truth) < 1.5
    assert fix.unobservable, "texture gives the change in roll, and never the roll itself"
    tracker.reset()
    assert tracker.track(shoot(drum, truth), TRUTH).pose.angle_to_deg(TRUTH) < 0.5


@pytest.mark.parametrize("sensors", SENSORS)
def test_a_near_twin_scores_below_the_truth(mesh, frame, sensors):
    frame, tight = replace(frame, **SENSORS[sensors]), np.eye(6) * 1e-6
    poses = [
        TRUTH @ Pose.from_rotation_vector(turn, [0, 0, 0]) for turn in np.eye(4, 3, -1) * np.pi
    ]
    true, *twins = (Tracker(mesh, CAMERA).track(frame, pose, tight).score for pose in poses)
    assert true > max(twins) + 0.05


@pytest.mark.parametrize("sensors", SENSORS)
def test_another_body_is_not_tracked(frame, sensors):
    frame = replace(frame, **SENSORS[sensors])
    fix = Tracker(target("space-rider"), CAMERA).track(frame, TRUTH, np.eye(6) * 1e-4)
    assert not fix.found and fix.reason


def test_lidar_holds_on_through_strays_and_a_dazzled_camera(mesh):
    dazzled = np.random.default_rng(0).integers(0, 65535, (512, 512), np.uint16)
    points_m = np.vstack([shoot(mesh, strays=0.1).points_m, [[np.nan] * 3, [0, 0, 0]]])
    assert_close(Tracker(mesh, CAMERA).track(Frame(0, dazzled, points_m), TRUTH.moved(OFF)), 0.05)


@pytest.mark.parametrize("level", [0, 255])
def test_a_blank_image_is_not_found(mesh, level):
    fix = Tracker(mesh, CAMERA).track(Frame(0, np.full((512, 512, 3), level, np.uint8)), TRUTH)
    assert not fix.found and "blank" in fix.reason


@pytest.mark.parametrize("t_m", [(0, 0, -20), (90, 0, 20), (0, 0, 0), (0, 0, 1e7)])
@pytest.mark.parametrize("sensors", ["image", "both"])
def test_a_wild_prediction_is_not_found(mesh, frame, t_m, sensors):
    predicted = Pose(np.eye(3), np.array(t_m, float))
    fix = Tracker(mesh, CAMERA).track(
        replace(frame, **SENSORS[sensors]), predicted, np.eye(6) * 1e-6
    )
    assert not fix.found and fix.reason


def test_bad_input_is_named(mesh, frame):
    tracker = Tracker(mesh, CAMERA)
    with pytest.raises(InputError, match="the image is 512 × 100"):
        tracker.track(Frame(0, frame.image[:100]), TRUTH)
    with pytest.raises(InputError, match="N × 3"):
        tracker.track(Frame(0, None, np.ones((30, 4))), TRUTH)
    with pytest.raises(InputError, match="6 × 6"):
        tracker.track(frame, TRUTH, np.eye(3))
    with pytest.raises(InputError, match="lidar_noise_m"):
        Accuracy(lidar_noise_m=0)
    with pytest.raises(InputError, match="no face with any area"):
        Tracker(Mesh(np.zeros((3, 3)), np.array([[0, 1, 2]], np.int32)), CAMERA)


@pytest.mark.slow
def test_speed_ue_cube_images_are_tracked_from_perturbed_labels(reference):
    folder = reference / "pose"
    mesh, camera = load_mesh(folder / "cubesat.stl", "cm"), load_camera(folder / "camera.json")
    for label in json.loads((folder / "labels.json").read_text()):
        truth = Pose.from_quaternion(label["q_vbs2tango_true"], label["r_Vo2To_vbs_true"])
        frame = Frame(0, read_image(folder / f"{label['filename']}.png"))
        guess = truth.moved(np.concatenate([OFF[:3], 0.05 * truth.t_m]))
        fix = Tracker(mesh, camera).track(frame, guess)
        assert fix.found, (label["filename"], fix.reason)
        assert fix.pose.angle_to_deg(truth) < 3, label["filename"]
        assert fix.pose.range_m == pytest.approx(truth.range_m, rel=0.02), label["filename"]
