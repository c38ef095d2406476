"""Reads the mission file of each further vehicle, and sets it in the flown mission's world."""

import copy
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flatsat.bundled import resolve
from flatsat_core.astro.elements import elements_from_state
from flatsat_core.errors import InputError
from flatsat_core.mission.document import Document
from flatsat_core.mission.schema.base import Key
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.mission.spelling import spelt_as

if TYPE_CHECKING:
    from flatsat.loading import Spacecraft

# There is one world, so these are the flown mission's whatever a vehicle's own file says.
_SHARED = ("epoch", "environment", "targets")
_PLACED = ("name", "orbit")
_REFUSED = {
    "vehicles": "a further vehicle cannot have any of its own; list them all in the flown mission",
    "boards": "only the flown vehicle's devices can be on boards",
    "flight_computer": "only the flown vehicle's can be in another process",
    "ground_segment": "only the flown vehicle's can be in another process",
}


def load_vehicles(
    document: Document, mission: Mission, load: Callable[[Document], "Spacecraft"]
) -> tuple[Mission, dict[str, "Spacecraft"]]:
    """The mission with each vehicle's design, and each vehicle with its software."""
    if mission.carried and (key := _without_wires(mission)):
        raise document.error(key, "the wires to carried vehicles reach one computer, in process")
    loaded, read = {}, cache(partial(Document.read, resolve=resolve))
    for name in mission.vehicles:
        own = _read(document, mission, name, read)
        with naming(name):
            loaded[name] = load(own)
        _check(document, mission, name, loaded[name])
    _check_links(document, mission, loaded)
    vehicles = {name: v.with_design(loaded[name].mission) for name, v in mission.vehicles.items()}
    return mission.model_copy(update={"vehicles": vehicles}), loaded


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Several vehicles may share the file that an error names."""
    try:
        yield
    except InputError as error:
        lines = (f"{line} (vehicle {name})" for line in str(error).splitlines())
        raise InputError("\n".join(lines)) from None


def _without_wires(mission: Mission) -> Key:
    if mission.flight_computer:
        return ("flight_computer",)
    return ("computers", "scheme") if mission.computers.voting else ()


def _read(
    document: Document, mission: Mission, name: str, read: Callable[[Path], Document]
) -> Document:
    vehicle, at = mission.vehicles[name], ("vehicles", name)
    try:
        folder = document.file_of((*at, "mission")).parent
        path = resolve(vehicle.mission.replace("\\", "/"), folder)
    except InputError as error:
        raise document.error((*at, "mission"), str(error)) from None
    own = read(path)
    if _get(own.data, "mission") is not None and _get(own.data, "devices") is None:
        raise document.error((*at, "mission"), f"{vehicle.mission} is a scenario, not a mission")
    for key in vehicle.overrides:
        if key.casefold() in _SHARED + _PLACED:
            raise document.error((*at, "overrides", key), "is set by the flown mission")
    for key in _SHARED:
        own = _grafted(own, document, (key,))
    if _get(own.data, "proximity", "targets"):
        if mission.proximity.targets:
            own = _grafted(own, document, ("proximity", "targets"))
        else:
            own = _with(own, ("proximity",), None)
    if not _get(own.data, "stations"):
        own = _grafted(own, document, ("stations",))
    own = _with(_with(own, ("name",), name), ("orbit",), _orbit(mission, name))
    if vehicle.berth and _get(own.data, "umbilical") is None:
        own = _with(own, ("umbilical",), {})
    own = own.overlaid(document, (*at, "overrides"))
    with naming(name):
        for key, cause in _REFUSED.items():
            if _get(own.data, key):
                raise own.error((key,), cause)
    return own


def _orbit(mission: Mission, name: str) -> dict[str, float]:
    """What its ground and its navigation start from."""
    vehicle = mission.vehicles[name]
    if not vehicle.relative:
        return (vehicle.orbit or mission.orbit).model_dump(exclude_none=True)
    elements = elements_from_state(*vehicle.state(mission), mission.body.mu_m3_s2)
    return {
        "semi_major_axis_km": elements.semi_major_axis_m / 1e3,
        "eccentricity": elements.eccentricity,
        "inclination_deg": math.degrees(elements.inclination_rad),
        "raan_deg": math.degrees(elements.raan_rad),
        "argument_of_periapsis_deg": math.degrees(elements.arg_periapsis_rad),
        "true_anomaly_deg": math.degrees(elements.true_anomaly_rad),
    }


def _check(document: Document, mission: Mission, name: str, loaded: "Spacecraft") -> None:
    design, own, berth = loaded.mission, loaded.document, mission.vehicles[name].berth
    with naming(name):
        if mission.control_rate_hz % design.control_rate_hz:
            cause = f"must divide the flown vehicle's, {mission.control_rate_hz}"
            raise own.error(("control_rate_hz",), cause)
        for imager in design.imagers:
            raise own.error(("devices", imager), "only the flown vehicle can have vision")
        if berth and (key := _without_wires(design)):
            raise own.error(key, "the wire from the carrier reaches one computer, not voters")
    if berth and not design.umbilical:
        cause = "a carried vehicle needs its table `umbilical`"
        raise document.error(("vehicles", name, "overrides", "remove"), cause)


def _check_links(document: Document, mission: Mission, loaded: dict[str, "Spacecraft"]) -> None:
    """Under one key, two vehicles would use the same nonces."""
    ids: dict[int, str] = {}
    keys: dict[str, str] = {}
    for design in (mission, *(each.mission for each in loaded.values())):
        name, link, security = design.name, design.link, design.link.security
        if (other := ids.setdefault(link.spacecraft_id, name)) != name:
            cause = f"has the spacecraft id of {other}; give overrides.link.spacecraft_id"
            raise document.error(("vehicles", name), cause)
        source = security.enabled and (security.key_file or security.key_variable)
        if source and (other := keys.setdefault(source, name)) != name:
            cause = f"has the keys of {other}; give it its own under overrides.link.security"
            raise document.error(("vehicles", name), cause)


def _get(data: Any, *key: str | int) -> Any:
    for part in key:
        data = data.get(spelt_as(str(part), data)) if isinstance(data, dict) else None
    return data


def _with(own: Document, key: Key, value: object) -> Document:
    """With the value at a key replaced, or dropped if it is None. Its tables must exist."""
    data = dict(own.data)
    table = data
    for part in key[:-1]:
        name = spelt_as(str(part), table)
        table[name] = dict(table[name])
        table = table[name]
    table.pop(spelt_as(str(key[-1]), table), None)
    if value is not None:
        table[str(key[-1])] = value
    places = {inner: place for inner, place in own.places.items() if inner[: len(key)] != key}
    return Document(own.path, data, places)


def _grafted(own: Document, flown: Document, key: Key) -> Document:
    """With the flown mission's value at a key, which errors then place in that file."""
    own = _with(own, key, copy.deepcopy(_get(flown.data, *key)))
    places = {inner: place for inner, place in flown.places.items() if inner[: len(key)] == key}
    return Document(own.path, own.data, own.places | places)
