"""Reads a table of text as spreadsheets save it, and the numbers in its cells."""

import csv
import io
import math
import re
from collections.abc import Callable, Collection, Iterator
from pathlib import Path

from flatsat_core.errors import InputError

_DELIMITERS = ",;\t|"
_TITLE_LINES = 50  # searched for the heading
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eEdD][-+]?\d+)?", re.ASCII)
_PLAIN = str.maketrans({"−": "-", "–": "-", "\u00a0": " ", "\u202f": " ", "\u200b": None})
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|#{3,}([,;\t ]+[-+.\d]))")
_TO_PYTHON = str.maketrans(",dD", ".ee")
# A row of units is skipped only if they are those that the readers assume.
_UNIT = re.compile(r"[(\[]?(-?|°|deg|degrees|m|metres|meters|K|W|UTC|rev/day)[)\]]?", re.I)
_AS_TEXT = re.compile(r'="(.*)"|\'([-+.\d].*)')  # how a spreadsheet is told to leave a cell alone


def read_rows(
    text: str, path: Path, *, needed: Collection[str], key_of: Callable[[str], str]
) -> Iterator[tuple[int, dict[str, str]]]:
    """The line and cells of each row, under the first line whose headings give the needed keys.

    `key_of` gives a heading's key, or "" to leave its column out. Empty rows, comments, a row
    of units and repeats of the heading are skipped.
    """
    above, delimiter, headings = _heading(text, path, needed, key_of)
    keys = [key_of(heading) for heading in headings]
    lines = io.StringIO(text)
    for _ in range(above + 1):
        lines.readline()
    rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    first = keys.index(next(iter(needed)))
    try:
        for row in rows:
            line, cells = above + 1 + rows.line_num, [_cell(cell) for cell in row]
            if not any(cells) or is_comment(cells[0]):
                continue
            if len(cells) > first and cells[first] == headings[first]:
                continue
            if rows.line_num == 1 and all(_UNIT.fullmatch(cell) for cell in cells):
                continue
            if any(cells[len(keys) :]):
                raise InputError(
                    f"{path}:{line}: has {len(cells)} cells under {len(keys)} headings; "
                    f'put "quotes" round a cell that holds {delimiter!r}'
                )
            yield line, {key: cell for key, cell in zip(keys, cells, strict=False) if key and cell}
    except csv.Error as error:
        raise InputError(f"{path}:{above + 1 + rows.line_num}: not valid CSV: {error}") from None


def is_comment(text: str) -> bool:
    """A spreadsheet's error, such as #DIV/0!, is not one."""
    return text.startswith(("#", "```")) and not _SPREADSHEET_ERROR.match(text)


def number_in(text: str, place: str) -> float:
    """A finite number, with a decimal point or a decimal comma."""
    plain = text.translate(_PLAIN).strip()
    if _NUMBER.fullmatch(plain) and math.isfinite(value := float(plain.translate(_TO_PYTHON))):
        return value
    raise InputError(f"{place}: must be a number, not {text[:40]!r}")


def _heading(
    text: str, path: Path, needed: Collection[str], key_of: Callable[[str], str]
) -> tuple[int, str, list[str]]:
    for above, line in enumerate(text.split("\n", _TITLE_LINES)[:_TITLE_LINES]):
        for delimiter in _DELIMITERS:
            if delimiter not in line or len(line) > csv.field_size_limit():
                continue
            row = next(csv.reader([line.lstrip("#")], delimiter=delimiter, skipinitialspace=True))
            keys = [key_of(_cell(heading)) for heading in row]
            if all(key in keys for key in needed):
                if twice := next((key for key in keys if key and keys.count(key) > 1), None):
                    raise InputError(f"{path}:{above + 1}: has two columns for {twice}")
                return above, delimiter, [_cell(heading) for heading in row]
    raise InputError(f"{path}: has no line of headings with {' and '.join(needed)}")


def _cell(text: str) -> str:
    text = text.strip().strip("\ufeff\u200b")
    if text[:1] in ("=", "'") and (inner := _AS_TEXT.fullmatch(text)):
        return inner[1] or inner[2] or ""
    return text
