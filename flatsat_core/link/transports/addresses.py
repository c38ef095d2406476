"""Addresses as users write them, and sockets that are bound or refused with a reason."""

import errno
import os
import re
import socket
from typing import Any, NamedTuple

from flatsat_core.errors import InputError

LOOPBACK = "127.0.0.1"

_HOST_AND_PORT = re.compile(r"(?:\[([^\[\]]+)\]|([^:\[\]/\s]+)):([0-9]{1,9})")
_ADVICE = {
    errno.EADDRINUSE: "the port is in use; stop what holds it, or give another",
    errno.EADDRNOTAVAIL: "that is no address of this computer",
    errno.EACCES: "permission denied; give a port above 1023",
}


class Address(NamedTuple):
    family: socket.AddressFamily
    place: tuple[Any, ...]
    """As the socket calls take it."""

    def __str__(self) -> str:
        host, port = self.place[:2]
        return f"[{host}]:{port}" if self.family == socket.AF_INET6 else f"{host}:{port}"


def resolve(host: str, port: int, option: str) -> Address:
    """A name with addresses of both kinds, such as localhost, gives its IPv4 one."""
    if not 0 <= port <= 0xFFFF:
        raise InputError(f"{option}: a port must be at most 65535 and not negative, not {port}")
    try:
        found = socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_DGRAM)
    except (OSError, ValueError):
        raise InputError(f"{option}: cannot find the host {host!r}") from None
    family, _, _, _, place = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    return Address(family, place)


def parse_destination(text: str, option: str) -> Address:
    if not (match := _HOST_AND_PORT.fullmatch(text.strip())) or not int(match[3]):
        raise InputError(
            f"{option}: expected HOST:PORT, such as 127.0.0.1:10015 or [::1]:10015, not {text!r}"
        )
    return resolve(match[1] or match[2], int(match[3]), option)


def bound(address: Address, kind: socket.SocketKind, option: str) -> socket.socket:
    """A socket that does not block, and listens if it is for TCP."""
    made = None
    try:
        made = socket.socket(address.family, kind)
        # For a restart while old connections linger. On Windows it would let a port be shared.
        if kind == socket.SOCK_STREAM and os.name == "posix":
            made.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        made.bind(address.place)
        if kind == socket.SOCK_STREAM:
            made.listen()
    except OSError as error:
        if made:
            made.close()
        cause = _ADVICE.get(error.errno or 0, error.strerror)
        raise InputError(f"{option}: cannot listen on {address}: {cause}") from None
    made.setblocking(False)
    return made


def address_of(made: socket.socket) -> Address:
    return Address(made.family, made.getsockname())
