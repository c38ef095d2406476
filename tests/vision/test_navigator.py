"""The navigator's decisions, with a scripted acquirer and tracker; then the whole, on pixels."""

import pickle
from dataclasses import replace

import cv2
import numpy as np
import pytest
import trimesh

from flatsat_core.errors import InputError
from hil.optics.lidar import Lidar
from hil.optics.sequence import Tumbling, sequence, standard_camera
from hil.optics.targets import spacecraft
from tests.filter_rig import BODY, SIGMA, Tumbler
from vision import navigator as module
from vision.camera import Camera
from vision.frame import Frame
from vision.markers import Marker
from vision.mesh import Mesh
from vision.navigation.shape import Shape
from vision.navigator import ChaserState, Navigator, Status, Work
from vision.pose import Pose, PoseFix
from vision.symmetry import Symmetries

CAMERA = Camera.from_field_of_view(64, 64, 60)
FLIP = Pose.from_rotation_vector([np.pi, 0, 0], np.zeros(3))
CLOUD = np.random.default_rng(0).normal(size=(120, 3))
BLANK = np.zeros((64, 64), np.uint8)
MESH = Mesh(np.eye(3), np.array([[0, 1, 2]], np.int32))


class Script(Shape):
    """A target with one twin, which scores `twin_score` where the truth scores 0.9."""

    body = BODY

    def __init__(self, duration_s=50, twin_score=0.5, exact=False, rate_deg_s=3):
        self.tumbler = Tumbler(0, duration_s, rate_deg_s)
        self.tumbler.centre_m = np.zeros(3)
        self.mesh, self.twin_score = MESH, 0.9 if exact else twin_score
        self.symmetries = Symmetries((FLIP,) if exact else ())
        self.near_twins = () if exact else (FLIP,)
        self.acquires = lambda pose: PoseFix(pose=pose)

    def set_camera(self, camera):
        pass

    def tracker(self):
        return self

    def acquire(self, frame, from_points):
        return self.acquires(self.tumbler.truth(frame.t_s).pose)

    def track(self, frame, predicted, covariance, restarts=None):
        if frame.points_m is not None:
            seen = self.tumbler.seen(frame.t_s).pose
            for pose, score in ((seen, 0.9), (seen @ FLIP, self.twin_score)):
                if pose.angle_to_deg(predicted) < 10:
                    return PoseFix(pose=pose, covariance=np.diag(SIGMA**2), score=score)
        return PoseFix(reason="no lock")

    def show(self, navigator, start_s, end_s, period_s=0.5, dark=False):
        return [
            navigator.process(Frame(t_s, BLANK) if dark else self.frame(t_s))
            for t_s in np.arange(start_s, end_s, period_s)
        ]

    def frame(self, t_s):
        return Frame(t_s, points_m=CLOUD + self.tumbler.truth(t_s).position_m)

    def error_deg(self, estimate):
        return estimate.pose.angle_to_deg(self.tumbler.truth(estimate.t_s).pose)


@pytest.fixture
def scripted(monkeypatch):
    def make(**options):
        script = Script(**options)
        monkeypatch.setattr(module, "Shape", lambda *_: script)
        return script, Navigator(CAMERA, script.mesh)

    return make


def test_a_pose_is_given_out_only_after_several_frames(scripted):
    script, navigator = scripted()
    estimates = script.show(navigator, 0, 3)
    assert [e.status for e in estimates] == [Status.CONFIRMING] * 4 + [Status.TRACKING] * 2
    assert [e.work for e in estimates] == [Work.ACQUIRE] + [Work.TRACK] * 5
    assert estimates[3].pose is None and estimates[3].position_m is not None
    assert not estimates[-1].ambiguous and script.error_deg(estimates[-1]) < 1


def test_a_confidently_acquired_twin_is_never_given_out(scripted):
    script, navigator = scripted(twin_score=0.75)
    script.acquires = lambda pose: PoseFix(pose=pose @ FLIP)
    posed = [e for e in script.show(navigator, 0, 5) if e.pose]
    assert posed and max(map(script.error_deg, posed)) < 1


def test_rivals_stay_ambiguous_until_the_frames_tell_them_apart(scripted):
    script, navigator = scripted(twin_score=0.905)
    undecided = script.show(navigator, 0, 6, 1.0)[-1]
    assert undecided.ambiguous and undecided.reason == "other poses fit the frames as well"
    assert undecided.alternatives[0].angle_to_deg(undecided.pose) > 179
    script.twin_score = 0.6
    estimates = script.show(navigator, 6, 14, 1.0)
    assert not estimates[-1].ambiguous
    assert all(e.ambiguous or script.error_deg(e) < 1 for e in estimates)


def test_a_wrong_verdict_is_overturned_by_a_later_challenge(scripted):
    script, navigator = scripted(twin_score=1.2)
    assert script.error_deg(script.show(navigator, 0, 4)[-1]) > 179
    script.twin_score = 0.6
    estimates = script.show(navigator, 4, 9)
    assert all(e.ambiguous or script.error_deg(e) < 1 for e in estimates[4:] if e.pose)
    assert not estimates[-1].ambiguous and script.error_deg(estimates[-1]) < 1


def test_a_doubtful_acquisition_is_ambiguous_until_the_target_has_turned(scripted):
    script, navigator = scripted()
    script.acquires = lambda pose: PoseFix(pose=pose, doubtful=True)
    estimates = script.show(navigator, 0, 12, 1.0)
    assert estimates[5].ambiguous and "thin" in estimates[5].reason
    assert not estimates[-1].ambiguous


def test_frames_lost_while_acquiring_are_bridged_by_a_second_acquisition(scripted):
    script, navigator = scripted(rate_deg_s=6)
    navigator.process(script.frame(0.0))
    assert script.show(navigator, 2.5, 5)[3].status is Status.TRACKING


def test_failed_acquisitions_are_tried_ever_less_often(scripted):
    script, navigator = scripted()
    script.acquires = lambda _: PoseFix(reason="nothing fits")
    estimates = script.show(navigator, 0, 50, 1.0)
    assert [e.t_s for e in estimates if e.work is Work.ACQUIRE] == [0, 1, 3, 7, 15, 31, 47]
    assert (estimates[-1].status, estimates[-1].reason) == (Status.BEARING_ONLY, "nothing fits")


def test_it_coasts_through_a_shadow_and_keeps_its_twin(scripted):
    script, navigator = scripted(exact=True)
    script.show(navigator, 0, 25, 1.0)
    dark = script.show(navigator, 25, 45, 4.0, dark=True)
    assert {e.status for e in dark} == {Status.COASTING}
    assert Work.ACQUIRE not in {e.work for e in dark}
    assert np.all(np.diff([e.pose_covariance.trace() for e in dark]) > 0)
    (back,) = script.show(navigator, 45, 45.5)
    assert (back.status, back.work) == (Status.TRACKING, Work.TRACK)
    assert back.ambiguous and back.reason == "the mesh is symmetric"
    assert script.error_deg(back) < 1


@pytest.mark.slow
def test_after_a_long_eclipse_it_is_lost_and_then_acquires_afresh(scripted):
    script, navigator = scripted(duration_s=1300)
    script.show(navigator, 0, 10)
    lost = script.show(navigator, 10, 1200, 200, dark=True)[-1]
    assert lost.status is Status.LOST and lost.pose is None and lost.age_s > 1000
    estimates = script.show(navigator, 1200, 1204)
    assert estimates[0].work is Work.ACQUIRE
    assert estimates[-1].status is Status.TRACKING and script.error_deg(estimates[-1]) < 1


@pytest.mark.parametrize("gap_s", [1e5, 1e300, -1e5])
def test_after_a_very_long_gap_it_starts_afresh(scripted, gap_s):
    script, navigator = scripted()
    script.show(navigator, 0, 3)
    assert navigator.predict(gap_s).status is Status.LOST
    estimate = navigator.process(Frame(gap_s, BLANK))
    assert estimate.status is Status.SEARCHING and estimate.position_m is None


def test_markers_give_the_reason_for_coasting_and_are_found_again_after_a_gap(monkeypatch):
    fix = PoseFix(pose=Pose(np.eye(3), np.array([0, 0, 2.0])), covariance=1e-6 * np.eye(6))
    flipped = replace(fix, pose=fix.pose @ FLIP)
    fixes = iter([fix, fix, fix, PoseFix(reason="no marker"), flipped, fix])
    monkeypatch.setattr(module.MarkerFinder, "find", lambda *_, **__: next(fixes))
    navigator = Navigator(CAMERA, markers=Marker(7, 0.2))
    *_, hidden, jumped, back = (
        navigator.process(Frame(t_s, BLANK)) for t_s in (0, 0.01, 0.02, 0.03, 0.04, 600)
    )
    assert (hidden.status, hidden.reason) == (Status.COASTING, "no marker")
    assert jumped.reason == "the markers are not where they were expected"
    assert back.status is Status.TRACKING


def test_a_lock_from_a_wide_prediction_gets_a_second_opinion(scripted):
    script, navigator = scripted(duration_s=200, rate_deg_s=1)
    script.show(navigator, 0, 8, 1.0)
    t_s = next(
        t for t in range(10, 200, 5) if navigator.predict(t).covariance[:3, :3].trace() > 0.03
    )
    script.acquires = lambda pose: PoseFix(pose=pose, doubtful=True)
    back = navigator.process(script.frame(t_s))
    assert (back.status, back.work, back.ambiguous) == (Status.TRACKING, Work.ACQUIRE, True)


def test_a_roll_that_no_frame_shows_is_followed_and_called_unobservable(scripted):
    script, navigator = scripted(rate_deg_s=1)
    track = script.track

    def blind_to_roll(frame, predicted, covariance, restarts):
        fix = track(frame, predicted, covariance)
        return replace(fix, unobservable=(fix.pose.rotation[:, 2],)) if fix.found else fix

    script.track = blind_to_roll
    estimate = script.show(navigator, 0, 2, 0.25)[-1]
    assert estimate.status is Status.TRACKING and estimate.ambiguous
    (axis,) = estimate.unobservable
    assert axis @ estimate.pose_covariance[:3, :3] @ axis > 1
    script.track = track
    estimate = script.show(navigator, 2, 5.5, 0.25)[-1]
    assert not estimate.ambiguous and script.error_deg(estimate) < 1


def test_a_late_frame_narrows_the_present_estimate(scripted):
    script, navigator = scripted()
    script.show(navigator, 0, 3)
    before = navigator.predict(3.0)
    assert navigator.process(script.frame(2.25)).t_s == 2.25
    after = navigator.predict(3.0)
    assert after.status is Status.TRACKING
    assert after.pose_covariance.trace() < before.pose_covariance.trace()


def test_a_predictor_is_small_and_stands_alone(scripted):
    script, navigator = scripted()
    script.show(navigator, 0, 5)
    expected, packed = navigator.predict(6.0), pickle.dumps(navigator.predictor())
    navigator.reset()
    assert navigator.predict(6.0).status is Status.SEARCHING
    predictor = pickle.loads(packed)
    assert len(packed) < 20_000
    assert np.array_equal(predictor.predict(6.0).covariance, expected.covariance)
    assert predictor.predict(10.0).status is Status.COASTING


@pytest.mark.parametrize("level", [0, 255])
def test_blank_and_saturated_frames_cost_no_acquisition(level):
    navigator = Navigator(CAMERA, MESH)
    estimate = navigator.process(Frame(0.0, BLANK + np.uint8(level)))
    assert (estimate.status, estimate.work) == (Status.SEARCHING, Work.SEARCH)
    assert estimate.reason == ("the image is saturated" if level else "the image is blank")


def test_a_distant_target_gives_a_bearing_that_turns_with_the_camera():
    camera = Camera.from_field_of_view(128, 128, 60)
    image = np.random.default_rng(0).normal(10, 1, (128, 128))
    image = cv2.GaussianBlur(cv2.circle(image, (80, 50), 5, 200, -1), (0, 0), 0.8)
    navigator = Navigator(camera, MESH)
    estimate = navigator.process(Frame(0.0, image.astype(np.uint8)), ChaserState())
    assert (estimate.status, estimate.work) == (Status.BEARING_ONLY, Work.SEARCH)
    assert camera.project(estimate.bearing[None])[0] == pytest.approx([80, 50], abs=0.5)
    turned = Pose.from_rotation_vector([0, 0.3, 0], np.zeros(3)).rotation
    later = navigator.predict(1.0, ChaserState(inertial_from_camera=turned))
    assert turned @ later.bearing == pytest.approx(estimate.bearing)
    assert navigator.predict(100.0).status is Status.LOST


@pytest.mark.slow
def test_a_marker_drawn_by_opencv_gives_pose_and_rate():
    camera, marker = Camera.from_field_of_view(320, 240, 50), Marker(7, 0.2)
    codes = cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_6X6_250)
    sheet = np.pad(cv2.aruco.generateImageMarker(codes, 7, 160), 40, constant_values=255)
    corners = np.float32([[39.5, 39.5], [199.5, 39.5], [199.5, 199.5], [39.5, 199.5]])
    navigator, rate = Navigator(camera, markers=marker), np.array([0, 0, 0.05])
    for t_s in np.arange(12) / 2:
        truth = Pose.from_rotation_vector([2.5, 0, 0], [0, 0, 0.8])
        truth = truth.moved(np.array([*rate * t_s, 0, 0, 0]))
        seen = 3 * camera.project(truth.apply(marker.corners_m)) + 1
        warp = cv2.getPerspectiveTransform(corners, np.float32(seen))
        fine = cv2.warpPerspective(sheet, warp, (960, 720), borderValue=90)
        image = cv2.resize(fine, (320, 240), interpolation=cv2.INTER_AREA)
        estimate = navigator.process(Frame(t_s, image))
        assert estimate.status is Status.TRACKING and not estimate.ambiguous
    assert estimate.pose.angle_to_deg(truth) < 0.5
    assert estimate.rate_rad_s == pytest.approx(rate, abs=3e-3)


@pytest.mark.parametrize(
    ("frame", "chaser", "words"),
    [
        (Frame(np.nan, BLANK), None, "time is not finite"),
        (Frame(0, BLANK[:10], name="a.png"), None, "a.png: is 64 × 10, but the camera is 64 × 64"),
        (Frame(0, points_m=np.ones((5, 2))), None, "must be N × 3"),
        (Frame(0), ChaserState(inertial_from_camera=np.ones((3, 3))), "not a rotation"),
        (Frame(0), ChaserState(delta_v_m_s=[0, np.nan, 0]), "delta_v_m_s must be 3 finite"),
        (Frame(0), ChaserState(position_m=[7e6, 0, 0]), "needs both"),
        (Frame(0), ChaserState(position_m=[7e3, 0, 0], velocity_m_s=[0, 7, 0]), "in metres"),
    ],
)
def test_bad_input_is_named(frame, chaser, words):
    with pytest.raises(InputError, match=words):
        Navigator(CAMERA).process(frame, chaser)


@pytest.mark.slow
def test_from_lidar_and_pixels_with_no_prior_and_the_same_again_after_a_reset():
    craft, camera = spacecraft(1), standard_camera(400, 40)
    tumbling = Tumbling.random(1, inertia=craft.inertia_kg_m2)
    frames = list(sequence(craft.mesh, tumbling, camera, duration_s=6, rate_hz=2, lidar=Lidar()))
    navigator, ends = Navigator(camera, craft.mesh), []
    for _ in range(2):
        navigator.reset()
        # The light goes half way.
        for frame, _truth in frames:
            estimate = navigator.process(replace(frame, image=None) if frame.t_s > 3 else frame)
        ends.append(estimate)
    truth = frames[-1][1]
    assert estimate.status is Status.TRACKING and not estimate.ambiguous
    assert estimate.pose.angle_to_deg(truth.pose) < 1
    assert np.linalg.norm(estimate.pose.t_m - truth.pose.t_m) < 0.05
    assert np.array_equal(ends[0].covariance, ends[1].covariance)


@pytest.mark.slow
def test_without_a_mesh_it_gives_the_spin():
    camera, tumbling = standard_camera(400, 25), Tumbling.random(2, rate_deg_s=4)
    navigator = Navigator(camera)
    for frame, _ in sequence(spacecraft(1).mesh, tumbling, camera, duration_s=21, lidar=Lidar()):
        estimate = navigator.process(frame)
    assert estimate.status is Status.TUMBLE_ONLY and estimate.pose is None
    error, covariance = estimate.rate_rad_s - tumbling.omega_rad_s, estimate.covariance[9:, 9:]
    assert error @ np.linalg.solve(covariance, error) < 16.3  # χ² at 99.9%
    assert np.degrees(np.sqrt(covariance.trace())) < 1
    assert estimate.position_m == pytest.approx(tumbling.pose.t_m, abs=2)
    assert estimate.size_m is not None


@pytest.mark.slow
def test_a_plain_cylinders_roll_is_unobservable():
    shape = trimesh.creation.cylinder(radius=1.3, height=7, sections=48)
    mesh = Mesh(np.array(shape.vertices), np.array(shape.faces, np.int32))
    navigator, tumbling = Navigator(CAMERA, mesh), Tumbling.random(3, inertia=np.array([4, 4, 1.0]))
    for frame, truth in sequence(
        mesh, tumbling, duration_s=8, rate_hz=1, lidar=Lidar(), images=False
    ):
        estimate, true_axis = navigator.process(frame), truth.pose.rotation[:, 2]
    assert estimate.status is Status.TRACKING and estimate.ambiguous and "roll" in estimate.reason
    assert np.cross(estimate.unobservable[0], true_axis) == pytest.approx(0, abs=0.01)
    error_rad_s = np.cross(estimate.rate_rad_s - truth.omega_rad_s, true_axis)
    assert np.degrees(error_rad_s) == pytest.approx(0, abs=0.1)
