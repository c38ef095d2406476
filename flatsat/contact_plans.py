"""Reads the contact plan or fleet file that a mission names, and checks that it fits the run."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from itertools import pairwise
from pathlib import Path

from flatsat_core.errors import InputError, suggest
from flatsat_core.mission.document import Document
from flatsat_core.mission.schema.mission import Mission
from ground.booked_plan import Planner
from ground.scheduling.plan_file import iso, read_plan
from ground.station_spans import StationSpan, spans_of


@dataclass(frozen=True)
class ContactSource:
    start: Callable[[], list[StationSpan] | Planner]
    """For each ground that is started: the bookings, or a new planner."""
    end_s: float
    """Nothing is booked after it."""
    warnings: tuple[str, ...] = ()


def load_contacts(document: Document, mission: Mission, duration_s: float) -> ContactSource | None:
    """`document` is the mission's. A file lies beside the one that names it."""
    settings = mission.contacts
    key, reference = ("plan", settings.plan) if settings.plan else ("fleet", settings.fleet)
    if not reference:
        return None
    folder = document.file_of(("contacts", key)).parent
    read = _fixed if settings.plan else _of_fleet
    try:
        return read(reference.replace("\\", "/"), folder, mission, duration_s)
    except InputError as error:
        raise document.error(("contacts", key), str(error)) from None


def _fixed(reference: str, folder: Path, mission: Mission, duration_s: float) -> ContactSource:
    plan = read_plan(folder / Path(reference).expanduser())
    name = _own_name(mission, plan.spacecraft)
    _check_span(mission, duration_s, plan.start, plan.end)
    own = [booking for booking in plan.bookings if booking.spacecraft == name]
    _check_stations(mission, name, (booking.station for booking in own))
    for first, second in pairwise(own):
        if second.start < first.end:
            raise InputError(
                f"books {name} twice at {iso(second.start)}, at {first.station} and "
                f"{second.station}; the ground works one station at a time"
            )
    spans = spans_of(own, mission.epoch)
    return ContactSource(spans.copy, (plan.end - mission.epoch).total_seconds())


def _of_fleet(reference: str, folder: Path, mission: Mission, duration_s: float) -> ContactSource:
    # These bring in SGP4 and SciPy's optimiser.
    from flatsat.scheduling.loading import load_problem
    from flatsat.scheduling.sources import Sources
    from ground.fleet_planner import FleetPlanner

    problem = load_problem(
        reference, folder, Sources(reference, folder).fleet().start or mission.epoch
    )
    name, end = _own_name(mission, problem.spacecraft), problem.time(problem.span_s)
    _check_span(mission, duration_s, problem.start, end)
    _check_stations(mission, name, problem.spacecraft[name].stations or problem.stations)
    start = partial(FleetPlanner, problem, name, mission.epoch)
    return ContactSource(start, (end - mission.epoch).total_seconds(), problem.warnings)


def _own_name(mission: Mission, names: Collection[str]) -> str:
    """As the file spells it."""
    wanted = mission.contacts.spacecraft or mission.name
    alike = sorted(name for name in names if name.casefold() == wanted.casefold())
    if not alike:
        choice = suggest(wanted, sorted(names)) if names else "it books nothing"
        raise InputError(
            f"has no spacecraft {wanted}; name the flown vehicle with contacts.spacecraft: {choice}"
        )
    return wanted if wanted in alike else alike[0]


def _check_span(mission: Mission, duration_s: float, start: datetime, end: datetime) -> None:
    run_end = mission.epoch + timedelta(seconds=duration_s)
    if end <= mission.epoch or start >= run_end:
        raise InputError(
            f"covers {iso(start)} to {iso(end)}, but the run goes from {iso(mission.epoch)} to "
            f"{iso(run_end)}; plan for that time, or change the epoch"
        )


def _check_stations(mission: Mission, name: str, stations: Iterable[str]) -> None:
    for station in stations:
        if station.casefold() not in mission.stations:
            way_out = suggest(station, mission.stations) if mission.stations else "it has none"
            raise InputError(
                f"gives {name} the station {station}, which the mission lacks; {way_out}"
            )
