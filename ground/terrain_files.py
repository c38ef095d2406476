"""Reads a station's skyline: a table of azimuths and elevations in degrees, headed or not."""

import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from flatsat_core.errors import InputError
from flatsat_core.text_files import read_text
from ground.csv_tables import is_comment, number_in, read_rows

_TURN_DEG = 360.0
_HEADINGS = {
    "azimuth": re.compile(r"az(i|im|imuth)?(?![a-z])"),
    "elevation": re.compile(
        r"(min\w*?[ _]?)?(el|elev|elevation|mask|alt|altitude|horizon)(?![a-z])"
    ),
}
_HEADED = re.compile(r"^(?=.*\baz)(?=.*[,;\t|])(?!.*\d).*", re.I | re.M)
_NUMERIC = re.compile(r"\"?([-+−]?[.\d]|#)")


def read_terrain(path: Path) -> tuple[tuple[float, float], ...]:
    """In order of azimuth, as `Station.terrain` takes it."""
    text = read_text(path)
    points = []
    for line, *cells in _cells(text, path):
        azimuth_deg, elevation_deg = (number_in(c.rstrip("°º "), f"{path}:{line}") for c in cells)
        if not (abs(azimuth_deg) <= _TURN_DEG and abs(elevation_deg) <= 90.0):
            raise InputError(
                f"{path}:{line}: expected an azimuth up to 360 and then an elevation up to 90, "
                f"not {azimuth_deg:g} and {elevation_deg:g}"
            )
        points.append((azimuth_deg + _TURN_DEG * (azimuth_deg < 0.0), elevation_deg))
    if not points:
        raise InputError(f"{path}: has no lines of azimuth and elevation")
    if all(a[0] >= b[0] for a, b in pairwise(points)):
        points.reverse()  # so that the two points of a step keep their sides
    return tuple(sorted(points, key=lambda point: point[0]))


def _cells(text: str, path: Path) -> Iterator[tuple[int, str, str]]:
    headings = (re.split(r"[,;\t|]", line[0]) for line in _HEADED.finditer(text[:5000]))
    if any({*map(_key, line)} >= _HEADINGS.keys() for line in headings):
        for line, row in read_rows(text, path, needed=_HEADINGS, key_of=_key):
            yield line, row.get("azimuth", ""), row.get("elevation", "")
        return
    begun = ended = False
    for line, words in enumerate(map(str.strip, text.split("\n")), 1):
        words = "" if is_comment(words) else re.sub(r"\s#.*", "", words).strip(" \t,;")
        if not _NUMERIC.match(words):
            # Words may stand above the table and below it, as in an STK mask, but not inside it.
            ended = ended or (begun and bool(words))
            continue
        apart = ";" if ";" in words else r"\s*,\s+|\s+,?\s*" if len(words.split()) > 1 else ","
        cells = [cell.strip(' "') for cell in re.split(apart, words)]
        if len(cells) != 2 or ended:
            cause = "the table is broken by words above" if ended else f"not {words[:40]!r}"
            raise InputError(f"{path}:{line}: expected an azimuth and an elevation; {cause}")
        begun = True
        yield line, cells[0], cells[1]


def _key(heading: str) -> str:
    words = heading.casefold().strip(' "#')
    return next((key for key, shape in _HEADINGS.items() if shape.match(words)), "")
