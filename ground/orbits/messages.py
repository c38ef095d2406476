"""Reads the keywords of CCSDS orbit messages (502.0-B) from KVN or XML, as one kind of stream."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple
from xml.parsers import expat

from flatsat_core.errors import InputError
from flatsat_core.mission.schema.times import utc_time

MAX_DEPTH = 32
_LONGEST_SILENCE = 1 << 20  # characters of XML with no keyword
_CHUNK = 1 << 16
_DAY_OF_YEAR = re.compile(r"(\d{4})-(\d{3})(?!\d)(.*)")
_UNIT = re.compile(r"(?<=[\d.])\s*\[[^\]]*\]$")
_STATE_KEYS = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
# What KVN marks with a line of its own, XML marks by opening an element.
_OPENINGS = {"METADATA": "META_START", "OEM": "CCSDS_OEM_VERS", "OMM": "CCSDS_OMM_VERS"}
_OPENINGS |= {kind: f"CCSDS_{kind}_VERS" for kind in ("OPM", "OCM", "AEM", "APM", "TDM", "CDM")}
_MARKS = {"META_START", "META_STOP", "COVARIANCE_START", "COVARIANCE_STOP"}


class Keyword(NamedTuple):
    """A line of an ephemeris has no key."""

    line: int
    key: str
    value: str


def kvn_keywords(text: str) -> Iterator[Keyword]:
    for at, line in enumerate(text.split("\n"), 1):
        line = line.strip()
        if line[:1].isdigit():
            yield Keyword(at, "", line)
        elif line and not line[:7].upper().startswith(("COMMENT", "#", "```")):
            key, equals, value = line.partition("=")
            key, value = key.strip().upper(), value.strip()
            if equals or key in _MARKS:
                yield Keyword(at, key, value if key == "OBJECT_NAME" else _UNIT.sub("", value))
            else:
                yield Keyword(at, "", line)


def xml_keywords(text: str, path: Path) -> Iterator[Keyword]:
    """Nothing that the file refers to is opened, and no entity is expanded."""
    body = text.lstrip()
    blank_lines = text.count("\n", 0, len(text) - len(body))
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    found: list[Keyword] = []
    keys: list[str] = []
    pieces: list[str] = []
    state: dict[str, str] = {}

    def line() -> int:
        return parser.CurrentLineNumber + blank_lines

    def start(tag: str, attributes: dict[str, str]) -> None:
        key = tag.rpartition(":")[2].upper()
        keys.append(f"{key}_{attributes.get('parameter')}" if key == "USER_DEFINED" else key)
        pieces.clear()
        if len(keys) > MAX_DEPTH:
            raise InputError(f"{path}:{line()}: is nested beyond the limit of {MAX_DEPTH}")
        if key in _OPENINGS:
            found.append(Keyword(line(), _OPENINGS[key], ""))

    def end(_tag: str) -> None:
        key, value = keys.pop(), "".join(pieces).strip()
        pieces.clear()
        if key == "STATEVECTOR":
            if missing := [name for name in _STATE_KEYS if not state.get(name)]:
                raise InputError(f"{path}:{line()}: the stateVector has no {missing[0]}")
            found.append(Keyword(line(), "", " ".join(state[name] for name in _STATE_KEYS)))
            state.clear()
        elif keys[-1:] == ["STATEVECTOR"]:
            state[key] = value
        elif key == "COVARIANCEMATRIX":
            found.append(Keyword(line(), "COVARIANCE_STOP", ""))
        elif value and key != "COMMENT" and keys[-1:] != ["COVARIANCEMATRIX"]:
            found.append(Keyword(line(), key, value))

    def doctype(_name: str, _system: str | None, _public: str | None, has_subset: bool) -> None:
        if has_subset:
            raise InputError(f"{path}:{line()}: a DOCTYPE that declares entities is refused")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = pieces.append, doctype
    heard = 0
    for offset in range(0, len(body), _CHUNK):
        try:
            parser.Parse(body[offset : offset + _CHUNK].encode(), offset + _CHUNK >= len(body))
        except expat.ExpatError as error:
            place, cause = f"{path}:{error.lineno + blank_lines}", expat.ErrorString(error.code)
            raise InputError(f"{place}: not valid XML: {cause}") from None
        heard = offset if found else heard
        if offset - heard > _LONGEST_SILENCE:
            raise InputError(f"{path}:{line()}: is not an OMM or OEM: a megabyte has no keyword")
        yield from found
        found.clear()


def message_time(text: str) -> datetime:
    """ISO 8601, by month and day or by day of the year. Raises ValueError."""
    if not (parts := _DAY_OF_YEAR.fullmatch(text.strip())):
        return utc_time(text)
    year, day = int(parts[1]), int(parts[2])
    if not 1 <= day <= datetime(year, 12, 31, tzinfo=UTC).timetuple().tm_yday:
        raise ValueError(f'"{text[:40]}" is not a real time: {year} has no day {day}')
    date = datetime(year, 1, 1, tzinfo=UTC) + timedelta(days=day - 1)
    return utc_time(f"{date.date().isoformat()}{parts[3]}")
