"""Where the console listens, and what that demands of those who connect."""

import ipaddress
import socket
import ssl
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from flatsat_core.errors import InputError
from flatsat_core.link.transports.addresses import LOOPBACK, Address, address_of, bound, resolve
from ground.console.web.guard import Access
from ground.console.web.tokens import Grant, Tokens, fresh_tokens, read_tokens

USUAL_PORT = 8350


@dataclass(frozen=True)
class Listener:
    socket: socket.socket
    access: Access
    url: str
    made_tokens: dict[str, Grant]
    """Those that nobody knows yet, and that must be shown."""
    in_the_clear: bool
    """Whether tokens would cross a network unencrypted."""
    certificate: Path | None
    key: Path | None


def listen(
    host: str = LOOPBACK,
    port: int | None = None,
    allowed_hosts: Sequence[str] = (),
    tokens_file: Path | None = None,
    certificate: Path | None = None,
    key: Path | None = None,
) -> Listener:
    """Without a port it takes the usual one, or any that is free."""
    _check_tls(certificate, key)
    names = {_host_name(name) for name in allowed_hosts}
    address = resolve(host, USUAL_PORT if port is None else port, "--host, --port")
    ip = ipaddress.ip_address(address.place[0])
    if not ip.is_loopback:
        names |= {host.lower(), socket.gethostname().lower()}
    # A further name on loopback is that of a proxy, behind which anyone may be.
    made = fresh_tokens() if names and tokens_file is None else {}
    grants = read_tokens(tokens_file) if tokens_file else made
    try:
        listening = bound(address, socket.SOCK_STREAM, "--host, --port")
    except InputError:
        if port is not None:
            raise
        listening = bound(resolve(host, 0, "--host"), socket.SOCK_STREAM, "--host")
    address = address_of(listening)
    port = address.place[1]
    shown = Address(socket.AF_INET, (socket.gethostname(), port)) if ip.is_unspecified else address
    return Listener(
        listening,
        Access(Tokens(grants) if grants else None, frozenset(names), f"flatsat-{port}"),
        f"{'https' if certificate else 'http'}://{shown}/",
        made,
        not (ip.is_loopback or certificate),
        certificate,
        key,
    )


def _host_name(name: str) -> str:
    if not name or any(mark in name for mark in "/:*@ "):
        raise InputError(f"--allow-host: expected a bare name, such as ops.example, not {name!r}")
    return name.lower()


def _check_tls(certificate: Path | None, key: Path | None) -> None:
    if certificate is None:
        if key:
            raise InputError("--tls-key: goes with --tls-certificate")
        return
    for path in filter(None, (certificate, key)):
        if not path.is_file():
            raise InputError(f"{path}: no such file")
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
    except OSError:
        cause = "is not a PEM certificate with its own unencrypted key, there or in --tls-key"
        raise InputError(f"{certificate}: {cause}") from None
