"""Reads orbit ephemeris messages, from KVN or XML. Accelerations and covariances are skipped."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from flatsat_core.astro.bodies import BODIES, EARTH, MOON, CentralBody
from flatsat_core.astro.timescales import DAY_S
from flatsat_core.errors import InputError, suggest
from flatsat_core.kernel import Floats
from ground.csv_tables import number_in
from ground.names import tidy
from ground.orbits import axes
from ground.orbits.atomic_time import SYSTEMS, ZERO, tai_s
from ground.orbits.course import YEARS
from ground.orbits.entries import Entry, catalogue_number, international_designator
from ground.orbits.ephemeris import Segment
from ground.orbits.messages import Keyword, message_time
from ground.orbits.stretches import stretches

MAX_DEGREE = 31
_DEFAULT_DEGREE = 7
_METHODS = ("HERMITE", "LAGRANGE", "LINEAR")
_INERTIAL: dict[str, axes.Turn] = {
    **dict.fromkeys(("ICRF", "GCRF"), axes.fixed_from_icrf),
    **dict.fromkeys(("EME2000", "J2000"), axes.fixed_from_eme2000),
}
_FRAMES: dict[str, dict[str, axes.Turn]] = {
    EARTH.name: {
        **_INERTIAL,
        "TEME": axes.fixed_from_teme,
        "TOD": axes.fixed_from_true_of_date,
        "MOD": axes.fixed_from_mean_of_date,
        **dict.fromkeys(("ITRF", "GRC", "TDR", "EFG", "ECEF", "GTOD", "WGS84"), axes.already_fixed),
    },
    MOON.name: {**_INERTIAL, **dict.fromkeys(("MOON_ME", "IAU_MOON"), axes.fixed_from_moon_fixed)},
}
# What GMAT, STK and astronomers call the standard's centres and frames.
_OTHER_NAMES = {
    "LUNA": "MOON",
    "MJ2000EQ": "EME2000",
    "GCRS": "GCRF",
    "ITRS": "ITRF",
    "TEMEOFDATE": "TEME",
    "TRUEOFDATE": "TOD",
    "MEANOFDATE": "MOD",
}
_REALISATION = re.compile(r"(?<=^I[CT]RF)[-_ ]?\d+$")  # as in ITRF-93: centimetres apart
_TIME = re.compile(r"(\d{4}-[\d-]{3,5})[T ]([01]\d|2[0-3]):([0-5]\d):((?:[0-5]\d|60)(?:\.\d*)?)Z?")
_COLUMNS = (7, 10)  # a time and a state, or with an acceleration too
_FURTHEST_M = 1e13
_FASTEST_M_S = 3e5


@dataclass
class _Block:
    place: str
    metadata: dict[str, Keyword] = field(default_factory=dict)
    states: list[Keyword] = field(default_factory=list)

    def get(self, key: str) -> str:
        return self.metadata[key].value if key in self.metadata else ""


def entries(keywords: Iterable[Keyword], path: Path) -> Iterator[Entry]:
    blocks: list[_Block] = []
    in_covariance = False
    for keyword in keywords:
        line, key, value = keyword
        if key == "META_START":
            blocks.append(_Block(f"{path}:{line}"))
            in_covariance = False
        elif key == "CCSDS_OMM_VERS":
            raise InputError(f"{path}:{line}: an OMM among OEMs; give it a file of its own")
        elif key.startswith("COVARIANCE_"):
            in_covariance = key == "COVARIANCE_START"
        elif not blocks and not key and value[:1].isdigit():
            raise InputError(f"{path}:{line}: a state comes before META_START")
        elif blocks and not in_covariance:
            if not key:
                blocks[-1].states.append(keyword)
            elif value and not blocks[-1].states:
                blocks[-1].metadata[key] = keyword
    for block in blocks:
        name, designator = tidy(block.get("OBJECT_NAME")), tidy(block.get("OBJECT_ID"))
        number, designator = catalogue_number(designator), international_designator(designator)
        yield Entry(name, number, designator, partial(_read, block, path))


def _read(block: _Block, path: Path) -> list[Segment]:
    def choice(key: str, known: Iterable[str], default: str = "") -> str:
        if not (value := _REALISATION.sub("", block.get(key).upper()) or default):
            raise InputError(f"{block.place}: the segment has no {key}")
        if (value := _OTHER_NAMES.get(value.replace(" ", ""), value)) not in known:
            place = f"{path}:{block.metadata[key].line}"
            raise InputError(f"{place}: {key} {tidy(value)} cannot be used; {suggest('', known)}")
        return value

    def bound_s(key: str, default: float) -> float:
        if not (keyword := block.metadata.get(key)):
            return default
        return _time_s(keyword.value, system, path, keyword.line)

    body = BODIES[choice("CENTER_NAME", [name.upper() for name in BODIES]).lower()]
    frame = choice("REF_FRAME", _FRAMES[body.name])
    if frame in ("TOD", "MOD", "TEME") and (frozen := block.metadata.get("REF_FRAME_EPOCH")):
        raise InputError(
            f"{path}:{frozen.line}: {frame} of a fixed epoch cannot be used; ask for EME2000"
        )
    system = choice("TIME_SYSTEM", SYSTEMS)
    method = choice("INTERPOLATION", _METHODS, "HERMITE")
    t_s, states = _states(block, system, body, path)
    start_s, stop_s = (
        bound_s("USEABLE_START_TIME", -math.inf),
        bound_s("USEABLE_STOP_TIME", math.inf),
    )
    if len(t_s) and max(t_s[0], start_s) > min(t_s[-1], stop_s):
        raise InputError(f"{block.place}: no states lie between the useable start and stop times")
    degree = 1 if method == "LINEAR" else _degree(block, path)
    turn, hermite = _FRAMES[body.name][frame], method == "HERMITE"
    return [
        Segment(body, turn, part_s, part, from_s, to_s, hermite, degree)
        for part_s, part in stretches(body, t_s, states)
        if (from_s := max(float(part_s[0]), start_s)) < (to_s := min(float(part_s[-1]), stop_s))
    ]


def _degree(block: _Block, path: Path) -> int:
    if not (keyword := block.metadata.get("INTERPOLATION_DEGREE")):
        return _DEFAULT_DEGREE
    place = f"{path}:{keyword.line}: INTERPOLATION_DEGREE"
    if (degree := number_in(keyword.value, place)) not in range(1, MAX_DEGREE + 1):
        raise InputError(f"{place}: must be a whole number from 1 to {MAX_DEGREE}")
    return int(degree)


def _states(block: _Block, system: str, body: CentralBody, path: Path) -> tuple[Floats, Floats]:
    t_s, states = np.empty(len(block.states)), np.empty((len(block.states), 6))
    for row, (line, _, text) in enumerate(block.states):
        if len(cells := text.split()) not in _COLUMNS:
            raise InputError(
                f"{path}:{line}: expected a time and 6 or 9 numbers, not {text[:40]!r}; "
                "is the file cut short?"
            )
        t_s[row] = _time_s(cells[0], system, path, line)
        try:
            states[row] = cells[1:7]
        except ValueError:
            states[row] = [number_in(cell, f"{path}:{line}") for cell in cells[1:7]]
    with np.errstate(over="ignore"):
        states *= 1e3
        radii_m, speeds_m_s = np.linalg.norm(states.reshape(-1, 2, 3), axis=2).T
    steps_s = np.diff(t_s, prepend=-math.inf)
    for wrong, cause in (
        (~((radii_m < _FURTHEST_M) & (speeds_m_s < _FASTEST_M_S)), "is not a state in km and km/s"),
        (radii_m < 0.9 * body.radius_m, f"is deep inside the {body.name.title()}; is it in km?"),
        (steps_s < 0.0, "is earlier than the state before it"),
    ):
        if wrong.any():
            raise InputError(f"{path}:{block.states[np.argmax(wrong)].line}: {cause}")
    return t_s, states


def _time_s(text: str, system: str, path: Path, line: int) -> float:
    """TAI. Read in parts, for speed, and because a leap second is the 61st of its minute."""
    try:
        if parts := _TIME.fullmatch(text):
            day, clock_s = (
                _day(parts[1]),
                3600 * int(parts[2]) + 60 * int(parts[3]) + float(parts[4]),
            )
        else:
            day, clock_s = _split(message_time(text))
    except ValueError as error:
        raise InputError(f"{path}:{line}: {error}") from None
    return tai_s(system, day, clock_s)


@lru_cache(maxsize=16)
def _day(date: str) -> int:
    return _split(message_time(date))[0]


def _split(when: datetime) -> tuple[int, float]:
    if when.year not in YEARS:
        raise ValueError(f"the year {when.year} is outside {YEARS[0]} to {YEARS[-1]}")
    day, clock_s = divmod((when - ZERO).total_seconds(), DAY_S)
    return int(day), clock_s
