"""SROC's bundled scenarios."""

import csv

import numpy as np
import pytest

import flatsat
from flatsat.loading import load_scenario

SCENARIOS = "inspect", "dock", "missed-burn", "long-holds", "long-commissioning", "fallback"


def load(tmp_path, step):
    plan = f"[overrides.manoeuvres.plans.mine]\nsteps = [{{ {step} }}]"
    (path := tmp_path / "mine.toml").write_text(f'mission = "sroc"\nduration_s = 9\n{plan}')
    return load_scenario(path)


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ('kind = "transfer", duration_s = 99', "either to_m or range_m"),
        ('kind = "transfer", range_m = 99', "duration_s, speed_m_s or both"),
        ('kind = "transfer", range_m = 9, speed_m_s = 1, velocity_m_s = [2, 0, 0]', "slower"),
        ('kind = "hold", sensor = "lider"', "did you mean lidar"),
        ('kind = "hold", engine = "main"', "unknown engine main"),
        ('kind = "close_in", in_track_m = 600', "twice tolerance_m"),
        ('kind = "drift_to_range"', "either beyond_m or within_m"),
        (
            'kind = "ellipse", radial_m=9, cross_track_m=9, duration_s=9, imaging.range_m=8',
            "never comes this near",
        ),
    ],
)
def test_a_step_that_cannot_be_flown_is_refused(tmp_path, step, cause):
    with pytest.raises(flatsat.InputError, match=cause):
        load(tmp_path, step)


@pytest.mark.slow
@pytest.mark.sweep
@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("name", SCENARIOS)
def test_it_passes(tmp_path, name, seed):
    result = flatsat.run(f"sroc/{name}", seed=seed, out=tmp_path / "run")
    assert [(c.id, c.measured, c.note) for c in result.checks if c.verdict == "fail"] == []
    measured = {check.id: check.measured for check in result.checks}
    if name == "inspect":
        assert len(result.received_files) == measured["SROC-MIS-046"]
    if name in ("inspect", "missed-burn"):
        assert least_range_m(result, from_s=600) > 200


def least_range_m(result, from_s):
    """From truth.csv alone."""
    with (result.folder / "truth.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if float(row["t_s"]) >= from_s]
    r_m = np.array([[float(row[f"r_{axis}_m"]) for axis in "xyz"] for row in rows])
    return np.linalg.norm(r_m[0::2] - r_m[1::2], axis=1).min()
