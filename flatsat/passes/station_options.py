"""The stations that --station, --stations, --mask and --terrain ask for."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from flatsat import bundled
from flatsat_core.errors import InputError, suggest
from flatsat_core.mission.schema.stations import Station
from ground import coordinates
from ground.csv_tables import number_in
from ground.names import tidy
from ground.station_files import read_stations, station_from
from ground.terrain_files import read_terrain

_FORM = "LAT,LON,ALT_M in degrees and metres, as in --station=50.0,5.17,340"


def chosen_stations(
    own: Mapping[str, Station],
    files: Sequence[str],
    words: Sequence[str],
    mask_deg: float | None,
    terrains: Sequence[str],
    inputs: list[Path],
) -> dict[str, Station]:
    """Files, or places on the command line, replace a mission's `own`; names choose among them."""
    listed: dict[str, Station] = {}
    for file in files:
        path = bundled.resolve(file, Path())
        for name, station in read_stations(path, bundled.resolve, inputs).items():
            _add(listed, name, station, file)
    known = {**own, **listed}
    is_name = [_find(word, known) is not None or "," not in word for word in words]
    stations = {} if any(is_name) else dict(listed)
    for word, named in zip(words, is_name, strict=True):
        if not named:
            _add(stations, *_placed(word), "--station")
        elif found := _find(word, known):
            stations[found] = known[found]
        elif known:
            raise InputError(f"--station: there is no station {word!r}; {suggest(word, known)}")
        else:
            raise InputError(f"--station: write {_FORM}, not {word!r}; for a file, use --stations")
    if not (stations := stations or dict(own)):
        raise InputError(f"give a station: {_FORM}, or --stations FILE")
    if mask_deg is not None:
        stations = {n: _with(s, "--mask", mask_deg=mask_deg) for n, s in stations.items()}
    for word in terrains:
        name, path = _terrain_option(word, stations)
        inputs.append(path)
        stations[name] = _with(stations[name], str(path), terrain=read_terrain(path))
    return stations


def _find(word: str, stations: Mapping[str, Station]) -> str | None:
    return next((name for name in stations if name.casefold() == tidy(word).casefold()), None)


def _add(stations: dict[str, Station], name: str, station: Station, place: str) -> None:
    if stations.setdefault(name, station) != station:
        raise InputError(f"{place}: two different stations are named {name}")


def _placed(word: str) -> tuple[str, Station]:
    name, _, numbers = word.rpartition("=")
    place = f"--station {tidy(word)}"
    if len(cells := re.split(";" if ";" in numbers else ",", numbers)) not in (2, 3):
        raise InputError(f"{place}: write {_FORM}")
    latitude_deg = coordinates.latitude_deg(cells[0], place)
    longitude_deg = coordinates.longitude_deg(cells[1], place)
    values = {"latitude_deg": latitude_deg, "longitude_deg": longitude_deg}
    if cells[2:]:
        values["altitude_m"] = number_in(cells[2].strip().rstrip("m"), f"{place}: the altitude")
    name = tidy(name) or coordinates.place_name(latitude_deg, longitude_deg)
    return name, station_from(values, place)


def _terrain_option(word: str, stations: Mapping[str, Station]) -> tuple[str, Path]:
    name, equals, file = word.partition("=")
    if equals and (found := _find(name, stations)):
        return found, Path(file).expanduser()
    if equals and not Path(word).exists():
        raise InputError(f"--terrain: there is no station {name!r}; {suggest(name, stations)}")
    if len(stations) > 1:
        raise InputError("--terrain: with several stations, write --terrain NAME=FILE")
    return next(iter(stations)), Path(word).expanduser()


def _with(station: Station, place: str, **changes: object) -> Station:
    values = station.model_dump(mode="json", exclude_unset=True)
    return station_from(values | changes, place)
