"""The spacecraft that a fleet file's tables stand for, each with its orbit."""

import math
from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from flatsat.scheduling.fleet_file import MAX_SPACECRAFT, FleetFile, SpacecraftTable, Walker
from flatsat.scheduling.sources import Sources
from flatsat_core.astro.bodies import EARTH, CentralBody
from flatsat_core.astro.frames import pole_inertial
from flatsat_core.astro.propagation import propagate
from flatsat_core.astro.timescales import Epoch
from flatsat_core.errors import InputError, suggest
from flatsat_core.mission.schema.base import Key, Vector
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.mission.schema.vehicle import Orbit as Elements
from flatsat_core.mission.spelling import spelt_as
from ground.orbits import Orbit, read_orbits
from ground.orbits.coasting import Coasting


class Member(NamedTuple):
    table: SpacecraftTable
    orbit: Orbit
    mission: Mission | None
    family: str
    """The name of the table that made it."""
    amended: Mapping[str | int, str] = {}
    """The keys that a table under its own name has replaced, each with that table's name."""

    def key(self, *inner: str | int) -> Key:
        """Where one of its values was written."""
        return "spacecraft", self.amended.get(inner[0], self.family), *inner


def members_of(fleet: FleetFile, sources: Sources) -> dict[str, Member]:
    members: dict[str, Member] = {}
    for family, table in fleet.spacecraft.items():
        if not table.has_orbit:
            continue
        mission = sources.mission(("spacecraft", family, "mission"), table.mission)
        for name, orbit in _orbits(family, table, mission, fleet.start, sources):
            with sources.at("spacecraft", family):
                if name in members:
                    raise InputError(f"there is already a spacecraft named {name}")
                if len(members) == MAX_SPACECRAFT:
                    cause = f"a fleet holds at most {MAX_SPACECRAFT} spacecraft"
                    raise InputError(f"{cause}; choose some with satellites")
            members[name] = Member(table, orbit, mission, family)
    for written, table in fleet.spacecraft.items():
        if table.has_orbit:
            continue
        if (name := spelt_as(written, members)) not in members:
            cause = "has no orbit: give mission, elements or orbit"
            near = f", or the name of a spacecraft to amend; {suggest(name, members)}"
            raise sources.document.error(("spacecraft", name), cause + (near if members else ""))
        changes = {key: getattr(table, key) for key in table.model_fields_set}
        amended = members[name].table.model_copy(update=changes)
        if "bands" in changes:
            with sources.at("spacecraft", written):
                amended.check_link()
        places: dict[str | int, str] = dict.fromkeys(changes, written)
        members[name] = members[name]._replace(table=amended, amended=places)
    return members


def _orbits(
    family: str,
    table: SpacecraftTable,
    mission: Mission | None,
    start: datetime | None,
    sources: Sources,
) -> Iterator[tuple[str, Orbit]]:
    if table.elements:
        with sources.at("spacecraft", family, "elements") as folder:
            paths = [folder / Path(name.replace("\\", "/")).expanduser() for name in table.elements]
            sources.files += paths
            orbits = read_orbits(paths, table.satellites)
        yield from ((orbit.name if len(orbits) > 1 else family, orbit) for orbit in orbits)
        return
    body = mission.body if mission else EARTH
    elements = table.orbit or (mission.orbit if mission else None)
    epoch = table.epoch or (mission.epoch if mission else start)
    with sources.at("spacecraft", family, "orbit"):
        if elements is None or epoch is None:
            raise InputError("needs a time: give epoch beside it, or the fleet's start")
        if elements.semi_major_axis_m(body.radius_m) * (1 - elements.eccentricity) <= body.radius_m:
            raise InputError(f"puts the periapsis below the surface of the {body.name.title()}")
        states = list(_pattern(table.walker or Walker(total=1), elements, body, epoch))
    for number, state in enumerate(states, 1):
        name = f"{family}_{number}" if table.walker else family
        yield name, Coasting(name, epoch, body, state)


def _pattern(
    walker: Walker, elements: Elements, body: CentralBody, epoch: datetime
) -> Iterator[tuple[Vector, Vector]]:
    """Each follows the first along its very path, turned into its own plane. With equal osculating
    elements instead, J2 would give them different periods, and pull the pattern apart in a day."""
    in_plane = walker.total // walker.planes
    spacing_deg = walker.spacing_deg or 360.0 / in_plane
    spread_deg = 360.0 if walker.pattern == "delta" else 180.0
    axis_m = elements.semi_major_axis_m(body.radius_m)
    period_s = math.tau * math.sqrt(axis_m**3 / body.mu_m3_s2)
    pole = pole_inertial(body, Epoch(epoch), 0.0)
    for plane, place in np.ndindex(walker.planes, in_plane):
        raan_deg = elements.raan_deg + spread_deg * plane / walker.planes
        state = elements.model_copy(update={"raan_deg": raan_deg}).state(body)
        if ahead_deg := 360.0 * walker.phasing * plane / walker.total - spacing_deg * place:
            turns = math.remainder(ahead_deg, 360.0) / 360.0
            r_m, v_m_s = propagate(body, pole, *state, np.array([turns * period_s]))
            state = tuple(r_m[0].tolist()), tuple(v_m_s[0].tolist())
        yield state
