"""aiomqtt's client, with the few things that a control loop needs and its interface lacks.

Whatever reaches into aiomqtt 2 is in this file.
"""

import asyncio
import socket
import struct
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import aiomqtt

# Closing then resets the connection, and the system discards what it has not sent.
_NO_LINGER = struct.pack("hh" if sys.platform == "win32" else "ii", 1, 0)


class HungUp(aiomqtt.MqttError):
    """The broker closed the connection before it had answered."""


def acknowledge_now(connection: Any) -> None:
    """A peer with Nagle's algorithm on, as Mosquitto has by default, holds its next message until
    we acknowledge the last, which the system would put off for 40 ms. Only Linux has a remedy."""
    if sys.platform == "linux" and connection:
        with suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)


class Client(aiomqtt.Client):
    """For one connection. `deliver` is given each message's topic, payload and retain flag."""

    deliver: Callable[[str, bytes, bool], None]

    async def open(self) -> None:
        """As entering it, but a name look-up or a silent host cannot hold up Python's exit."""
        loop = asyncio.get_running_loop()
        reached: asyncio.Future[Exception | None] = loop.create_future()

        def finish(error: Exception | None) -> None:
            if not reached.done():
                reached.set_result(error)

        def reach() -> None:
            failure = None
            try:
                self._client.connect(self._hostname, self._port, self._keepalive)
            except Exception as error:
                failure = error
            with suppress(RuntimeError):  # the loop has closed meanwhile
                loop.call_soon_threadsafe(finish, failure)

        threading.Thread(target=reach, name="flatsat-mqtt-connect", daemon=True).start()
        if error := await reached:
            raise error
        await self._wait_for(self._connected, timeout=None)
        if isinstance(connection := self._client.socket(), socket.socket):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    async def lost(self) -> None:
        """Returns when the connection has ended."""
        await asyncio.wait([self._disconnected])

    def abort(self) -> None:
        """Without a goodbye. aiomqtt would leave the socket to a silent broker open."""
        if isinstance(connection := self._client.socket(), socket.socket):
            with suppress(OSError):
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _NO_LINGER)
            self._client._sock_close()
        for future in self._connected, self._disconnected:
            if future.done() and not future.cancelled():
                future.exception()  # or asyncio would log it

    def _on_message(self, client: Any, userdata: Any, message: Any) -> None:
        self.deliver(message.topic, message.payload, message.retain)
        acknowledge_now(client.socket())

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        """aiomqtt would first ask the loop to watch the socket, even one that has closed since."""

        def write() -> None:
            if client.socket() is sock:
                client.loop_write()
            if client.socket() is sock and client.want_write():
                self._loop.add_writer(sock.fileno(), write)

        self._loop.call_soon_threadsafe(write)

    def _on_disconnect(self, *arguments: Any, **named: Any) -> None:
        # aiomqtt would wait out its time-out, and report only that.
        if not self._connected.done():
            self._connected.set_exception(HungUp())
        super()._on_disconnect(*arguments, **named)
