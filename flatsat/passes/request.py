"""Turns the command's options into orbits, stations, a window and a link, and checks them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from flatsat import bundled
from flatsat.passes.link import Link
from flatsat.passes.station_options import chosen_stations
from flatsat_core.errors import InputError
from flatsat_core.mission.schema.devices import Radio
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.mission.schema.stations import Station
from ground.orbits import Orbit, orbit_of_mission, read_orbits
from ground.orbits.mean_elements import Sgp4Orbit
from ground.orbits.messages import message_time
from ground.passes import MAX_SPAN_DAYS

_HOUR_S = 3600.0
_SHORTEST_STEP_S = 0.01


@dataclass(frozen=True)
class Options:
    """As the user wrote them."""

    source: str | None = None
    elements: Sequence[Path] = ()
    satellites: Sequence[str] = ()
    checksums: bool = True
    stations: Sequence[str] = ()
    station_files: Sequence[str] = ()
    mask_deg: float | None = None
    terrains: Sequence[str] = ()
    start: str | None = None
    hours: float = 24.0
    shortest_s: float = 0.0
    step_s: float | None = None
    link: Link = field(default_factory=Link)


@dataclass(frozen=True)
class Request:
    orbits: list[Orbit]
    stations: dict[str, Station]
    start: datetime
    span_s: float
    shortest_s: float
    step_s: float | None
    """Of the pointing table, if one is wanted."""
    link: Link
    inputs: list[Path]


def request_of(options: Options) -> Request:
    _check_numbers(options)
    elements = [path.expanduser() for path in options.elements]
    inputs: list[Path] = []
    mission = None
    if options.source is not None:
        if (path := bundled.resolve(options.source, Path())).suffix.lower() == ".toml":
            mission = _mission(options.source, inputs)
        else:
            elements.insert(0, path)
    if elements:
        orbits = read_orbits(elements, options.satellites, checksums=options.checksums)
    elif mission is None:
        raise InputError("give a mission, as in `flatsat passes horus`, or --elements FILE")
    elif options.satellites:
        raise InputError("--satellite chooses from a file; give that with --elements")
    else:
        orbits = [orbit_of_mission(mission)]
    inputs += elements
    stations = chosen_stations(
        mission.stations if mission else {},
        options.station_files,
        options.stations,
        options.mask_deg,
        options.terrains,
        inputs,
    )
    radio = next(iter(mission.devices_of(Radio).values())) if mission else None
    return Request(
        orbits,
        stations,
        _start(options.start, orbits),
        options.hours * _HOUR_S,
        options.shortest_s,
        options.step_s,
        options.link.completed(radio, stations),
        inputs,
    )


def _check_numbers(options: Options) -> None:
    longest_s = 24 * MAX_SPAN_DAYS * _HOUR_S
    if not 1.0 <= options.hours * _HOUR_S <= longest_s:
        raise InputError(
            f"--hours: must be from a second to {24 * MAX_SPAN_DAYS} hours ({MAX_SPAN_DAYS} days), "
            f"not {options.hours:g}"
        )
    if not options.shortest_s >= 0.0:
        raise InputError(f"--min-duration: must be 0 or more seconds, not {options.shortest_s:g}")
    if options.step_s is not None and not _SHORTEST_STEP_S <= options.step_s <= longest_s:
        raise InputError(
            f"--step: must be from {_SHORTEST_STEP_S} seconds to {MAX_SPAN_DAYS} days, "
            f"not {options.step_s:g}"
        )


def _mission(reference: str, inputs: list[Path]) -> Mission:
    # Here, since it brings in the flight software, which elements can do without.
    from flatsat.reference import load_spacecraft

    spacecraft = load_spacecraft(reference)
    inputs += {place.file for place in spacecraft.document.places.values()}
    return spacecraft.mission


def _start(text: str | None, orbits: list[Orbit]) -> datetime:
    if text is None:
        text = "now" if any(isinstance(orbit, Sgp4Orbit) for orbit in orbits) else "epoch"
    if text.strip().lower() == "now":
        return datetime.now(UTC).replace(microsecond=0)
    if text.strip().lower() == "epoch":
        return max(orbit.epoch for orbit in orbits)
    try:
        return message_time(text)
    except ValueError as error:
        raise InputError(f"--start: {error}") from None
