"""A serial port, by name, by USB id or by URL."""

import array
import os
import socket
import stat
import sys
from contextlib import suppress
from pathlib import Path

import serial

from flatsat_core.link.transports import port_problems
from flatsat_core.link.transports.port_listing import holders, matching, present_ports
from flatsat_core.link.transports.stream_wire import StreamWire
from flatsat_core.link.transports.streams import (
    POLL_S,
    PyserialStream,
    SocketStream,
    Stream,
    TerminalStream,
    queued,
)
from flatsat_core.mission.schema.port_names import Url, UsbId, parse_port

_REFUSALS: tuple[type[Exception], ...] = (OSError, ValueError, NotImplementedError)
if sys.platform != "win32":
    import fcntl
    import termios

    _REFUSALS += (termios.error,)

_BITS_PER_OCTET = 10
_CONNECT_S = 3.0
# Linux's requests for a terminal's exclusive mode and true speed, and the speed's word in termios2.
_TIOCGEXCL, _TCGETS2, _OUTPUT_SPEED = 0x80045440, 0x802C542A, 10
# Half a bit in ten is all that the two ends of a line may differ by.
_BAUD_TOLERANCE = 0.05


class SerialWire(StreamWire):
    """An open port is never closed for silence, since each opening resets an Arduino."""

    def __init__(self, port: str, baud: int) -> None:
        self._port, self._baud = parse_port(port), baud
        super().__init__(port, _BITS_PER_OCTET / baud)

    def _open(self) -> Stream:
        if isinstance(self._port, Url) and self._port.scheme == "socket":
            return _connect(self.place, self._port)
        port = open_port(self.place, self._baud)
        if sys.platform == "win32" or isinstance(self._port, Url):
            return PyserialStream(port)
        return TerminalStream(port.fileno(), port.close)

    def _loss(self, error: OSError) -> str:
        if isinstance(error, ConnectionAbortedError):
            return f"{self.place} has stopped reading: check its server and the network"
        if isinstance(self._port, Url):
            return f"{self.place} closed the connection: start its server again"
        return f"{self.place} was unplugged, or another program reads it too"


def open_port(text: str, baud: int) -> serial.Serial:
    """For us alone, and with old input flushed. Raises `Unavailable`."""
    port = parse_port(text)
    if not isinstance(port, Url):
        return _open_device(_find(port) if isinstance(port, UsbId) else port, baud)
    try:
        return serial.serial_for_url(port.scheme + text[len(port.scheme) :], baud, timeout=POLL_S)
    except ValueError:
        raise port_problems.unsupported_baud(text, baud) from None
    except OSError as error:
        raise port_problems.unreachable(text, error.__context__ or error) from None


def _connect(text: str, url: Url) -> Stream:
    try:
        connection = socket.create_connection((url.host, url.port), _CONNECT_S)
        # Retries on a free local port end, sooner or later, in a connection to itself.
        if connection.getsockname() == connection.getpeername():
            connection.close()
            raise ConnectionRefusedError("Connection refused")
        return SocketStream(connection)
    except OSError as error:
        raise port_problems.unreachable(text, error) from None


def _find(wanted: UsbId) -> str:
    ports = present_ports()
    matches = matching(wanted, ports)
    if not matches:
        raise port_problems.absent(str(wanted), ports)
    if len(matches) > 1:
        raise port_problems.ambiguous(str(wanted), matches)
    return matches[0].name


def _open_device(name: str, baud: int) -> serial.Serial:
    if sys.platform != "win32":
        _check_before_opening(name)
    try:
        # DTR stays raised, as pyserial has it: boards with native USB send nothing without it.
        port = serial.Serial(name, baud, timeout=POLL_S, exclusive=True)
    except _REFUSALS as error:
        raise port_problems.explain(name, baud, error) from None
    if sys.platform == "linux":
        # Root is let in where another program has asked to be alone.
        if _is_exclusive(port):
            port.close()
            raise port_problems.busy(name, holders(name))
        if abs(_true_baud(port) / baud - 1) > _BAUD_TOLERANCE:
            port.close()
            raise port_problems.unsupported_baud(name, baud)
        # An FTDI adapter otherwise holds bytes back for 16 ms.
        with suppress(ValueError):
            port.set_low_latency_mode(True)
    return port


def _check_before_opening(name: str) -> None:
    try:
        status, device = Path(name).stat(), Path(name).resolve()
    except OSError:
        return
    kind = Path(f"/sys/dev/char/{os.major(status.st_rdev)}:{os.minor(status.st_rdev)}/subsystem")
    if not stat.S_ISCHR(status.st_mode) or (kind.exists() and kind.resolve().name != "tty"):
        raise port_problems.not_a_port(name)
    # Many programs take no lock, and two readers would each get half of the bytes. The maker of
    # a pseudo-terminal keeps it open without reading, so there only a lock counts.
    if not _is_pseudo_terminal(device) and (held_by := holders(name)):
        raise port_problems.busy(name, held_by)


def _is_pseudo_terminal(device: Path) -> bool:
    return device.parent.name == "pts"


def _is_exclusive(port: serial.Serial) -> bool:
    try:
        return bool(queued(port.fileno(), _TIOCGEXCL))
    except OSError:
        return False


def _true_baud(port: serial.Serial) -> int:
    """A driver that cannot make a rate picks another, and raises nothing."""
    settings = array.array("I", [0] * 64)
    with suppress(OSError):
        fcntl.ioctl(port.fileno(), _TCGETS2, settings)
    return settings[_OUTPUT_SPEED] or port.baudrate
