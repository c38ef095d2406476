"""Reads a fleet file, and predicts the passes among which its plan will choose."""

import math
from dataclasses import replace
from datetime import datetime
from os import PathLike, fspath
from pathlib import Path

from flatsat.scheduling import demands
from flatsat.scheduling.fleet_file import FleetFile
from flatsat.scheduling.members import Member, members_of
from flatsat.scheduling.sources import Sources
from flatsat_core.errors import InputError
from flatsat_core.mission.schema.base import BadValue, require
from flatsat_core.mission.schema.devices import Radio
from flatsat_core.mission.spelling import spelt_as
from ground.scheduling.plan import Outage
from ground.scheduling.problem import Craft, Problem, Site, Slots, View
from ground.scheduling.windows import check_count, craft_windows

_HOUR_S = 3600


def load_problem(
    reference: str | PathLike[str],
    folder: Path = Path(),
    start: datetime | None = None,
    span_s: float | None = None,
    files: list[Path] | None = None,
) -> Problem:
    """`start` and `span_s` replace the file's own. Each file that is read is added to `files`."""
    sources = Sources(fspath(reference), folder)
    fleet = sources.fleet()
    members = members_of(fleet, sources)
    own_start = fleet.start or max(member.orbit.epoch for member in members.values())
    own_start = own_start.replace(microsecond=0)
    span = demands.Span(start or own_start, math.ceil(span_s or fleet.hours * _HOUR_S))
    slots = _slots(fleet, members, sources, round((own_start - span.start).total_seconds()))
    outages = tuple(_outage(fleet, index, sources) for index in range(len(fleet.outages)))
    warnings: list[str] = []
    sites = {
        name: Site(
            site.antennas, fleet.setup_s if site.setup_s is None else site.setup_s, site.bands
        )
        for name, site in fleet.stations.items()
    }
    problem = Problem(fspath(reference), *span, {}, sites, outages, fleet.step_s)
    spacecraft, windows = {}, 0
    for name, member in members.items():
        spacecraft[name] = _craft(member, fleet, span, slots.get(name), sources, warnings)
        # Counted on the way, since the passes of a fleet that is far too large take minutes.
        for _ in craft_windows(problem, name, spacecraft[name]):
            check_count(problem, windows := windows + 1)
    if files is not None:
        files += sources.files
    return replace(problem, spacecraft=spacecraft, warnings=tuple(dict.fromkeys(warnings)))


def _craft(
    member: Member,
    fleet: FleetFile,
    span: demands.Span,
    slots: Slots | None,
    sources: Sources,
    warnings: list[str],
) -> Craft:
    table = member.table
    radio = next(iter(member.mission.devices_of(Radio).values())) if member.mission else None
    allowed = tuple(spelt_as(station, fleet.stations) for station in table.stations)
    left_out: list[tuple[str, str]] = []
    try:
        for index, station in enumerate(allowed):
            require(("stations", index), station, fleet.stations, "station")
        rates_bit_s = demands.rates_bit_s(table, radio)
        acquisition_s = demands.acquisition_s(table, radio)
        needs = demands.needs_of(table, span, left_out)
    except BadValue as error:
        raise sources.document.error(member.key(*error.key), str(error)) from None
    with sources.at("spacecraft", member.family):
        course = member.orbit.course(*span)
    warnings += course.warnings
    warnings += (
        f"{member.key(key)[1]}: {item} is not due within this plan, and is left out"
        for key, item in left_out
    )
    stations = {n: site for n, site in fleet.stations.items() if n in (allowed or [n])}
    views = (
        View.within(found.station, found.aos_s, found.los_s) for found in course.passes(stations)
    )
    return Craft(
        tuple(views),
        needs,
        table.priority,
        rates_bit_s,
        table.shortest_contact_s,
        acquisition_s,
        table.wanted_s,
        slots,
        allowed,
    )


def _slots(
    fleet: FleetFile, members: dict[str, Member], sources: Sources, origin_s: int
) -> dict[str, Slots]:
    """A table's name stands for all of the spacecraft that it makes."""
    slots: dict[str, Slots] = {}
    known = [*members, *fleet.spacecraft]
    for group, table in fleet.shared.items():
        names: list[str] = []
        for index, written in enumerate(table.spacecraft):
            with sources.at("shared", group, "spacecraft", index):
                require((), word := spelt_as(written, known), known, "spacecraft")
                for name in (n for n, member in members.items() if word in (n, member.family)):
                    if name in slots or name in names:
                        raise InputError(f"{name} already has a slot")
                    names.append(name)
        for turn, name in enumerate(names):
            shortest_s = members[name].table.shortest_contact_s
            if (usable_s := table.slot_s - table.guard_s) < shortest_s:
                raise sources.document.error(
                    ("shared", group, "slot_s"),
                    f"leaves {usable_s} s after the guard, and the shortest_contact_s of {name} "
                    f"is {shortest_s}",
                )
            slots[name] = Slots(group, turn, len(names), table.slot_s, table.guard_s, origin_s)
    return slots


def _outage(fleet: FleetFile, index: int, sources: Sources) -> Outage:
    table = fleet.outages[index]
    station = spelt_as(table.station, fleet.stations)
    with sources.at("outages", index):
        require(("station",), station, fleet.stations, "station")
        if (table.antenna or 0) > (antennas := fleet.stations[station].antennas):
            raise BadValue(("antenna",), f"{station} has only {antennas}")
    return Outage(station, table.start, table.end, table.antenna)
