"""The catalogue as plain data, with one entry for each name."""

from typing import NamedTuple, NotRequired, TypedDict

from flatsat_core.mission.equipment import equipment
from flatsat_core.mission.schema.mission import Mission
from hil.faults.catalogue import FAMILIES, defaults_of, faults_of
from hil.faults.kinds import FaultChoice, FaultKind, FaultParameter

# By the end of a parameter's name, longest first.
_UNITS = {
    "_deg_s": "°/s",
    "_rad_s": "rad/s",
    "_arcsec": "arcsec",
    "_deg": "°",
    "_bar": "bar",
    "_l_s": "L/s",
    "_k_s": "K/s",
    "_ohm": "Ω",
    "_hz": "Hz",
    "_nt": "nT",
    "_db": "dB",
    "_k": "K",
    "_m": "m",
    "_v": "V",
    "_a": "A",
    "_w": "W",
    "_s": "s",
}


class Parameter(TypedDict):
    name: str
    unit: str
    default: float | str
    least: NotRequired[float]
    most: NotRequired[float]
    choices: NotRequired[list[str]]


class Use(TypedDict):
    """A fault as it is for one kind of unit; with a mission, for those with the same defaults."""

    kind: str
    units: NotRequired[list[str]]
    family: str
    summary: str
    parameters: list[Parameter]
    on_real_boards: bool
    sudden: bool


class Listed(TypedDict):
    name: str
    summary: str
    applies_to: list[Use]


class Vehicle(NamedTuple):
    mission: Mission
    apps: list[str]


def list_faults(vehicle: Vehicle | None = None) -> list[Listed]:
    """With a vehicle, only what its units can have."""
    by_name: dict[str, list[Use]] = {}
    for family, faults in FAMILIES.items():
        for fault in faults:
            for kind in fault.fits:
                for use in _uses(family, fault, kind, vehicle):
                    by_name.setdefault(fault.name, []).append(use)
    return [
        Listed(name=name, summary=_summary(uses), applies_to=uses) for name, uses in by_name.items()
    ]


def _summary(uses: list[Use]) -> str:
    kinds: dict[str, dict[str, None]] = {}
    for use in uses:
        kinds.setdefault(use["summary"], {})[use["kind"]] = None
    if len(kinds) == 1:
        return uses[0]["summary"]
    return ". ".join(f"{', '.join(names)}: {summary}" for summary, names in kinds.items())


def _uses(family: str, fault: FaultKind, kind: str, vehicle: Vehicle | None) -> list[Use]:
    known = fault.fits[kind]

    def use(defaults: dict[str, float | str]) -> Use:
        return Use(
            kind=kind,
            family=family,
            summary=fault.summary,
            parameters=[_parameter(name, known[name], defaults[name], vehicle) for name in known],
            on_real_boards=fault.on_real_boards,
            sudden=fault.sudden,
        )

    if vehicle is None:
        return [use({name: parameter.default for name, parameter in known.items()})]
    mission = vehicle.mission
    uses: dict[tuple[float | str, ...], Use] = {}
    for unit, its_kind in equipment(mission).items():
        if its_kind == kind and fault.name in faults_of(mission, unit):
            defaults = defaults_of(mission, unit, fault)
            alike = uses.setdefault(tuple(defaults.values()), use(defaults))
            alike.setdefault("units", []).append(unit)
    return list(uses.values())


def _parameter(
    name: str, known: FaultParameter | FaultChoice, default: float | str, vehicle: Vehicle | None
) -> Parameter:
    parameter = Parameter(name=name, unit="", default=default)
    if isinstance(known, FaultParameter):
        parameter.update({"unit": _unit_of(name), "least": known.least, "most": known.most})
    elif vehicle:
        parameter["choices"] = list(known.choices(*vehicle))
    return parameter


def _unit_of(name: str) -> str:
    if name.endswith("_per_s"):
        return f"{_unit_of(name.removesuffix('_per_s'))} per s".strip()
    return next((unit for ending, unit in _UNITS.items() if name.endswith(ending)), "")
