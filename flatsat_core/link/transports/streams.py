"""Open streams of bytes: a terminal's descriptor, a TCP connection, or any port of pyserial's."""

import os
import select
import socket
import struct
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress

import serial

if sys.platform != "win32":
    import fcntl
    import termios

POLL_S = 0.1
"""How long a stream waits at most, and so how soon its thread sees that it should end."""
_READ_OCTETS = 1 << 16
_KEEPALIVE = {"TCP_KEEPIDLE": 2, "TCP_KEEPALIVE": 2, "TCP_KEEPINTVL": 1, "TCP_KEEPCNT": 5}


class Stream(ABC):
    """Every method may raise OSError once the other end is gone. Only two of them wait."""

    @abstractmethod
    def read(self) -> bytes:
        """Waits for the first byte, and gives nothing if none comes."""

    @abstractmethod
    def write(self, data: bytes) -> int:
        """Waits for room, and gives the number of bytes taken."""

    def write_at_once(self, data: bytes) -> int:
        return 0

    def unsent(self) -> int:
        """Bytes that were taken and have not left, as far as the system tells."""
        return 0

    @abstractmethod
    def discard_unsent(self) -> None: ...

    @abstractmethod
    def close(self) -> None: ...


def queued(descriptor: int, request: int) -> int:
    """The count that an ioctl such as TIOCOUTQ gives."""
    return int(struct.unpack("i", fcntl.ioctl(descriptor, request, bytes(4)))[0])


def flush(descriptor: int, queue: int) -> None:
    with suppress(termios.error):
        termios.tcflush(descriptor, queue)


class _Selectable(Stream):
    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor

    @abstractmethod
    def _take(self) -> bytes: ...

    @abstractmethod
    def _give(self, data: bytes) -> int: ...

    def read(self) -> bytes:
        if not select.select([self._descriptor], [], [], POLL_S)[0]:
            return b""
        try:
            data = self._take()
        except BlockingIOError:
            return b""
        if not data:
            raise ConnectionError
        return data

    def write(self, data: bytes) -> int:
        """It only waits: a write after the wait could follow a discard of these very bytes."""
        select.select([], [self._descriptor], [], POLL_S)
        return 0

    def write_at_once(self, data: bytes) -> int:
        try:
            return self._give(data)
        except BlockingIOError:
            return 0


class TerminalStream(_Selectable):
    """On POSIX. pyserial's own `write` spins while a port is full, and its `read` costs more."""

    def __init__(self, descriptor: int, close: Callable[[], None]) -> None:
        super().__init__(descriptor)
        self._close = close

    def _take(self) -> bytes:
        return os.read(self._descriptor, _READ_OCTETS)

    def _give(self, data: bytes) -> int:
        return os.write(self._descriptor, data)

    def unsent(self) -> int:
        return queued(self._descriptor, termios.TIOCOUTQ)

    def discard_unsent(self) -> None:
        flush(self._descriptor, termios.TCOFLUSH)

    def close(self) -> None:
        self._close()


class SocketStream(_Selectable):
    """pyserial's socket:// leaves Nagle's algorithm on, which can hold a cycle up for 40 ms."""

    def __init__(self, connection: socket.socket) -> None:
        super().__init__(connection.fileno())
        self._socket = connection
        connection.setblocking(False)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # A bridge that loses power closes nothing, and a receiver is never written to.
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for name, value in _KEEPALIVE.items():
            with suppress(AttributeError, OSError):
                connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)

    def _take(self) -> bytes:
        return self._socket.recv(_READ_OCTETS)

    def _give(self, data: bytes) -> int:
        return self._socket.send(data)

    def unsent(self) -> int:
        return queued(self._descriptor, termios.TIOCOUTQ) if sys.platform == "linux" else 0

    def discard_unsent(self) -> None:
        """TCP takes nothing back, short of a reset of the connection."""
        linger = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)
        raise ConnectionAbortedError

    def close(self) -> None:
        self._socket.close()


class PyserialStream(Stream):
    """A port with no descriptor: Windows', rfc2217:// and loop://. Its time-out is `POLL_S`."""

    def __init__(self, port: serial.Serial) -> None:
        self._port = port

    def read(self) -> bytes:
        first = self._port.read(1)
        return first and first + self._port.read(self._port.in_waiting)

    def write(self, data: bytes) -> int:
        self._port.write(data)
        return len(data)

    def discard_unsent(self) -> None:
        if hasattr(self._port, "cancel_write"):
            self._port.cancel_write()

    def close(self) -> None:
        self._port.close()
