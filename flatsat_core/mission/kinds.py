"""The ways in which a field can be laid out, and the values that each can carry."""

import sys
from enum import Enum, StrEnum
from typing import Any, TypeAlias

from flatsat_core.link.time_code import CUC_SIZE, LATEST_S, TICKS_PER_S

# An enumeration's value is its label; a time is on-board seconds; a group's is its rows.
Value: TypeAlias = bool | int | float | str | bytes | tuple[Any, ...]

DURATION_OCTETS = 6


class Kind(StrEnum):
    """How a field is laid out."""

    BOOL = "bool"
    U8 = "uint8"
    U16 = "uint16"
    U32 = "uint32"
    U64 = "uint64"
    I8 = "int8"
    I16 = "int16"
    I32 = "int32"
    I64 = "int64"
    F32 = "float32"
    F64 = "float64"
    ENUM8 = "enum8"
    ENUM16 = "enum16"
    TIME = "time"  # the CUC of link/time_code.py
    DURATION = "duration"  # the same ticks in two's complement, with no P-field (PTC 10, PFC 17)
    NAME = "name"  # visible ASCII, padded with NUL to `max_octets`
    STRING = "string"  # a one-octet length, then UTF-8
    BYTES = "bytes"  # a two-octet length, then the octets
    PACKET = "packet"  # a space packet, whose own header gives its length
    DEDUCED = "deduced"  # one of `variants`, chosen by the value of the field before it
    GROUP = "group"  # a two-octet count N, then N rows of `members`


# The kinds that telemetry and settable parameters can have.
STRUCT_CODES = {
    Kind.BOOL: "?",
    Kind.U8: "B",
    Kind.U16: "H",
    Kind.U32: "I",
    Kind.U64: "Q",
    Kind.I8: "b",
    Kind.I16: "h",
    Kind.I32: "i",
    Kind.I64: "q",
    Kind.F32: "f",
    Kind.F64: "d",
    Kind.ENUM8: "B",
    Kind.ENUM16: "H",
    Kind.TIME: f"{CUC_SIZE}s",
}
ENUMERATIONS = frozenset({Kind.ENUM8, Kind.ENUM16})
INTEGER_RANGES = {
    **{Kind(f"uint{bits}"): (0, 2**bits - 1) for bits in (8, 16, 32, 64)},
    **{Kind(f"int{bits}"): (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) for bits in (8, 16, 32, 64)},
}
_FLOAT32_MAX = (2 - 2**-23) * 2.0**127
_DURATION_TICKS = 2 ** (8 * DURATION_OCTETS - 1)
NUMBER_RANGES: dict[Kind, tuple[float, float]] = {
    **INTEGER_RANGES,
    Kind.F32: (-_FLOAT32_MAX, _FLOAT32_MAX),
    Kind.F64: (-sys.float_info.max, sys.float_info.max),
    Kind.TIME: (0, LATEST_S),
    Kind.DURATION: (-_DURATION_TICKS / TICKS_PER_S, (_DURATION_TICKS - 1) / TICKS_PER_S),
}


def label_of(member: object) -> str:
    """An enumeration value's name in the dictionary: its text, or its name in lower case."""
    if isinstance(member, Enum):
        return member.value if isinstance(member.value, str) else member.name.lower()
    return str(member)


def packet_size(header: bytes) -> int:
    """The length of the space packet that starts with these octets."""
    return int.from_bytes(header[4:6]) + 7
