"""Writes decoded packets as JSON lines, as a table or as CSV."""

import csv
import json
import math
import re
import tempfile
from collections.abc import Iterator, Mapping
from operator import attrgetter
from typing import Any, BinaryIO, Protocol, TextIO

import orjson

from ground.decoding.packet import DecodedPacket

_HEADER = ("apid", "count", "type", "secondary_header", "sequence_flags", "length")
# Written only where they are known.
_OPTIONAL = (
    *("spacecraft", "channel", "pus", "service", "subtype"),
    *("time_s", "time", "name", "text", "problem", "detail"),
)
_PLAIN = frozenset({int, bool, str})
_read_header, _read_optional = attrgetter(*_HEADER), attrgetter(*_OPTIONAL)


class Writer(Protocol):
    def write(self, packet: DecodedPacket) -> None: ...

    def close(self) -> None: ...


def to_json(value: Any) -> bytes:
    """Bytes become hex, and what JSON has no number for "NaN", "Infinity" or "-Infinity"."""
    try:
        text = orjson.dumps(value, default=bytes.hex)
        # The library writes null for those numbers, so only then is it worth looking for them.
        return orjson.dumps(_spelt(value), default=bytes.hex) if b"null" in text else text
    except orjson.JSONEncodeError:  # an integer of more than 64 bits
        return json.dumps(_spelt(value), default=bytes.hex, separators=(",", ":")).encode()


def _spelt(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else json.dumps(value)
    if isinstance(value, dict):
        return {key: v if type(v) in _PLAIN else _spelt(v) for key, v in value.items()}
    return list(map(_spelt, value)) if isinstance(value, list | tuple) else value


def _header(packet: DecodedPacket) -> dict[str, Any]:
    header = dict(zip(_HEADER, _read_header(packet), strict=True))
    for name, value in zip(_OPTIONAL, _read_optional(packet), strict=True):
        if value is not None:
            header[name] = value
    if packet.unread:
        header["unread"] = packet.unread
    if packet.problem or not (packet.raw or (packet.name and packet.pus)):
        header["data"] = packet.data[6:]
    return header


class JsonLines:
    def __init__(self, out: BinaryIO) -> None:
        self._out = out

    def write(self, packet: DecodedPacket) -> None:
        raw = to_json(packet.raw)
        values = raw if packet.values is packet.raw else to_json(packet.values)
        header = to_json(_header(packet))[:-1]
        self._out.write(b"".join((header, b',"raw":', raw, b',"values":', values, b"}\n")))

    def close(self) -> None:
        pass


class Table:
    """A line for each packet, for a person: long values are cut, and long numbers rounded."""

    _LONGEST = 48

    def __init__(self, out: TextIO, raw: bool = False) -> None:
        self._out, self._raw = out, raw
        self._columns: list[tuple[str, int]] | None = None

    def write(self, packet: DecodedPacket) -> None:
        cells = {
            "SCID": packet.spacecraft,
            "VC": packet.channel,
            "APID": packet.apid,
            "COUNT": packet.count,
            "BYTES": packet.length,
            "TYPE": packet.type.upper() + f"[{packet.service},{packet.subtype}]" * bool(packet.pus),
        }
        if self._columns is None:
            widths = {"SCID": 4, "VC": 2, "APID": 4, "COUNT": 5, "BYTES": 5, "TYPE": 11}
            self._columns = [(k, width) for k, width in widths.items() if cells[k] is not None]
            self._line({name: name for name in cells}, "CONTENTS")
        self._line(cells, "  ".join(filter(None, self._contents(packet))))

    def close(self) -> None:
        pass

    def _line(self, cells: Mapping[str, object], contents: str) -> None:
        if not contents.isprintable():  # a packet's text must not steer the terminal
            contents = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in contents)
        columns = (
            f"{cells[name]:{'<' if name == 'TYPE' else '>'}{width}}"
            for name, width in self._columns or ()
        )
        self._out.write(f"{'  '.join(columns)}  {contents}\n")

    def _contents(self, packet: DecodedPacket) -> Iterator[str | None]:
        yield packet.time or (None if packet.time_s is None else f"{packet.time_s:.6f} s")
        yield packet.name
        yield packet.detail and f"({packet.detail})"
        values = packet.raw if self._raw else packet.values
        if packet.text and not self._raw:
            yield packet.text
        elif values or (packet.name and packet.pus):
            yield " ".join(f"{name}={self._short(value)}" for name, value in values.items())
        else:
            yield self._short(packet.data[6:])

    def _short(self, value: Any) -> str:
        if isinstance(value, float):
            return f"{value:.9g}"
        if isinstance(value, bytes):
            text = value[: self._LONGEST].hex()
        elif isinstance(value, str) and value.isidentifier():
            text = value
        else:
            text = to_json(value).decode()
        return text if len(text) <= self._LONGEST else text[: self._LONGEST] + "..."


class Csv:
    """A column for each parameter met. That is known only at the end, so rows wait on disk."""

    # What a spreadsheet would take for a formula, a number, a date or a truth value.
    _NOT_TEXT = re.compile(r"\s*[=+\-@]|[\t\r]|[\d\s.,/:%eE+-]*\d[\s%]*$|(?i:true|false)$")

    def __init__(self, out: TextIO, raw: bool = False) -> None:
        self._out, self._raw = out, raw
        self._rows = tempfile.TemporaryFile("w+", encoding="ascii")  # noqa: SIM115
        self._headers = set(_HEADER)
        self._parameters: dict[str, None] = {}

    def write(self, packet: DecodedPacket) -> None:
        header, values = _header(packet), packet.raw if self._raw else packet.values
        self._headers.update(header)
        self._parameters.update(dict.fromkeys(values))
        row = [{name: self._cell(value) for name, value in d.items()} for d in (header, values)]
        self._rows.write(json.dumps(row) + "\n")

    def close(self) -> None:
        every = (*_HEADER, *_OPTIONAL, "unread", "data")
        headers = [name for name in every if name in self._headers]
        titles = (f"values.{name}" if name in every else name for name in self._parameters)
        table = csv.writer(self._out, lineterminator="\n", quoting=csv.QUOTE_MINIMAL)
        table.writerow([*headers, *map(self._cell, titles)])
        with self._rows as rows:
            rows.seek(0)
            for header, values in map(json.loads, rows):
                table.writerow([*map(header.get, headers), *map(values.get, self._parameters)])

    def _cell(self, value: Any) -> Any:
        if isinstance(value, str):
            # The csv module quotes a lone carriage return only if lines end in one.
            text = value.replace("\0", "\ufffd").replace("\r\n", "\n").replace("\r", "\n")
            return f"'{text}" if self._NOT_TEXT.match(value) else text
        if isinstance(value, bytes):
            return "0x" + value.hex()
        if isinstance(value, float) and not math.isfinite(value):
            return self._cell(_spelt(value))
        return to_json(value).decode() if isinstance(value, bool | list | tuple | dict) else value
