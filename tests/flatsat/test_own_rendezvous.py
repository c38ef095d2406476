"""A rendezvous written from the manual, and what goes wrong in writing one."""

import re
from pathlib import Path

import pytest

import flatsat
from flatsat.loading import load_mission
from flatsat_core.errors import InputError
from tests import sight_rig

FOLDER = Path(__file__).with_name("own_rendezvous")


@pytest.mark.slow
def test_a_cubesat_transfers_waits_for_its_go_and_docks():
    with sight_rig.standing_in():
        result = flatsat.run(FOLDER / "visit.toml")
    assert {"keep-out", "docked"} <= {check.id for check in result.checks}
    assert result.passed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (
            r'^jet_.*\n|^control = "thrusters"[^[]*(.*\n)*?max_rate.*',
            "",
            "transfer needs thrusters",
        ),
        (r"^latch = .*", "", r"commands\[0\]: the vehicle has no latch"),
        (r"^latch = .*|, commands = .*\]", "", "to_m: missing; with no latch"),
        (r"^lidar = .*|^\[vision\]\n.*", "", "needs: a position needs a camera or a lidar"),
        ("passive_s = 10", "passive_s = 1e300", "passive_s: must be at most 2,592,000"),
        ("creep_m_s = 0.015", "creep_m_s = 1e-300", "creep_m_s: must not be as small"),
        ("radius_m = 12", "radius_m = 1e300", "keep_out.radius_m: must be at most"),
    ],
)
def test_a_plan_that_cannot_be_flown_is_refused_at_its_line(tmp_path, old, new, cause):
    text = (FOLDER / "mission.toml").read_text(encoding="utf-8")
    (path := tmp_path / "bad.toml").write_text(re.sub(old, new, text, flags=re.M), encoding="utf-8")
    with pytest.raises(InputError, match=rf"bad\.toml:\d+: .*{cause}"):
        load_mission(path)
