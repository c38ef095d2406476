"""Commands' arguments, as JSON and forms carry them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import cycle
from typing import Any

from flatsat_core.errors import InputError
from flatsat_core.link.pus import Ack, command_packet
from flatsat_core.link.pus_requests import MAX_NESTING
from flatsat_core.mission.dictionary import Dictionary
from flatsat_core.mission.fields import INTEGER_RANGES, Field, Kind
from flatsat_core.mission.kinds import NUMBER_RANGES
from ground.sequences import SEQUENCE_SOURCE_ID

# No telecommand has room for more entries than this.
MAX_ENTRIES = 4096

_SEQUENCE_COUNTS = 1 << 14
_TRUTHS = {"true": True, "false": False}
_HEX_FILLER = re.compile(r"^\s*0x|[\s:]", re.IGNORECASE)


class ArgumentReader:
    """Gives values the types that the dictionary checks, and leaves it what it cannot read."""

    def __init__(self, dictionary: Dictionary) -> None:
        self._dictionary = dictionary
        # Downward, to stay clear of the ground's own commands in the on-board schedule.
        self._counts: Iterator[int] = cycle(range(_SEQUENCE_COUNTS - 1, 0, -1))

    def read(self, name: str, given: Mapping[str, Any], depth: int = 0) -> dict[str, object]:
        command = self._dictionary.commands[name]
        try:
            return self._row(command.arguments, given, command.counted, depth)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

    def _row(
        self, fields: Sequence[Field], given: Mapping[str, Any], counted: bool, depth: int
    ) -> dict[str, object]:
        values, before = dict(given), None
        for field in fields:
            if (value := given.get(field.name)) is not None:
                try:
                    values[field.name] = self._argument(field, value, before, counted, depth)
                except InputError as error:
                    raise InputError(f"{field.name}: {error}") from None
            elif field.name in values:
                del values[field.name]
            before = values.get(field.name, field.default)
        return values

    def _argument(
        self, field: Field, value: object, before: object, counted: bool, depth: int
    ) -> object:
        def variant(label: object) -> Field:
            return field.variants.get(str(label), field)

        if not counted or field.kind is Kind.GROUP:
            return self._value(variant(before), value, depth)
        if isinstance(before, list) and field.variants:
            given = _bounded(value) if isinstance(value, list) else [value] * len(before)
            labels = cycle(before or [None])
            return [self._value(variant(next(labels)), each, depth) for each in given]
        if isinstance(value, list):
            return [self._value(variant(before), each, depth) for each in _bounded(value)]
        return self._value(variant(before), value, depth)

    def _value(self, field: Field, value: object, depth: int) -> object:
        if field.kind is Kind.GROUP:
            rows = _bounded(value) if isinstance(value, list) else [value]
            return [self._row(field.members, field.named(row), False, depth) for row in rows]
        if field.kind is Kind.PACKET and isinstance(value, Mapping):
            return self._packet(value, depth + 1)
        if field.kind in (Kind.BYTES, Kind.PACKET):
            return _octets(value)
        if field.kind is Kind.BOOL and isinstance(value, str):
            return _TRUTHS.get(value.strip().lower(), value)
        if field.kind in NUMBER_RANGES:
            return _number(value, field.kind in INTEGER_RANGES and not field.calibration)
        return value

    def _packet(self, request: Mapping[str, Any], depth: int) -> bytes:
        name, given = request.get("name"), request.get("arguments", {})
        extra = request.keys() - {"name", "arguments"}
        if extra or not (isinstance(name, str) and isinstance(given, Mapping)):
            raise InputError('must be hexadecimal text, or {"name": …, "arguments": {…}}')
        if depth > MAX_NESTING:
            raise InputError(f"requests are nested more than {MAX_NESTING} deep")
        arguments, count = self.read(name, given, depth), next(self._counts)
        return command_packet(
            self._dictionary, name, arguments, count, Ack.COMPLETION, SEQUENCE_SOURCE_ID
        )


def _bounded(entries: list[Any]) -> list[Any]:
    if len(entries) > MAX_ENTRIES:
        raise InputError(f"has {len(entries)} entries; at most {MAX_ENTRIES} fit")
    return entries


def _octets(value: object) -> bytes:
    with suppress(ValueError):
        if isinstance(value, str):
            return bytes.fromhex(_HEX_FILLER.sub("", value))
    raise InputError(f"must be hexadecimal text, two digits to an octet, not {value!r:.60}")


def _number(value: object, whole: bool) -> object:
    if isinstance(value, str):
        text = value = value.strip()
        try:
            return int(text, 16 if text.lower().lstrip("+-").startswith("0x") else 10)
        except ValueError:
            with suppress(ValueError):
                value = float(text)
    # JavaScript has only the one kind of number.
    return int(value) if whole and isinstance(value, float) and value.is_integer() else value
