"""Reads two-line element sets, with or without a line for the name.

Fields are matched by their shape and not by their columns, since a web page or an e-mail often
loses blanks. Whatever follows the checksum is ignored.
"""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

from flatsat_core.errors import InputError
from ground.names import tidy
from ground.orbits.entries import Entry, catalogue_number, full_year
from ground.orbits.mean_elements import ElementSet

LINE = re.compile(r"^[^\S\n]*([12])[^\S\n]+([A-Za-z]?\d{1,5})[A-Za-z]?[^\S\n].*\d\.\d{4}", re.M)

_EXPONENTIAL = r"([-+]?)(\d{5})([-+ 0]\d)"
_FIRST = re.compile(
    r"1 +[A-Z]?\d{1,5}[A-Z]? +(?:(\d\d)(\d{3}) ?([A-Z]{0,3}) *|[A-Z]\S* +)?"
    r"(\d\d)([ \d]{2}\d\.\d{8}) +[-+]?\d?\.\d{8} +"
    rf"(?:[-+]?\d{{5}}[-+ 0]\d +)?{_EXPONENTIAL}(?= |$)"
)
_ANGLE = r" +(\d{1,3}\.\d{4})"
_SECOND = re.compile(
    rf"2 +[A-Z]?\d{{1,5}}{_ANGLE}{_ANGLE} +(\d{{7}}){_ANGLE}{_ANGLE} +(\d\d?\.\d{{8}})"
)
_POINTS = {"1": (23, 34), "2": (11, 20, 37, 46, 54)}  # where a line in its columns has them
_TYPE_COLUMN, _CHECKSUM_COLUMN = 62, 68
_SGP4_XP = "4"
_PLAIN = str.maketrans({"\u00a0": " ", "\t": " ", "−": "-", "–": "-"})


def entries(text: str, path: Path, checksums: bool) -> Iterator[Entry]:
    name = ""
    lines = (
        (at, line)
        for at, line in enumerate(map(str.strip, text.translate(_PLAIN).split("\n")), 1)
        if line and not line.startswith(("#", "```"))
    )
    for at, line in lines:
        if not (first := LINE.match(line)):
            if line[:2] in ("1 ", "2 ") and line[2:7].strip().isdigit():
                raise InputError(f"{path}:{at}: the TLE line is cut short")
            name = line.removeprefix("0 ")
            continue
        if first[1] != "1":
            raise InputError(f"{path}:{at}: line 2 of a TLE has no line 1 before it")
        second_at, second_line = next(lines, (at, ""))
        if not (second := LINE.match(second_line)) or second[1] != "2":
            raise InputError(f"{path}:{at}: line 1 of a TLE has no whole line 2 after it")
        if (number := catalogue_number(first[2])) != catalogue_number(second[2]):
            raise InputError(
                f"{path}:{second_at}: line 2 is of satellite {second[2]}, "
                f"but line 1 is of {first[2]}"
            )
        line = line.upper()
        read = partial(_read, f"{path}:{at}", line, f"{path}:{second_at}", second_line, checksums)
        yield Entry(tidy(name), number, _designator(line), read)
        name = ""


def _designator(line: str) -> str:
    fields = _FIRST.match(line)
    return f"{full_year(fields[1])}-{fields[2]}{fields[3]}" if fields and fields[1] else ""


def _read(place: str, line: str, second_place: str, second_line: str, sums: bool) -> ElementSet:
    first = _fields(_FIRST, place, line, sums)
    second = _fields(_SECOND, second_place, second_line.upper(), sums)
    if line[_TYPE_COLUMN - 1 : _TYPE_COLUMN + 2] == f" {_SGP4_XP} ":
        raise InputError(f"{place}: these elements are for SGP4-XP (type 4); only SGP4 is here")
    year, day, sign, digits, exponent = first[3:]
    if not 0.0 <= (days := float(day.replace(" ", "0"))) < 368.0:
        raise InputError(f"{place}: the epoch's day of the year is {days:.0f}")
    inclination, node, eccentricity, perigee, anomaly, motion = second
    return ElementSet(
        place,
        datetime(full_year(year), 1, 1, tzinfo=UTC) + timedelta(days=days - 1.0),
        float(motion),
        float(f".{eccentricity}"),
        float(inclination),
        float(node),
        float(perigee),
        float(anomaly),
        float(f"{sign}.{digits}e{exponent.strip()}"),
    )


def _fields(shape: re.Pattern[str], place: str, line: str, checksums: bool) -> tuple[str, ...]:
    if not (fields := shape.match(line)):
        raise InputError(
            f"{place}: line {line[0]} of the TLE is cut short, or has a field that is not in the "
            "TLE format; copy it again"
        )
    in_columns = all(line[column : column + 1] == "." for column in _POINTS[line[0]])
    column = _CHECKSUM_COLUMN if in_columns else len(line) - 1
    if checksums and (given := line[column : column + 1]).isdecimal():
        body = line[:column]
        total = body.count("-") + sum(digit * body.count(str(digit)) for digit in range(1, 10))
        if total % 10 != int(given):
            raise InputError(
                f"{place}: the checksum is {given}, but the line adds up to {total % 10}; copy it "
                "again or, if it was edited on purpose, delete that last digit"
            )
    return fields.groups()
