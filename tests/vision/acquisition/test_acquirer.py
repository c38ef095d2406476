"""Scenes come from the emulated camera, which shares only its rasteriser with the estimator."""

import json

import numpy as np
import pytest
import trimesh

from benchmarks.pose_scenes import Flight
from flatsat_core.errors import InputError
from hil.optics.lidar import Lidar
from hil.optics.renderer import Renderer
from hil.optics.scene import Earth, Scene
from hil.optics.sequence import SUN, standard_camera
from vision.acquisition import Acquirer, Hint
from vision.camera_files import load_camera
from vision.images import read_image
from vision.mesh import Mesh
from vision.mesh_files import load_mesh
from vision.pose import Pose

pytestmark = pytest.mark.slow

CAMERA = standard_camera(256)
TRUTH = Pose.from_rotation_vector([0.7, -0.5, 0.4], [0.8, -0.5, 10.0])


def joined(*solids):
    whole = trimesh.util.concatenate(solids)
    return Mesh(np.array(whole.vertices), np.array(whole.faces, np.int32))


def block(size, middle=(0, 0, 0)):
    return trimesh.creation.box(size).apply_translation(middle)


# A body, one wing and one mast. Its origin is not its middle.
PROBE = joined(
    block((1.6, 1.2, 2.0)),
    block((2.6, 0.06, 1.3), (2.2, 0.3, 0.2)),
    block((0.2, 1.6, 0.2), (-0.5, -1.3, -0.6)),
)


def picture(mesh, pose=TRUTH, **scene):
    return Renderer(CAMERA).render(Scene([(mesh, pose)] if mesh else [], SUN, **scene))


def near(pose, truth, angle_deg=2.0, share=0.02):
    shift_m = np.linalg.norm(pose.t_m - truth.t_m)
    return pose.angle_to_deg(truth) < angle_deg and shift_m < share * truth.range_m


@pytest.fixture(scope="module")
def acquirer():
    return Acquirer(PROBE, CAMERA)


def test_a_clear_view_gives_one_pose_within_its_covariance(acquirer):
    fix = acquirer.acquire(picture(PROBE))
    assert (fix.found, fix.ambiguous, fix.reason) == (True, False, "")
    assert near(fix.pose, TRUTH)
    error = fix.pose.step_to(TRUTH)
    assert error @ np.linalg.solve(fix.covariance, error) < 22.5  # χ² of 6, at 99.9%
    assert np.degrees(np.sqrt(fix.covariance.diagonal()[:3])).max() < 3


def test_lidar_finds_the_target_before_the_earth_and_fixes_its_range(acquirer):
    image = picture(PROBE, earth=Earth.towards([0, 0, 1], 6e5))
    points_m = np.vstack([Lidar().scan([(PROBE, TRUTH)], 0.25), [[np.nan] * 3, [3, 3, 90]]])
    assert near(acquirer.acquire(image, points_m).pose, TRUTH, share=0.005)


def test_a_target_among_the_cloud_streaks_at_the_limb_is_found():
    flight = Flight(2004)
    ((frame, truth),) = flight.frames(0, 0.1)
    assert near(Acquirer(flight.mesh, flight.camera).acquire(frame.image).pose, truth.pose)


@pytest.mark.parametrize("level", [0, 128, 255])
def test_a_blank_image_is_not_found(acquirer, level):
    fix = acquirer.acquire(np.full((256, 256, 3), level, np.uint8))
    assert not fix.found
    assert fix.reason


def test_noise_is_not_found(acquirer):
    assert not acquirer.acquire(
        np.random.default_rng(0).integers(0, 256, (256, 256), np.uint8)
    ).found


def test_the_earth_alone_is_not_found(acquirer):
    assert not acquirer.acquire(picture(None, earth=Earth.towards([0.2, 0, 1], 2e7))).found


def test_a_hint_excludes_the_rest_of_the_image(acquirer):
    assert not acquirer.acquire(picture(PROBE), hint=Hint(circle_px=(20, 230, 30))).found


def test_bad_input_is_refused(acquirer):
    with pytest.raises(InputError, match="the image is 64 × 32, but the camera's is 256 × 256"):
        acquirer.acquire(np.zeros((32, 64), np.uint8))
    with pytest.raises(InputError, match="N × 3"):
        acquirer.acquire(np.zeros((256, 256), np.uint8), np.zeros((5, 2)))
    with pytest.raises(InputError, match="no surface"):
        Acquirer(Mesh(np.zeros((3, 3)), np.array([[0, 1, 2]], np.int32)), CAMERA)
    with pytest.raises(InputError, match="range_m"):
        Hint(range_m=(20, 10))


def test_another_object_is_not_found(acquirer):
    assert not acquirer.acquire(picture(joined(trimesh.creation.torus(1.6, 0.4)))).found


def test_hints_choose_between_two_targets(acquirer):
    other = Pose.from_rotation_vector([2.0, 0.3, -1.0], [-4.0, -3.5, 12.0])
    wanted = Pose(TRUTH.rotation, np.array([3.0, 4.0, 14.0]))
    image = Renderer(CAMERA).render(Scene([(PROBE, other), (PROBE, wanted)], SUN))
    x, y = CAMERA.project(wanted.apply(PROBE.centre_m)[None])[0]
    fix = acquirer.acquire(image, hint=Hint(range_m=(12, 18), circle_px=(x, y, 55)))
    assert near(fix.pose, wanted, 3, 0.03)


def test_a_box_gives_its_three_twins():
    box = joined(block((1.5, 2.5, 4.0)))
    fix = Acquirer(box, CAMERA).acquire(picture(box))
    assert "symmetric" in fix.reason
    for turn in np.vstack([np.zeros(3), np.pi * np.eye(3)]):
        twin = TRUTH @ Pose.from_rotation_vector(turn, np.zeros(3))
        assert any(near(pose, twin) for pose in (fix.pose, *fix.alternatives))


def test_the_roll_of_a_plain_cylinder_is_unobservable():
    cylinder = joined(trimesh.creation.cylinder(1.0, 5.0, sections=48))
    fix = Acquirer(cylinder, CAMERA).acquire(picture(cylinder))
    (axis,) = fix.unobservable
    assert abs(axis @ TRUTH.rotation[:, 2]) > np.cos(np.radians(3))
    assert axis @ fix.covariance[:3, :3] @ axis > 1
    assert np.linalg.norm(fix.pose.t_m - TRUTH.t_m) < 0.3


def test_speed_ue_cube_is_mostly_right_and_never_surely_wrong(reference):
    folder = reference / "pose"
    acquirer = Acquirer(
        load_mesh(folder / "cubesat.stl", "cm"), load_camera(folder / "camera.json")
    )
    right = []
    for label in json.loads((folder / "labels.json").read_text()):
        truth = Pose.from_quaternion(label["q_vbs2tango_true"], label["r_Vo2To_vbs_true"])
        fix = acquirer.acquire(read_image(folder / f"{label['filename']}.png"))
        right.append(fix.found and near(fix.pose, truth, 10, 0.05))
        assert right[-1] or fix.ambiguous or not fix.found, label["filename"]
    assert np.mean(right) >= 0.5
