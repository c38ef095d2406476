"""Typed fields of commands and telemetry, and their big-endian encoding."""

import math
import struct
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from flatsat_core.errors import InputError, suggest
from flatsat_core.link.time_code import TICKS_PER_S, decode_cuc, encode_cuc
from flatsat_core.mission.calibration import Calibration
from flatsat_core.mission.kinds import DURATION_OCTETS, NUMBER_RANGES, packet_size
from flatsat_core.mission.kinds import ENUMERATIONS as ENUMERATIONS
from flatsat_core.mission.kinds import INTEGER_RANGES as INTEGER_RANGES
from flatsat_core.mission.kinds import STRUCT_CODES as STRUCT_CODES
from flatsat_core.mission.kinds import Kind as Kind
from flatsat_core.mission.kinds import Value as Value
from flatsat_core.mission.kinds import label_of as label_of
from flatsat_core.mission.value_checks import check_value

_STRUCTS = {kind: struct.Struct(">" + code) for kind, code in STRUCT_CODES.items()}
_LENGTH_OCTETS = {Kind.STRING: 1, Kind.BYTES: 2, Kind.GROUP: 2}
_TEXTS = (Kind.STRING, Kind.NAME)


class LayoutError(InputError):
    """Bytes that are too few, or too many, for the fields that they should hold."""


@dataclass(frozen=True)
class Field:
    """One value in a packet. `low` and `high` bound what may be commanded.

    With a `calibration`, `kind` is that of the counts, and all else is in engineering units. A row
    of a group is a mapping by name, or a plain value if the group has one member. A plain value
    may also be given for the only member that has no default.
    """

    name: str
    kind: Kind
    unit: str = ""
    description: str = ""
    low: float | None = None
    high: float | None = None
    default: Value | None = None
    choices: Mapping[str, int] = field(default_factory=dict)  # label to code
    max_octets: int = 255  # of a name, a string, bytes or a packet
    variants: Mapping[str, "Field"] = field(default_factory=dict)
    members: tuple["Field", ...] = ()
    calibration: Calibration | None = None
    present_when: tuple[str, tuple[str, ...]] | None = None  # an earlier field has such a label

    @cached_property
    def labels(self) -> dict[int, str]:
        """An enumeration's labels, by code."""
        return {code: label for label, code in self.choices.items()}

    def check(self, value: object) -> Value:
        """The value in its plain form; raises InputError unless it may be commanded."""
        try:
            return self._check_rows(value) if self.kind is Kind.GROUP else check_value(self, value)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

    def saturate(self, value: Any) -> Value:
        """The nearest value that the layout can carry, for telemetry, which is never refused."""
        if self.kind in ENUMERATIONS:
            return self.check(value)
        if self.kind is Kind.BOOL:
            return bool(value)
        if self.kind in _TEXTS:
            text = label_of(value).encode(errors="replace")
            return text[: self.max_octets].decode(errors="ignore")
        if self.kind is Kind.GROUP:
            return tuple(value)
        if self.calibration:
            return float(value)
        if self.kind not in NUMBER_RANGES:
            return bytes(value[: self.max_octets])
        low, high = NUMBER_RANGES[self.kind]
        if self.kind in (Kind.F32, Kind.F64):
            return float(min(max(value, low), high) if math.isfinite(value) else value)
        bounded = min(max(low, value), high)  # in this order, NaN becomes `low`
        return int(bounded) if self.kind in INTEGER_RANGES else float(bounded)

    def to_raw(self, value: Any) -> Any:
        """What `struct` packs for a value of a kind in STRUCT_CODES."""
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
            raise InputError(f"{self.name}: {error}") from None

    def encode(self, value: Any) -> bytes:
        """The octets of a value that came from `check` or `saturate`."""
        if self.kind in _STRUCTS:
            return _STRUCTS[self.kind].pack(self.to_raw(value))
        if self.kind is Kind.DURATION:
            ticks: int = round(value * TICKS_PER_S)
            return ticks.to_bytes(DURATION_OCTETS, signed=True)
        if self.kind is Kind.GROUP:
            rows = (encode_fields(self.members, self.named(row)) for row in value)
            return len(value).to_bytes(_LENGTH_OCTETS[self.kind]) + b"".join(rows)
        octets: bytes = value.encode() if self.kind in _TEXTS else value
        if self.kind in _LENGTH_OCTETS:
            return len(octets).to_bytes(_LENGTH_OCTETS[self.kind]) + octets
        return octets.ljust(self.max_octets, b"\0") if self.kind is Kind.NAME else octets

    def decode(self, data: bytes, offset: int = 0) -> tuple[Value, int]:
        """The value at an offset, whatever its range, and the offset that follows it."""
        start, end = self._extent(data, offset)
        if end > len(data):
            raise LayoutError(f"{self.name}: the data ends {end - len(data)} octets too soon")
        octets = data[start:end]
        if self.kind in _STRUCTS:
            (raw,) = _STRUCTS[self.kind].unpack(octets)
            if self.kind in ENUMERATIONS and raw not in self.labels:
                raise _UnknownCode(f"{self.name}: no value has the code {raw}", end)
            return self.from_raw(raw), end
        if self.kind is Kind.DURATION:
            return int.from_bytes(octets, signed=True) / TICKS_PER_S, end
        if self.kind is Kind.GROUP:
            rows = []
            for _ in range(int.from_bytes(octets)):
                row, end = decode_row(self.members, data, end)
                if isinstance(row, InputError):
                    raise InputError(f"{self.name}: {row}")
                rows.append(self._plain(row))
            return tuple(rows), end
        octets = octets.rstrip(b"\0") if self.kind is Kind.NAME else octets
        return (octets.decode(errors="replace") if self.kind in _TEXTS else octets), end

    def named(self, row: Any) -> Mapping[str, Any]:
        """A row of a group, as a mapping by its members' names."""
        if isinstance(row, Mapping):
            return row
        needed = [member for member in self.members if member.default is None] or self.members
        if len(needed) > 1:
            names = ", ".join(member.name for member in self.members)
            raise InputError(f"each entry must be a mapping of {names}, not {row!r}")
        return {needed[0].name: row}

    def _extent(self, data: bytes, offset: int) -> tuple[int, int]:
        """Where the value lies; for a group, where its count does."""
        match self.kind:
            case Kind.STRING | Kind.BYTES:
                start = offset + _LENGTH_OCTETS[self.kind]
                return start, start + int.from_bytes(data[offset:start])
            case Kind.GROUP:
                return offset, offset + _LENGTH_OCTETS[self.kind]
            case Kind.PACKET:
                return offset, offset + packet_size(data[offset : offset + 6])
            case Kind.NAME:
                return offset, offset + self.max_octets
            case Kind.DURATION:
                return offset, offset + DURATION_OCTETS
        return offset, offset + _STRUCTS[self.kind].size

    def _check_rows(self, value: object) -> tuple[Any, ...]:
        rows = value if isinstance(value, list | tuple | range) else [value]
        if len(rows) > INTEGER_RANGES[Kind.U16][1]:
            raise InputError(f"has {len(rows)} entries, more than its count can say")
        return tuple(self._plain(check_fields(self.members, self.named(row))) for row in rows)

    def _plain(self, row: dict[str, Value]) -> Any:
        return row[self.members[0].name] if len(self.members) == 1 else row


class _UnknownCode(InputError):
    def __init__(self, reason: str, end: int = 0) -> None:
        super().__init__(reason)
        self.end = end


def present(fields: Sequence[Field], values: dict[str, Value]) -> Iterator[tuple[str, Field]]:
    """The name and layout of each field in turn. The caller puts its value in `values`."""
    for item in fields:
        if item.kind is Kind.DEDUCED:
            yield item.name, item.variants[str(next(reversed(values.values())))]
        elif not item.present_when or values[item.present_when[0]] in item.present_when[1]:
            yield item.name, item


def check_fields(fields: Sequence[Field], given: Mapping[str, object]) -> dict[str, Value]:
    """Checked values for every field that is present, in order, with the defaults filled in."""
    by_name = {item.name: item for item in fields}
    for name in given:
        if name not in by_name:
            raise InputError(f"{name}: unknown argument; {suggest(str(name), by_name)}")
    values: dict[str, Value] = {}
    for name, layout in present(fields, values):
        value = given.get(name, by_name[name].default)
        if value is None:
            raise InputError(f"{name}: missing argument")
        values[name] = layout.check(value)
    for name in given:
        if name not in values and (condition := by_name[name].present_when):
            raise InputError(f"{name}: is not used when {condition[0]} is {values[condition[0]]!s}")
    return values


def encode_fields(fields: Sequence[Field], given: Mapping[str, object]) -> bytes:
    """The fields end to end, each saturated to what its layout can carry."""
    values: dict[str, Value] = {}
    octets = b""
    for name, layout in present(fields, values):
        values[name] = layout.saturate(given[name])
        octets += layout.encode(values[name])
    return octets


def decode_row(
    fields: Sequence[Field], data: bytes, offset: int
) -> tuple[dict[str, Value] | InputError, int]:
    """The fields at an offset, and the offset after them.

    An unknown code gives its error in place of the row, unless the row's length depends on a code.
    """
    values: dict[str, Value] = {}
    fault = None
    for name, layout in present(fields, values):
        try:
            values[name], offset = layout.decode(data, offset)
        except _UnknownCode as error:
            if any(item.kind is Kind.DEDUCED or item.present_when for item in fields):
                raise
            fault, offset = fault or error, error.end
    return fault or values, offset


def decode_rows(
    fields: Sequence[Field], data: bytes, count: int
) -> list[dict[str, Value] | InputError]:
    """`count` results of `decode_row`, which must fill the data exactly."""
    rows, offset = [], 0
    for _ in range(count):
        row, offset = decode_row(fields, data, offset)
        rows.append(row)
    if offset != len(data):
        raise LayoutError(f"{len(data) - offset} octets follow the last field")
    return rows


def decode_fields(fields: Sequence[Field], data: bytes, count: int = 1) -> list[dict[str, Value]]:
    """`count` repeats of the fields, whatever their ranges, which must fill the data exactly."""
    rows = []
    for row in decode_rows(fields, data, count):
        if isinstance(row, InputError):
            raise row
        rows.append(row)
    return rows
