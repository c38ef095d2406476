import csv
import json

import numpy as np
import pytest
import trimesh
from typer.testing import CliRunner

from flatsat.cli import app
from flatsat_core.errors import InputError
from tests.optics_rig import centroid
from vision.camera_files import load_camera
from vision.pose import Pose
from vision.sources import open_source


def render(model, out, *options):
    arguments = ["render", str(model), "--out", str(out), "--size", "96", "--duration", "0.75"]
    return CliRunner().invoke(app, [*arguments, *options], catch_exceptions=False)


def test_the_folder_reads_back_and_agrees_with_its_truth(tmp_path):
    model, out = tmp_path / "ball.stl", tmp_path / "new" / "größe"
    trimesh.creation.icosphere(2, 50).apply_translation([300, 0, 0]).export(model)
    options = [
        "--model-units",
        "cm",
        "--lidar",
        "--rate",
        "6",
        "--axis",
        "0,2,0",
        "--sun",
        "0,0,-1",
    ]
    assert json.loads(render(model, out, *options, "--json").stdout)["frames"] == 3
    camera = load_camera(out / "camera.yaml")
    with open_source(out) as source, (out / "truth.csv").open() as file:
        pairs = list(zip(source, csv.DictReader(file), strict=True))
    assert [frame.t_s for frame, _ in pairs] == [0, 0.25, 0.5]
    for frame, row in pairs:
        q, t = [float(row[f"q_{k}"]) for k in "wxyz"], [float(row[f"t_{k}_m"]) for k in "xyz"]
        centre = Pose.from_quaternion(q, t).apply(np.array([[3.0, 0, 0]]))
        assert float(row["w_y_rad_s"]) == pytest.approx(np.radians(6))
        np.testing.assert_allclose(
            centroid(frame.image > 4000), camera.project(centre)[0], atol=0.5
        )
        assert np.median(np.linalg.norm(frame.points_m - centre, axis=1)) == pytest.approx(
            0.5, abs=0.01
        )


def test_the_same_seed_gives_the_same_bytes(tmp_path):
    for name in "ab":
        assert "flatsat tumble" in render("ariane-40", tmp_path / name, "--earth", "500").stdout
    for path in (tmp_path / "a").iterdir():
        assert path.read_bytes() == (tmp_path / "b" / path.name).read_bytes()


def test_a_users_files_are_left_alone(tmp_path):
    (mine := tmp_path / "camera.yaml").write_text("mine")
    for out in (tmp_path, mine):
        with pytest.raises(InputError, match="new or empty folder"):
            render("ariane-40", out)
    assert list(tmp_path.iterdir()) == [mine] and mine.read_text() == "mine"


@pytest.mark.parametrize(
    ("option", "value", "words"),
    [
        ("--fps", "0", "--fps"),
        ("--range", "nan", "--range"),
        ("--duration", "1e6", "frames"),
        ("--rate", "inf", "--rate"),
        ("--axis", "0,0,0", "no direction"),
        ("--sun", "1,2", "3 numbers"),
        ("--inertia", "1,1,5", "other two"),
        ("--eclipse", "5,1", "before it ends"),
        ("--lamp", "1e300", "--lamp"),
        ("--bits", "32", "bits"),
        ("--size", "100000", "each side"),
    ],
)
def test_bad_options_are_named_and_nothing_is_written(tmp_path, option, value, words):
    with pytest.raises(InputError, match=words):
        render("ariane-40", tmp_path / "out", option, value)
    assert not list(tmp_path.iterdir())


def test_a_tilde_is_home_only_if_there_is_such_a_user(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "taken").touch()
    arguments = ["render", "ariane-40", "--out", "~/taken", "--camera", "~nobody-at-all/a.yml"]
    with pytest.raises(InputError, match="is a file"):
        CliRunner().invoke(app, arguments, catch_exceptions=False)
