import re
import shutil
import subprocess
import sys
import time

import pytest

import flatsat
from flatsat.replay.session_file import SessionReader
from hil.boards.emulator import Quirks
from tests.flatsat.bench_rig import SCENARIO, check, downlink, emulated, fly, without_pages

OTHER_GAINS = "[overrides.gains.fine]\nkp_n_m_rad = [0.2, 0.5, 0.5]\n"
SPINNING = SCENARIO + "[initial]\nrate_deg_s = [{}, 0, 0]\n"


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    without_pages(monkeypatch)


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """Paced, with a drop-out and with answers that come cycles late: never the same twice."""
    with pytest.MonkeyPatch.context() as monkeypatch:
        without_pages(monkeypatch)
        emulated(monkeypatch, cut=True, quirks=Quirks(delay_s=0.002))
        return fly(tmp_path_factory.mktemp("bench"), seed=7, duration_s=19.5, speed=20)


def test_a_replay_gives_the_recorded_bytes_with_no_port(tmp_path, recorded):
    replay = fly(tmp_path, replay=recorded.folder)
    assert downlink(replay) == downlink(recorded) != b""
    assert (replay.seed, replay.simulated_s, replay.timing) == (7, 19.5, None)
    assert replay.checks[:-1] == recorded.checks
    assert check(replay, "replay").verdict == "pass"
    assert {device.transport for device in replay.devices} == {"in-process", "replay"}
    (board,), (original,) = replay.boards, recorded.boards
    assert (board.missing, board.printed) == (original.missing, original.printed)
    assert (board.emulator, board.place) == (True, "serial /dev/imu")
    assert any(note.startswith("The downlink is the recorded run's, all") for note in replay.notes)


def test_a_file_cut_short_passes_only_if_no_more_is_asked_for(tmp_path, recorded):
    whole = (recorded.folder / "boards.session").read_bytes()
    (cut := tmp_path / "cut.session").write_bytes(whole[:-1])
    found = check(fly(tmp_path, replay=cut), "replay")
    assert found.verdict == "fail"
    held_s = float(re.fullmatch(r".* --duration (.*)\.", found.note)[1])
    assert check(fly(tmp_path, replay=cut, duration_s=held_s), "replay").verdict == "pass"


def test_rounding_is_tolerated(tmp_path, recorded):
    replay = fly(tmp_path, SPINNING.format(1e-11), replay=recorded.folder / "boards.session")
    assert check(replay, "replay").verdict == "pass"


def test_other_stimuli_fail_it_with_where_and_how_much(tmp_path, recorded):
    found = check(fly(tmp_path, SPINNING.format(0.01), replay=recorded.folder), "replay")
    assert found.verdict == "fail"
    pattern = r"At 0 s the stimulus for gyro_1 has rate_rad_s\[0\] = .*: off by 0.000175\."
    assert re.match(pattern, found.note)


def test_other_flight_software_fails_it(tmp_path, recorded):
    replay = fly(tmp_path, SCENARIO + OTHER_GAINS, replay=recorded.folder)
    assert check(replay, "replay").verdict == "fail"
    assert re.match(r"At \S+ s the \w+ for \w+ has .*: off by", check(replay, "replay").note)
    assert any("downlink differs" in note for note in replay.notes)


def test_with_real_sensors_alone_other_flight_software_is_only_noted(tmp_path, monkeypatch):
    text = SCENARIO.replace('stimulated = ["gyro_1", "wheel_1"]\n', "")
    emulated(monkeypatch)
    first = fly(tmp_path, text, lockstep=True)
    assert "only a replay repeats this run" in first.timing.summary
    replay = fly(tmp_path, text + OTHER_GAINS, replay=first.folder)
    assert check(replay, "replay").verdict == "pass"
    assert any("downlink differs" in note for note in replay.notes)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (SCENARIO.replace("imu]", "other]"), {}, "the boards: imu there, other here"),
        ('extends = "horus/pointing"', {}, "the boards: imu there, none here"),
        (SCENARIO.replace("gyro_1", "gyro_2"), {}, "gyro gyro_1.* there, .*gyro gyro_2.* here"),
        (SCENARIO + "[overrides]\ncontrol_rate_hz = 20", {}, "control_rate_hz: 10 there, 20"),
        (SCENARIO, {"seed": 8}, "recorded with 7, not 8"),
        (SCENARIO, {"duration_s": 30}, "holds 19.5 s, not 30 s"),
        (SCENARIO, {"speed": 2}, "takes no speed"),
    ],
    ids=range(7),
)
def test_what_does_not_fit_is_refused(tmp_path, recorded, text, options, message):
    with pytest.raises(flatsat.InputError, match=message):
        fly(tmp_path, text, replay=recorded.folder, **options)
    assert not list(tmp_path.glob("run*"))


def test_a_replay_cannot_overwrite_its_recording(tmp_path, recorded):
    folder = shutil.copytree(recorded.folder, tmp_path / "copy")
    with pytest.raises(flatsat.InputError, match="holds the recording"):
        fly(tmp_path, replay=folder, out=folder / ".." / "copy", overwrite=True)
    assert (folder / "boards.session").exists()
    with pytest.raises(flatsat.InputError, match="only a run with boards records one"):
        fly(tmp_path, replay=tmp_path)


PRINTER = """
import itertools, sys, time, serial
port = serial.serial_for_url(sys.argv[1])
for count in itertools.count():
    port.write(b"%d,0.5,40\\n" % (count % 50))
    time.sleep(0.004)
"""
TEXT_BOARD = f"""
[overrides.boards.compass]
serial = "pty"
start = [{sys.executable!r}, "printer.py", "{{port}}"]
format = "csv"
real = ["magnetometer_1"]
read.magnetometer_1 = {{ from = [1, 2, 3], unit = "uT" }}
"""


@pytest.mark.slow
def test_a_killed_run_with_two_kinds_of_board_replays_up_to_the_cut(tmp_path):
    text = SCENARIO.replace('"/dev/imu"', '"pty"\nstart = "emulator"') + TEXT_BOARD
    (tmp_path / "scenario.toml").write_text(text, encoding="utf-8")
    (tmp_path / "printer.py").write_text(PRINTER, encoding="utf-8")
    command = [sys.executable, "-m", "flatsat", "run", "scenario.toml", "--out=killed"]
    down, limit_s = tmp_path / "killed/downlink.ccsds", time.monotonic() + 240
    with subprocess.Popen([*command, "--speed=10", "--duration=3000"], cwd=tmp_path) as run:
        try:
            while not (down.exists() and down.stat().st_size):
                assert run.poll() is None
                assert time.monotonic() < limit_s
                time.sleep(0.1)
            size = down.stat().st_size
            reached_s = SessionReader(down.with_name("boards.session")).reached_s
            while SessionReader(down.with_name("boards.session")).reached_s < reached_s + 20:
                assert time.monotonic() < limit_s
                time.sleep(0.2)
        finally:
            run.kill()

    replay = fly(tmp_path, text, replay=down.parent)
    assert downlink(replay)[:size] == down.read_bytes()[:size]
    assert check(replay, "boards").verdict == "pass"
    assert check(replay, "replay").note.startswith("The recording is cut short")
    assert any("The recording ends early" in note for note in replay.notes)
