"""The NMEA 0183 sentences that make up a fix: GGA, GNS, RMC, VTG and ZDA, from any talker."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import reduce
from operator import xor

from flatsat_core.link.time_code import onboard_time
from flatsat_core.mission.units import size_in_si
from hil.boards.text.reader import Misfit, NotMine

SENTENCE = re.compile(r"\$([A-Z][ -#%-)+-~]*)\*([0-9A-Fa-f]{2})")
_TIME = re.compile(r"([01]\d|2[0-3])([0-5]\d)((?:[0-5]\d|60)(?:\.\d*)?)")
_ANGLE = re.compile(r"(\d{1,3})([0-5]\d(?:\.\d*)?)")
_DECIMAL = re.compile(r"[-+]?(?:\d{1,12}(?:\.\d*)?|\.\d+)")
_KNOT_M_S = size_in_si("knots", "a speed")
# No fix, dead reckoning and manual input: as GGA's quality, and as the others' mode.
_UNMEASURED_QUALITIES = ("", "0", "6", "7")
_UNMEASURED_MODES = set("NEM")
_FIRST_GPS_YEAR = 1980
_MOST_FIELDS = 15
# Receivers leave the course blank while they stand still.
_STANDING_M_S = 3.0


@dataclass
class Sentence:
    """What one sentence says. It leaves as None what it does not."""

    type: str
    of_day_s: float | None = None
    midnight_s: float | None = None
    """The start of its UTC day, in on-board time."""
    no_fix: bool = False
    place: tuple[float, float, float] | None = None
    """Latitude and longitude in radians, and metres above the ellipsoid."""
    north_east_m_s: tuple[float, float] | None = None


def checksum_holds(sentence: re.Match[str]) -> bool:
    return reduce(xor, sentence[1].encode()) == int(sentence[2], 16)


def sentences(text: str) -> list[Sentence]:
    """Those of a line that we use. Binary messages may stand before and between them."""
    if not (found := list(SENTENCE.finditer(text))):
        if re.search(r"\$[A-Z]{5},", text):
            raise Misfit("has no checksum")
        raise NotMine("is not an NMEA sentence")
    if not (sound := [match[1].split(",") for match in found if checksum_holds(match)]):
        raise Misfit("fails its checksum")
    result = []
    for address, *fields in sound:
        if address[0] != "P" and (parse := _PARSERS.get(address[2:])):
            try:
                result.append(parse(fields + [""] * _MOST_FIELDS))
            except ValueError:
                raise Misfit(f"is not laid out as {address[2:]} is") from None
    return result


def _decimal(text: str) -> float:
    if not _DECIMAL.fullmatch(text):
        raise ValueError(text)
    return float(text)


def _of_day_s(text: str) -> float | None:
    if not text:
        return None
    if not (time := _TIME.fullmatch(text)):
        raise ValueError(text)
    return int(time[1]) * 3600 + int(time[2]) * 60 + float(time[3])


def _angle_rad(text: str, side: str, sides: tuple[str, str], most_deg: float) -> float:
    if not (angle := _ANGLE.fullmatch(text)):
        raise ValueError(text)
    if (size_deg := int(angle[1]) + float(angle[2]) / 60) > most_deg:
        raise ValueError(text)
    return math.radians(size_deg) * (1, -1)[sides.index(side)]


def _located(name: str, f: list[str], has_fix: bool, altitude: str, geoid: str) -> Sentence:
    sentence = Sentence(name, _of_day_s(f[0]), no_fix=not (has_fix and f[1] and altitude))
    if not sentence.no_fix:
        sentence.place = (
            _angle_rad(f[1], f[2], ("N", "S"), 90),
            _angle_rad(f[3], f[4], ("E", "W"), 180),
            _decimal(altitude) + _decimal(geoid or "0"),
        )
    return sentence


def _velocity(speed_m_s: float, course_deg: str) -> tuple[float, float] | None:
    if not course_deg:
        return (0.0, 0.0) if speed_m_s < _STANDING_M_S else None
    course_rad = math.radians(_decimal(course_deg))
    return speed_m_s * math.cos(course_rad), speed_m_s * math.sin(course_rad)


def _gga(f: list[str]) -> Sentence:
    return _located("GGA", f, f[5] not in _UNMEASURED_QUALITIES, f[8], f[10])


def _gns(f: list[str]) -> Sentence:
    # After the combined solution, each constellation may add one with no mode and no position.
    if not f[5]:
        return Sentence("GNS", _of_day_s(f[0]))
    return _located("GNS", f, bool(set(f[5]) - _UNMEASURED_MODES), f[8], f[9])


def _rmc(f: list[str]) -> Sentence:
    sentence = Sentence("RMC", _of_day_s(f[0]), no_fix=f[1] != "A" or f[11] in _UNMEASURED_MODES)
    if not sentence.no_fix:
        if date := f[8]:
            year = _FIRST_GPS_YEAR + (int(date[4:]) - _FIRST_GPS_YEAR) % 100
            sentence.midnight_s = onboard_time(datetime(year, int(date[2:4]), int(date[:2])))
        if f[6]:
            sentence.north_east_m_s = _velocity(_decimal(f[6]) * _KNOT_M_S, f[7])
    return sentence


def _vtg(f: list[str]) -> Sentence:
    sentence = Sentence("VTG")
    if (f[4] or f[6]) and f[8] not in _UNMEASURED_MODES:
        speed_m_s = _decimal(f[6]) / 3.6 if f[6] else _decimal(f[4]) * _KNOT_M_S
        sentence.north_east_m_s = _velocity(speed_m_s, f[0])
    return sentence


def _zda(f: list[str]) -> Sentence:
    sentence = Sentence("ZDA", _of_day_s(f[0]))
    if all(f[1:4]) and len(f[3]) == 4 and int(f[3]):
        sentence.midnight_s = onboard_time(datetime(int(f[3]), int(f[2][:3]), int(f[1][:3])))
    return sentence


_PARSERS: dict[str, Callable[[list[str]], Sentence]] = {
    "GGA": _gga,
    "GNS": _gns,
    "RMC": _rmc,
    "VTG": _vtg,
    "ZDA": _zda,
}
