import json

import cv2
import numpy as np
import pytest
from typer.testing import CliRunner

from benchmarks.tumble_scenes import Scene
from flatsat.cli import app
from flatsat_core.errors import InputError
from vision.camera import Camera
from vision.camera_files import save_camera
from vision.mesh_files import load_mesh

SCENE = Scene((2, -2, 1), camera=Camera.from_field_of_view(192, 192, 30), fps=1.5, lidar=True)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tumble")
    (folder / "frames").mkdir()
    save_camera(SCENE.camera, folder / "camera.yml")
    video = cv2.VideoWriter(str(folder / "a.avi"), cv2.VideoWriter.fourcc(*"MJPG"), 3, (192, 192))
    for k, frame in enumerate(SCENE.frames()):
        cv2.imwrite(str(folder / f"frames/{k}.png"), frame.image.astype(np.uint16) * 16)
        np.save(folder / f"frames/{k}.npy", frame.points_m)
        video.write(cv2.cvtColor(frame.image, cv2.COLOR_GRAY2BGR))
    video.release()
    (folder / "frames/20.png").write_bytes(b"damaged")
    return folder


@pytest.fixture
def tumble(folder, monkeypatch):
    monkeypatch.chdir(folder)
    return lambda line: CliRunner().invoke(
        app, ["tumble", "--camera", "camera.yml", *line.split()], catch_exceptions=False
    )


def test_a_video_is_timed_by_its_own_frame_rate(tumble):
    answer = json.loads(tumble("a.avi --json").stdout)
    assert answer["rate_deg_s"] == pytest.approx(6, abs=0.05)
    assert answer["axis_camera"] == pytest.approx([2 / 3, -2 / 3, 1 / 3], abs=0.01)
    assert (answer["found"], answer["ambiguous"], answer["range_m"]) == (True, False, None)


@pytest.mark.slow
def test_a_folder_with_lidar_and_a_damaged_frame_gives_every_output(tumble, folder):
    result = tumble("frames --fps 1.5 --overlays o --plot p/plot.png --shape shape.obj")
    assert float(result.stdout.split()[0]) == pytest.approx(3, abs=0.05)
    assert float(result.stdout.split("Range ")[1].split()[0]) == pytest.approx(5, abs=0.05)
    assert "20.png" in result.stderr
    overlays = sorted((folder / "o").iterdir())
    assert len(overlays) == 44
    assert np.ptp(cv2.imread(str(overlays[10])), axis=2).max() > 100  # colour, on a grey image
    assert cv2.imread(str(folder / "p/plot.png")).std() > 10
    assert load_mesh(folder / "shape.obj").radius_m == pytest.approx(1, abs=0.15)


def test_too_few_frames_are_not_found_and_a_guessed_frame_rate_is_told(tumble):
    result = tumble("frames --duration 1 --json")
    answer = json.loads(result.stdout)
    assert (result.exit_code, answer["found"], answer["rate_deg_s"]) == (0, False, None)
    assert "see --fps" in result.stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("frames --overlays frames", "holds the frames"),
        ("frames --plot frames/0.png", "among the frames"),
        ("frames --plot plot.doc", "must end in"),
        ("frames --shape a.obj --no-lidar", "needs lidar"),
        ("frames --duration nan", "more than 0"),
        ("frames --start 1000", "no readable image after 1000 s"),
        ("frames --fps 0", "positive"),
    ],
)
def test_bad_options_are_refused(tumble, line, message):
    with pytest.raises(InputError, match=message):
        tumble(line)
