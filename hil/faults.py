"""The fault catalogue: what can go wrong, with which kinds of device, and by how much."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from flatsat_core.errors import InputError, suggest
from flatsat_core.link.device_messages import REPORTS
from flatsat_core.mission.schema.mission import Mission

# Far beyond any sensor's range, and far inside what a report's 32-bit floats hold.
MAX_SIZE = 1e12


@dataclass(frozen=True)
class FaultParameter:
    """`to_si` takes a value from the unit in the parameter's name to the one that models use."""

    default: float
    to_si: float = 1.0
    least: float = -MAX_SIZE
    most: float = MAX_SIZE


@dataclass(frozen=True)
class FaultKind:
    """`fits` holds the kinds of device that can have the fault, each with its parameters."""

    name: str
    summary: str
    fits: Mapping[str, Mapping[str, FaultParameter]]


# The unit of each kind's main reading, that unit in SI, and an error large enough to matter.
_READINGS = {
    "gyro": ("deg_s", math.radians(1), 0.5),
    "magnetometer": ("nt", 1e-9, 10_000.0),
    "sun_sensor": ("deg", math.radians(1), 10.0),
    "star_tracker": ("arcsec", math.radians(1 / 3600), 1800.0),
    "gnss": ("m", 1.0, 10_000.0),
    "wheel": ("rad_s", 1.0, 50.0),
    "power_unit": ("v", 1.0, 1.0),
}


def _plain(*kinds: str) -> dict[str, dict[str, FaultParameter]]:
    return {kind: {} for kind in kinds}


def _sized(prefix: str, least: float) -> dict[str, dict[str, FaultParameter]]:
    return {
        kind: {f"{prefix}_{unit}": FaultParameter(default, to_si, least)}
        for kind, (unit, to_si, default) in _READINGS.items()
    }


CATALOGUE: dict[str, FaultKind] = {
    fault.name: fault
    for fault in (
        FaultKind("dead", "Sends no reports and obeys no commands", _plain(*REPORTS)),
        FaultKind("stuck", "Repeats its last reading in reports that look new", _plain(*REPORTS)),
        FaultKind("biased", "Reads off by a constant on every axis", _sized("bias", -MAX_SIZE)),
        FaultKind("noisy", "Reads with extra white noise on every axis", _sized("noise", 0.0)),
        FaultKind(
            "blinded",
            "Loses its signal to glare or jamming, and says so",
            _plain("sun_sensor", "star_tracker", "gnss", "radio"),
        ),
        FaultKind(
            "lossy",
            "Loses a share of the frames each way, at random",
            {"radio": {"share": FaultParameter(0.2, least=0.0, most=1.0)}},
        ),
    )
}


def check_fault(mission: Mission, unit: str, fault: str, parameters: Mapping[str, object]) -> float:
    """The fault's size in SI units, or 1 if it has none. Raises InputError if it cannot be had."""
    if unit not in mission.devices:
        raise InputError(f"unknown unit {unit}; {suggest(unit, mission.devices)}")
    if fault not in CATALOGUE:
        raise InputError(f"{unit}: unknown fault {fault}; {suggest(fault, CATALOGUE)}")
    kind = mission.devices[unit].kind
    if (known := CATALOGUE[fault].fits.get(kind)) is None:
        fitting = ", ".join(name for name, other in CATALOGUE.items() if kind in other.fits)
        raise InputError(f"{unit}: a {kind} cannot be {fault}; choose from {fitting}")
    for name in parameters:
        if name not in known:
            raise InputError(f"{unit}: {fault}: unknown parameter {name}; {suggest(name, known)}")
    size = 1.0
    for name, parameter in known.items():
        value = parameters.get(name, parameter.default)
        if (
            isinstance(value, bool)
            or not isinstance(value, int | float)
            or not parameter.least <= value <= parameter.most
        ):
            span = f"from {parameter.least:g} to {parameter.most:g}"
            raise InputError(f"{unit}: {fault}: {name} must be a number {span}, not {value!r}")
        size = value * parameter.to_si
    return size
