"""Recognises an orbit file by its content, and makes an orbit of each satellite in it."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

from flatsat_core.errors import InputError
from flatsat_core.text_files import read_text
from ground.names import tidy
from ground.orbits import oem, omm, tle
from ground.orbits.course import Orbit
from ground.orbits.entries import Entry
from ground.orbits.ephemeris import Ephemeris
from ground.orbits.mean_elements import ElementSet, Sgp4Orbit
from ground.orbits.messages import Keyword, kvn_keywords, xml_keywords
from ground.orbits.satellites import Group, matches, satellites_of

MAX_BYTES = 200_000_000  # Space-Track's whole catalogue, as XML, is about half of this
MAX_LINES = 5_000_000

_HEAD = 20_000  # characters in which the format must show
_HEAD_KEYWORDS = 200
_KVN = re.compile(r"^[ \t]*(CCSDS_\w+_VERS|OBJECT_NAME|MEAN_MOTION)[ \t]*=", re.M | re.I)
_JSON = re.compile(r'\s*(\[\s*[{\[\]]|\{\s*["}])')
_CSV = re.compile(r"^(?=.*MEAN.ANOMALY)(?=.*EPOCH).*[,;\t|]", re.M | re.I)
_KIND = re.compile(r"CCSDS_(\w+)_VERS")
_FORMATS = "a TLE, an OMM (XML, KVN, JSON or CSV) or an OEM (KVN or XML)"


def read_orbits(
    paths: Path | Sequence[Path], wanted: Sequence[str] = (), *, checksums: bool = True
) -> list[Orbit]:
    """An orbit for each satellite of one file or several, in order, each with a name of its own.

    `wanted` chooses some by name, catalogue number or international designator.
    """
    paths = [paths] if isinstance(paths, Path) else paths
    entries: list[Entry] = []
    for path in paths:
        if not (found := list(_entries(path, checksums))):
            raise InputError(f"{path}: holds no satellite")
        entries += (
            one if one.name or one.number or one.designator else one._replace(name=tidy(path.stem))
            for one in found
        )
    satellites = satellites_of(entries)
    place = ", ".join(map(str, paths))
    chosen = {name for word in wanted for name in matches(word, satellites, place)}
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


def _orbit(name: str, group: Group, place: str) -> Orbit:
    parts = [entry.read() for entry in group]
    sets = [part for part in parts if isinstance(part, ElementSet)]
    segments = [segment for part in parts if isinstance(part, list) for segment in part]
    if 0 < len(sets) < len(parts):
        raise InputError(f"{place}: {name} has both elements and an ephemeris; give one of them")
    if not (sets or segments):
        raise InputError(f"{place}: {name} has no segment with at least two states to join")
    number = group[0].number
    return Sgp4Orbit(name, number, sets) if sets else Ephemeris(name, number, segments)
