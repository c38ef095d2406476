"""Latitudes and longitudes as people write them: 50.0, 50,0°, 83.89 W, or 5°10′12″E."""

import re

from flatsat_core.errors import InputError
from ground.csv_tables import number_in

_PART = r"\d+(?:[.,]\d*)?"
_SEXAGESIMAL = re.compile(
    rf"([-+−]?)({_PART})[°º:\s]\s*({_PART})(?:['′’:\s]\s*(?:({_PART})\s*(?:[\"″”]|'')?)?)?"
)


def latitude_deg(text: str, place: str) -> float:
    return _angle_deg(text, "NS", f"{place}: the latitude")


def longitude_deg(text: str, place: str) -> float:
    return _angle_deg(text, "EW", f"{place}: the longitude")


def place_name(latitude_deg: float, longitude_deg: float) -> str:
    """For a station that was given none."""
    north, east = "NS"[latitude_deg < 0.0], "EW"[longitude_deg < 0.0]
    return f"{abs(latitude_deg):.7g}{north} {abs(longitude_deg):.7g}{east}"


def _angle_deg(text: str, hemispheres: str, place: str) -> float:
    text = text.strip()
    letter = next((end for end in (text[:1], text[-1:]) if end.upper() in (*hemispheres,)), "")
    if not any(map(str.isdigit, text)):
        letter = ""
    bare = text.replace(letter, "", 1).strip()
    if parts := _SEXAGESIMAL.fullmatch(bare):
        degrees, minutes, seconds = (number_in(part or "0", place) for part in parts.groups()[1:])
        if max(minutes, seconds) >= 60.0:
            raise InputError(f"{place}: {text[:40]!r} has 60 or more minutes or seconds")
        angle_deg = (degrees + minutes / 60.0 + seconds / 3600.0) * (
            -1 if parts[1] in (*"-−",) else 1
        )
    else:
        angle_deg = number_in(bare.rstrip("°º "), place)
    if letter and angle_deg < 0.0:
        raise InputError(f"{place}: {text[:40]!r} has both a minus and a letter; give one of them")
    return -angle_deg if letter.upper() == hemispheres[1] else angle_deg
