"""`flatsat pose`, and the `calibrate` and `marker` that go before it."""

import gc
import json
import os
import sys

import cv2
import numpy as np
import pytest
from matplotlib.figure import Figure

from benchmarks.marker_scenes import facing, lens, photograph
from flatsat.cli import main
from flatsat.posing.inputs import Inputs, Outputs
from flatsat.posing.results import Result
from flatsat.posing.target import Search, units_hint
from vision.camera_files import CameraFile, load_camera, save_camera
from vision.images import read_image, write_image
from vision.markers import Chessboard, Marker
from vision.mesh import Mesh
from vision.pose import Pose, PoseFix

CAMERA = lens(320, 240)
MARKER = Marker(23, 0.1)
TRUTH = facing(MARKER, [0.05, 0, 0.5], 35, 20, 10)
FIND = ("--camera", "camera.yml", "--marker", "23", "--marker-size", "100mm")


@pytest.fixture
def flatsat(tmp_path, monkeypatch, capfd):
    """Runs in this process, in a folder that holds a camera file and `in/é2.png`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(gc, "set_threshold", lambda *_: None)
    save_camera(CAMERA, "camera.yml")
    (tmp_path / "in").mkdir()
    write_image("in/é2.png", photograph(MARKER, TRUTH, CAMERA))

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["flatsat", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capfd.readouterr()

    return run


def lines(out):
    return [json.loads(line) for line in out.splitlines()]


def pose_of(line):
    return Pose.from_quaternion(line["q_wxyz"], line["t_m"])


@pytest.mark.parametrize("images", ["in", "in/*"])
def test_a_line_for_each_image_and_not_found_is_a_result(flatsat, images):
    write_image("in/é10.PNG", np.zeros((240, 320), np.uint16))
    status, out, _ = flatsat("pose", images, *FIND, "--json")
    seen, blank = lines(out)
    assert (status, seen["found"], seen["ambiguous"]) == (0, True, False)
    assert pose_of(seen).angle_to_deg(TRUTH) < 0.5
    assert seen["t_m"] == pytest.approx(TRUTH.t_m, abs=0.002)
    assert blank["image"].endswith("é10.PNG")
    assert [blank[key] for key in ("found", "ambiguous", "q_wxyz", "t_m")] == [
        False,
        False,
        None,
        None,
    ]


def test_bad_images_are_named_and_lose_no_other_line(flatsat, tmp_path):
    (tmp_path / "cut.png").write_bytes((tmp_path / "in/é2.png").read_bytes()[:900])
    write_image("small.png", np.zeros((120, 160), np.uint8))
    status, out, err = flatsat("pose", "cut.png", "small.png", "in", "gone.png", *FIND, "--json")
    assert status == 2
    assert [line["found"] for line in lines(out)] == [False, False, True, False]
    assert err.splitlines() == [
        "cut.png: is a corrupt or truncated PNG file",
        "small.png: is 160 × 120, but camera.yml is for 320 × 240; "
        "use a calibration made at this size",
        "gone.png: no such file",
        "4 images: 3 error, 1 found",
    ]


def test_the_table_overlays_and_plot(flatsat, tmp_path):
    status, out, _ = flatsat("pose", "in", "in", *FIND, "--overlays", "out", "--plot", "out/p.svg")
    assert status == 0
    assert out.splitlines()[1].split()[:3] == ["é2.png", "found", "0.0500"]
    names = {path.name for path in (tmp_path / "out").iterdir()}
    assert names == {"é2.overlay.png", "é2-2.overlay.png", "p.svg"}
    x, y = np.rint(CAMERA.project(TRUTH.apply(MARKER.corners_m))[2]).astype(int)
    blue, green, _ = read_image("out/é2.overlay.png")[y, x].astype(int)
    assert green > blue + 50


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ((*FIND, "--overlays", "out/../in"), "holds the input images"),
        ((*FIND, "--plot", "in/é2.png"), "is one of the inputs"),
        ((*FIND, "--plot", "in/plot.png"), "would lie among the images"),
        ((*FIND, "--frames", "9" * 30), "must be a count"),
        ((*FIND, "--track", "--fps", "1e-300"), "from 0.001"),
        ((*FIND[:2], "--model", "x" * 300 + ".stl"), "cannot be read"),
        (FIND[:2], "say what to look for"),
        (FIND[:4], "--marker-size: is needed"),
        ((*FIND[:5], "10 furlongs"), "must be a length"),
        ((*FIND, "--board", "5x7"), "--board: does not go with --marker"),
        ((*FIND, "--model", "ariane-40"), "give a model or markers"),
        ((*FIND, "--fps", "0"), "must be a positive number"),
    ],
)
def test_bad_options_give_one_line(flatsat, tmp_path, options, message):
    (tmp_path / "out").mkdir()
    status, out, err = flatsat("pose", "in", *options)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_a_plot_replaces_a_plot_but_no_photograph(flatsat, tmp_path):
    write_image("mine.png", np.zeros((4, 4), np.uint8))
    before = (tmp_path / "mine.png").read_bytes()
    assert flatsat("pose", "--plot", "mine.png", "in", *FIND)[0] == 2
    assert (tmp_path / "mine.png").read_bytes() == before
    Figure((1, 1)).savefig("old.png")
    assert Outputs([]).plot("--plot", tmp_path / "old.png", []).name == "old.png"


@pytest.mark.parametrize(
    ("given", "taken"), [("f1 f10 f2", "f1 f2 f10"), ("first second last", "first second last")]
)
def test_a_sequence_from_a_shells_pattern_goes_by_its_numbers(given, taken):
    source = Inputs([f"{stem}.png" for stem in given.split()], 4).sequence(None)
    assert [path.stem for path in source.paths] == taken.split()


def test_a_bare_length_that_looks_like_millimetres_is_queried(flatsat):
    assert "is read as 100 m" in flatsat("pose", "in", *FIND[:5], "100")[2]


def test_a_board_with_narrow_margins_is_sought_quietly(flatsat):
    board = ("--board", "5x7", "--square", "20mm", "--marker-size", "18mm")
    assert flatsat("pose", "in", *FIND[:2], *board)[::2] == (0, "")


def test_axes_show_although_the_origin_is_out_of_view(flatsat):
    mesh = Mesh(np.eye(3) + np.array([50, 0, 0]), np.array([[0, 1, 2]]))
    result = Result("a", PoseFix(pose=Pose(np.eye(3), np.array([-50.5, -0.5, 5]))))
    search = Search(CameraFile.read("camera.yml"), mesh, None, tracked=False)
    search.overlay(np.zeros((240, 320), np.uint8), result).save("o.png")
    _, green, red = cv2.split(read_image("o.png").astype(np.int16))
    assert (red > green + 100).any()


def test_a_closed_pipe_is_no_failure(flatsat, monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        assert flatsat("marker", "--marker", 1, "--marker-size", "1cm", "--out", "m.svg")[0] == 0


def test_a_uniform_grey_image_is_blank_and_not_saturated(flatsat):
    write_image("a.png", np.full((240, 320), 90, np.uint8))
    write_image("b.png", np.full((240, 320), 4095, np.uint16))
    reasons = [
        line["reason"] for line in lines(flatsat("pose", "a.png", "b.png", *FIND, "--json")[1])
    ]
    assert reasons == ["the image is blank", "the image is saturated"]


def test_a_models_size_hints_at_its_units():
    def hint(length, units):
        return units_hint("a.stl", Mesh(np.eye(3) * length, np.array([[0, 1, 2]])), units)

    assert "cm: 0.46 m" in hint(46, None)
    assert "mm: 4 m" in hint(4000, "m")
    assert hint(46, "m") == hint(4, None) == ""


@pytest.mark.slow
def test_a_tracked_video_gives_velocity_and_rate(flatsat):
    video = cv2.VideoWriter("a.avi", cv2.VideoWriter.fourcc(*"FFV1"), 5, (320, 240), False)
    for at in range(25):
        truth = TRUTH.moved(np.array([0, 0, np.radians(4), 0, 0, 0.01]) * at / 5)
        video.write(photograph(MARKER, truth, CAMERA, at) * (at != 20))
    video.release()
    status, out, _ = flatsat("pose", "a.avi", *FIND, "--track", "--json", "--plot", "p.png")
    hidden, last = lines(out)[20], lines(out)[-1]
    assert (status, last["status"], last["t_s"]) == (0, "tracking", pytest.approx(4.8))
    assert last["omega_deg_s"] == pytest.approx([0, 0, 4], abs=0.2)
    assert last["velocity_m_s"] == pytest.approx([0, 0, 0.01], abs=0.002)
    assert (hidden["found"], hidden["status"]) == (False, "coasting")
    assert hidden["predicted"]["t_m"][2] == pytest.approx(0.54, abs=0.005)


@pytest.mark.slow
def test_a_published_image_gives_its_labelled_pose(flatsat, reference):
    label = json.loads((reference / "pose/labels.json").read_text())[0]
    truth = Pose.from_quaternion(label["q_vbs2tango_true"], label["r_Vo2To_vbs_true"])
    image, camera, model = (
        reference / "pose" / name for name in ("img004000.png", "camera.json", "cubesat.stl")
    )
    status, out, err = flatsat(
        "pose", image, "--camera", camera, "--model", model, "--model-units", "cm", "--json"
    )
    [line] = lines(out)
    assert (status, err) == (0, "")
    assert min(pose_of(each).angle_to_deg(truth) for each in [line, *line["alternatives"]]) < 10
    assert line["t_m"] == pytest.approx(truth.t_m, abs=0.05 * truth.range_m)


def test_the_published_photographs_calibrate_and_give_a_pose(flatsat, reference):
    folder = reference / "markers"
    status, out, err = flatsat("calibrate", folder / "img_0?.jpg", "--out", "mine.yml", "--json")
    assert (status, json.loads(out)["rms_px"]) == (0, pytest.approx(0.18, abs=0.01))
    assert "only 4 views" in err
    storage = cv2.FileStorage("mine.yml", cv2.FILE_STORAGE_READ)
    published = load_camera(folder / "tutorial_camera_charuco.yml")
    assert storage.getNode("camera_matrix").mat() == pytest.approx(published.matrix, rel=0.015)

    board = ("--board", "5x7", "--square", "0.04", "--marker-size", "2cm", "--json")
    [ours], [theirs] = (
        lines(flatsat("pose", folder / "choriginal.jpg", "--camera", camera, *board)[1])
        for camera in ("mine.yml", folder / "tutorial_camera_charuco.yml")
    )
    assert ours["found"]
    assert not ours["ambiguous"]
    assert (np.abs(np.subtract(ours["t_m"], theirs["t_m"])) < ours["sigma_m"]).all()


@pytest.mark.slow
@pytest.mark.parametrize("counted", ["7x5", "6x4"])
def test_a_chessboard_is_given_by_its_squares_or_its_inner_corners(flatsat, counted):
    board = Chessboard(7, 5, 0.04)
    for at in range(4):
        write_image(
            f"in/{at}.png", photograph(board, facing(board, [0, 0, 0.42], 30, 80 * at), CAMERA)
        )
    status, out, _ = flatsat(
        "calibrate",
        "in",
        "--chessboard",
        counted,
        "--out",
        "a.yaml",
        "--style",
        "ros",
        "--overlays",
        "o",
    )
    assert status == 0
    assert "left out: the board is not seen" in out
    assert load_camera("a.yaml").focal_px == pytest.approx(CAMERA.focal_px, rel=0.01)


def test_a_printed_marker_is_found_again(flatsat):
    assert flatsat("marker", "--marker", 23, "--marker-size", "16mm", "--out", "a/m.png")[0] == 0
    sheet = read_image("a/m.png")[:240]
    write_image("m.png", np.pad(sheet, ((0, 0), (30, 30), (0, 0)), constant_values=255))
    [line] = lines(flatsat("pose", "m.png", *FIND, "--json")[1])
    assert line["t_m"][2] == pytest.approx(CAMERA.focal_px * 0.1 / 160, rel=0.02)
