"""Recognises an orbit file by its content, and picks satellites from it."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from fnmatch import fnmatchcase
from itertools import chain
from pathlib import Path
from typing import TypeAlias

from flatsat_core.errors import InputError
from flatsat_core.text_files import read_text
from ground.names import tidy
from ground.orbits import oem, omm, tle
from ground.orbits.course import Orbit
from ground.orbits.entries import Entry, catalogue_number
from ground.orbits.ephemeris import Ephemeris, Segment
from ground.orbits.mean_elements import ElementSet, Sgp4Orbit
from ground.orbits.messages import Keyword, kvn_keywords, xml_keywords

MAX_BYTES = 200_000_000  # Space-Track's whole catalogue, as XML, is about half of this
MAX_LINES = 5_000_000

_Group: TypeAlias = list[Entry]  # of one satellite
_HEAD = 20_000  # characters in which the format must show
_HEAD_KEYWORDS = 200
_KVN = re.compile(r"^[ \t]*(CCSDS_\w+_VERS|OBJECT_NAME|MEAN_MOTION)[ \t]*=", re.M | re.I)
_JSON = re.compile(r'\s*(\[\s*[{\[\]]|\{\s*["}])')
_CSV = re.compile(r"^(?=.*MEAN.ANOMALY)(?=.*EPOCH).*[,;\t|]", re.M | re.I)
_KIND = re.compile(r"CCSDS_(\w+)_VERS")
_FORMATS = "a TLE, an OMM (XML, KVN, JSON or CSV) or an OEM (KVN or XML)"
_MOST_LISTED = 8


def read_orbits(
    paths: Path | Sequence[Path], wanted: Sequence[str] = (), *, checksums: bool = True
) -> list[Orbit]:
    """An orbit for each satellite of one file or several, in order, each with a name of its own.

    `wanted` chooses some by name, catalogue number or international designator.
    """
    paths = [paths] if isinstance(paths, Path) else paths
    groups: dict[object, _Group] = {}
    for path in paths:
        if not (entries := list(_entries(path, checksums))):
            raise InputError(f"{path}: holds no satellite")
        for entry in entries:
            if not (entry.name or entry.number or entry.designator):
                entry = entry._replace(name=tidy(path.stem))
            groups.setdefault(entry.number or (entry.name, entry.designator), []).append(entry)
    names = [_name(group) for group in groups.values()]
    uses = Counter(names)
    satellites = {
        name if uses[name] == 1 else f"{name} ({group[0].number or group[0].designator})": group
        for name, group in zip(names, groups.values(), strict=True)
    }
    place = ", ".join(map(str, paths))
    chosen = {name for word in wanted for name in _matches(word, satellites, place)}
    return [_orbit(n, group, place) for n, group in satellites.items() if n in chosen or not wanted]


def _entries(path: Path, checksums: bool) -> Iterator[Entry]:
    text = read_text(path, max_bytes=MAX_BYTES)
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{path}: has more than the limit of {MAX_LINES:,} lines")
    head = text[:_HEAD]
    if head.lstrip().startswith("<"):
        return _from_message(xml_keywords(text, path), path)
    if _KVN.search(head):
        return _from_message(kvn_keywords(text), path)
    if _JSON.match(head):
        return omm.from_json(text, path)
    if _CSV.search(head):
        return omm.from_csv(text, path)
    if tle.LINE.search(head):
        return tle.entries(text, path, checksums)
    if not text.strip():
        raise InputError(f"{path}: is empty")
    first = head.strip().partition("\n")[0][:60]
    raise InputError(f"{path}: is not {_FORMATS}; it begins {first!r}")


def _from_message(keywords: Iterator[Keyword], path: Path) -> Iterator[Entry]:
    head, kind = [], ""
    for keyword in keywords:
        head.append(keyword)
        if version := _KIND.fullmatch(keyword.key):
            kind, head = version[1], [keyword]
        else:
            kind = {"MEAN_ANOMALY": "OMM", "START_TIME": "OEM"}.get(keyword.key, "")
        if kind or len(head) > _HEAD_KEYWORDS:
            break
    if kind == "OEM":
        return oem.entries(chain(head, keywords), path)
    if kind == "OMM":
        return omm.from_keywords(chain(head, keywords), path)
    raise InputError(f"{path}: is {f'a CCSDS {kind}, ' if kind else ''}not {_FORMATS}")


def _orbit(name: str, group: _Group, place: str) -> Orbit:
    parts = [entry.read() for entry in group]
    sets = [part for part in parts if isinstance(part, ElementSet)]
    segments = [part for part in parts if isinstance(part, Segment)]
    if sets and segments:
        raise InputError(f"{place}: {name} has both elements and an ephemeris; give one of them")
    number = group[0].number
    return Sgp4Orbit(name, number, sets) if sets else Ephemeris(name, number, segments)


def _name(group: _Group) -> str:
    """The last that the file gives, since a new satellite is named some days after launch."""
    named = next((entry.name for entry in reversed(group) if entry.name), "")
    return named or str(group[0].number or group[0].designator)


def _matches(word: str, satellites: dict[str, _Group], place: str) -> list[str]:
    """Those that it names exactly or by a pattern, or else the one that it is a part of."""
    folded, number = " ".join(word.casefold().split()), catalogue_number(word)
    labels = {
        name: {name.casefold()} | {s.casefold() for e in group for s in (e.name, e.designator) if s}
        for name, group in satellites.items()
    }
    pattern = folded.replace("[", "[[]")
    if exact := [
        name
        for name, group in satellites.items()
        if (number is not None and group[0].number == number)
        or any(fnmatchcase(label, pattern) for label in labels[name])
    ]:
        return exact
    part = re.compile(rf"(?<!\w){re.escape(folded)}(?!\w)")
    near = [name for name in satellites if part.search(name.casefold())]
    if len(near) == 1:
        return near
    if near:
        raise InputError(f"{place}: {word!r} could be any of {_listed(near)}; give one in full")
    near = get_close_matches(word.upper(), satellites)
    way_out = f"did you mean {' or '.join(near)}?" if near else f"it has {_listed([*satellites])}"
    raise InputError(f"{place}: has no satellite {word!r}; {way_out}")


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more
