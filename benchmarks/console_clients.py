"""What clients cost a console's flight that is going as fast as it can.

One console is timed in turns with nobody connected, with WebSockets that never read, with ones that
keep vanishing without a goodbye, and with its whole server stopped.
"""

import json
import random
import signal
import socket
import statistics
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from urllib.parse import urlsplit
from urllib.request import urlopen

from benchmarks.figures import Figure

CLIENTS = 20
ROUNDS = 12
SPELL_S = 3.0

_UPGRADE = (
    b"GET /api/stream HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
    b"Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nSec-WebSocket-Version: 13\r\n\r\n"
)


def _stream(port: int) -> socket.socket:
    """With so little room that it is full at once, and a reset in place of a close."""
    made = socket.socket()
    made.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
    made.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    made.connect(("127.0.0.1", port))
    made.sendall(_UPGRADE)
    assert made.recv(12) == b"HTTP/1.1 101"
    return made


def _spells(console: subprocess.Popen[str], port: int) -> dict[str, Callable[[], None]]:
    def stalled() -> None:
        with ExitStack() as streams:
            for _ in range(CLIENTS):
                streams.enter_context(_stream(port))
            time.sleep(SPELL_S)

    def vanishing() -> None:
        for _ in range(CLIENTS):
            with _stream(port):
                time.sleep(SPELL_S / CLIENTS)

    def stopped() -> None:
        console.send_signal(signal.SIGSTOP)
        time.sleep(SPELL_S)
        console.send_signal(signal.SIGCONT)
        time.sleep(0.5)  # for the clock's topic to catch up

    return {
        "": lambda: time.sleep(SPELL_S),
        f"{CLIENTS} clients that never read": stalled,
        "clients that vanish": vanishing,
        "its server stopped": stopped,
    }


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "flatsat", "console", "horus/pointing", "--port=0"]
        command += ["--speed=1e6", "--duration=1e7", f"--out={folder}"]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
        ) as console:
            try:
                speeds = _speeds(console)
            finally:
                console.terminate()
    alone = speeds.pop("")
    for name, with_them in speeds.items():
        detail = f"{with_them:,.0f} against {alone:,.0f} times real time"
        yield Figure(f"console's speed with {name}", with_them / alone, 0.9, detail=detail)


def _speeds(console: subprocess.Popen[str]) -> dict[str, float]:
    assert console.stdout
    url = console.stdout.readline().split()[-1]

    def clocks() -> tuple[float, float]:
        with urlopen(f"{url}api/clock") as answer:
            return json.load(answer)["t_s"], time.perf_counter()

    spells = _spells(console, urlsplit(url).port or 0)
    speeds: dict[str, list[float]] = {name: [] for name in spells}
    time.sleep(SPELL_S)
    # A flight is slower in contact, and a fixed order could keep step with the orbit.
    order = random.Random(0)
    for _ in range(ROUNDS):
        for name, spell in order.sample(list(spells.items()), len(spells)):
            from_s, wall_from_s = clocks()
            spell()
            to_s, wall_to_s = clocks()
            speeds[name].append((to_s - from_s) / (wall_to_s - wall_from_s))
    return {name: statistics.mean(each) for name, each in speeds.items()}
