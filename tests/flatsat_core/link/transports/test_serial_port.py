import os
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import pytest
import serial
from serial import rfc2217

from flatsat_core.link.transports import outbox, port_problems, serial_port
from flatsat_core.link.transports.serial_port import SerialWire
from tests.flatsat_core.link.far_end import FarEnd, gathered, plug_in, received
from tests.mosquitto_rig import until

EVERY_OCTET = bytes(range(256))
linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells")


@pytest.fixture
def board():
    with FarEnd() as board:
        yield board


@pytest.fixture(autouse=True)
def no_real_ports(monkeypatch):
    plug_in(monkeypatch, ("COM7", 0x2341, 0x43, "A1"))


def problem(port, baud=115_200):
    with SerialWire(str(port), baud) as wire:
        until(lambda: wire.problem != "not opened yet")
        return wire.problem


@contextmanager
def opened(port):
    with SerialWire(str(port), 115_200) as wire:
        until(lambda: not wire.problem, lambda: wire.problem)
        yield wire


@contextmanager
def held(name, how):
    code = f"import fcntl, termios; f = open({name!r}); {how}; print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", code], stdin=-1, stdout=-1) as holder:
        holder.stdout.readline()
        yield holder
        holder.kill()


def test_every_byte_passes_both_ways_and_old_input_does_not(board):
    board.write(b"old")
    with opened(board.name) as wire:
        assert board.is_at(115_200)
        board.write(EVERY_OCTET)
        assert received(wire, b"\xff") == EVERY_OCTET
        wire.send(EVERY_OCTET * 1000 + b"end")
        assert board.read_to(b"end") == EVERY_OCTET * 1000 + b"end"
        wire.send(b"stop")
    assert board.read_to(b"stop") == b"stop"
    assert (wire.problem, wire.dropped, problem(board.name)) == ("closed", 0, "")


def test_a_port_that_is_absent_then_unplugged_returns_by_itself(tmp_path):
    link = tmp_path / "ttyACM0"
    with SerialWire(str(link), 9600) as wire:
        for plugging in 1, 2:
            until(lambda: "is absent" in wire.problem)
            assert "COM7 (usb:2341:0043:A1)" in wire.problem
            wire.send(b"old")
            with FarEnd() as board:
                link.symlink_to(board.name)
                until(lambda: not wire.problem)
                wire.send(b"new")
                assert board.read_to(b"new") == b"new"
                assert (wire.openings, wire.dropped) == (plugging, plugging)
                link.unlink()


def test_a_usb_id_is_looked_up_at_each_opening(monkeypatch, board):
    with SerialWire("USB:0x483:0X5740:ab:12", 9600) as wire:
        until(lambda: "usb:0483:5740:ab:12 is absent" in wire.problem)
        with FarEnd() as first:
            plug_in(monkeypatch, (first.name, 0x483, 0x5740, "AB:12"))
            until(lambda: not wire.problem)
            plug_in(monkeypatch, ("x", 0x483, 0x5740, "7"), (board.name, 0x483, 0x5740, "AB:12"))
        until(lambda: wire.openings == 2)
        wire.send(b"here")
        assert board.read_to(b"here") == b"here"


@pytest.mark.parametrize(("other", "way"), [("B", "its serial number"), ("A", "the port's name")])
def test_two_matches_are_both_named(monkeypatch, other, way):
    plug_in(monkeypatch, ("COM3", 1, 2, "A"), ("COM4", 1, 2, other))
    said = problem("usb:1:2")
    assert f"COM3 (usb:0001:0002:A), COM4 (usb:0001:0002:{other})" in said
    assert way in said


def test_a_board_that_stops_reading_holds_nothing_up(board):
    with opened(board.name) as wire:
        for count in range(3000):
            wire.send(b"%01000d" % count)
        assert wire.dropped > 1500
        time.sleep(outbox.STALE_S + 0.1)
        wire.send(b"new")
        # All that is left of the old is what the board's own side had taken in.
        assert len(board.read_to(b"new")) <= 4096 + 3


@linux
@pytest.mark.parametrize(
    "how", ["fcntl.flock(f, fcntl.LOCK_EX)", "fcntl.ioctl(f, termios.TIOCEXCL)"]
)
def test_a_busy_port_names_its_holder(board, how):
    with held(board.name, how) as holder:
        said = problem(board.name)
    assert "is busy" in said
    assert f"(process {holder.pid})" in said


@linux
def test_a_real_port_is_busy_even_without_a_lock_and_is_not_touched(board, monkeypatch):
    monkeypatch.setattr(serial_port, "_is_pseudo_terminal", lambda device: False)
    with held(board.name, "pass") as holder:
        assert f"(process {holder.pid})" in problem(board.name)
    assert not board.is_at(115_200)


def test_a_busy_port_is_taken_once_it_is_free(board):
    with opened(board.name) as first, SerialWire(board.name, 9600) as second:
        until(lambda: "is busy" in second.problem)
        assert board.is_at(115_200)
        first.close()
        until(lambda: not second.problem)


@linux
def test_a_forbidden_port_names_the_group_to_join(board):
    root = os.geteuid() == 0
    if root:
        os.chown(board.name, 0, port_problems.grp.getgrnam("dialout").gr_gid)
    os.fchmod(board.slave, 0o660 if root else 0)
    code = f"""
import os, time
from flatsat_core.link.transports.serial_port import SerialWire
if {root}:
    os.setgroups([]), os.setgid(65534), os.setuid(65534)
wire = SerialWire({board.name!r}, 9600)
while wire.problem == "not opened yet":
    time.sleep(0.01)
print(wire.problem)
"""
    said = subprocess.check_output([sys.executable, "-c", code], text=True, timeout=60)
    assert said.startswith(f"permission denied on {board.name}")
    assert ("sudo usermod -aG dialout" if root else "dialout group") in said


def test_what_is_no_serial_port_says_so_and_is_left_alone(tmp_path):
    (file := tmp_path / "notes").write_text("mine")
    assert "is not a serial port" in problem(file)
    assert "is not a serial port" in problem(tmp_path)
    assert file.read_text() == "mine"


@linux
def test_a_rate_that_the_driver_silently_ignores_is_unsupported(board, monkeypatch):
    assert problem(board.name, 250_000) == ""
    monkeypatch.setattr(serial.Serial, "_set_special_baudrate", lambda port, baud: None)
    assert "does not support a baud rate of 300000" in problem(board.name, 300_000)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("could not open port 'COM3': FileNotFoundError(2, 'Nicht gefunden.', None, 2)", "absent"),
        ("could not open port 'COM3': PermissionError(13, 'Access is denied.', None, 5)", "busy"),
        ("Original message: OSError(22, 'The parameter is incorrect.', None, 87)", "baud rate"),
        ("Could not configure port: (25, 'Inappropriate ioctl for device')", "not a serial port"),
        ("something new", "cannot be opened (something new)"),
    ],
)
def test_errors_that_pyserial_gives_only_as_text(text, expected):
    assert expected in str(port_problems.explain("COM3", 9600, serial.SerialException(text)))


def test_loop_gives_back_what_is_sent():
    with opened("LOOP://") as wire:
        wire.send(EVERY_OCTET * 20 + b"end")
        assert received(wire, b"end") == EVERY_OCTET * 20 + b"end"


def test_a_socket_is_reached_once_it_listens_and_again_after_a_break():
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        server.settimeout(30)
        with SerialWire(f"socket://127.0.0.1:{server.getsockname()[1]}", 9600) as wire:
            until(lambda: "cannot be reached (Connection refused)" in wire.problem)
            server.listen()
            for _ in range(2):
                with server.accept()[0] as far:
                    far.sendall(EVERY_OCTET)
                    assert received(wire, b"\xff") == EVERY_OCTET
                    wire.send(b"command")
                    assert gathered(lambda: far.recv(99), b"d") == b"command"


def test_a_socket_that_is_not_read_is_connected_anew():
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        opened(f"socket://127.0.0.1:{server.getsockname()[1]}") as wire,
    ):
        until(lambda: wire.send(bytes(500_000)) or wire.dropped)
        until(lambda: wire.openings == 2)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_rfc2217_sets_the_remote_rate_and_carries_every_byte():
    remote = serial.serial_for_url("loop://", 9600)

    def echo():
        with server.accept()[0] as far, suppress(OSError):
            manager = rfc2217.PortManager(remote, SimpleNamespace(write=far.sendall))
            while data := far.recv(4096):
                far.sendall(b"".join(manager.escape(b"".join(manager.filter(data)))))

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=echo, daemon=True).start()
        with opened(f"rfc2217://127.0.0.1:{server.getsockname()[1]}?timeout=30") as wire:
            wire.send(EVERY_OCTET)
            assert received(wire, b"\xff") == EVERY_OCTET
    assert remote.baudrate == 115_200
