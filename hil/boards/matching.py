"""Finds the unit of a board that stands for each of its devices."""

from collections.abc import Sequence

from flatsat_core.link.board.bodies import COMMANDS, STIMULI
from flatsat_core.link.board.messages import HEADER, Hello, Role, Start, Unit
from flatsat_core.mission.schema.boards import Board
from flatsat_core.mission.schema.mission import Mission

_START_OCTETS = len(Start(Role.REAL, False, 0.0, 0.0).pack())
_LISTED_UNITS = 12


class Misfit(Exception):
    """Why a board cannot stand for its devices, with the way out."""


def role_of(board: Board, device: str) -> Role:
    return Role.REAL if device in board.real else Role.STIMULATED


def match(mission: Mission, board: Board, hello: Hello, units: Sequence[Unit]) -> dict[str, int]:
    """A device takes the unit of its name, or else the next free one of its kind."""
    names = [unit.name.casefold() for unit in units]
    found = {device: names.index(device) for device in board.devices if device in names}
    for device in board.devices:
        kind, role = mission.devices[device].kind, role_of(board, device)
        if device not in found:
            free = [i for i, u in enumerate(units) if u.kind == kind and i not in found.values()]
            if not free:
                raise Misfit(f"{hello.name} has no {kind} left for {device}; {_offer(units)}")
            found[device] = next((i for i in free if role in units[i].roles), free[0])
        unit = units[found[device]]
        if unit.kind != kind:
            raise Misfit(f"{device} is a {kind} in the mission, but a {unit.kind} on {hello.name}")
        if role not in unit.roles:
            asked, other = ("real", "stimulated") if role == Role.REAL else ("stimulated", "real")
            way_out = f"list {device} under {other}" if unit.roles else "it offers no role at all"
            raise Misfit(f"the {kind} {unit.name} of {hello.name} cannot be {asked}; {way_out}")
        if (needed := _longest_message(kind, role)) > hello.longest:
            raise Misfit(
                f"{hello.name} takes messages of at most {hello.longest} bytes, and {device} "
                f"needs {needed}; build its firmware with a larger buffer"
            )
    return found


def _longest_message(kind: str, role: Role) -> int:
    stimulus = STIMULI[kind].itemsize if role == Role.STIMULATED else 0
    command = COMMANDS[kind].itemsize if kind in COMMANDS else 0
    return HEADER.size + max(_START_OCTETS, stimulus, command)


def _offer(units: Sequence[Unit]) -> str:
    listed = ", ".join(f"{unit.name} ({unit.kind})" for unit in units[:_LISTED_UNITS])
    more = f" and {len(units) - _LISTED_UNITS} more" if len(units) > _LISTED_UNITS else ""
    return f"its units are {listed}{more}" if units else "it has no units"
