import socket
import struct
import subprocess
import sys
from contextlib import contextmanager, suppress

import pytest

from flatsat_core.errors import InputError
from flatsat_core.link.transports.broker import serving
from flatsat_core.mission.schema.broker import PASSWORD_VARIABLE, Broker
from tests.mosquitto_rig import PATIENCE_S, Peer, until


@pytest.fixture(scope="module")
def broker():
    with serving(Broker(port=0)) as embedded:
        yield embedded


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def text(value):
    return struct.pack(">H", len(value)) + value


@contextmanager
def bare_client(broker, name, topic):
    """As a small board's library speaks MQTT 3.1.1."""
    with socket.create_connection((broker.host, broker.port), PATIENCE_S) as connection:
        for kind, body, answer in (
            (0x10, text(b"MQTT") + b"\x04\x02\x00\x0f" + text(name), b"\x20\x02\x00\x00"),
            (0x82, b"\x00\x01" + text(topic) + b"\x00", b"\x90\x03\x00\x01\x00"),
        ):
            connection.sendall(bytes([kind, len(body)]) + body)
            assert connection.recv(len(answer), socket.MSG_WAITALL) == answer
        yield connection


def test_the_users_own_broker_is_left_alone():
    own = Broker(host="broker.invalid")
    with serving(own) as given:
        assert given is own


def test_it_is_on_loopback_silent_and_gone_after_its_block(capfd):
    with serving(Broker(port=0)) as broker:
        assert broker.host == "127.0.0.1"
        with socket.create_connection((broker.host, broker.port), PATIENCE_S) as stranger:
            stranger.sendall(b"GET / HTTP/1.1\r\n\r\n")
            with suppress(ConnectionResetError):
                assert stranger.recv(1) == b""
        with bare_client(broker, b"abrupt", b"a"):
            pass
    assert not listens(broker.port)
    assert capfd.readouterr() == ("", "")


def test_it_ends_when_its_parent_is_killed():
    program = (
        "from flatsat_core.link.transports.broker import Broker, serving\n"
        "with serving(Broker(port=0)) as broker: print(broker.port, flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as parent:
        port = int(parent.stdout.readline())
        assert listens(port)
        parent.kill()
    until(lambda: not listens(port))


def test_a_port_in_use_is_said_to_be(broker):
    with (
        pytest.raises(InputError, match=f"127.0.0.1:{broker.port}: the port is in use"),
        serving(Broker(port=broker.port)),
    ):
        pass


def test_a_user_without_a_password_does_not_leave_it_open(monkeypatch):
    monkeypatch.delenv(PASSWORD_VARIABLE, raising=False)
    with pytest.raises(InputError, match=PASSWORD_VARIABLE), serving(Broker(port=0, username="a")):
        pass


def test_a_rebooted_board_takes_over_from_its_old_connection(broker):
    board = broker, b"imu", b"imu/in"
    with Peer(broker) as peer, bare_client(*board) as old, bare_client(*board) as new:
        old.close()
        for _ in range(3):
            peer.publish("imu/in", b"x")
            assert new.recv(11, socket.MSG_WAITALL) == b"\x30\x09" + text(b"imu/in") + b"x"


def test_a_board_is_not_given_what_is_retained_for_others(broker):
    with Peer(broker, "theirs") as peer:
        peer.publish("theirs", b"stale", retain=True)
        peer.next()
        with bare_client(broker, b"new", b"ours") as board:
            peer.publish("ours", b"x")
            assert board.recv(9, socket.MSG_WAITALL) == b"\x30\x07" + text(b"ours") + b"x"


def test_a_client_that_does_not_read_is_dropped_and_others_go_on(broker):
    with Peer(broker, "alive") as peer, bare_client(broker, b"deaf", b"flood") as deaf:
        for _ in range(40):
            peer.publish("flood", bytes(500_000))
        peer.publish("alive", b"yes")
        assert peer.next().payload == b"yes"
        octets = 0
        with suppress(ConnectionResetError):
            while data := deaf.recv(1 << 20):
                octets += len(data)
        assert octets < 40 * 500_000
