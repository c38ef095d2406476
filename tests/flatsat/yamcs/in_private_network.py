"""A real Yamcs and a real `flatsat fly` over frames. test_over_frames.py runs these."""

import secrets
import socket
import subprocess
import threading
from contextlib import contextmanager

import pytest

from flatsat.yamcs import INSTANCE, Ports
from tests.flatsat.yamcs.session import (
    check_files,
    check_mode_change,
    check_values,
    complete,
    completed,
    session,
)
from tests.yamcs_rig import LOOPBACK, eventually

COP1 = f"cop1/{INSTANCE}/uplink.vc0"
PORTS, BEHIND_THE_RELAY = Ports(), 10026


@pytest.fixture(autouse=True)
def only_loopback():
    up = subprocess.run(["ip", "-o", "link", "show", "up"], capture_output=True, text=True).stdout
    assert [line.split(": ")[1] for line in up.splitlines()] == ["lo"]


class Relay:
    """Stands in the uplink, and loses as many datagrams as `to_lose` says."""

    def __init__(self):
        self.to_lose, self.lost, self.passed = 0, [], []

    def run(self, port):
        while datagram := port.recv(4096):
            if self.to_lose:
                self.to_lose -= 1
                self.lost.append(datagram)
            else:
                self.passed.append(datagram)
                port.sendto(datagram, (LOOPBACK, BEHIND_THE_RELAY))


@contextmanager
def relayed(folder, *options):
    with socket.socket(type=socket.SOCK_DGRAM) as port:
        port.bind((LOOPBACK, PORTS.second))
        threading.Thread(target=(relay := Relay()).run, args=[port], daemon=True).start()
        with session(folder, PORTS, *options, then=["--tc-udp", BEHIND_THE_RELAY]) as both:
            eventually(lambda: is_active(both[0]))
            yield *both, relay


def is_active(yamcs):
    return yamcs.api(f"{COP1}/status")["state"] == "ACTIVE"


def acknowledged(yamcs, count):
    """Yamcs's FOP has sent this many frames, and has seen the CLCW for all of them."""

    def numbers():
        status = yamcs.api(f"{COP1}/status")
        return {status["vS"], status["nnR"], status["clcw"]["nR"]}

    eventually(lambda: numbers() == {count} and is_active(yamcs))


def set_vr(yamcs, value):
    yamcs.api(f"{COP1}:disable", {})
    yamcs.api(f"{COP1}:initialize", {"type": "SET_VR", "vR": value})
    eventually(lambda: is_active(yamcs) and yamcs.api(f"{COP1}/status")["nnR"] == value)


def test_frames_with_cop1(tmp_path):
    with relayed(tmp_path, "--frames", "--no-security") as (yamcs, flight, relay):
        mission = tmp_path / "clear.toml"
        mission.write_text('extends = "horus"\nlink.security.enabled = false\n')
        check_values(yamcs, mission, "--frames", "tm")
        check_mode_change(yamcs)
        acknowledged(yamcs, 1)

        # A second run of this one would be refused, and counted: the directory exists.
        relay.to_lose = 1
        complete(yamcs, "files-create_directory", name="once")
        assert relay.lost[0] in relay.passed
        # The second needs the first, and overtakes it.
        relay.to_lose = 1
        outer = yamcs.command("files-create_directory", name="outer")
        inner = yamcs.command("files-create_directory", repository="outer", name="inner")
        for command in outer, inner:
            completed(yamcs, command)
        acknowledged(yamcs, 4)
        eventually(lambda: yamcs.value("link-packets_received") == 4)

        set_vr(yamcs, 200)
        complete(yamcs, "test-ping")
        eventually(lambda: yamcs.value("link-packets_received") == 5)
        assert yamcs.value("commands-refused") == yamcs.value("commands-failed") == 0
        check_files(yamcs)
        on_board = flight.end()["on_board"]
        assert on_board["damaged"] == on_board["broken_packets"] == on_board["lockouts"] == 0


def test_cltus_with_sdls(tmp_path):
    (keys := tmp_path / "keys.txt").write_text(f"7 = {secrets.token_hex(32)}\n")
    with relayed(tmp_path, "--cltus", "--keys", keys) as (yamcs, flight, relay):
        check_mode_change(yamcs)
        acknowledged(yamcs, 1)
        eventually(lambda: yamcs.value("link-key") == 7)
        assert relay.passed[0].startswith(b"\xeb\x90")
        mission = tmp_path / "keyed.toml"
        mission.write_text('extends = "horus"\nlink.security.key_file = "keys.txt"\n')
        check_values(yamcs, mission, "--frames", "tm")
        with socket.socket(type=socket.SOCK_DGRAM) as port:
            port.sendto(relay.passed[0], (LOOPBACK, BEHIND_THE_RELAY))
        eventually(lambda: yamcs.value("link-refused-replayed") == 1)
        set_vr(yamcs, 100)
        check_files(yamcs)

        # Yamcs encrypts a frame in place, and so a second time when it sends it again. If this
        # part fails, Yamcs has been mended, and the warnings about it can go.
        relay.to_lose = 1
        yamcs.command("test-ping")
        acknowledged(yamcs, 102)
        on_board = flight.end()["on_board"]
        assert on_board["broken_packets"] >= 1
        assert on_board["refused_altered"] == on_board["damaged"] == 0
