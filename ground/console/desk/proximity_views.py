"""The plan and the way to its target, from telemetry, the mission file and the ground's record."""

import math
from collections.abc import Iterable
from pathlib import Path

from flatsat_core.astro.rotations import rotate
from flatsat_core.astro.vectors import Vec3, sub
from flatsat_core.errors import InputError
from flatsat_core.link.time_code import onboard_time
from flatsat_core.mission.schema.manoeuvres import NONE
from flatsat_core.mission.schema.mission import Mission
from ground.command_record import CommandRecord
from ground.console import approach_views, views
from ground.console.desk.whereabouts import numbers_of
from ground.console.received import find

_ROUNDING = 1e-5  # of a radius that has come down as a 32-bit number
_CLOCK_SLACK_S = 1.0
_LOOKED_AT = 50  # of the newest files


def proximity_view(
    mission: Mission,
    telemetry: views.Telemetry,
    commands: Iterable[CommandRecord],
    image: approach_views.CameraImage | None,
) -> approach_views.Proximity:
    target = _name(telemetry, "manoeuvres.target")
    known, closed = (
        mission.proximity.targets.get(target),
        _number(telemetry, "safety.closed_zone_m"),
    )
    zones = [
        approach_views.ZoneView(
            name, zone.radius_m, closed and zone.radius_m > closed[1] * (1 + _ROUNDING)
        )
        for name, zone in mission.proximity.zones.items()
    ]
    return approach_views.Proximity(
        state=_name(telemetry, "manoeuvres.state"),
        plan=_plan(mission, _name(telemetry, "manoeuvres.plan")),
        step=_name(telemetry, "manoeuvres.current"),
        gate=_gate(mission, telemetry, commands),
        target=target,
        target_radius_m=known.radius_m if known else None,
        zones=zones,
        corridor=_corridor(mission, target, telemetry),
        source=_name(telemetry, "relative.source"),
        relative=_relative(telemetry),
        image=image,
    )


def newest_image(
    mission: Mission, folder: Path, arrivals: Iterable[tuple[float, str]]
) -> approach_views.CameraImage | None:
    """`arrivals` are the times and paths of the files that have come into `folder`."""
    if not mission.imagers:
        return None
    from vision.image_notes import HEAD_OCTETS, note_in

    for received_s, path in sorted(arrivals, reverse=True)[:_LOOKED_AT]:
        try:
            with find(folder, path).open("rb") as file:
                note = note_in(file.read(HEAD_OCTETS))
        except (InputError, OSError):
            continue
        if note:
            exposed_s = note.exposed_s and round(note.exposed_s - onboard_time(mission.epoch), 3)
            return approach_views.CameraImage(path, note.camera, note.shows, exposed_s, received_s)
    return None


def _plan(mission: Mission, name: str) -> approach_views.PlanView | None:
    if not (plan := mission.manoeuvres.plans.get(name)):
        return None
    steps = [approach_views.PlanStep(step.label, step.kind, step.gate or "") for step in plan.steps]
    return approach_views.PlanView(name, plan.summary, steps, plan.then or "")


def _gate(
    mission: Mission, telemetry: views.Telemetry, commands: Iterable[CommandRecord]
) -> approach_views.GateView | None:
    name = _name(telemetry, "manoeuvres.gate")
    if not (gate := mission.manoeuvres.gates.get(name)):
        return None
    left = _number(telemetry, "manoeuvres.gate_left_s")
    closes_s = sum(left) if left else None
    opened_s = math.inf if closes_s is None else closes_s - gate.timeout_s - _CLOCK_SLACK_S
    spoke = {
        gate.parties[0] if (party := each.arguments.get("party", NONE)) == NONE else party
        for each in commands
        if each.name == "manoeuvres.go" and each.arguments.get("gate") == name
        if each.stage == "completed" and each.stages["completed"] >= opened_s
    }
    given = [party for party in gate.parties if party in spoke]
    return approach_views.GateView(name, gate.summary, list(gate.parties), given, closes_s)


def _corridor(
    mission: Mission, target: str, telemetry: views.Telemetry
) -> approach_views.CorridorView | None:
    known, corridor = mission.proximity.targets.get(target), mission.proximity.corridor
    reported = numbers_of(telemetry, [f"relative.target_attitude.{part}" for part in "wxyz"])
    if not (known and known.port and reported):
        return None
    w, x, y, z = reported[1]
    port_m = rotate((w, x, y, z), sub(known.port.position_m, known.structure.centre_of_mass_m))
    axis = rotate((w, x, y, z), known.port.axis)
    return approach_views.CorridorView(port_m, axis, corridor.half_angle_deg, corridor.radius_m)


def _relative(telemetry: views.Telemetry) -> approach_views.RelativeState | None:
    def vector(name: str) -> Vec3 | None:
        found = numbers_of(telemetry, [f"relative.{name}.{axis}" for axis in "ric"])
        return (found[1][0], found[1][1], found[1][2]) if found else None

    if not (position_m := vector("position_m")):
        return None
    more = map(vector, ("velocity_m_s", "position_sigma_m", "velocity_sigma_m_s"))
    return approach_views.RelativeState(
        telemetry.values["relative.position_m.r"].t_s, position_m, *more
    )


def _name(telemetry: views.Telemetry, name: str) -> str:
    reading = telemetry.values.get(name)
    return (
        reading.value
        if reading and isinstance(reading.value, str) and reading.value != NONE
        else ""
    )


def _number(telemetry: views.Telemetry, name: str) -> tuple[float, float] | None:
    """With its time."""
    found = numbers_of(telemetry, [name])
    return (found[0], found[1][0]) if found else None
