"""A server whose clients each get every unit, and may each send units, end to end."""

import asyncio
import re
import socket
import time
from collections.abc import Callable
from typing import cast

from flatsat_core.link.frames.splitter import Splitter
from flatsat_core.link.transports.addresses import Address, address_of, bound

MAX_CLIENTS = 16
MAX_BACKLOG_OCTETS = 1 << 22
# Of the wall's. A unit that stays unfinished for this long was none, and hides what follows it.
PATIENCE_S = 2.0

_READ_OCTETS = 1 << 14
# Any web page can make a browser post to loopback, and the splitter would find a command in it.
_HTTP_REQUEST = re.compile(rb"[A-Z]{3,7} /")


class TcpServer:
    """A client that is too far behind loses whole units, which `unsent` counts."""

    def __init__(self, address: Address, option: str, splitter: Callable[[], Splitter]) -> None:
        self._socket = bound(address, socket.SOCK_STREAM, option)
        self.address = address_of(self._socket)
        self.splitter = splitter
        self.clients: list[_Client] = []
        self.connections = self.turned_away = self.unsent = self.skipped_octets = 0
        self._server: asyncio.Server | None = None

    async def start(self, take: Callable[[bytes], bool], has_room: Callable[[], bool]) -> None:
        """Clients are not read while there is no room, so none of their units is lost."""
        self._server = await asyncio.get_running_loop().create_server(
            lambda: _Client(self, take, has_room), sock=self._socket
        )

    def send(self, unit: bytes) -> None:
        for client in self.clients:
            if client.transport.get_write_buffer_size() > MAX_BACKLOG_OCTETS:
                self.unsent += 1
            elif not client.transport.is_closing():
                client.transport.write(unit)

    def poll(self) -> None:
        for client in self.clients:
            client.poll()

    def close(self) -> None:
        for client in self.clients:
            client.transport.abort()
        (self._server or self._socket).close()

    def admit(self, client: "_Client") -> None:
        if len(self.clients) == MAX_CLIENTS:
            # One that has left looks like one that only listens, until it is next written to.
            leaver = next((other for other in self.clients if other.ended), client)
            leaver.transport.abort()
            if leaver is client:
                self.turned_away += 1
                return
            self.clients.remove(leaver)
        self.connections += 1
        self.clients.append(client)


class _Client(asyncio.BufferedProtocol):
    transport: asyncio.Transport

    def __init__(
        self, server: TcpServer, take: Callable[[bytes], bool], has_room: Callable[[], bool]
    ) -> None:
        self.ended = False
        self._server, self._take, self._has_room = server, take, has_room
        self._splitter = server.splitter()
        self._buffer = memoryview(bytearray(_READ_OCTETS))
        self._heard_s: float | None = None
        self._paused = False
        self._silent = True

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        # asyncio does this only for sockets that it made itself.
        transport.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._server.admit(self)

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._buffer

    def buffer_updated(self, nbytes: int) -> None:
        data, first, self._silent = bytes(self._buffer[:nbytes]), self._silent, False
        if first and _HTTP_REQUEST.match(data):
            self._server.turned_away += 1
            self.transport.abort()
            return
        self._heard_s = time.monotonic()
        self._hand_on(self._splitter.feed(data))
        if not self._has_room():
            self._paused = True
            self.transport.pause_reading()

    def eof_received(self) -> bool:
        self.ended = True
        self._finish()
        return True  # it may still be listening

    def connection_lost(self, exc: Exception | None) -> None:
        self._finish()
        if self in self._server.clients:
            self._server.clients.remove(self)

    def poll(self) -> None:
        if self._paused:
            if self._has_room():
                self._paused, self._heard_s = False, time.monotonic()
                self.transport.resume_reading()
        elif self._heard_s is not None and time.monotonic() - self._heard_s > PATIENCE_S:
            self._finish()

    def _finish(self) -> None:
        self._heard_s = None
        self._hand_on(self._splitter.finish())

    def _hand_on(self, units: list[bytes]) -> None:
        counts = self._splitter.counts
        self._server.skipped_octets += counts.skipped_bytes
        counts.skipped_bytes = 0
        for unit in units:
            self._take(unit)
