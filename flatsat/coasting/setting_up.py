"""Gives a flight what it needs to coast, if it may, and its result the account of that."""

from dataclasses import replace
from typing import TYPE_CHECKING

from flatsat.coasting.craft import Craft
from flatsat.coasting.director import MAX_COASTS, Director
from flatsat.results import RunResult
from flatsat.timing.peers import all_peers
from flatsat_core.mission.schema.coasting import Coasting

if TYPE_CHECKING:
    from flatsat.flight import Flight

_CAUSES_TOLD = 3


def direct(flight: "Flight", settings: Coasting, seed: int) -> Director | None:
    """None if anything is outside the process, since that could not be told of a gap."""
    if _has_peers(flight):
        return None
    world = flight.bench.world
    members = list(flight.vehicles.members.values()) if flight.vehicles else []
    crafts = {flight.mission.name: Craft(flight, world.names, seed)}

    def powered() -> list[Craft]:
        names = [flight.mission.name]
        for member in members:
            if member.on:
                names.append(name := world.names[member.row])
                if name not in crafts:
                    crafts[name] = Craft(member, world.names, seed)
        return [crafts[name] for name in names]

    def switch_off(name: str) -> None:
        if flight.vehicles and name in flight.vehicles.members:
            flight.vehicles.members[name].switch(False)

    director = Director(flight.mission, settings, world, powered, flight.recorder, flight.faults)
    director.on_burnt_up = switch_off
    return director


def with_coasts(result: RunResult, flight: "Flight") -> RunResult:
    if not (director := flight.director):
        note = "It did not coast, since a board, a camera, a computer or a ground is outside."
        return replace(result, notes=(*result.notes, note))
    causes = sorted(director.kept_s.items(), key=lambda each: -each[1])[:_CAUSES_TOLD]
    kept = "; ".join(f"{cause}, {spent_s:,.0f} s" for cause, spent_s in causes if spent_s)
    share = director.coasted_s / (result.simulated_s or 1.0)
    note = f"{share:.2%} of the time was coasted, under an ideal attitude."
    if kept:
        note += f" The loop ran mostly for: {kept}."
    if director.burnt_up:
        note += f" Burnt up on re-entry: {', '.join(director.burnt_up)}."
    if len(director.coasts) == MAX_COASTS:
        note += f" Only the first {MAX_COASTS:,} coasts are listed."
    coasts, notes = tuple(director.coasts), (*result.notes, note)
    return replace(result, coasts=coasts, coasted_s=director.coasted_s, notes=notes)


def _has_peers(flight: "Flight") -> bool:
    return bool(all_peers(flight.mission)) or not all(use.emulator for use in flight.devices)
