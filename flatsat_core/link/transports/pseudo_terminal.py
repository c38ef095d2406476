"""A serial port of our own making, for another process to open."""

import os
import socket
import sys

from flatsat_core.link.transports.addresses import LOOPBACK
from flatsat_core.link.transports.stream_wire import StreamWire, Unavailable
from flatsat_core.link.transports.streams import (
    POLL_S,
    SocketStream,
    Stream,
    TerminalStream,
    flush,
    queued,
)

if sys.platform != "win32":
    import termios
    import tty

# Linux counts no further, though it holds more.
_MOST_COUNTED = 4095


class _Master(TerminalStream):
    """It keeps the other side open too, so the peer may close that and come back."""

    def __init__(self, master: int, slave: int) -> None:
        super().__init__(master, lambda: None)
        self._slave = slave
        tty.setraw(slave)
        os.set_blocking(master, False)

    def unsent(self) -> int:
        unread = queued(self._slave, termios.FIONREAD)
        return unread if unread < _MOST_COUNTED else sys.maxsize

    def discard_unsent(self) -> None:
        flush(self._slave, termios.TCIFLUSH)

    def release(self) -> None:
        os.close(self._descriptor)
        os.close(self._slave)


class PtyWire(StreamWire):
    """`peer_port` is what the other process opens.

    Where there are no pseudo-terminals, as on Windows, that is a socket:// URL on loopback.
    """

    def __init__(self) -> None:
        self._end: _Master | socket.socket
        self._released = False
        try:
            master, slave = os.openpty()
        except (AttributeError, OSError):
            self._end = socket.create_server((LOOPBACK, 0))
            self._end.settimeout(POLL_S)
            self.peer_port = f"socket://{LOOPBACK}:{self._end.getsockname()[1]}"
        else:
            self._end, self.peer_port = _Master(master, slave), os.ttyname(slave)
        super().__init__(self.peer_port)

    def _open(self) -> Stream:
        if isinstance(self._end, _Master):
            return self._end
        try:
            return SocketStream(self._end.accept()[0])
        except OSError as error:
            raise Unavailable(self._loss(error), retry_s=0.01) from None

    def _loss(self, error: OSError) -> str:
        return f"nothing has {self.peer_port} open; start the other end on it"

    def close(self) -> None:
        super().close()
        if isinstance(self._end, socket.socket):
            self._end.close()
        elif not self._released:
            self._released = True
            self._end.release()
