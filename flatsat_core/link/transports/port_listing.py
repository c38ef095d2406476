"""The serial ports of this computer and who has them, found without opening any.

Opening a port raises DTR, which resets an Arduino.
"""

import os
import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from serial.tools import list_ports

from flatsat_core.link.board.messages import printable
from flatsat_core.mission.schema.port_names import UsbId

TELLS_HOLDERS = sys.platform == "linux"
_PROCESSES = Path("/proc")


class Port(NamedTuple):
    name: str
    usb: UsbId | None
    description: str

    def __str__(self) -> str:
        return f"{self.name} ({self.usb})" if self.usb else self.name


def _plain(text: str | None) -> str:
    """A device chooses its own strings."""
    return "" if text in (None, "n/a") else printable(str(text).encode(errors="replace"))


def present_ports() -> list[Port]:
    """Those on USB first."""
    try:
        found = sorted(list_ports.comports())
    except (OSError, TypeError, ValueError):
        # pyserial trips over a device that is unplugged while it reads about it.
        return []
    ports = [
        Port(
            port.device,
            None
            if port.vid is None or port.pid is None
            else UsbId(port.vid, port.pid, _plain(port.serial_number)),
            _plain(port.description),
        )
        for port in found
    ]
    return sorted(ports, key=lambda port: port.usb is None)


def matching(wanted: UsbId, ports: list[Port]) -> list[Port]:
    return [port for port in ports if port.usb and wanted.matches(port.usb)]


def is_forbidden(name: str) -> bool:
    return sys.platform != "win32" and not os.access(name, os.R_OK | os.W_OK)


def holders(name: str) -> list[str]:
    """Such as "minicom (process 412)". Only Linux tells, and of other users only their locks."""
    if not TELLS_HOLDERS:
        return []
    return [_describe(pid) for pid in sorted(_lockers(name) or _openers(name))]


def _lockers(name: str) -> set[int]:
    try:
        status, locks = Path(name).stat(), (_PROCESSES / "locks").read_text()
    except OSError:
        return set()
    file = f"{os.major(status.st_dev):02x}:{os.minor(status.st_dev):02x}:{status.st_ino}"
    return {int(pid) for pid in re.findall(rf" ([1-9][0-9]*) {file} ", locks)}


def _openers(name: str) -> set[int]:
    device, found = Path(name).resolve(), set()
    for process in _PROCESSES.glob("[0-9]*"):
        with suppress(OSError):
            for descriptor in (process / "fd").iterdir():
                with suppress(OSError):
                    if descriptor.readlink() == device:
                        found.add(int(process.name))
    return found


def _describe(pid: int) -> str:
    if pid == os.getpid():
        return "this process, for another board"
    try:
        return f"{printable((_PROCESSES / str(pid) / 'comm').read_bytes())} (process {pid})"
    except OSError:
        return f"process {pid}"
