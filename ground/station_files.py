"""Reads a list of ground stations: TOML with a mission file's keys, or CSV from a spreadsheet."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from flatsat_core.errors import InputError
from flatsat_core.mission.document import Document, Resolver
from flatsat_core.mission.key_lines import strip_comments
from flatsat_core.mission.schema.base import Key
from flatsat_core.mission.schema.stations import Station
from flatsat_core.mission.spelling import spelt_as
from flatsat_core.mission.validation import Invalid, validated
from flatsat_core.text_files import read_text
from ground import coordinates
from ground.csv_tables import number_in, read_rows
from ground.names import tidy
from ground.terrain_files import read_terrain

MAX_STATIONS = 1000
_TOML = re.compile(r"^\s*(\[+[\w.\"' -]+\]|(?!sep=)[\w.]+\s*=)", re.M)
_ALIASES = {
    "name": "station station_name site site_name ground_station",
    "latitude_deg": "lat latitude",
    "longitude_deg": "lon long lng longitude",
    "altitude_m": "alt altitude height elevation elev",
    "mask_deg": "mask elevation_mask mask_angle min_el min_elevation minimum_elevation",
    "terrain": "terrain_file terrain_mask",
    "bands": "band",
    "dish_m": "dish dish_diameter",
}
_KEYS = {word: key for key, words in _ALIASES.items() for word in words.split()}
_KEYS |= {key: key for key in ("name", *Station.model_fields)}
_UNITS = {"degrees": "deg", "degree": "deg", "metres": "m", "meters": "m", "feet": "ft"}
_METRES = {"altitude_m": 1.0, "altitude_km": 1000.0, "altitude_ft": 0.3048}
_THOUSANDS = re.compile(r"[1-9],\d{3}")
_GROUPED = re.compile(r"[1-9](?:,(?=\d{3}\.)|\.(?=\d{3},)|\s(?=\d{3}))")
_SUMS = ("total", "sum", "average")  # a spreadsheet's last row


def read_stations(
    path: Path, resolve: Resolver | None = None, files: list[Path] | None = None
) -> dict[str, Station]:
    """In the file's order. Every file that is read for them is added to `files`."""
    files = [] if files is None else files
    files.append(path)
    if _is_toml(path):
        document = Document.read(path, resolve or (lambda name, folder: folder / name))
        files += {place.file for place in document.places.values()}
        stations = _from_toml(document, files)
    else:
        stations = _from_csv(path, files)
    if not stations:
        raise InputError(f"{path}: has no stations")
    return stations


def station_from(values: Mapping[str, object], place: str) -> Station:
    """A station, or an `InputError` that names the place."""
    try:
        return validated(Station, dict(values))
    except Invalid as invalid:
        key, cause = invalid.problems[0]
        raise InputError(f"{place}: {key[0]}: {cause}") from None


def _is_toml(path: Path) -> bool:
    if path.suffix.lower() in (".toml", ".csv", ".tsv"):
        return path.suffix.lower() == ".toml"
    return bool(_TOML.search(read_text(path, strip_comments=strip_comments)))


def _from_toml(document: Document, files: list[Path]) -> dict[str, Station]:
    top = next((key for key in document.data if key.casefold() in ("stations", "station")), None)
    tables = document.data if top is None else document.data[top]
    root: Key = () if top is None else (top,)
    if not isinstance(tables, dict | list):
        raise document.error(root, "must hold a table for each station")
    stations: dict[str, Station] = {}
    for label, table in enumerate(tables) if isinstance(tables, list) else tables.items():
        key = (*root, label)
        if not isinstance(table, dict):
            raise document.error(key, "is not a station; write each as [stations.NAME]")
        name = label if isinstance(label, str) else table.pop(spelt_as("name", table), "")
        try:
            name = _new_name(str(name), stations)
            if isinstance(file := table.get(terrain := spelt_as("terrain", table)), str):
                table[terrain] = _terrain(file, document.file_of((*key, terrain)), files)
            stations[name] = validated(Station, table)
        except InputError as error:
            raise document.error(key, str(error)) from None
        except Invalid as invalid:
            inner, cause = invalid.problems[0]
            raise document.error((*key, *inner), cause) from None
    return stations


def _from_csv(path: Path, files: list[Path]) -> dict[str, Station]:
    stations: dict[str, Station] = {}
    needed = ("latitude_deg", "longitude_deg")
    for line, cells in read_rows(read_text(path), path, needed=needed, key_of=_key):
        place = f"{path}:{line}"
        name, terrain = cells.pop("name", ""), cells.pop("terrain", "")
        if name.casefold() in _SUMS:
            continue
        values: dict[str, Any] = {}
        for key, cell in cells.items():
            values |= _value(key, cell, place)
        station = station_from(values, place)
        name = name or coordinates.place_name(station.latitude_deg, station.longitude_deg)
        try:
            name = _new_name(name, stations)
            values |= {"terrain": _terrain(terrain, path, files)} if terrain else {}
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        stations[name] = station_from(values, place)
    return stations


def _value(key: str, cell: str, place: str) -> dict[str, Any]:
    if key == "latitude_deg":
        return {key: coordinates.latitude_deg(cell, place)}
    if key == "longitude_deg":
        return {key: coordinates.longitude_deg(cell, place)}
    if key == "bands":
        return {key: re.findall(r"[a-z]+", re.sub(r"[- ]?band", "", cell.casefold()))}
    if key in _METRES:
        if key != "altitude_km" and _THOUSANDS.fullmatch(cell):
            raise InputError(f"{place}: {key}: {cell} is ambiguous; write it without the comma")
        bare = cell.removesuffix(key.removeprefix("altitude_"))
        bare = bare[0] + bare[2:] if _GROUPED.match(bare) else bare
        return {"altitude_m": number_in(bare, f"{place}: {key}") * _METRES[key]}
    if key not in Station.model_fields:
        raise InputError(f"{place}: {key}")
    return {key: number_in(cell.rstrip("°º "), f"{place}: {key}")}


def _key(heading: str) -> str:
    """Its key; "" for a column of the user's own; or, for a near miss, what is wrong with it."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).replace("°", " deg ")
    words = [_UNITS.get(word, word) for word in re.findall(r"[a-z]+", spaced.casefold())]
    if (whole := "_".join(words)) in _KEYS:
        return _KEYS[whole]
    key, unit = _KEYS.get("_".join(words[:-1]), ""), "".join(words[-1:])
    if key.endswith(f"_{unit}") or (key == "altitude_m" and f"altitude_{unit}" in _METRES):
        return f"{key.rpartition('_')[0]}_{unit}"
    if whole in ("elevation_deg", "elev_deg"):
        return "mask_deg"
    near = [key] if "_" in key else get_close_matches(whole, _KEYS, n=1, cutoff=0.8)
    if near and _KEYS[near[0]] != "name":
        return f"the heading {heading[:40]!r} is not known; did you mean {_KEYS[near[0]]}?"
    return ""


def _new_name(name: str, stations: Mapping[str, Station]) -> str:
    if not (name := tidy(name)):
        raise InputError("the station has no name")
    if name.casefold() in map(str.casefold, stations):
        raise InputError(f"there is already a station named {name}")
    if len(stations) == MAX_STATIONS:
        raise InputError(f"a file may hold at most {MAX_STATIONS} stations")
    return name


def _terrain(name: str, beside: Path, files: list[Path]) -> list[list[float]]:
    files.append(beside.parent / name.replace("\\", "/"))
    return [list(point) for point in read_terrain(files[-1])]
