"""What passes between a carrier and a vehicle that it carries: PUS packets, on a serial line.

The carrier sends the vehicle's own telecommands, and orders. The vehicle sends its state, and the
verification reports of what came by the wire.
"""

import struct
from typing import NamedTuple, Protocol

from flatsat_core.link.pus import Telecommand, Telemetry, pack_tc, pack_tm

SOURCE_ID = 0xFFFE
"""Of every request that goes by the wire, and so the destination of the reports on it."""
SERVICE = 200
STATE, ORDER = 1, 2
STATE_PERIOD_S = 1.0

_APID = 0x7FE
_STATE = struct.Struct(">H???df")


class WirePort(Protocol):
    """One end. Bytes that are sent on a wire that has parted or broken are lost."""

    @property
    def mated(self) -> bool:
        """The separation switch, which does not depend on the wire's being whole."""

    def receive(self) -> list[bytes]: ...

    def transmit(self, data: bytes) -> None: ...


class CarrierPort(WirePort, Protocol):
    def set_power(self, on: bool) -> None:
        """Pulse the vehicle's master relay, which latches."""


class State(NamedTuple):
    mode: int = 0
    """An index into the vehicle's modes."""
    armed: bool = False
    latched: bool = False
    linked: bool = False
    propellant_kg: float = float("nan")
    charge: float = float("nan")

    def packet(self, count: int, time_s: float) -> bytes:
        return pack_tm(_APID, count, SERVICE, STATE, time_s, _STATE.pack(*self))

    @classmethod
    def of(cls, report: Telemetry) -> "State":
        return cls(*_STATE.unpack(report.data))


class Order(NamedTuple):
    """A mode to enter, and the target that the carrier is working on; "" for none."""

    mode: str
    target: str

    def packet(self, count: int) -> bytes:
        data = " ".join(self).encode()
        return pack_tc(Telecommand(_APID, count, SERVICE, ORDER, data, source_id=SOURCE_ID))

    @classmethod
    def of(cls, request: Telecommand) -> "Order | None":
        if (request.apid, request.service, request.subtype) != (_APID, SERVICE, ORDER):
            return None
        mode, _, target = request.data.decode(errors="replace").partition(" ")
        return cls(mode, target)
