"""The units in which boards print their values, each with its size in SI."""

import math
import re
import unicodedata
from collections.abc import Callable

from flatsat_core.errors import suggest

_DEGREE = math.pi / 180
UNITS: dict[str, dict[str, float]] = {
    "an angular rate": {
        "rad/s": 1.0,
        "mrad/s": 1e-3,
        "deg/s": _DEGREE,
        "dps": _DEGREE,
        "mdeg/s": _DEGREE / 1e3,
        "mdps": _DEGREE / 1e3,
        "deg/h": _DEGREE / 3600,
        "rpm": math.tau / 60,
        "rev/s": math.tau,
    },
    "a magnetic field": {
        "T": 1.0,
        "tesla": 1.0,
        "mT": 1e-3,
        "uT": 1e-6,
        "uTesla": 1e-6,
        "microtesla": 1e-6,
        "nT": 1e-9,
        "G": 1e-4,
        "gauss": 1e-4,
        "mG": 1e-7,
        "mgauss": 1e-7,
        "milligauss": 1e-7,
    },
    "a length": {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3},
    "a speed": {
        "m/s": 1.0,
        "km/s": 1e3,
        "cm/s": 1e-2,
        "mm/s": 1e-3,
        "km/h": 1 / 3.6,
        "knots": 1852 / 3600,
    },
    "a torque": {"N m": 1.0, "mN m": 1e-3, "uN m": 1e-6, "N cm": 1e-2},
    "a dipole": {"A m2": 1.0, "mA m2": 1e-3},
    "a time": {"s": 1.0, "ms": 1e-3, "us": 1e-6},
}


def _folded(unit: str) -> str:
    """Without what differs between ways to write one unit: µT, uT; N·m, N m; °/sec, deg/s."""
    text = unicodedata.normalize("NFKC", unit).casefold().replace("μ", "u").replace("°", "deg")
    return re.sub(r"[\s*·⋅.^_-]", "", text).replace("/sec", "/s")


def spellings(unit: str, quantity: str) -> Callable[[str], bool]:
    """A test of whether some text is another way to write this unit, as °/s is of dps."""
    size = size_in_si(unit, quantity)
    alike = {_folded(name) for name, other in UNITS[quantity].items() if other == size}
    return lambda text: _folded(text) in alike


def size_in_si(unit: str, quantity: str) -> float:
    """Raises ValueError, with the way out, unless `unit` measures that key of `UNITS`."""
    found = {
        measured: size
        for measured, units in UNITS.items()
        for name, size in units.items()
        if _folded(name) == _folded(unit)
    }
    if quantity in found:
        return found[quantity]
    if found:
        choices = suggest("", UNITS[quantity])
        raise ValueError(f"{unit} is {next(iter(found))}, and this is {quantity}; {choices}")
    raise ValueError(f"unknown unit {unit!r} for {quantity}; {suggest(unit, UNITS[quantity])}")
