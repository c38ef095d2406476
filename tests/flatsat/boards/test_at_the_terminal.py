"""What a user at the command line sees of a board, and what the board sees of the user."""

import errno
import json
import os
import signal
import subprocess
import sys
import threading
import time

import pytest
import serial

import flatsat
from flatsat_core.link.board.framing import Deframer
from flatsat_core.link.board.messages import Type
from flatsat_core.link.transports.pseudo_terminal import PtyWire
from tests.flatsat.boards.flight_rig import emulating, plan_with
from tests.flatsat_core.link import uart
from tests.flatsat_core.link.far_end import FarEnd
from tests.mosquitto_rig import until

pytestmark = pytest.mark.slow


@pytest.fixture
def port():
    with FarEnd() as port:
        yield port


@pytest.fixture
def complaint(tmp_path, port, capsys):
    def complaint():
        plan = plan_with(tmp_path, f"serial = '{port.name}'\nwait_s = 2")
        result = flatsat.run(plan.name, duration_s=2, speed=100, out=tmp_path / "run")
        assert result.simulated_s == 2
        assert {check.id: check.verdict for check in result.checks}["boards"] == "fail"
        return capsys.readouterr().err

    return complaint


def test_a_busy_port(port, complaint):
    with serial.Serial(port.name, exclusive=True):
        assert f"b is missing: {port.name} is busy" in complaint()


def test_a_forbidden_port(port, complaint, monkeypatch):
    """No mode keeps root out, so the system's refusal is played."""

    def refusing(path, *args, really=os.open, **options):
        if path == port.name:
            raise PermissionError(errno.EACCES, "Permission denied", path)
        return really(path, *args, **options)

    monkeypatch.setattr(os, "open", refusing)
    assert f"b is missing: permission denied on {port.name}" in complaint()


def test_a_wrong_baud_rate(port, complaint):
    def babble():
        while not stop.wait(0.1):
            port.write(uart.heard(uart.greeting(1), 57_600, 115_200))

    stop = threading.Event()
    (board := threading.Thread(target=babble)).start()
    try:
        said = complaint()
    finally:
        stop.set()
        board.join()
    assert "the baud rate is probably wrong" in said


class Tapped(PtyWire):
    """Keeps the type of each message that reaches the board."""

    def __init__(self):
        self.types, self._deframer = [], Deframer()
        super().__init__()

    def receive(self, wait_s=0.0):
        arrivals = super().receive(wait_s)
        for arrival in arrivals:
            self.types += [getattr(m, "type", None) for m in self._deframer.feed(arrival.data)]
        return arrivals


@pytest.mark.parametrize(
    ("command", "number"),
    [
        (["run", "--lockstep", "--out", "run"], signal.SIGINT),
        (["fly", "--tcp", "0", "--json"], signal.SIGTERM),
    ],
    ids=["run", "fly"],
)
def test_an_interrupted_flight_stops_its_board(tmp_path, command, number):
    with Tapped() as wire:
        plan = plan_with(tmp_path, f"serial = '{wire.peer_port}'\nwait_s = 60")
        argv = [sys.executable, "-m", "flatsat", *command, plan.name]
        with (
            emulating(plan.spacecraft.mission, wire),
            subprocess.Popen(argv, cwd=tmp_path, stdout=subprocess.PIPE) as bench,
        ):
            try:
                while wire.types.count(Type.COMMAND) < 5:
                    assert bench.poll() is None
                    time.sleep(0.05)
            finally:
                bench.send_signal(number)
            said = bench.communicate(timeout=60)[0]
            until(lambda: wire.types[-1] == Type.STOP)
    if "--json" in command:
        assert json.loads(said)["boards"][0]["identity"]


def test_a_flight_that_fails_stops_its_board(tmp_path):
    def fail(progress):
        raise RuntimeError("a defect")

    with Tapped() as wire:
        plan = plan_with(tmp_path, f"serial = '{wire.peer_port}'\nwait_s = 60")
        with emulating(plan.spacecraft.mission, wire):
            with pytest.raises(RuntimeError, match="a defect"):
                flatsat.run(plan.name, lockstep=True, out=tmp_path / "run", progress=fail)
            until(lambda: wire.types[-1] == Type.STOP)
