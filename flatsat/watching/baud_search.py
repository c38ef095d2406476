"""Finds the rate at which a board can be understood, by listening at each common one."""

import re
import time
from collections.abc import Callable
from contextlib import suppress

import serial

from flatsat_core.link.board.framing import Deframer
from flatsat_core.link.board.messages import Message, OtherVersion
from flatsat_core.link.transports.serial_port import open_port
from flatsat_core.link.transports.stream_wire import Unavailable

# Never 1200, which sends a Leonardo, a SAMD board or a Pico to its boot loader.
_RATES: tuple[int, ...] = (115_200, 9600, 57_600, 38_400, 19_200, 230_400, 460_800, 921_600, 4800)
_RATES += (250_000, 500_000, 1_000_000, 2_000_000)
# Idle boards and GNSS receivers speak once a second.
_LISTEN_S = 1.3
_BOOT_LOADER_S = 2.0
_WHOLE_LINE = re.compile(rb"\n[\t\x1b -~]{6,}\r?\n|\A[\t\x1b -~]{8,}\r\n")


def find_baud(name: str, wrong: int, go_on: Callable[[], bool]) -> int | None:
    """It sends nothing. The port is opened once, since each opening may reset the board."""
    rates = [rate for rate in _RATES if rate != wrong]
    with suppress(Unavailable, OSError), open_port(name, wrong) as port:
        _listen(port, _BOOT_LOADER_S, lambda heard: bool(heard) or not go_on())
        for rate in rates:
            # An adapter need not have them all.
            with suppress(ValueError, NotImplementedError):
                port.baudrate = rate
                port.reset_input_buffer()
                heard = _listen(port, _LISTEN_S, lambda heard: _makes_sense(heard) or not go_on())
                if _makes_sense(heard):
                    return rate
    return None


def _listen(port: serial.Serial, span_s: float, enough: Callable[[bytes], bool]) -> bytes:
    heard, until_s = b"", time.monotonic() + span_s
    while time.monotonic() < until_s and not enough(heard):
        heard += port.read(4096)
    return heard


def _makes_sense(heard: bytes) -> bool:
    return bool(_WHOLE_LINE.search(heard)) or any(
        isinstance(piece, Message | OtherVersion) for piece in Deframer().feed(heard)
    )
