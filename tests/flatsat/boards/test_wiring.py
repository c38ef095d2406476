"""Started programs, the wait for boards, and what is left when the bench has gone."""

import json
import os
import re
import subprocess
import sys

import pytest

from flatsat import InputError
from flatsat.launching import Program
from flatsat.loading import load_scenario
from flatsat.wiring import open_boards
from hil.boards.board import Timing
from tests.flatsat.boards.flight_rig import plan_with, write_scenario
from tests.hil.boards.hosted_rig import News
from tests.mosquitto_rig import until

posix = pytest.mark.skipif(os.name != "posix", reason="needs process groups")
STUBBORN = """
import os, signal, sys, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
if not os.fork():
    print(os.getpid(), file=open(sys.argv[1], "w"), flush=True)
time.sleep(100)
"""


def told(plan, speed=1.0):
    with open_boards(plan, 0, Timing(speed), news := News()):
        return news


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True, check=False)
    return state.stdout.strip()[:1] not in (b"", b"Z")


@pytest.mark.parametrize(
    ("way", "argument", "expected"),
    [
        ("serial = 'pty'", "{port} ${HOME} ;*", r"(/dev/|socket:)\S+ \${HOME} ;\*"),
        ("mqtt = 'a/b'", "{broker_host}:{broker_port}/{topic}", r"127.0.0.1:[1-9]\d+/a/b"),
    ],
)
def test_a_program_runs_beside_its_file_and_its_end_is_told(tmp_path, way, argument, expected):
    (tmp_path / "board.py").write_text("import sys; sys.exit('no ' + sys.argv[1])")
    start = json.dumps([sys.executable, "board.py", argument])
    plan = plan_with(tmp_path, f"{way}\nstart = {start}", "[overrides.broker]\nport = 0")
    assert re.search(f"exited with status 1: no {expected}$", told(plan).causes[-1])


def test_a_program_that_is_not_there_is_bad_input(tmp_path):
    plan = plan_with(tmp_path, "serial = 'pty'\nstart = ['./no-such-board']")
    with pytest.raises(InputError, match=r"bench.toml:4: boards.b.start: cannot run ./no-such"):
        told(plan)


@posix
def test_a_board_in_a_scenario_belongs_under_overrides(tmp_path):
    path = tmp_path / "desk.toml"
    path.write_text('extends = "horus/pointing"\n[boards.imu]\nserial = "pty"', encoding="utf-8")
    with pytest.raises(InputError, match=r"desk.toml:2: boards: .* write overrides\.boards$"):
        load_scenario(path)


def test_closing_ends_a_stubborn_program_and_its_children(tmp_path, monkeypatch):
    monkeypatch.setattr("flatsat.reaper.GRACE_S", 0.05)
    program = Program([sys.executable, "-c", STUBBORN, "pid"], tmp_path)
    child = until(lambda: (tmp_path / "pid").exists() and (tmp_path / "pid").read_text().strip())
    assert program.ending() == ""
    program.close()
    until(lambda: not is_running(child) and not is_running(str(program.pid)))


@posix
@pytest.mark.slow
def test_a_program_does_not_outlive_a_bench_that_is_killed(tmp_path):
    argv = [sys.executable, "-c", STUBBORN, str(file := tmp_path / "pid")]
    code = f"from flatsat.launching import Program; program = Program({argv}); input()"
    with subprocess.Popen([sys.executable, "-c", code], stdin=subprocess.PIPE) as bench:
        child = until(lambda: file.exists() and file.read_text().strip())
        assert is_running(child)
        bench.kill()
    until(lambda: not is_running(child))


def test_a_baud_rate_that_cannot_carry_the_traffic_is_warned_of(tmp_path):
    # Each second: 10 stimuli of 55 bytes and 2 of 39, 10 commands of 27, and 20 SYNCs of 23.
    plan = plan_with(tmp_path, f"serial = '{tmp_path / 'tty'}'\nbaud = 19200\nwait_s = 0")
    assert not told(plan).warnings
    (warning,) = told(plan, speed=2.0).warnings
    assert "bench.toml:4: boards.b.baud: 19200 cannot carry" in warning
    assert f"about {round(2 * 10 * (550 + 78 + 270 + 460), -2)} at speed 2" in warning


def test_a_brokers_files_lie_beside_the_file_that_names_them(tmp_path):
    (folder := tmp_path / "lab").mkdir()
    write_scenario(folder, "overrides.broker = { host = 'lab', tls = true, ca_file = 'ca.pem' }")
    (mine := tmp_path / "mine.toml").write_text('extends = "lab/bench.toml"')
    assert load_scenario(mine).spacecraft.mission.broker.ca_file == str(folder / "ca.pem")


@pytest.mark.slow
def test_serial_boards_need_no_broker_and_no_boards_need_nothing(tmp_path):
    path = write_scenario(tmp_path, "overrides.boards.b = {serial='pty', real=['gnss'], wait_s=0}")
    code = f"""
import sys
from unittest.mock import Mock
import flatsat.flight, flatsat.runner
from flatsat.wiring import Timing, open_boards
from flatsat.loading import load_scenario
for scenario in "horus/pointing", {str(path)!r}:
    with open_boards(load_scenario(scenario), 0, Timing(), Mock()):
        loaded = "aiomqtt", "amqtt", "cobs", "serial", "flatsat_core.link.transports.broker"
        print([name for name in loaded if name in sys.modules])
"""
    said = subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()
    assert said[0] == "[]" and "mqtt" not in said[1] and "broker" not in said[1]
