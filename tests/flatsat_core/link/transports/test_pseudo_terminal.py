import os
import time
from pathlib import Path

import pytest
import serial

from flatsat_core.link.transports import outbox
from flatsat_core.link.transports.opening import open_wire
from flatsat_core.link.transports.pseudo_terminal import PtyWire
from flatsat_core.link.transports.serial_port import SerialWire
from flatsat_core.mission.schema.broker import Broker
from flatsat_core.mission.schema.connections import Connection
from tests.flatsat_core.link.far_end import gathered, received
from tests.mosquitto_rig import until

EVERY_OCTET = bytes(range(256))


def plainly(name):
    """With none of the settings and flushes that pyserial makes."""
    return os.fdopen(os.open(name, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK), "r+b", 0)


def test_it_is_raw_for_a_peer_that_sets_nothing():
    with PtyWire() as wire, plainly(wire.peer_port) as peer:
        wire.send(EVERY_OCTET)
        assert gathered(lambda: peer.read() or b"", b"\xff") == EVERY_OCTET
        peer.write(EVERY_OCTET)
        assert received(wire, b"\xff") == EVERY_OCTET


@pytest.mark.parametrize("has_ptys", [True, False])
def test_the_peer_may_leave_and_come_back(monkeypatch, has_ptys):
    if not has_ptys:
        monkeypatch.delattr(os, "openpty")
    with open_wire(Connection(serial="PTY"), Broker(), bench=True) as wire:
        assert wire.peer_port.startswith("/dev/" if has_ptys else "socket://127.0.0.1:")
        for _ in range(2):
            with serial.serial_for_url(wire.peer_port, timeout=30) as peer:
                peer.write(b"hello")
                assert received(wire, b"hello") == b"hello"
                wire.send(b"who")
                assert peer.read(3) == b"who"


@pytest.mark.parametrize("octets", [10, 200_000])
def test_a_late_peer_finds_no_old_command(octets):
    with PtyWire() as wire:
        wire.send(bytes(octets))
        time.sleep(outbox.STALE_S + 0.05)
        wire.send(b"new")
        with plainly(wire.peer_port) as peer:
            assert gathered(lambda: peer.read() or b"", b"new") == b"new"
        assert wire.dropped == 1


def test_closing_twice_leaves_no_descriptor_and_tells_the_peer():
    before = len(list(Path("/dev/fd").iterdir()))
    with PtyWire() as wire, SerialWire(wire.peer_port, 9600) as peer:
        until(lambda: not peer.problem)
        wire.close()
        until(lambda: peer.problem)
    assert len(list(Path("/dev/fd").iterdir())) <= before
