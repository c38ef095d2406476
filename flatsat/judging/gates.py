"""When the ground had given its go, by the ground's own record of what it radiated."""

from collections.abc import Iterable
from typing import NamedTuple

from flatsat_core.mission.schema.manoeuvres import NONE
from flatsat_core.mission.schema.mission import Mission
from ground.command_record import CommandRecord

_WORDS = ("manoeuvres.go", "manoeuvres.no_go", "manoeuvres.run")


class Clearance(NamedTuple):
    t_s: float
    gate: str
    given: bool


def clearances(mission: Mission, commands: Iterable[CommandRecord]) -> list[Clearance]:
    """A go stands from its last party's word until a plan is run on another target."""
    gates = mission.manoeuvres.gates
    words = [c for c in commands if c.name in _WORDS and "radiated" in c.stages and not c.failure]
    heard: dict[str, set[str]] = {gate: set() for gate in gates}
    target, found = next(iter(mission.proximity.targets), NONE), []
    for word in sorted(words, key=_given_s):
        gate, party = str(word.arguments.get("gate")), str(word.arguments.get("party", NONE))
        if word.name == "manoeuvres.run":
            if (named := str(word.arguments.get("target", NONE))) not in (NONE, target):
                target = named
                found += [Clearance(_given_s(word), each, False) for each in gates]
                heard = {each: set() for each in gates}
        elif gate in gates and word.name == "manoeuvres.no_go":
            heard[gate].clear()
        elif gate in gates:
            parties = gates[gate].parties
            heard[gate].add(parties[0] if party == NONE and len(parties) == 1 else party)
            if heard[gate] >= set(parties):
                found.append(Clearance(_given_s(word), gate, True))
    return found


def _given_s(command: CommandRecord) -> float:
    return max(command.stages["radiated"], command.at_s or 0.0)
