"""One unit a datagram."""

import asyncio
import socket
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from flatsat_core.errors import InputError
from flatsat_core.link.transports.addresses import Address, address_of, bound

_LONGEST_DATAGRAM = 65535
_READS_A_TURN = 64
_BUFFER_OCTETS = 1 << 22


class UdpListener:
    """`send` answers whoever last sent a datagram that was taken."""

    def __init__(self, address: Address, option: str) -> None:
        self._socket = bound(address, socket.SOCK_DGRAM, option)
        with suppress(OSError):
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_OCTETS)
        self.address = address_of(self._socket)
        self.unsent = 0
        self._peer: Any = None

    def start(self, take: Callable[[bytes], bool]) -> None:
        asyncio.get_running_loop().add_reader(self._socket, self._read, take)

    def send(self, unit: bytes) -> None:
        if self._peer:
            try:
                self._socket.sendto(unit, self._peer)
            except OSError:
                self.unsent += 1

    def close(self) -> None:
        asyncio.get_running_loop().remove_reader(self._socket)
        self._socket.close()

    def _read(self, take: Callable[[bytes], bool]) -> None:
        # Windows reports here that an earlier answer found nobody.
        with suppress(OSError):
            for _ in range(_READS_A_TURN):
                datagram, peer = self._socket.recvfrom(_LONGEST_DATAGRAM)
                if take(datagram):
                    self._peer = peer


class UdpSender:
    """Never waits. `unheard` counts the datagrams for which the host said that nobody listens."""

    def __init__(self, address: Address, option: str) -> None:
        self.address = address
        self.unsent = self.unheard = 0
        made = None
        try:
            made = socket.socket(address.family, socket.SOCK_DGRAM)
            made.connect(address.place)
        except OSError as error:
            if made:
                made.close()
            raise InputError(f"{option}: cannot send to {address}: {error.strerror}") from None
        made.setblocking(False)
        self._socket = made

    def send(self, unit: bytes) -> None:
        try:
            try:
                self._socket.send(unit)
            except ConnectionError:
                # The refusal was of an earlier datagram, and this one has not left.
                self.unheard += 1
                self._socket.send(unit)
        except OSError:
            self.unsent += 1

    def close(self) -> None:
        self._socket.close()
