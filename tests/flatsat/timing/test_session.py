import json
import signal
import subprocess
import sys
from dataclasses import replace

import pytest

import flatsat
from flatsat.loading import load_scenario
from flatsat.timing.session import choose_timing
from hil.boards.board import Timing
from tests.flatsat.bench_rig import SCENARIO, check, downlink, emulated, fly, without_pages

NO_BOARD = SCENARIO.partition("[overrides.boards")[0]
STIMULATED = SCENARIO.partition("real =")[0]
LIMITS = """
[[checks]]
id = "there"
measure = "board_availability"
at_least = 0.95
[[checks]]
id = "prompt"
measure = "jitter_p99_ms"
at_most = 1e5
"""


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    without_pages(monkeypatch)


@pytest.fixture(scope="module")
def plans():
    return {False: load_scenario("horus/pointing"), True: load_scenario("horus/bench-serial")}


@pytest.mark.parametrize(
    ("boards", "keys", "options", "timing"),
    [
        (False, (None, False), (None, None), Timing()),
        (False, (3.0, False), (None, None), Timing(3.0)),
        (True, (None, False), (None, None), Timing(1.0)),
        (True, (None, True), (None, None), Timing(None, True)),
        (True, (2.0, True), (None, None), Timing(2.0, True)),
        (True, (2.0, True), (5.0, None), Timing(5.0)),
        (True, (2.0, False), (None, True), Timing(None, True)),
        (True, (None, False), (5.0, True), Timing(5.0, True)),
        (True, (None, True), (None, False), Timing(1.0)),
    ],
)
def test_the_callers_options_come_before_the_scenarios(plans, boards, keys, options, timing):
    plan = plans[boards]
    scenario = plan.scenario.model_copy(update={"speed": keys[0], "lockstep": keys[1]})
    assert choose_timing(replace(plan, scenario=scenario), *options) == timing


def test_pacing_and_lockstep_change_no_byte(tmp_path, monkeypatch):
    virtual, seen = fly(tmp_path, NO_BOARD), []
    paced = fly(tmp_path, NO_BOARD, speed=25, progress=seen.append)
    emulated(monkeypatch)
    stepped = fly(tmp_path, STIMULATED, lockstep=True)

    assert downlink(virtual) == downlink(paced) == downlink(stepped) != b""
    truths = {(run.folder / "truth.csv").read_bytes() for run in (virtual, paced, stepped)}
    assert len(truths) == 1
    assert paced.wall_s > 19.5 / 25
    assert 0 < seen[0].simulated_s < seen[-1].simulated_s == 20
    written = json.loads((paced.folder / "result.json").read_bytes())["timing"]
    assert (written["period_ms"], written["jitter"]["count"]) == (4, 200)
    assert not (paced.folder / "boards.session").exists()
    assert (stepped.timing.deterministic, stepped.timing.real_time_held) == (True, None)
    assert set(stepped.timing.round_trips) == {"gyro_1", "wheel_1"}
    gyro = next(device for device in stepped.devices if device.name == "gyro_1")
    assert (gyro.transport, gyro.role, gyro.board) == ("serial", "stimulated", "imu")
    assert gyro.emulator


def test_a_speed_beyond_the_machine_is_said_to_be(tmp_path):
    limit = '[[checks]]\nid = "held"\nmeasure = "real_time_held"\nat_least = 1\n'
    result = fly(tmp_path, "speed = 1e6\n" + NO_BOARD + limit)
    assert "Real time was NOT held" in result.timing.summary
    assert (result.timing.overruns, check(result, "held").verdict) == (200, "fail")


def test_a_drop_out_costs_lockstep_its_determinism(tmp_path, monkeypatch):
    emulated(monkeypatch, cut=True)
    said = []
    result = fly(tmp_path, STIMULATED + LIMITS, lockstep=True, say=said.append)
    assert result.timing.summary.startswith("Lockstep LOST its determinism at 4 s")
    assert "4.0 s: imu is missing: <b>unplugged</b>" in said
    assert (check(result, "there").measured, check(result, "there").verdict) == (0.9, "fail")
    assert check(result, "boards").verdict == "pass"
    assert "no such timing: prompt" in result.notes[-1]


def test_a_board_that_never_comes_fails_the_run_and_its_replay(tmp_path, capsys):
    port = (tmp_path / "no-such-port").as_posix()
    text = SCENARIO.replace("/dev/imu", port) + "wait_s = 0.1\n"
    result = fly(tmp_path, text, speed=100, duration_s=2)
    assert "imu is missing" in capsys.readouterr().err
    for run in result, fly(tmp_path, text, replay=result.folder):
        assert check(run, "boards").verdict == "fail"
        assert check(run, "boards").note.startswith("imu never came: ")
        assert run.boards[0].availability == 0


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot catch a termination")
def test_sigterm_ends_a_run_as_ctrl_c_does(tmp_path):
    command = [sys.executable, "-m", "flatsat", "run", "horus/bench-serial", "--speed=1"]
    with subprocess.Popen([*command, f"--out={tmp_path}"], stderr=subprocess.PIPE) as run:
        assert any(b"real time" in line for line in run.stderr)
        run.send_signal(signal.SIGTERM)
        run.communicate(timeout=120)
    assert run.returncode == 130
    result = json.loads((tmp_path / "result.json").read_bytes())
    assert (result["passed"], result["timing"]["speed"]) == (False, 1)
    assert flatsat.run("horus/bench-serial", replay=tmp_path, out=tmp_path / "again").simulated_s


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (NO_BOARD, {"speed": 0}, "speed: must be from"),
        (NO_BOARD, {"speed": float("nan")}, "speed: must be from"),
        ("speed = -1\n" + NO_BOARD, {}, "scenario.toml:1: speed"),
        (NO_BOARD + LIMITS + "from_s = 3\n", {}, "one figure for the whole run"),
    ],
)
def test_bad_input_leaves_no_folder(tmp_path, text, options, message):
    with pytest.raises(flatsat.InputError, match=message):
        fly(tmp_path, text, **options)
    assert not list(tmp_path.glob("run*"))
