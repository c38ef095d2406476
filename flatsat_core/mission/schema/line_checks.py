"""Holds a board's mapping of lines against the devices that it stands for."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

from flatsat_core.errors import suggest
from flatsat_core.mission.schema.base import BadValue, Key
from flatsat_core.mission.schema.devices import Device
from flatsat_core.mission.schema.lines import (
    MAX_COLUMNS,
    PLACEHOLDER,
    READ,
    WRITTEN,
    Lines,
    Measure,
    Reading,
    Source,
    Writing,
)
from flatsat_core.mission.units import UNITS, size_in_si


def check_lines(
    key: Key,
    lines: Lines,
    real: Sequence[str],
    stimulated: Sequence[str],
    topic: str | None,
    devices: Mapping[str, Device],
) -> None:
    """Raise `BadValue` unless the text of the board at `key` describes its devices, which exist."""
    kinds = {name: devices[name].kind for name in real}
    for where, cause in _board_problems(lines, kinds, bool(stimulated), topic):
        raise BadValue((*key, *where), cause)


_Problems: TypeAlias = Iterator[tuple[Key, str]]
_FORMATS = {
    "read": ("csv", "json"),
    "write": ("csv", "json"),
    "columns": ("csv",),
    "separator": ("csv",),
    "decimal": ("csv", "json"),
    "command_topic": ("csv", "json"),
}


def _board_problems(
    lines: Lines, kinds: Mapping[str, str], stimulated: bool, topic: str | None
) -> _Problems:
    for name, formats in _FORMATS.items():
        if getattr(lines, name) and lines.format not in formats:
            yield (name,), "needs format = " + " or ".join(f'"{each}"' for each in formats)
    if lines.format == "flatsat":
        return
    if stimulated:
        yield ("stimulated",), "a board that prints lines cannot be told the truth; use real"
    if lines.format == "nmea":
        if list(kinds.values()) != ["gnss"]:
            yield ("real",), 'with format = "nmea" it must name one device, of kind "gnss"'
        return
    if lines.separator and (lines.decimal or ".") in lines.separator:
        yield ("separator",), "cannot be the decimal mark too"
    for table in ("read", "write"):
        for name in getattr(lines, table):
            if name not in kinds:
                yield (table, name), f"is not among the board's real; {suggest(name, kinds)}"
    for i, (name, kind) in enumerate(kinds.items()):
        if kind not in READ:
            yield ("real", i), f"a {kind} cannot be mapped to lines; it needs the board protocol"
        if reading := lines.read.get(name):
            for where, cause in _reading_problems(lines, reading, kind):
                yield ("read", name, *where), cause
        if writing := lines.write.get(name):
            for where, cause in _writing_problems(writing, kind):
                yield ("write", name, *where), cause
        if not (reading or writing):
            yield ("real", i), f"nothing says where its values are; add read.{name}.from"
    yield from _topic_problems(lines, topic)


def _topic_problems(lines: Lines, topic: str | None) -> _Problems:
    if lines.command_topic is None:
        if topic and lines.write:
            yield ("write",), "on MQTT it needs a command_topic to publish to"
    elif topic is None:
        yield ("command_topic",), "needs mqtt; on a serial port, commands go to the port"
    elif set("+#\0") & set(lines.command_topic):
        yield ("command_topic",), "must be one topic, without + or #"
    elif lines.command_topic == topic:
        yield ("command_topic",), "must differ from mqtt, or commands would be read as reports"


def _reading_problems(lines: Lines, reading: Reading, kind: str) -> _Problems:
    if reading.columns and lines.format != "csv":
        yield ("columns",), 'needs format = "csv"'
    if kind == "gnss" and not (reading.velocity and reading.time):
        yield (), "a gnss needs velocity.from and time.from besides its position"
    places: list[tuple[Key, int | str]] = [(("where",), place) for place in reading.where]
    if isinstance(reading.valid, dict):
        places += [(("valid",), place) for place in reading.valid]
    elif reading.valid:
        places.append((("valid",), reading.valid))
    for part, source in reading.sources.items():
        key = (part,) if part else ()
        if part not in READ[kind]:
            yield key, f"a {kind} reports no {part}"
        for where, cause in _source_problems(source, READ[kind][part], lines.format):
            yield (*key, *where), cause
        places += [((*key, "from"), place) for place in source.each_place]
    for where, place in places:
        if cause := _place_problem(place, lines.format, reading.columns or lines.columns):
            yield where, cause


def _place_problem(place: int | str, form: str, columns: int | tuple[str, ...] | None) -> str:
    if form == "json":
        if isinstance(place, int):
            return f'JSON has keys, not columns; the first item of an array is "[0]", not {place}'
    elif str(place).isdecimal():
        count = len(columns) if isinstance(columns, tuple) else columns or MAX_COLUMNS
        if not 1 <= int(place) <= count:
            return f"there is no column {place}; they count from 1 to {count}"
    elif isinstance(columns, tuple) and str(place).casefold() not in map(str.casefold, columns):
        return f"{place} is not among the columns; {suggest(str(place), columns)}"
    return ""


def _source_problems(source: Source, measure: Measure, form: str) -> _Problems:
    places, size = source.each_place, measure.size
    if len(places) != size and not (form == "json" and len(places) == 1):
        yield ("from",), f"must name {size} for {measure.field}, not {len(places)}"
    if len(set(places)) < len(places):
        yield ("from",), "names one place twice"
    yield from _unit_problems(source.unit, measure)
    for name, value in (("scale", source.scale), ("offset", source.offset)):
        if isinstance(value, tuple) and len(value) != size:
            yield (name,), f"must be one number or a list of {size}, not of {len(value)}"
    scales = source.scale if isinstance(source.scale, tuple) else (source.scale,) * size
    if 0 in scales:
        yield ("scale",), "must not be zero"
    if (size == 4) != (source.order is not None):
        cause = 'missing; say whether the scalar is first, "wxyz", or last, "xyzw"'
        yield ("order",), cause if size == 4 else "is only for a quaternion"
    if size == 1:
        if source.axes or source.mirror:
            yield ("axes",), f"{measure.field} has no axes; a negative scale reverses it"
        return
    indices, signs = zip(*source.signed_axes, strict=True)
    if len(set(indices)) < 3:
        yield ("axes",), "must name each of x, y and z once"
    is_odd = (indices[1] - indices[0]) % 3 == 2
    mirrors = is_odd != (math.prod(signs) * (math.prod(scales) if size == 3 else 1) < 0)
    if size == 4 and (mirrors or source.mirror):
        yield ("axes",), "is a mirror image, which no quaternion can be; reverse one axis"
    if mirrors and not source.mirror:
        way_out = "reverse one axis, or set mirror = true if the board's axes are left-handed"
        yield ("axes" if source.axes else "scale",), f"makes a mirror image; {way_out}"
    if source.mirror and not mirrors:
        yield ("mirror",), "is set, but axes and scale make no mirror image"


def _unit_problems(unit: str | None, measure: Measure) -> _Problems:
    if measure.quantity is None:
        if unit:
            yield ("unit",), f"{measure.field} has no unit"
    elif unit is None:
        yield ("unit",), f"missing; {suggest('', UNITS[measure.quantity])}"
    else:
        try:
            size_in_si(unit, measure.quantity)
        except ValueError as error:
            yield ("unit",), str(error)


def _writing_problems(writing: Writing, kind: str) -> _Problems:
    if kind not in WRITTEN:
        yield (), f"a {kind} takes no commands"
    rest, count = PLACEHOLDER.subn("", writing.line)
    if not count or re.search(r"\{\w[^{}]*\}|\{\}", rest):
        yield ("line",), "must hold {value}, {value:.3f} or {value:d}, and no other placeholder"
    if writing.scale == 0:
        yield ("scale",), "must not be zero"
    yield from _unit_problems(writing.unit, WRITTEN[kind])
