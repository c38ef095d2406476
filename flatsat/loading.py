"""Reads mission and scenario files, and checks every name in them before anything flies."""

import inspect
from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from os import PathLike, fspath
from pathlib import Path
from typing import TypeAlias

from flatsat.bundled import resolve
from flatsat.contact_plans import ContactSource, load_contacts
from flatsat.fdir_names import check_fdir_names
from flatsat.imaging.files import Shapes, load_shapes, with_files_found
from flatsat.judging.checks import TALLIES
from flatsat.judging.objectives import check_objective
from flatsat.judging.signals import signals_of
from flatsat.plan_fittings import check_outside_computer, check_recorded
from flatsat.plan_limits import check_limits
from flatsat.plan_names import check_plan_names
from flatsat.user_code import load_object
from flatsat.vehicles.loading import load_vehicles
from flatsat.vehicles.names import app_names, check_scenario_fault
from flatsat_core.errors import InputError, suggest
from flatsat_core.link.sdls.keys import load_keys
from flatsat_core.link.time_code import LATEST_S, onboard_time
from flatsat_core.mating.fit import check_mechanisms
from flatsat_core.mission.dictionary import Dictionary
from flatsat_core.mission.document import Document
from flatsat_core.mission.schema.base import BadValue, Key, require
from flatsat_core.mission.schema.conditions import Comparison
from flatsat_core.mission.schema.drill import Drill
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.mission.schema.scenario import TIMING_MEASURES, Scenario
from fsw.app import App, build_dictionary
from fsw.standard_apps import flight_apps
from ground.procedure import Ground

Procedure: TypeAlias = Callable[[Ground], Awaitable[object]]


@dataclass(frozen=True)
class Spacecraft:
    """A mission with the software that it flies."""

    mission: Mission
    apps: tuple[type[App], ...]
    dictionary: Dictionary
    own_apps: tuple[type[App], ...]
    """Those of `apps` that the user wrote."""
    document: Document
    """Knows the file and line of each of the mission's keys."""
    vehicles: Mapping[str, "Spacecraft"] = field(default_factory=dict)

    @property
    def user_apps(self) -> tuple[type[App], ...]:
        """Its `own_apps`, and those of its further vehicles."""
        further = (app for vehicle in self.vehicles.values() for app in vehicle.own_apps)
        return (*self.own_apps, *further)


@dataclass(frozen=True)
class Plan:
    """A scenario with all that it refers to."""

    name: str
    scenario: Scenario
    spacecraft: Spacecraft
    procedure: Procedure | None
    reset_mode: str | None = None
    """The mission file's own boot mode, where the scenario joins the flight in another."""
    shapes: Shapes | None = None
    """Those that its cameras and lidars need, if they have been read."""
    offered: Mapping[str, Procedure] = field(default_factory=dict)
    """At the console, by name: a drill's procedures, or else the scenario's own."""
    contacts: ContactSource | None = None
    """Where the ground's bookings come from, if it has a contact plan."""
    vehicle_contacts: Mapping[str, ContactSource | None] = field(default_factory=dict)


def is_scenario(reference: str | PathLike[str]) -> bool:
    """Whether a file or bundled name is a scenario, and not a mission."""
    data = _read(reference).data
    return "mission" in data and "devices" not in data


def _read(reference: str | PathLike[str]) -> Document:
    return Document.read(resolve(fspath(reference), Path()), resolve)


def load_mission(reference: str | PathLike[str]) -> Spacecraft:
    return _spacecraft(_read(reference))


def load_scenario(reference: str | PathLike[str]) -> Plan:
    document = _read(reference)
    if "mission" not in document.data and "devices" in document.data:
        raise document.error(
            (), "is a mission, not a scenario; `flatsat list` shows some scenarios"
        )
    for key in document.data:
        if key in Mission.model_fields and key not in Scenario.model_fields:
            cause = f"is a key of the mission; in a scenario, write overrides.{key}"
            raise document.error((key,), cause)
    scenario = document.validate(Scenario)
    with _at(document, "mission") as folder:
        path = resolve(scenario.mission.replace("\\", "/"), folder)
    base = Document.read(path, resolve)
    if "mission" in base.data and "devices" not in base.data:
        cause = f"{scenario.mission} is a scenario, not a mission; build on it with `extends`"
        raise document.error(("mission",), cause)
    overridden = base.overlaid(document, ("overrides",))
    spacecraft = _spacecraft(overridden)
    mission = spacecraft.mission
    for each in (spacecraft, *spacecraft.vehicles.values()):
        security = each.mission.link.security
        source = "key_file" if security.key_file else "key_variable"
        with _at(each.document, "link", "security", source):
            load_keys(security)

    if scenario.initial.attitude == "pointed" and not mission.modes[mission.boot_mode].pointing:
        cause = f"the boot mode, {mission.boot_mode}, points nowhere"
        raise document.error(("initial", "attitude"), cause)
    for i, name in enumerate(scenario.expected_exceptions):
        with _at(document):
            require(("expected_exceptions", i), name, app_names(spacecraft), "app")
    for i, fault in enumerate(scenario.faults):
        with _at(document, "faults", i):
            check_scenario_fault(spacecraft, fault)
    _check_signals(document, scenario, mission)
    procedure = None
    if scenario.procedure:
        with _at(document, "procedure") as folder:
            procedure = _procedure(load_object(scenario.procedure, folder))
    own_mode = next((name for name in mission.modes if name == base.data.get("boot_mode")), None)
    shapes = load_shapes(overridden, mission) if mission.imagers or mission.mates else None
    offered: dict[str, Procedure] = {}
    if scenario.drill:
        offered = _load_drill(document, scenario.drill, spacecraft.dictionary)
    elif scenario.procedure and procedure:
        offered = {scenario.procedure.rpartition(":")[2]: procedure}
    contacts = load_contacts(overridden, mission, scenario.duration_s)
    name = fspath(reference)
    further = {
        vehicle: load_contacts(own.document, own.mission, scenario.duration_s)
        for vehicle, own in spacecraft.vehicles.items()
    }
    return Plan(name, scenario, spacecraft, procedure, own_mode, shapes, offered, contacts, further)


def _load_drill(document: Document, drill: Drill, dictionary: Dictionary) -> dict[str, Procedure]:
    for i, objective in enumerate(drill.objectives):
        with _at(document, "drill", "objectives", i):
            check_objective(objective, dictionary)
    offered = {}
    for i, reference in enumerate(drill.procedures):
        with _at(document, "drill", "procedures", i) as folder:
            if (name := reference.rpartition(":")[2]) in offered:
                raise InputError(f"an earlier procedure is named {name} too")
            offered[name] = _procedure(load_object(reference, folder))
    return offered


@contextmanager
def _at(document: Document, *key: str | int) -> Iterator[Path]:
    """Places an error at a key. Gives the folder of the file that wrote the key."""
    try:
        yield document.file_of(key).parent
    except BadValue as error:
        raise document.error((*key, *error.key), str(error)) from None
    except InputError as error:
        raise document.error(key, str(error)) from None


def _procedure(function: object) -> Procedure:
    if inspect.iscoroutinefunction(function):
        with suppress(TypeError):
            inspect.signature(function).bind("ground")
            return function
    raise InputError("must name an `async def` whose one argument is the ground")


def _spacecraft(document: Document) -> Spacecraft:
    mission = _with_keys_found(document, document.validate(Mission))
    broker = mission.broker.with_files_found(lambda key: document.file_of(("broker", key)).parent)
    mission = mission.model_copy(update={"broker": broker})
    vehicles: dict[str, Spacecraft] = {}
    if mission.vehicles:
        mission, vehicles = load_vehicles(document, mission, _spacecraft)
    if mission.imagers or mission.mates:
        mission = with_files_found(document, mission)
    with _at(document):
        check_mechanisms(mission)
        check_outside_computer(mission)
    for key, offset_s in ((("epoch",), 0.0), (("clock", "offset_s"), mission.clock.offset_s)):
        if not 0 <= onboard_time(mission.epoch) + offset_s < LATEST_S:
            raise document.error(key, "on-board time runs only from 2000 to 2136")
    own = []
    for i, reference in enumerate(mission.apps):
        with _at(document, "apps", i) as folder:
            app = load_object(reference, folder)
            if not (isinstance(app, type) and issubclass(app, App)):
                raise InputError("must name a subclass of flatsat.App")
            own.append(app)
    dictionary = _dictionary(document, mission, own)
    for i, transition in enumerate(mission.transitions):
        for j, guard in enumerate(transition.when):
            with _at(document, "transitions", i, "when", j):
                guard.check_against(dictionary.telemetry[guard.name].field.choices)
    for name, mode in mission.modes.items():
        for i, action in enumerate(mode.on_entry):
            with _at(document, "modes", name, "on_entry", i):
                command = dictionary.commands[action.command]
                if command.name == "modes.set":
                    raise InputError("an entry action cannot change mode; add a transition")
                command.check(action.arguments)
    with _at(document, "fdir"):
        check_fdir_names(mission, dictionary)
    with _at(document, "manoeuvres"):
        check_plan_names(mission, dictionary)
        check_limits(mission.manoeuvres)
    with _at(document, "proximity"):
        check_limits(mission.proximity)
    apps = flight_apps(own, mission)
    return Spacecraft(mission, apps, dictionary, tuple(own), document, vehicles)


def _with_keys_found(document: Document, mission: Mission) -> Mission:
    """A key file lies beside the file that names it. Its keys are read only for a flight."""
    security = mission.link.security
    if not security.key_file:
        return mission
    folder = document.file_of(("link", "security", "key_file")).parent
    path = folder.absolute() / security.key_file.replace("\\", "/")
    security = security.model_copy(update={"key_file": str(path)})
    link = mission.link.model_copy(update={"security": security})
    return mission.model_copy(update={"link": link})


def _dictionary(document: Document, mission: Mission, own: list[type[App]]) -> Dictionary:
    try:
        return build_dictionary(mission, flight_apps(own, mission))
    except InputError as error:
        # The flight software knows no files: it names a report by its key, or else an app.
        place, _, cause = str(error).partition(": ")
        if place.startswith("data_handling.reports."):
            raise document.error((*place.split("."), "parameters"), cause) from None
        for i, app in enumerate(own):
            if place.startswith(f"{app.__module__}.{app.__qualname__}."):
                member = place.removeprefix(f"{app.__module__}.")
                raise document.error(("apps", i), f"{member}: {cause}") from None
        raise document.error(("apps",), str(error)) from None


def _check_signals(document: Document, scenario: Scenario, mission: Mission) -> None:
    signals = list(signals_of(mission))

    def known_signal(key: Key, name: str, known: list[str]) -> None:
        if name not in known:
            raise document.error(key, f"unknown signal {name}; {suggest(name, known)}")
        with _at(document, *key):
            check_recorded(name, mission)

    for i, check in enumerate(scenario.checks):
        known_signal(
            ("checks", i, "measure"), check.measure, [*signals, *TALLIES, *TIMING_MEASURES]
        )
        if check.measure in TALLIES and check.statistic:
            raise document.error(("checks", i, "statistic"), f"{check.measure} takes none")
    places: list[tuple[Key, tuple[Comparison, ...]]] = [(("end_when",), scenario.end_when)]
    for key in ("checks", "faults"):
        places += [((key, i, "when"), each.when) for i, each in enumerate(getattr(scenario, key))]
    for place, conditions in places:
        for j, condition in enumerate(conditions):
            known_signal((*place, j), condition.name, [*signals, "mode"])
            with _at(document, *place, j):
                condition.check_against(mission.modes if condition.name == "mode" else ())
