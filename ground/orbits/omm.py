"""Reads orbit mean-elements messages: CCSDS's KVN and XML, and the catalogues' JSON and CSV."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from functools import partial
from pathlib import Path

from sgp4.earth_gravity import wgs72

from flatsat_core.astro.timescales import DAY_S
from flatsat_core.errors import InputError
from ground.csv_tables import number_in, read_rows
from ground.names import tidy
from ground.orbits.entries import Entry, catalogue_number, international_designator
from ground.orbits.mean_elements import ElementSet
from ground.orbits.messages import Keyword, message_time

MAX_OBJECTS = 500_000
_MAX_VALUES = 20 * MAX_OBJECTS
_ANGLES = ("INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY")
# What the metadata must say, if it says anything, for the elements to be SGP4's.
_NEEDED = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SGP4/SDP4", "SDP4", "SGP", "TLE"),
    "CENTER_NAME": ("EARTH",),
    "REF_FRAME": ("TEME", "TEME OF DATE"),
    "TIME_SYSTEM": ("UTC",),
}
_SGP4_XP = "4"
_UNNAMED = ("UNKNOWN", "TBA - TO BE ASSIGNED")


def from_keywords(keywords: Iterable[Keyword], path: Path) -> Iterator[Entry]:
    fields: dict[str, str] = {}
    place = str(path)
    for line, key, value in keywords:
        if key == "CCSDS_OMM_VERS" or (key in fields and key in ("OBJECT_NAME", "META_START")):
            if fields:
                yield _entry(place, fields)
            fields = {}
        if key == "CCSDS_OEM_VERS":
            raise InputError(f"{path}:{line}: an OEM among OMMs; give it a file of its own")
        if not key:
            raise InputError(f"{path}:{line}: expected KEYWORD = value, not {value[:40]!r}")
        if key in fields and key in ("EPOCH", "MEAN_MOTION", "ECCENTRICITY", "BSTAR", *_ANGLES):
            raise InputError(f"{path}:{line}: {key} is given twice in one message")
        if not fields:
            place = f"{path}:{line}"
        fields[key] = value
    if fields:
        yield _entry(place, fields)


def from_json(text: str, path: Path) -> Iterator[Entry]:
    """A list of objects, one object, or an object on each line."""
    if text.count("{") + text.count("[") > MAX_OBJECTS or text.count(",") > _MAX_VALUES:
        raise InputError(f"{path}: has more than the limit of {MAX_OBJECTS:,} element sets")
    decoder = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str)
    records: list[object] = []
    end = len(text) - len(text.lstrip())
    while end < len(text):
        try:
            value, end = decoder.raw_decode(text, end)
        except json.JSONDecodeError as error:
            raise InputError(f"{path}:{error.lineno}: not valid JSON: {error.msg}") from None
        except RecursionError:
            raise InputError(f"{path}: is nested too deeply to be an OMM") from None
        records += value if isinstance(value, list) else [value]
        while end < len(text) and text[end].isspace():
            end += 1
    for count, record in enumerate(records, 1):
        if not isinstance(record, dict):
            raise InputError(f"{path}: item {count} is not an object of OMM keywords")
        fields = {
            key.strip().upper(): value.strip()
            for key, value in record.items()
            if isinstance(value, str)
        }
        yield _entry(f"{path}: item {count}", fields)


def from_csv(text: str, path: Path) -> Iterator[Entry]:
    for line, cells in read_rows(text, path, needed=("EPOCH",), key_of=_key):
        yield _entry(f"{path}:{line}", cells)


def _key(heading: str) -> str:
    return "_".join(heading.upper().replace("-", " ").split())


def _entry(place: str, fields: Mapping[str, str]) -> Entry:
    name, designator = (tidy(fields.get(key, "")) for key in ("OBJECT_NAME", "OBJECT_ID"))
    return Entry(
        "" if name.upper() in _UNNAMED else name,
        catalogue_number(fields.get("NORAD_CAT_ID", "")),
        "" if designator.upper() in _UNNAMED else international_designator(designator),
        partial(_read, place, fields),
    )


def _read(place: str, fields: Mapping[str, str]) -> ElementSet:
    def given(key: str) -> str:
        if not fields.get(key):
            raise InputError(f"{place}: the OMM has no {key}")
        return fields[key]

    def number(key: str) -> float:
        return number_in(given(key), f"{place}: {key}")

    def time(key: str) -> datetime:
        try:
            return message_time(given(key))
        except ValueError as error:
            raise InputError(f"{place}: {key}: {error}") from None

    for key, allowed in _NEEDED.items():
        if fields.get(key) and fields[key].upper() not in allowed:
            raise InputError(
                f"{place}: {key} is {tidy(fields[key])}, but only {allowed[0]} can be used; "
                "ask for SGP4 elements, or for an OEM"
            )
    if fields.get("EPHEMERIS_TYPE") == _SGP4_XP:
        raise InputError(f"{place}: these elements are for SGP4-XP (type 4); only SGP4 is here")
    epoch = time("EPOCH")
    if fields["EPOCH"].count(":") == 1 or ":" not in fields["EPOCH"][:17]:
        raise InputError(
            f"{place}: EPOCH {tidy(fields['EPOCH'])} has lost its seconds, as happens in a "
            "spreadsheet; use the file as it was downloaded"
        )
    if fields.get("SEMI_MAJOR_AXIS") and not fields.get("MEAN_MOTION"):
        axis_km = min(max(number("SEMI_MAJOR_AXIS"), 1.0), 1e12)
        motion_rev_day = math.sqrt(wgs72.mu / axis_km**3) * DAY_S / math.tau
    else:
        motion_rev_day = number("MEAN_MOTION")
    inclination, node, perigee, anomaly = map(number, _ANGLES)
    decay = next((key for key in ("DECAY_DATE", "USER_DEFINED_DECAY_DATE") if fields.get(key)), "")
    gone_by = time(decay).replace(hour=23, minute=59, second=59) if decay else None
    return ElementSet(
        place,
        epoch,
        motion_rev_day,
        number("ECCENTRICITY"),
        inclination,
        node,
        perigee,
        anomaly,
        number("BSTAR"),
        gone_by,
    )
