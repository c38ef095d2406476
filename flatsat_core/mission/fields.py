"""Typed fields of commands and telemetry: their validation and their big-endian encoding."""

import math
import struct
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from enum import Enum, StrEnum
from functools import cached_property
from numbers import Integral, Real
from typing import Any, TypeAlias

from flatsat_core.errors import InputError, suggest
from flatsat_core.link.time_code import CUC_SIZE, LATEST_S, decode_cuc, encode_cuc, onboard_time
from flatsat_core.mission.calibration import Calibration

# An enumeration's value is its label; a time is on-board seconds; a group's is its rows.
Value: TypeAlias = bool | int | float | str | bytes | tuple[Any, ...]


class LayoutError(InputError):
    """Bytes that are too few, or too many, for the fields that they should hold."""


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
    STRING = "string"  # a one-octet length, then UTF-8
    BYTES = "bytes"  # a two-octet length, then the octets
    PACKET = "packet"  # a space packet, whose own header gives its length
    DEDUCED = "deduced"  # one of `variants`, chosen by the value of the field before it
    GROUP = "group"  # a two-octet count N, then N rows of `members`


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
_RANGES: dict[Kind, tuple[float, float]] = {
    **INTEGER_RANGES,
    Kind.F32: (-_FLOAT32_MAX, _FLOAT32_MAX),
    Kind.F64: (-sys.float_info.max, sys.float_info.max),
    Kind.TIME: (0, LATEST_S),
}
_STRUCTS = {kind: struct.Struct(">" + code) for kind, code in STRUCT_CODES.items()}
_LENGTH_OCTETS = {Kind.STRING: 1, Kind.BYTES: 2, Kind.GROUP: 2}


def label_of(member: object) -> str:
    """An enumeration value's name in the dictionary: its text, or its name in lower case."""
    if isinstance(member, Enum):
        return member.value if isinstance(member.value, str) else member.name.lower()
    return str(member)


def _packet_size(header: bytes) -> int:
    return int.from_bytes(header[4:6]) + 7


@dataclass(frozen=True)
class Field:
    """One value in a packet. `low` and `high` bound what may be commanded.

    With a `calibration`, `kind` is that of the counts, and all else is in engineering units. A row
    of a group is a mapping by name, or a plain value if the group has one member.
    """

    name: str
    kind: Kind
    unit: str = ""
    description: str = ""
    low: float | None = None
    high: float | None = None
    default: Value | None = None
    choices: Mapping[str, int] = field(default_factory=dict)  # label to code
    max_octets: int = 255  # of a string, bytes or a packet
    variants: Mapping[str, "Field"] = field(default_factory=dict)
    members: tuple["Field", ...] = ()
    calibration: Calibration | None = None

    @cached_property
    def labels(self) -> dict[int, str]:
        """An enumeration's labels, by code."""
        return {code: label for label, code in self.choices.items()}

    def check(self, value: object) -> Value:
        """The value in its plain form; raises InputError unless it may be commanded."""
        if self.kind in _RANGES:
            return self._check_number(value)
        if self.kind in ENUMERATIONS:
            label = label_of(value)
            if label not in self.choices:
                raise self._bad(f"unknown value {label!r}; {suggest(label, self.choices)}")
            return label
        if self.kind is Kind.BOOL:
            if value not in (False, True):
                raise self._bad(f"must be true or false, not {value!r}")
            return bool(value)
        if self.kind is Kind.GROUP:
            return self._check_rows(value)
        return self._check_octets(value)

    def saturate(self, value: Any) -> Value:
        """The nearest value that the layout can carry, for telemetry, which is never refused."""
        if self.kind in ENUMERATIONS:
            return self.check(value)
        if self.kind is Kind.BOOL:
            return bool(value)
        if self.kind is Kind.STRING:
            text = label_of(value).encode(errors="replace")
            return text[: self.max_octets].decode(errors="ignore")
        if self.kind is Kind.GROUP:
            return tuple(value)
        if self.calibration:
            return float(value)
        if self.kind not in _RANGES:
            return bytes(value[: self.max_octets])
        low, high = _RANGES[self.kind]
        if self.kind in (Kind.F32, Kind.F64):
            return float(min(max(value, low), high) if math.isfinite(value) else value)
        bounded = min(max(low, value), high)  # in this order, NaN becomes `low`
        return float(bounded) if self.kind is Kind.TIME else int(bounded)

    def to_raw(self, value: Any) -> Any:
        """What `struct` packs for a value of a fixed-size field."""
        if self.kind in ENUMERATIONS:
            return self.choices[value]
        if self.calibration:
            return self.calibration.counts(value)
        return encode_cuc(value) if self.kind is Kind.TIME else value

    def from_raw(self, raw: Any) -> Any:
        """The value for what `struct` unpacked. A code without a label stays a number."""
        if self.kind in ENUMERATIONS:
            return self.labels.get(raw, raw)
        if self.calibration:
            return self.calibration.value(raw)
        try:
            return decode_cuc(raw) if self.kind is Kind.TIME else raw
        except ValueError as error:
            raise self._bad(str(error)) from None

    def encode(self, value: Any) -> bytes:
        """The octets of a value that came from `check` or `saturate`."""
        if self.kind in _STRUCTS:
            return _STRUCTS[self.kind].pack(self.to_raw(value))
        if self.kind is Kind.GROUP:
            rows = (encode_fields(self.members, self._named(row)) for row in value)
            return len(value).to_bytes(_LENGTH_OCTETS[self.kind]) + b"".join(rows)
        octets: bytes = value.encode() if self.kind is Kind.STRING else value
        if self.kind is Kind.PACKET:
            return octets
        return len(octets).to_bytes(_LENGTH_OCTETS[self.kind]) + octets

    def decode(self, data: bytes, offset: int = 0) -> tuple[Value, int]:
        """The value at an offset, whatever its range, and the offset that follows it."""
        if self.kind is Kind.GROUP:
            count, offset = Field(self.name, Kind.U16).decode(data, offset)
            assert isinstance(count, int)
            rows, end = _decode_rows(self.members, data, offset, count)
            return tuple(map(self._plain, rows)), end
        if self.kind in _STRUCTS:
            start, end = offset, offset + _STRUCTS[self.kind].size
        elif self.kind is Kind.PACKET:
            start, end = offset, offset + _packet_size(data[offset : offset + 6])
        else:
            start = offset + _LENGTH_OCTETS[self.kind]
            end = start + int.from_bytes(data[offset:start])
        if end > len(data):
            raise LayoutError(f"{self.name}: the data ends {end - len(data)} octets too soon")
        octets = data[start:end]
        if self.kind in _STRUCTS:
            (raw,) = _STRUCTS[self.kind].unpack(octets)
            if self.kind in ENUMERATIONS and raw not in self.labels:
                raise self._bad(f"no value has the code {raw}")
            return self.from_raw(raw), end
        return (octets.decode(errors="replace") if self.kind is Kind.STRING else octets), end

    def _check_number(self, value: object) -> int | float:
        if self.kind is Kind.TIME and isinstance(value, str | datetime):
            try:
                moment = datetime.fromisoformat(value) if isinstance(value, str) else value
            except ValueError:
                raise self._bad(f"{value!r} is not an ISO 8601 time") from None
            value = onboard_time(moment)
        whole = self.kind in INTEGER_RANGES and not self.calibration
        if isinstance(value, bool) or not isinstance(value, Integral if whole else Real):
            raise self._bad(f"must be a {'whole ' if whole else ''}number, not {value!r}")
        number: Any = value
        low, high = self.calibration.span if self.calibration else _RANGES[self.kind]
        low = low if self.low is None else max(low, self.low)
        high = high if self.high is None else min(high, self.high)
        if number != number or number in (math.inf, -math.inf):
            raise self._bad(f"must be finite, not {number}")
        if not low <= number <= high:
            side, limit = ("least", low) if number < low else ("most", high)
            unit = f" {self.unit}".rstrip()
            raise self._bad(f"must be at {side} {limit:.12g}{unit}, not {number}")
        return int(number) if whole else float(number)

    def _check_octets(self, value: object) -> str | bytes:
        if self.kind is Kind.STRING:
            if not isinstance(value, str):
                raise self._bad(f"must be text, not {value!r}")
            octets = value.encode(errors="replace")
        elif isinstance(value, bytes | bytearray):
            octets = bytes(value)
        else:
            raise self._bad(f"must be bytes, not {value!r}")
        if len(octets) > self.max_octets:
            raise self._bad(f"has {len(octets)} octets; at most {self.max_octets} fit")
        if self.kind is Kind.PACKET and len(octets) != _packet_size(octets):
            raise self._bad("must be one whole space packet")
        return octets.decode() if self.kind is Kind.STRING else octets

    def _check_rows(self, value: object) -> tuple[Any, ...]:
        if not isinstance(value, list | tuple):
            raise self._bad(f"must be a list, not {value!r}")
        if len(value) > INTEGER_RANGES[Kind.U16][1]:
            raise self._bad(f"has {len(value)} entries, more than its count can say")
        try:
            return tuple(self._plain(check_fields(self.members, self._named(row))) for row in value)
        except InputError as error:
            raise self._bad(str(error)) from None

    def _named(self, row: Any) -> Mapping[str, object]:
        if len(self.members) == 1:
            return {self.members[0].name: row}
        if not isinstance(row, Mapping):
            names = ", ".join(member.name for member in self.members)
            raise InputError(f"each entry must be a mapping of {names}, not {row!r}")
        return row

    def _plain(self, row: dict[str, Value]) -> Any:
        return row[self.members[0].name] if len(self.members) == 1 else row

    def _bad(self, cause: str) -> InputError:
        return InputError(f"{self.name}: {cause}")


def _resolved(item: Field, earlier: dict[str, Value]) -> Field:
    if item.kind is not Kind.DEDUCED:
        return item
    return item.variants[str(next(reversed(earlier.values())))]


def check_fields(fields: Sequence[Field], given: Mapping[str, object]) -> dict[str, Value]:
    """Checked values for every field, in order, with the defaults filled in."""
    names = [item.name for item in fields]
    for name in given:
        if name not in names:
            raise InputError(f"{name}: unknown argument; {suggest(name, names)}")
    values: dict[str, Value] = {}
    for item in fields:
        value = given.get(item.name, item.default)
        if value is None:
            raise InputError(f"{item.name}: missing argument")
        values[item.name] = _resolved(item, values).check(value)
    return values


def encode_fields(fields: Sequence[Field], given: Mapping[str, object]) -> bytes:
    """The fields end to end, each saturated to what its layout can carry."""
    values: dict[str, Value] = {}
    octets = b""
    for item in fields:
        layout = _resolved(item, values)
        values[item.name] = layout.saturate(given[item.name])
        octets += layout.encode(values[item.name])
    return octets


def _decode_rows(
    fields: Sequence[Field], data: bytes, offset: int, count: int
) -> tuple[list[dict[str, Value]], int]:
    rows = []
    for _ in range(count):
        values: dict[str, Value] = {}
        for item in fields:
            values[item.name], offset = _resolved(item, values).decode(data, offset)
        rows.append(values)
    return rows, offset


def decode_fields(fields: Sequence[Field], data: bytes, count: int = 1) -> list[dict[str, Value]]:
    """`count` repeats of the fields, whatever their ranges, which must fill the data exactly."""
    rows, offset = _decode_rows(fields, data, 0, count)
    if offset != len(data):
        raise LayoutError(f"{len(data) - offset} octets follow the last field")
    return rows
