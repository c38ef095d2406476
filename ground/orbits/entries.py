"""What the readers find in a file: entries that name a satellite, and are read in full if wanted.

So a catalogue is searched quickly, and one satellite's bad elements do not keep out another's.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from sgp4.alpha5 import from_alpha5

from ground.orbits.ephemeris import Segment
from ground.orbits.mean_elements import ElementSet

_FIRST_YEAR = 1957
_DESIGNATOR = re.compile(r"(\d\d|\d{4}(?=-))-?(\d{3})[- ]?([A-Z]{1,3})")


class Entry(NamedTuple):
    name: str
    number: int | None
    designator: str
    """International, as in 1998-067A."""
    read: Callable[[], ElementSet | list[Segment]]


def catalogue_number(text: str) -> int | None:
    """From digits, or from Alpha-5, in which A0001 is 100001."""
    text = text.strip().upper().removesuffix(".0")
    if not text.isascii() or len(text) > 9:
        return None
    if text.isdigit():
        return int(text)
    if len(text) == 5 and text[0].isalpha() and text[0] not in "IO" and text[1:].isdigit():
        return int(from_alpha5(text))
    return None


def international_designator(text: str) -> str:
    """1998-067A from a TLE's 98067A, or from NASA's 1998-067-A. Other text is left as it is."""
    if not (parts := _DESIGNATOR.fullmatch(text.strip().upper())):
        return text
    return f"{full_year(parts[1][-2:])}-{parts[2]}{parts[3]}"


def full_year(two_digits: str) -> int:
    return _FIRST_YEAR + (int(two_digits) - _FIRST_YEAR) % 100
