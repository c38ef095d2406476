"""The embedded broker: amqtt, on a socket that we bind and tune.

Run as a program, it takes its settings as a line of JSON, answers with another, and ends when its
input does.
"""

import asyncio
import hmac
import json
import logging
import os
import socket
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import amqtt.broker  # type: ignore[import-untyped]
from amqtt.adapters import StreamReaderAdapter, StreamWriterAdapter  # type: ignore[import-untyped]
from amqtt.plugins.base import BaseAuthPlugin  # type: ignore[import-untyped]
from amqtt.session import Session  # type: ignore[import-untyped]

from flatsat_core.errors import InputError
from flatsat_core.link.transports.addresses import LOOPBACK, Address, address_of, bound, resolve
from flatsat_core.link.transports.mqtt_client import acknowledge_now

MAX_PACKET_OCTETS = 1 << 20
MAX_BACKLOG_OCTETS = 4 << 20

_CONNECT = b"\x10"
_MODULE = "flatsat_core.link.transports.broker_server"
_WAY_IN = {"0.0.0.0": LOOPBACK, "::": "::1"}


class Login(BaseAuthPlugin):  # type: ignore[misc]
    """Admits the one user, or everybody if there is none."""

    @dataclass
    class Config:
        username: str = ""
        password: str = ""

    async def authenticate(self, *, session: Session) -> bool:
        wanted = self.context.config
        given = (session.password or "").encode()
        return not wanted.username or (
            session.username == wanted.username
            and hmac.compare_digest(given, wanted.password.encode())
        )


class _Reader(StreamReaderAdapter):  # type: ignore[misc]
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        super().__init__(reader)
        self._transport = writer.transport
        self._socket = writer.get_extra_info("socket")
        self._has_begun = False

    async def read(self, n: int = -1) -> bytes:
        if n > MAX_PACKET_OCTETS:
            self._transport.abort()
            raise ConnectionResetError
        data: bytes = await super().read(n)
        if (
            not self._has_begun and data[:1] != _CONNECT
        ):  # TLS, perhaps; amqtt would keep it waiting
            self._transport.abort()
            raise ConnectionResetError
        self._has_begun = True
        if n > 2:  # not for each byte of a header
            acknowledge_now(self._socket)
        return data


class _Writer(StreamWriterAdapter):  # type: ignore[misc]
    """It drops a client that has stopped reading, for which amqtt would queue without limit."""

    def write(self, data: bytes) -> None:
        transport = self._writer.transport
        if transport.get_write_buffer_size() > MAX_BACKLOG_OCTETS:
            transport.abort()
        if not transport.is_closing():
            super().write(data)

    async def drain(self) -> None:
        pass


class _Broker(amqtt.broker.Broker):  # type: ignore[misc]
    async def _publish_retained_messages_for_subscription(
        self, subscription: tuple[str, int], session: Session
    ) -> None:
        """amqtt also greets each new client with what is retained for others' subscriptions, and
        a board's library may not show that a message is a retained one."""
        if any(holder is session for holder, _ in self.subscriptions.get(subscription[0], ())):
            await super()._publish_retained_messages_for_subscription(subscription, session)


async def serve(
    listen: str,
    port: int,
    username: str | None,
    password: str | None,
    ready: Callable[[Address], None],
) -> None:
    """Until it is cancelled."""
    logging.getLogger("amqtt").setLevel(logging.CRITICAL + 1)
    logging.getLogger("transitions").setLevel(logging.CRITICAL + 1)
    # amqtt's tasks end in exceptions whenever a client leaves abruptly.
    asyncio.get_running_loop().set_exception_handler(lambda loop, context: None)
    listener = bound(resolve(listen, port, "broker"), socket.SOCK_STREAM, "broker")
    broker = _Broker(
        {
            "listeners": {"default": {"type": "external"}},
            "plugins": {
                f"{_MODULE}.Login": {"username": username or "", "password": password or ""}
            },
        }
    )

    async def attend(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        try:
            connection = writer.get_extra_info("socket")
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            # amqtt does not enforce MQTT's keep-alive, and a board that loses power says nothing.
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            await broker.external_connected(_Reader(reader, writer), _Writer(writer), "default")
        finally:
            writer.close()

    await broker.start()
    server = await asyncio.start_server(attend, sock=listener)
    try:
        ready(address_of(listener))
        await asyncio.Event().wait()
    finally:
        server.close()


def _answer(**fields: object) -> None:
    print(json.dumps(fields), flush=True)


def _end_with_input() -> None:
    with suppress(OSError):
        sys.stdin.buffer.read()
    os._exit(0)  # it stores nothing, so there is nothing to put away


def _main() -> None:
    def ready(address: Address) -> None:
        threading.Thread(target=_end_with_input, daemon=True).start()
        host, port = address.place[:2]
        _answer(host=_WAY_IN.get(host, host), port=port)

    if settings := sys.stdin.buffer.readline():
        try:
            asyncio.run(serve(**json.loads(settings), ready=ready))
        except InputError as error:
            _answer(error=str(error))
        except BrokenPipeError:
            os._exit(0)


if __name__ == "__main__":
    _main()
