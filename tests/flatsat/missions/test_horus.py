"""The bundled HORUS scenarios, flown whole."""

import csv
import json
import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import flatsat

FLIPPED = """
extends = "horus/leop"

[overrides.gains.fine]
kp_n_m_rad = [-0.26, -0.63, -0.68]
"""


def failures(result):
    return [(c.id, c.measured, c.note) for c in result.checks if c.verdict != "pass"]


def truth_of(result):
    with (result.folder / "truth.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    numbers = set(rows[0]) - {"vehicle", "mode"}
    return {
        k: np.array([float(row[k]) if k in numbers else row[k] for row in rows]) for k in rows[0]
    }


def nadir_error_deg(truth):
    """From truth.csv alone, so that it does not rest on the run's own checks."""
    r_m = np.column_stack([truth[f"r_{axis}_m"] for axis in "xyz"])
    up = Rotation.from_quat(np.column_stack([truth[f"q_{part}"] for part in "xyzw"])).apply(
        [0, 0, 1]
    )
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(up, r_m), axis=1), (up * r_m).sum(axis=1)))


@pytest.mark.slow
@pytest.mark.parametrize(
    "seed", [0, 9, *(pytest.param(n, marks=pytest.mark.sweep) for n in range(1, 9))]
)
def test_leop(seed, tmp_path):
    result = flatsat.run("horus/leop", seed=seed, out=tmp_path)
    assert failures(result) == []
    assert result.decisions == ()

    truth = truth_of(result)
    rate_deg_s = np.degrees(np.abs([truth[f"w_{axis}_rad_s"] for axis in "xyz"]))
    assert rate_deg_s[:, 0] == pytest.approx(20)
    assert truth["t_s"][np.argmax(rate_deg_s.max(axis=0) < 0.3)] < 3 * 3600
    modes = truth["mode"][np.r_[True, truth["mode"][1:] != truth["mode"][:-1]]]
    assert list(modes) == ["detumble", "activation", "safe", "standby", "imaging", "standby"]
    assert nadir_error_deg(truth)[truth["mode"] == "imaging"][-180:].max() < 0.1


@pytest.mark.slow
def test_leop_fails_with_a_flipped_sign(tmp_path):
    (tmp_path / "flipped.toml").write_text(FLIPPED, encoding="utf-8")
    command = [sys.executable, "-m", "flatsat", "run", "flipped.toml", "--json"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 1
    verdicts = {check["id"]: check["verdict"] for check in json.loads(done.stdout)["checks"]}
    assert verdicts["H5-imaging-pointing"] == "fail"
    assert verdicts["detumble"] == "pass"


def test_detumbling_fails_with_a_flipped_sign(tmp_path):
    scenario = tmp_path / "flipped.toml"
    scenario.write_text('extends = "horus/leop"\noverrides.adcs.bdot_gain_n_m_s = -0.013', "utf-8")
    truth = truth_of(flatsat.run(scenario, duration_s=600, out=tmp_path / "run"))
    rate_rad_s = np.linalg.norm([truth[f"w_{axis}_rad_s"] for axis in "xyz"], axis=0)
    assert rate_rad_s[-100:].mean() > 1.02 * rate_rad_s[:100].mean()


@pytest.mark.parametrize(
    "duration_s",
    [
        30,
        2000,
        pytest.param(21_600, marks=pytest.mark.slow),
        pytest.param(86_400, marks=[pytest.mark.slow, pytest.mark.sweep]),
    ],
)
def test_pointing_holds_for_any_duration(duration_s, tmp_path):
    result = flatsat.run("horus/pointing", duration_s=duration_s, out=tmp_path)
    assert failures(result) == []
    assert result.decisions == ()
    assert nadir_error_deg(truth_of(result)).max() < 0.1


@pytest.mark.slow
def test_the_seed_alone_decides_the_downlink(tmp_path):
    first, again, other = (
        flatsat.run("horus/leop", seed=seed, duration_s=1500, out=tmp_path / name)
        .folder.joinpath("downlink.ccsds")
        .read_bytes()
        for name, seed in (("first", 5), ("again", 5), ("other", 6))
    )
    assert len(first) > 100_000
    assert first == again != other
