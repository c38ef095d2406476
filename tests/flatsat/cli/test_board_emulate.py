import signal
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from flatsat.cli.board import app
from flatsat_core.errors import InputError
from flatsat_core.link.transports.serial_port import SerialWire
from hil.boards.check import Options, check_board

TWO_BOARDS = """
extends = "horus/pointing"
[overrides.boards.imu]
serial = "pty"
stimulated = ["gyro_1"]
[overrides.boards.wheels]
serial = "pty"
real = ["wheel_1"]
"""


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("horus/pointing", "the file has no boards; give --devices, with any of gyro_1"),
        ("horus/pointing --devices gyro_1,weel_1", "unknown device weel_1; did you mean wheel_1"),
        ("horus/pointing --devices radio", "cannot be on a board"),
        ("horus/pointing --devices ,", "--devices: give from 1 to 255, not 0"),
        ("horus/pointing --delay nan", "--delay: must be"),
        ("horus/pointing --reboot-every 0", "--reboot-every: must be"),
        ("horus/pointing --seed -1", "seed: must be"),
        ("horus/bench-mqtt", "takes any free port"),
        ("two.toml", "give --board, one of imu, wheels"),
        ("two.toml --board wheel", "unknown board wheel; did you mean wheels"),
    ],
)
def test_bad_options_are_named(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "two.toml").write_text(TWO_BOARDS)
    with pytest.raises(InputError, match=message):
        CliRunner().invoke(app, ["emulate", *arguments.split()], catch_exceptions=False)


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_it_passes_the_check_on_a_new_terminal_and_stops_cleanly(number):
    devices = "gyro_1,sun_px,star_tracker_x,gnss,wheel_1,torquer_x,hall_thruster,power_unit"
    command = [sys.executable, "-m", "flatsat", "board", "emulate", "horus/pointing"]
    command += ["--devices", devices, "--boot-text"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as board:
        try:
            port = board.stdout.readline().split()[-1]
            assert board.stdout.readline() == "ready\n"
            if number == signal.SIGTERM:
                with SerialWire(port, 115_200) as wire:
                    assert check_board(wire, Options(move=True)).failed == []
            board.send_signal(number)
            assert board.communicate(timeout=60) == ("", "")
            assert board.returncode == 0
        finally:
            board.kill()
