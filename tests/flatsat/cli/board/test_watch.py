import json
import signal
import struct
import subprocess
import sys

import pytest

from flatsat.cli.board.watch import watch
from flatsat_core.errors import InputError
from flatsat_core.link.board.framing import frame
from flatsat_core.link.board.messages import Message, Type
from tests.flatsat_core.link import uart
from tests.flatsat_core.link.far_end import FarEnd

COMMAND = [sys.executable, "-m", "flatsat", "board", "watch"]


def test_it_shows_values_and_safe_text_until_it_is_interrupted():
    body = struct.pack("<3f", 0.5, -0.25, 0)
    with (
        FarEnd() as board,
        subprocess.Popen([*COMMAND, board.name, "--duration=60"], stdout=-1, text=True) as process,
    ):
        assert board.name in process.stdout.readline()
        board.write(b"\x1b[2Jboot \x1b]0;title\x07\r\n" + uart.greeting(0))
        board.write(frame(Message(Type.REPORT, 0, 5, 4, 0, 9, body).pack()))
        shown = [process.stdout.readline() for _ in range(5)]
        process.send_signal(signal.SIGINT)
        assert "4 messages, 0 lost" in process.stdout.read()
        assert not board.waiting()
    assert process.returncode == 0
    assert shown[-1].endswith("gyro: status saturated, rate [0.5 -0.25 0] rad/s\n")
    assert all(line[:-1].isprintable() for line in shown)


def test_a_port_that_never_opens_is_bad_input(tmp_path):
    command = [*COMMAND, tmp_path / "none", "--duration=1", "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 2
    assert "none is absent" in done.stderr
    assert json.loads(done.stdout.splitlines()[-1])["event"] == "counts"


@pytest.mark.parametrize("option", ["duration", "rate"])
@pytest.mark.parametrize("value", [0, -1, float("nan")])
def test_bad_numbers(option, value):
    with pytest.raises(InputError, match=f"--{option}"):
        watch.__wrapped__(None, **{option: value})
