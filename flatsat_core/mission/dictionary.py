"""The TM/TC dictionary: everything that a spacecraft can be told, and can tell.

It is pure data. The flight software derives it from its apps' declarations, and the ground is
handed the same object.
"""

import json
import struct
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from enum import IntEnum
from functools import cached_property
from typing import Protocol, TypeVar

from flatsat_core.errors import InputError, suggest
from flatsat_core.link.time_code import utc_time
from flatsat_core.mission.fields import (
    ENUMERATIONS,
    STRUCT_CODES,
    Field,
    Kind,
    LayoutError,
    Value,
    check_fields,
    decode_fields,
    decode_rows,
    encode_fields,
)

# Every identifier (of a function, parameter, event or structure) and every count N is 16 bits.
ID_OCTETS = 2


class Severity(IntEnum):
    """How much an event matters; the value is its subtype in service 5."""

    INFO = 1
    LOW = 2
    MEDIUM = 3
    HIGH = 4


def _split_count(data: bytes, counted: bool) -> tuple[bytes, int]:
    if not counted:
        return data, 1
    if len(data) < ID_OCTETS:
        raise LayoutError("the data ends before its count")
    return data[ID_OCTETS:], int.from_bytes(data[:ID_OCTETS])


@dataclass(frozen=True)
class CommandDef:
    """A command. Its application data is `leading_bytes`, then its arguments.

    A `counted` one holds N instructions: one, or one for each element of arguments given as lists.
    """

    name: str
    service: int
    subtype: int
    arguments: tuple[Field, ...] = ()
    description: str = ""
    hazardous: bool = False
    function_id: int | None = None  # of TC[8,1], which many commands share
    counted: bool = False

    @property
    def leading_bytes(self) -> bytes:
        """The fixed start of the application data: a function's id, a count of one, or nothing."""
        if self.function_id is not None:
            return self.function_id.to_bytes(ID_OCTETS)
        return (1).to_bytes(ID_OCTETS) if self.counted else b""

    def instructions(self, arguments: Mapping[str, object]) -> list[dict[str, Value]]:
        """The checked arguments of each instruction; raises InputError for bad ones."""
        lists = self._lists(arguments)
        lengths = {len(values) for values in lists.values()} or {1}
        try:
            if len(lengths) > 1 or not 0 < min(lengths) < 1 << 8 * ID_OCTETS:
                raise InputError(f"{', '.join(lists)}: lists need one length, from 1 to 65535")
            return [
                check_fields(self.arguments, {**arguments, **{k: v[n] for k, v in lists.items()}})
                for n in range(min(lengths))
            ]
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

    def check(self, arguments: Mapping[str, object]) -> dict[str, Value]:
        """Valid arguments, with their defaults filled in; raises InputError for any others."""
        rows = self.instructions(arguments)
        return rows[0] | {name: tuple(row[name] for row in rows) for name in self._lists(arguments)}

    def encode(self, arguments: Mapping[str, object]) -> bytes:
        """The application data for these arguments, which are checked first."""
        return self.encode_rows(self.instructions(arguments))

    def encode_rows(self, rows: Sequence[Mapping[str, Value]]) -> bytes:
        """The application data for instructions that have been checked."""
        head = len(rows).to_bytes(ID_OCTETS) if self.counted else self.leading_bytes
        return head + b"".join(encode_fields(self.arguments, row) for row in rows)

    def decode(self, data: bytes) -> list[dict[str, Value] | InputError]:
        """For each instruction in the data, its checked arguments or what is wrong with them.

        Raises InputError if the instructions cannot be told apart.
        """
        body = data if self.function_id is None else data[ID_OCTETS:]
        rows = decode_rows(self.arguments, *_split_count(body, self.counted))
        for position, row in enumerate(rows):
            try:
                rows[position] = row if isinstance(row, InputError) else self.check(row)
            except InputError as error:
                rows[position] = error
        return rows

    def _lists(self, arguments: Mapping[str, object]) -> dict[str, Sequence[object]]:
        return {
            item.name: value
            for item in self.arguments
            if self.counted and item.kind is not Kind.GROUP
            if isinstance(value := arguments.get(item.name), list | tuple | range)
        }


@dataclass(frozen=True)
class TelemetryDef:
    """One scalar that can be reported. Outside `limits`, low and high, it deserves a warning."""

    id: int
    field: Field
    limits: tuple[float | None, float | None] = (None, None)

    @property
    def name(self) -> str:
        return self.field.name

    def within_limits(self, value: float) -> bool:
        """Whether a value needs no warning. NaN is outside any limit."""
        low, high = self.limits
        return (low is None or value >= low) and (high is None or value <= high)


@dataclass(frozen=True)
class EventDef:
    """An event. Only its id and fields are sent; the text is made from the template."""

    id: int
    name: str
    severity: Severity
    template: str
    fields: tuple[Field, ...] = ()

    def encode(self, values: Mapping[str, object]) -> bytes:
        """The source data of the event's report."""
        return self.id.to_bytes(ID_OCTETS) + encode_fields(self.fields, values)

    def decode(self, data: bytes) -> dict[str, Value]:
        """The fields in the source data of the event's report."""
        return decode_fields(self.fields, data[ID_OCTETS:])[0]

    def text(self, values: Mapping[str, Value]) -> str:
        """The sentence that an operator reads."""
        times = {
            field.name: _Time(value)
            for field in self.fields
            if field.kind is Kind.TIME and isinstance(value := values.get(field.name), float)
        }
        return self.template.format_map({**values, **times})


class _Time(float):
    """An on-board time, which reads as UTC unless a template formats it as a number."""

    def __format__(self, spec: str) -> str:
        return super().__format__(spec) if spec else f"{utc_time(self):%Y-%m-%d %H:%M:%S}"


@dataclass(frozen=True)
class StructureDef:
    """A housekeeping structure: its id, then fixed-size parameters end to end."""

    id: int
    name: str
    parameters: tuple[TelemetryDef, ...]
    period_s: float
    enabled: bool = True

    @cached_property
    def layout(self) -> struct.Struct:
        """The whole source data of TM[3,25], id included."""
        return struct.Struct(">H" + "".join(STRUCT_CODES[p.field.kind] for p in self.parameters))

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @cached_property
    def _converted(self) -> tuple[Field, ...]:
        kinds = {*ENUMERATIONS, Kind.TIME}
        fields = (parameter.field for parameter in self.parameters)
        return tuple(item for item in fields if item.kind in kinds or item.calibration)

    def decode(self, data: bytes) -> dict[str, Value]:
        """The values in the source data of a report, by name."""
        if len(data) != self.layout.size:
            raise LayoutError(f"{self.name}: has {len(data)} octets, not {self.layout.size}")
        values = dict(zip(self.names, self.layout.unpack(data)[1:], strict=True))
        for item in self._converted:
            values[item.name] = item.from_raw(values[item.name])
        return values


@dataclass(frozen=True)
class ReportDef:
    """The answer to a request: a count N, then N rows of fields; without fields, nothing.

    One that is not `counted` is a single row, with no count before it.
    """

    name: str
    service: int
    subtype: int
    fields: tuple[Field, ...] = ()
    counted: bool = True

    def encode(self, rows: Sequence[Mapping[str, object]]) -> bytes:
        """The source data of the report."""
        if self.fields and not self.counted and len(rows) != 1:
            raise ValueError(f"{self.name} holds one row, not {len(rows)}")
        count = len(rows).to_bytes(ID_OCTETS) if self.fields and self.counted else b""
        return count + b"".join(encode_fields(self.fields, row) for row in rows)

    def decode(self, data: bytes) -> list[dict[str, Value]]:
        """The rows in the source data of the report."""
        return decode_fields(self.fields, *_split_count(data, self.counted)) if self.fields else []


class _Named(Protocol):
    @property
    def name(self) -> str: ...


_Entry = TypeVar("_Entry", bound=_Named)


class Section(dict[str, _Entry]):
    """Entries by name. Indexing with an unknown one raises InputError with the nearest name."""

    def __init__(self, noun: str, entries: Iterable[_Entry]) -> None:
        super().__init__()
        self._noun = noun
        for entry in entries:
            if entry.name in self:
                raise InputError(f"{noun} {entry.name} is declared twice")
            self[entry.name] = entry

    def __missing__(self, name: str) -> _Entry:
        raise InputError(f"unknown {self._noun} {name!r}; {suggest(name, self)}")


class Dictionary:
    """One spacecraft's commands, telemetry, parameters, events, structures and reports.

    `parameters` are those of `telemetry` that service 20 can set; their fields carry the default
    and the range. `hash` is a CRC-32 of the whole content, and is the same on every machine.
    """

    def __init__(
        self,
        apid: int,
        *,
        commands: Iterable[CommandDef] = (),
        telemetry: Iterable[TelemetryDef] = (),
        parameters: Iterable[TelemetryDef] = (),
        events: Iterable[EventDef] = (),
        structures: Iterable[StructureDef] = (),
        reports: Iterable[ReportDef] = (),
    ) -> None:
        self.apid = apid
        self.commands = Section("command", commands)
        self.parameters = Section("settable parameter", parameters)
        self.telemetry = Section("telemetry parameter", [*telemetry, *self.parameters.values()])
        self.events = Section("event", events)
        self.structures = Section("housekeeping report", structures)
        self.reports = Section("report", reports)
        self.events_by_id = {event.id: event for event in self.events.values()}
        self.structures_by_id = {item.id: item for item in self.structures.values()}
        self.reports_by_type = {(r.service, r.subtype): r for r in self.reports.values()}
        self._commands_by_type = {
            (c.service, c.subtype, c.function_id): c for c in self.commands.values()
        }

    def identify_command(self, service: int, subtype: int, data: bytes) -> CommandDef | None:
        """The command that a request of this type, with this application data, stands for."""
        known = self._commands_by_type
        function_id = int.from_bytes(data[:ID_OCTETS]) if len(data) >= ID_OCTETS else None
        return known.get((service, subtype, None)) or known.get((service, subtype, function_id))

    @cached_property
    def hash(self) -> int:
        content = [
            self.apid,
            [asdict(command) for command in self.commands.values()],
            [asdict(parameter) for parameter in self.telemetry.values()],
            [asdict(event) for event in self.events.values()],
            [(item.id, item.name, item.names) for item in self.structures.values()],
            [asdict(report) for report in self.reports.values()],
        ]
        return zlib.crc32(json.dumps(content, default=bytes.hex).encode())
