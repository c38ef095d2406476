"""The header of every message, and the bodies of those that set a board up."""

import re
import struct
from enum import IntEnum, IntFlag
from typing import NamedTuple, Self

VERSION = 1
HEADER = struct.Struct("<BBBBHHQ")
MAX_MESSAGE = 4096
NO_UNIT = 0xFF

KIND_CODES = {
    "gyro": 1,
    "magnetometer": 2,
    "sun_sensor": 3,
    "star_tracker": 4,
    "gnss": 5,
    "wheel": 6,
    "torquer": 7,
    "thruster": 8,
    "power_unit": 9,
    "radio": 10,
}
_KINDS = {code: kind for kind, code in KIND_CODES.items()}

_HELLO = struct.Struct("<BBH")
_UNIT = struct.Struct("<BB")
_START = struct.Struct("<BBII")
_LONGEST_US = 0xFFFF_FFFF
# Colours and cursor moves (ECMA-48, 5.4), which many boot loaders print.
_CONTROL_SEQUENCE = re.compile(rb"\x1b\[[0-?]*[ -/]*[@-~]")


class Type(IntEnum):
    WHO = 1
    HELLO = 2
    UNIT = 3
    START = 4
    STOP = 5
    STIMULUS = 6
    REPORT = 7
    COMMAND = 8
    OUTPUT = 9
    SYNC = 10
    DONE = 11
    LOG = 12


class Peer(IntEnum):
    """What a hello comes from."""

    BOARD = 0
    FLIGHT_COMPUTER = 1
    GROUND = 2


class Role(IntFlag):
    REAL = 1
    STIMULATED = 2


class Malformed(ValueError):
    """Bytes that are no message of this version, with the reason."""


class OtherVersion(Malformed):
    def __init__(self, version: int) -> None:
        super().__init__(f"it speaks version {version} of the board protocol, and we {VERSION}")


class Message(NamedTuple):
    type: int
    unit: int = NO_UNIT
    status: int = 0
    sequence: int = 0
    reply_to: int = 0
    time_us: int = 0
    body: bytes = b""

    def pack(self) -> bytes:
        return HEADER.pack(VERSION, *self[:-1]) + self.body

    @classmethod
    def unpack(cls, data: bytes) -> Self:
        if data and data[0] != VERSION:
            raise OtherVersion(data[0])
        if not HEADER.size <= len(data) <= MAX_MESSAGE:
            raise Malformed(f"a message has {HEADER.size} to {MAX_MESSAGE} bytes, not {len(data)}")
        return cls._make((*HEADER.unpack_from(data)[1:], data[HEADER.size :]))


def printable(data: bytes) -> str:
    """A board's text, without anything that a terminal would obey."""
    text = _CONTROL_SEQUENCE.sub(b"", data).decode("utf-8", "replace")
    text = text.replace("\t", " ").strip("\0\r\n ")
    return "".join(character if character.isprintable() else "\ufffd" for character in text)


def _split(layout: struct.Struct, body: bytes, name: str) -> tuple[tuple[int, ...], str]:
    if len(body) < layout.size:
        raise Malformed(f"the body of {name} has at least {layout.size} bytes, not {len(body)}")
    return layout.unpack_from(body), printable(body[layout.size :])


class Hello(NamedTuple):
    peer: int
    units: int
    longest: int
    """The longest message that it can take, header included."""
    name: str

    def pack(self) -> bytes:
        return _HELLO.pack(*self[:-1]) + self.name.encode()

    @classmethod
    def unpack(cls, body: bytes) -> Self:
        (peer, units, longest), name = _split(_HELLO, body, "HELLO")
        return cls(peer, units, longest, name)


class Unit(NamedTuple):
    kind: str
    roles: Role
    name: str

    def pack(self) -> bytes:
        return _UNIT.pack(KIND_CODES[self.kind], self.roles) + self.name.encode()

    @classmethod
    def unpack(cls, body: bytes) -> Self:
        (code, roles), name = _split(_UNIT, body, "UNIT")
        return cls(_KINDS.get(code, f"kind {code}"), Role(roles & 3), name)


class Start(NamedTuple):
    role: Role
    lockstep: bool
    period_s: float
    """Between the reports of a real unit."""
    timeout_s: float
    """Without a command, until an actuator goes safe; 0 for never."""

    def pack(self) -> bytes:
        spans_us = (min(round(span_s * 1e6), _LONGEST_US) for span_s in self[2:])
        return _START.pack(self.role, self.lockstep, *spans_us)

    @classmethod
    def unpack(cls, body: bytes) -> Self:
        (role, flags, period_us, timeout_us), _ = _split(_START, body, "START")
        return cls(Role(role & 3), bool(flags & 1), period_us / 1e6, timeout_us / 1e6)
