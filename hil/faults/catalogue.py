"""The fault catalogue: what can go wrong, with which units, and by how much."""

from collections.abc import Iterable, Mapping

from flatsat_core.errors import InputError, suggest
from flatsat_core.mission.equipment import equipment
from flatsat_core.mission.schema.base import Key
from flatsat_core.mission.schema.mission import Mission
from hil.faults import actuators, computers, devices, feed, links, power, targets, voting
from hil.faults.kinds import FaultChoice, FaultKind, FaultParameter, Values

FAMILIES: dict[str, tuple[FaultKind, ...]] = {
    "Devices": devices.FAULTS,
    "Actuators": actuators.FAULTS,
    "Propellant feed": feed.FAULTS,
    "Power and thermal": power.FAULTS,
    "Buses and the link": links.FAULTS,
    "Computers": (*computers.FAULTS, *voting.FAULTS),
    "Targets": targets.FAULTS,
}
CATALOGUE = tuple(fault for family in FAMILIES.values() for fault in family)


class BadFault(InputError):
    """`key` is the key of a scenario's fault that is to blame."""

    def __init__(self, cause: str, key: Key = ()) -> None:
        super().__init__(cause)
        self.key = key


def faults_of(mission: Mission, unit: str) -> dict[str, FaultKind]:
    """Those that a unit can have, by name."""
    kind = equipment(mission)[unit]
    return {
        fault.name: fault
        for fault in CATALOGUE
        if kind in fault.fits and not _obstacle(mission, unit, fault)
    }


def defaults_of(mission: Mission, unit: str, fault: FaultKind) -> dict[str, float | str]:
    """In the units of their names."""
    return {
        name: each.default if isinstance(each, FaultChoice) else each.default_for(mission, unit)
        for name, each in fault.fits[equipment(mission)[unit]].items()
    }


def check_fault(
    mission: Mission,
    unit: str,
    fault: str,
    parameters: Mapping[str, object],
    apps: Iterable[str] = (),
) -> tuple[FaultKind, Values]:
    """Raises BadFault if the unit cannot have the fault, or not with these parameters."""
    found = _find(mission, unit, fault)
    known = found.fits[equipment(mission)[unit]]
    values: dict[str, object] = {}
    for name, value in {**defaults_of(mission, unit, found), **parameters}.items():
        try:
            if name not in known:
                hint = suggest(name, known) if known else "it takes none"
                raise InputError(f"unknown parameter {name}; {hint}")
            if isinstance(parameter := known[name], FaultParameter):
                values[name] = _number(name, value, parameter)
            elif value in (choices := list(parameter.choices(mission, apps))):
                values[name] = value
            else:
                raise InputError(f"unknown {name} {value}; {suggest(str(value), choices)}")
        except InputError as error:
            key = ("parameters", name) if name in parameters else ()
            raise BadFault(f"{unit}: {fault}: {error}", key) from None
    return found, values


def _find(mission: Mission, unit: str, fault: str) -> FaultKind:
    units = equipment(mission)
    if unit not in units:
        raise BadFault(f"unknown unit {unit}; {suggest(unit, units)}", ("unit",))
    kind, fitting = units[unit], faults_of(mission, unit)
    if fault in fitting:
        return fitting[fault]
    if not (named := [known for known in CATALOGUE if known.name == fault]):
        cause = f"unknown fault {fault}; {suggest(fault, fitting)}"
    else:
        obstacles = (_obstacle(mission, unit, known) for known in named if kind in known.fits)
        cause = next(obstacles, f"{'an' if kind[0] in 'aeiou' else 'a'} {kind} cannot be {fault}")
        cause += f"; choose from {', '.join(fitting)}"
    raise BadFault(f"{unit}: {cause}", ("fault",))


def _obstacle(mission: Mission, unit: str, fault: FaultKind) -> str:
    """Why a unit cannot have a fault that fits its kind; empty if it can."""
    if (fault.needs_switch or fault.latching) and unit not in mission.switches:
        return f"{fault.name} needs a unit with a switch"
    for name, board in mission.boards.items():
        if unit in board.real and not fault.on_real_boards:
            return f"{fault.name} acts on a model, and this unit is a real one on the board {name}"
    return ""


def _number(name: str, value: object, parameter: FaultParameter) -> float:
    if (
        isinstance(value, bool)
        or not isinstance(value, int | float)
        or not parameter.least <= value <= parameter.most
    ):
        span = f"from {parameter.least:.9g} to {parameter.most:.9g}"
        raise InputError(f"{name} must be a number {span}, not {value!r}")
    return value * parameter.to_si
