"""Which faults go into which units, and in which modes."""

from collections.abc import Callable, Collection, Hashable, Mapping
from typing import NamedTuple

from flatsat_core.errors import InputError, suggest
from flatsat_core.mission.equipment import equipment
from flatsat_core.mission.schema.fdir.matrix import MatrixMode
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.mission.schema.modes import Mode
from hil.faults.catalogue import faults_of

_DETUMBLE_START_DEG_S = 2.0


class Case(NamedTuple):
    unit: str
    fault: str
    mode: str


# What a mode does with each kind of unit; something false if it makes no use of it. A unit fails
# once for each distinct use.
_USES: dict[str, Callable[[Mode], Hashable]] = {
    "gyro": lambda mode: mode.control != "off" and mode.control,
    "magnetometer": lambda mode: mode.estimator == "coarse" and mode.control,
    "sun_sensor": lambda mode: mode.estimator == "coarse" and mode.pointing and mode.control,
    "star_tracker": lambda mode: mode.estimator == "fine",
    "gnss": lambda mode: mode.pointing and mode.pointing.toward not in ("sun", "inertial"),
    "wheel": lambda mode: mode.control == "wheels",
    "torquer": lambda mode: mode.control not in ("off", "thrusters") and mode.control,
    "thruster": lambda mode: True,
    "camera": lambda mode: True,
    "lidar": lambda mode: True,
    "station": lambda mode: True,
}


def flights_of(mission: Mission) -> dict[str, MatrixMode]:
    """The modes in which faults are injected, with how each flight starts."""
    if listed := mission.fdir.matrix.modes:
        return listed
    return {
        name: MatrixMode(rate_deg_s=0.0 if mode.pointing else _DETUMBLE_START_DEG_S)
        for name, mode in mission.modes.items()
        if mode.control != "off"
    } or {mission.boot_mode: MatrixMode()}


def choose(wanted: Collection[str], known: Collection[str], option: str) -> list[str]:
    """Those of `known` that are wanted, which is all if none is."""
    names = [name.casefold() for name in wanted]
    for name in names:
        if name not in known:
            raise InputError(f"--{option}: unknown {option} {name}; {suggest(name, known)}")
    return [name for name in known if name in names or not names]


def choose_modes(wanted: Collection[str], mission: Mission) -> list[str]:
    flights = flights_of(mission)
    for name in map(str.casefold, wanted):
        if name in mission.modes and name not in flights:
            raise InputError(
                f"--mode: the matrix has no flight in {name}; choose from {', '.join(flights)}, "
                f"or add [fdir.matrix.modes.{name}] to the mission"
            )
    return choose(wanted, flights, "mode")


def cases_of(
    mission: Mission,
    powered: Mapping[str, Collection[str]],
    units: Collection[str],
    faults: Collection[str],
    every_mode: bool = False,
) -> list[Case]:
    """`powered` holds, for each mode, the switches that are on when the fault comes."""
    return [
        Case(unit, fault, mode)
        for unit in units
        for fault in faults_of(mission, unit)
        if fault in faults
        for mode in (powered if every_mode else _modes_that_matter(mission, unit, powered))
    ]


def _modes_that_matter(
    mission: Mission, unit: str, powered: Mapping[str, Collection[str]]
) -> list[str]:
    """A unit that no mode uses still fails in the first, where it must do no harm."""
    kind = equipment(mission)[unit]
    switched = unit in mission.switches and kind != "heater"
    by_use: dict[Hashable, str] = {}
    for name, switches in powered.items():
        # What serves every mode alike fails in the first, and in the last resort.
        use = _USES[kind](mission.modes[name]) if kind in _USES else _serves(mission, name)
        if use and (unit in switches or not switched):
            by_use.setdefault(use, name)
    return list(by_use.values()) or [next(iter(powered))]


def _serves(mission: Mission, mode: str) -> str:
    return "safe" if mode == mission.fdir.safe_mode else "nominal"
