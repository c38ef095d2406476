"""The sockets and the capture through which an outside ground system meets a front end."""

import asyncio
import ipaddress
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from flatsat_core.errors import InputError
from flatsat_core.link.frames.packets import apid_of
from flatsat_core.link.transports.addresses import LOOPBACK, Address, parse_destination, resolve
from flatsat_core.link.transports.tcp import TcpServer
from flatsat_core.link.transports.udp import UdpListener, UdpSender
from ground.front_end import FrontEnd, Layers

_REFUSALS_TOLD = 5


class CaptureFailed(Exception):
    """The capture cannot be written, which ends the flight."""


@dataclass(frozen=True)
class PortOptions:
    bind: str = LOOPBACK
    tc_udp: int | None = None
    tm_udp: str | None = None
    tcp: tuple[int, ...] = ()
    cfdp_tcp: int | None = None
    capture: Path | None = None
    overwrite: bool = False


class OutsidePorts:
    """Binds at once, before the slow start of a flight, and is closed by `stack`."""

    _front_end: FrontEnd

    def __init__(
        self, options: PortOptions, layers: Layers, stack: ExitStack, say: Callable[[str], None]
    ) -> None:
        if layers.framed and options.cfdp_tcp is not None:
            raise InputError("--cfdp-tcp is for packets; in frames, files have their own channels")
        self._layers, self._say = layers, say
        self._taken = self._refused = self._sent = 0
        self._told_unheard = False
        self._listener = self._sender = self._files = None
        resolve(options.bind, 0, "--bind")

        def serve(port: int, option: str) -> TcpServer:
            address = resolve(options.bind, port, option)
            server = TcpServer(address, option, lambda: self._front_end.splitter())
            return stack.enter_context(closing(server))

        if options.tc_udp is not None:
            listener = UdpListener(resolve(options.bind, options.tc_udp, "--tc-udp"), "--tc-udp")
            self._listener = stack.enter_context(closing(listener))
        self._servers = [serve(port, "--tcp") for port in options.tcp]
        self._outlets: list[TcpServer | UdpListener | UdpSender] = [*self._servers]
        if options.cfdp_tcp is not None:
            self._files = serve(options.cfdp_tcp, "--cfdp-tcp")
            self._servers.append(self._files)
        if options.tm_udp is not None:
            address = parse_destination(options.tm_udp, "--tm-udp")
            if self._listener and _leads_to(address, self._listener.address):
                raise InputError(
                    "--tm-udp: that is --tc-udp; telemetry would come back as commands"
                )
            self._sender = stack.enter_context(closing(UdpSender(address, "--tm-udp")))
        if outlet := self._sender or self._listener:
            self._outlets.append(outlet)
        self._capture = _open_capture(options, stack)

    async def start(self, front_end: FrontEnd, files_apid: int) -> None:
        self._front_end, self._files_apid = front_end, files_apid
        if self._listener:
            self._listener.start(self._take)
        for server in self._servers:
            await server.start(self._take, front_end.has_room)

    def poll(self, t_s: float) -> None:
        for server in self._servers:
            server.poll()
        if not (units := self._front_end.poll(t_s)):
            return
        self._sent += len(units)
        if self._capture:
            try:
                self._capture.write(b"".join(units))
                self._capture.flush()
            except OSError as error:
                raise CaptureFailed(f"{self._capture.name}: {error.strerror}") from None
        for unit in units:
            if self._files and apid_of(unit) == self._files_apid:
                self._files.send(unit)
            else:
                for outlet in self._outlets:
                    outlet.send(unit)
        if self._sender and self._sender.unheard and not self._told_unheard:
            self._told_unheard = True
            self._say(f"Nobody listens at {self._sender.address}; telemetry goes on being sent.")

    def describe(self) -> list[str]:
        up, down, lines = self._layers.up, self._layers.down, []
        if self._listener:
            lines.append(f"Up: {up} to UDP {self._listener.address}")
        if self._sender:
            lines.append(f"Down: {down} to UDP {self._sender.address}")
        elif self._listener:
            lines.append(f"Down: {down} to whoever last sent there")
        for server in self._servers:
            carried = f"{up} and {down}" if self._layers.framed else up
            kind = "CFDP " if server is self._files else ""
            lines.append(f"Both ways: {kind}{carried} on TCP {server.address}")
        listening = [self._listener, *self._servers]
        if any(one and not _host(one.address).is_loopback for one in listening):
            lines.append("These ports are not on loopback: whoever reaches them can send to them.")
        return lines or ["No port is open; see --tcp, or --tc-udp and --tm-udp."]

    @property
    def counts(self) -> dict[str, int]:
        servers = self._servers
        return {
            "up": self._taken,
            "up_refused": self._refused,
            "up_waiting": self._front_end.waiting,
            "skipped_octets": sum(server.skipped_octets for server in servers),
            "down": self._sent,
            "down_dropped": sum(outlet.unsent for outlet in {*self._outlets, *servers}),
            "down_unheard": self._sender.unheard if self._sender else 0,
            "connections": sum(server.connections for server in servers),
            "turned_away": sum(server.turned_away for server in servers),
        }

    def _take(self, unit: bytes) -> bool:
        try:
            self._front_end.take(unit, asyncio.get_running_loop().time())
        except InputError as error:
            self._refused += 1
            if self._refused <= _REFUSALS_TOLD:
                more = " More are only counted." if self._refused == _REFUSALS_TOLD else ""
                self._say(f"Refused {len(unit)} octets: {error}.{more}")
            return False
        self._taken += 1
        return True


def _host(address: Address) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
    return ipaddress.ip_address(address.place[0])


def _leads_to(destination: Address, listening: Address) -> bool:
    to, at = _host(destination), _host(listening)
    same_host = to == at or to.is_unspecified or (at.is_unspecified and to.is_loopback)
    return same_host and destination.place[1] == listening.place[1]


def _open_capture(options: PortOptions, stack: ExitStack) -> BinaryIO | None:
    if options.capture is None:
        return None
    path = options.capture.expanduser()
    try:
        if not options.overwrite and path.is_file() and path.stat().st_size:
            raise InputError(f"{path}: exists; give another --capture, or --overwrite")
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("wb")
    except OSError as error:
        raise InputError(f"{path}: cannot write the capture: {error.strerror}") from None

    @stack.callback
    def close() -> None:
        with suppress(OSError):  # every write was flushed, or has been reported
            file.close()

    return file
