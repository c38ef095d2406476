"""Why a serial port cannot be opened, in words that give the way out."""

import errno
import os
import re
import stat
import sys
from pathlib import Path

from flatsat_core.link.transports.port_listing import Port, holders, present_ports
from flatsat_core.link.transports.stream_wire import Unavailable

if sys.platform != "win32":
    import grp

_MOST_LISTED = 8
# The search for a port's holder reads every process's descriptors.
_BUSY_RETRY_S = 1.0
# pyserial keeps only the text of these errors: Windows' last error, and termios'.
_WINDOWS_ERROR = re.compile(r"Error\(.*, None, ([0-9]+)\)")
_TERMIOS_ERROR = re.compile(r"Could not configure port: \(([0-9]+),")
# Windows opens a port for one program at a time, and tells the next that access is denied.
_FROM_WINDOWS = {2: errno.ENOENT, 3: errno.ENOENT, 5: errno.EBUSY, 32: errno.EBUSY}
_FROM_WINDOWS |= {1: errno.ENOTTY, 87: errno.EINVAL}


def _listed(ports: list[Port]) -> str:
    more = f" and {len(ports) - _MOST_LISTED} more" if len(ports) > _MOST_LISTED else ""
    return ", ".join(map(str, ports[:_MOST_LISTED])) + more


def absent(name: str, ports: list[Port]) -> Unavailable:
    there = f"the ports here are {_listed(ports)}" if ports else "this computer lists no ports"
    return Unavailable(f"{name} is absent: plug the board in, or correct the port; {there}")


def ambiguous(name: str, matches: list[Port]) -> Unavailable:
    distinct = len({port.usb for port in matches if port.usb and port.usb.serial_number})
    way = (
        "the id with its serial number"
        if distinct == len(matches)
        else "the port's name, since their serial numbers do not tell them apart"
    )
    return Unavailable(f"{name} matches {_listed(matches)}: choose one by giving {way}")


def busy(name: str, held_by: list[str]) -> Unavailable:
    who = " and ".join(held_by[:3]) or "another program, such as a serial monitor"
    return Unavailable(f"{name} is busy: it is open in {who}; close it there", _BUSY_RETRY_S)


def not_a_port(name: str) -> Unavailable:
    return Unavailable(f"{name} is not a serial port; `flatsat board ports` lists those that are")


def unsupported_baud(name: str, baud: int) -> Unavailable:
    # Each try opens the port, which may reset the board, and no later try will do better.
    return Unavailable(
        f"{name} does not support a baud rate of {baud}; use a standard one, such as 115200", 5.0
    )


def forbidden(name: str) -> Unavailable:
    way = "ask its owner for access (on Linux, serial ports usually belong to the dialout group)"
    try:
        status = Path(name).stat()
        group = grp.getgrgid(status.st_gid).gr_name
    except (OSError, KeyError):
        pass
    else:
        opens_to_group = status.st_mode & stat.S_IRGRP and status.st_mode & stat.S_IWGRP
        if opens_to_group and status.st_gid not in (0, os.getegid(), *os.getgroups()):
            way = f"join the {group} group (`sudo usermod -aG {group} $USER`), then log in again"
    return Unavailable(f"permission denied on {name}: {way}")


def _number(error: Exception) -> int | None:
    if match := _WINDOWS_ERROR.search(str(error)):
        return _FROM_WINDOWS.get(int(match[1]))
    if match := _TERMIOS_ERROR.search(str(error)):
        return int(match[1])
    return next((number for number in error.args[:1] if isinstance(number, int)), None)


def explain(name: str, baud: int, error: Exception) -> Unavailable:
    """From what pyserial raised when it opened a port by name."""
    number = _number(error)
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO, errno.ENOTDIR):
        return absent(name, present_ports())
    if number in (errno.EBUSY, errno.EAGAIN):
        return busy(name, holders(name))
    if number in (errno.EACCES, errno.EPERM):
        return forbidden(name)
    if number in (errno.ENOTTY, errno.EISDIR):
        return not_a_port(name)
    if number == errno.EINVAL or isinstance(error, ValueError | NotImplementedError):
        return unsupported_baud(name, baud)
    cause = os.strerror(number) if number else error
    return Unavailable(f"{name} cannot be opened ({cause}): check the port, or plug it in again")


def unreachable(url: str, error: BaseException) -> Unavailable:
    cause = getattr(error, "strerror", None) or error
    return Unavailable(f"{url} cannot be reached ({cause}): start its server, or correct the URL")
