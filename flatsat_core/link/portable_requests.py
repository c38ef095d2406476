"""A request by its names and units, as JSON, so that it means the same under another dictionary.

It is `[command, sequence count, acknowledgement flags, source, instructions]`. An instruction maps
each argument's name to `[sort, value]`, where the sort is the kind of value and its unit.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from flatsat_core.errors import InputError
from flatsat_core.link.pus import Ack, FailureCode, PacketError, Telecommand, pack_tc
from flatsat_core.link.pus_requests import hazards_among, read_request
from flatsat_core.mission.dictionary import Dictionary
from flatsat_core.mission.fields import ENUMERATIONS, Field, Kind, Value, present

_SORTS = {
    **dict.fromkeys([*ENUMERATIONS, Kind.STRING, Kind.NAME], "text"),
    Kind.BOOL: "bool",
    Kind.TIME: "time",
    Kind.BYTES: "octets",
    Kind.PACKET: "request",
    Kind.GROUP: "group",
}


def to_portable(dictionary: Dictionary, packet: bytes) -> list[Any] | None:
    """None if any of it is not valid, as it then has no meaning to keep."""
    try:
        header, command, instructions, faults = read_request(dictionary, packet)
    except PacketError:
        return None
    rows = [_spell(dictionary, command.arguments, values) for values in instructions]
    head = [command.name, header.sequence_count, int(header.ack), header.source_id]
    return None if faults else [*head, rows]


def from_portable(dictionary: Dictionary, portable: Any) -> bytes:
    """The packet that asks the same of this dictionary; raises PacketError if there is none."""
    try:
        return _packet(dictionary, portable)
    except InputError as error:
        reason = str(error)
    except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError):
        reason = "it is not given by name"
    raise PacketError(FailureCode.OTHER_DICTIONARY, f"under this dictionary, {reason}")


def require_armed(dictionary: Dictionary, packets: Iterable[bytes], armed: Collection[str]) -> None:
    """Raise PacketError if kept requests hold a hazard that they were not armed for."""
    for name in hazards_among(dictionary, packets):
        if name not in armed:
            raise PacketError(FailureCode.NOT_ARMED, f"{name} has become hazardous")


def _sort(layout: Field) -> str:
    return f"{_SORTS.get(layout.kind, 'number')} {layout.unit}".rstrip()


def _spell(dictionary: Dictionary, fields: Sequence[Field], row: Mapping[str, Any]) -> Any:
    spelt = {}
    seen: dict[str, Value] = {}
    for name, layout in present(fields, seen):
        value = seen[name] = row[name]
        if layout.kind is Kind.BYTES:
            value = value.hex()
        elif layout.kind is Kind.PACKET:
            value = to_portable(dictionary, value)
        elif layout.kind is Kind.GROUP:
            value = [_spell(dictionary, layout.members, layout.named(each)) for each in value]
        spelt[name] = [_sort(layout), value]
    return spelt


def _packet(dictionary: Dictionary, portable: Any) -> bytes:
    name, count, ack, source, instructions = portable
    command = dictionary.commands[name]
    # Raw octets for a memory or a device follow a layout that no dictionary describes.
    if command.hazardous and _has_octets(command.arguments):
        raise InputError(f"the raw octets of {name} may mean something else")
    if (len(instructions) != 1 and not command.counted) or source >> 16:
        raise ValueError
    try:
        rows = [_read(dictionary, command.arguments, spelt) for spelt in instructions]
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    kind, data = (command.service, command.subtype), command.encode_rows(rows)
    return pack_tc(Telecommand(dictionary.apid, count, *kind, data, Ack(ack & Ack.ALL), source))


def _has_octets(fields: Sequence[Field]) -> bool:
    return any(item.kind is Kind.BYTES or _has_octets(item.members) for item in fields)


def _read(dictionary: Dictionary, fields: Sequence[Field], spelt: Any) -> dict[str, Value]:
    values: dict[str, Value] = {}
    for name, layout in present(fields, values):
        if name not in spelt and layout.default is None:
            raise InputError(f"{name}: is a new argument, with no default")
        sort, value = spelt.get(name, (_sort(layout), None))
        if sort != _sort(layout):
            raise InputError(f"{name}: was ({sort}), and is ({_sort(layout)})")
        if name not in spelt:
            value = layout.default
        elif layout.kind is Kind.BYTES:
            value = bytes.fromhex(value)
        elif layout.kind is Kind.PACKET:
            value = _packet(dictionary, value)
        elif layout.kind is Kind.GROUP:
            value = [_read(dictionary, layout.members, each) for each in value]
        values[name] = layout.check(value)
    if gone := [name for name in spelt if name not in values]:
        raise InputError(f"{gone[0]}: is no longer an argument")
    return values
