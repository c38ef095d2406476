"""Finds values in a line of columns: plain, under a header, or each with a label."""

import csv
import re
from collections.abc import Callable, Sequence

from flatsat_core.mission.schema.lines import Lines
from hil.boards.text.nmea import SENTENCE, checksum_holds
from hil.boards.text.reader import Misfit, NotMine
from hil.boards.text.values import DECIMAL_COMMA, NUMBER, WITH_UNIT, decimal_commas, number

_GAP_IN_LABEL = re.compile(r"(?<=[\w\])]) *([:=])[ \t]*")
_LABELLED = re.compile(r">?([^\W\d][^:=]*)[:=](.*)")
_COMMAS = re.compile(r"\t*+,\s*|\t+")
_SPACES = re.compile(r",?\s+")
_TABS = re.compile(r"\t\s*")
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]](.*)")  # a tuple or a list, and perhaps its unit


def _cells(text: str, separator: str | None, decimal: str | None) -> list[str]:
    if (listed := _BRACKETED.fullmatch(text)) and "," in listed[1]:
        text = listed[1].strip() + listed[2]
    if ":" in text or "=" in text:
        text = _GAP_IN_LABEL.sub(r"\1", text)
    separator = separator or next((mark for mark in ";|" if mark in text), None)
    if '"' in text and len(mark := separator or ("\t" if "\t" in text else ",")) == 1:
        try:
            cells = next(csv.reader([text], delimiter=mark, skipinitialspace=True, strict=True))
        except (csv.Error, ValueError):
            raise Misfit("has a quotation mark out of place") from None
    elif separator:
        cells = text.split(None if separator == " " else separator)
    elif decimal == ",":
        cells = (_TABS if "\t" in text else _SPACES).split(text)
    elif "," in text:
        words = _SPACES.split(text)
        if decimal is None and words[1:] and any(map(DECIMAL_COMMA.fullmatch, words)):
            raise decimal_commas()
        cells = _COMMAS.split(text)
    else:
        cells = _TABS.split(text) if "\t" in text else text.split()
    if cells and not cells[-1].strip():
        cells.pop()
    return [cell.strip() for cell in cells]


def _holds_a_number(cell: str) -> bool:
    return number(cell.replace(",", "."), None) is not None or bool(WITH_UNIT.fullmatch(cell))


def _bare(name: str) -> str:
    """Without the unit that a heading such as "gx (dps)" gives."""
    return re.split(r"[(\[]", name, maxsplit=1)[0].strip()


class ColumnFinder:
    """Only a line with the expected number of columns is read, so one cut short is not.

    That number is declared, or the header's, or else that of two readable lines in a row. On a
    wire of whole payloads, one is enough.
    """

    def __init__(
        self,
        places: Sequence[int | str],
        units: Sequence[Callable[[str], bool]],
        columns: int | tuple[str, ...] | None,
        lines: Lines,
        stream: bool,
        screen: Callable[[list[object]], None],
    ) -> None:
        """The first places hold numbers, and `units` knows the unit that may follow each.

        `screen` raises for another device's row.
        """
        self._screen = screen
        self._places = [int(p) - 1 if str(p).isdecimal() else str(p).casefold() for p in places]
        self._names = [place for place in self._places if isinstance(place, str)]
        self._units, self._numeric, self._stream = units, len(units), stream
        self._separator, self._decimal = lines.separator, lines.decimal
        self._given = [name.casefold() for name in columns] if isinstance(columns, tuple) else []
        self._declared = len(columns) if isinstance(columns, tuple) else columns
        self._header: list[str] = []
        self._learnt = self._last_width = 0

    def describe(self, index: int) -> str:
        place = self._places[index]
        return f"column {place + 1 if isinstance(place, int) else place}"

    def forget(self) -> None:
        self._learnt = self._last_width = 0

    def find(self, text: str, whole: bool) -> list[list[object]]:
        """What the line has at each place; no rows if it is a header."""
        cells = _cells(text.lstrip("# "), self._separator, self._decimal)
        if self._names and self._take_header(cells):
            return []
        if text.startswith("#") or not whole:
            raise NotMine("is a comment" if whole else "is only the end of a line")
        labels: list[str] = []
        if ":" in text or "=" in text:
            pairs = [_LABELLED.fullmatch(cell) for cell in cells]
            labels = [pair[1].casefold() if pair else "" for pair in pairs]
            cells = [pair[2] if pair else cell for pair, cell in zip(pairs, cells, strict=True)]
        if not any(map(_holds_a_number, cells)):
            raise NotMine("holds no numbers")
        names = self._given or (labels if any(labels) and not self._header else self._header)
        indices = [self._index(place, names) for place in self._places]
        for i, is_unit in zip(indices, self._units, strict=False):
            if i < len(cells) and (pair := WITH_UNIT.fullmatch(cells[i])) and is_unit(pair[2]):
                cells[i] = pair[1]
        row: list[object] = [cells[i] if i < len(cells) else "" for i in indices]
        self._screen(row)
        width = self._declared or len(self._header) or self._learnt
        if width and len(cells) != width:
            hint = "; it may have decimal commas" if len(cells) > width and "." not in text else ""
            raise Misfit(f"has {len(cells)} columns, where {width} are expected{hint}")
        if max(indices) >= len(cells):
            raise Misfit(f"has {len(cells)} columns, and column {max(indices) + 1} is needed")
        return [row] if width or self._learn(text, cells, indices) else []

    def _take_header(self, cells: list[str]) -> bool:
        if any(NUMBER.match(cell) or _LABELLED.fullmatch(cell) for cell in cells):
            return False
        names = [cell.casefold() for cell in cells]
        found = [name in names or name in map(_bare, names) for name in self._names]
        if all(found):
            self._header = names
        elif any(found) and len(names) == len(self._header):
            self._header = []  # other firmware's, whose lines must not be read under the old one
        return all(found)

    def _index(self, place: int | str, names: list[str]) -> int:
        if isinstance(place, int):
            return place
        if not names:
            raise Misfit(
                f"came with no header that names {', '.join(self._names)}; "
                "reset the board, or list the names in columns"
            )
        if place not in names:
            names = [_bare(name) for name in names]
        if place not in names:
            raise NotMine(f"has no column named {place}")
        if names.count(place) > 1:
            raise Misfit(f"has more than one column named {place}; use their numbers")
        return names.index(place)

    def _learn(self, text: str, cells: list[str], indices: list[int]) -> bool:
        """Whether the line may go on to be read."""
        before, self._last_width = self._last_width, 0
        if any(number(cells[i], self._decimal) is None for i in indices[: self._numeric]):
            return True  # to be refused, with the column that is at fault
        if self._decimal is None and "," in text and _may_be_pairs(cells, indices):
            raise decimal_commas()
        self._last_width = len(cells)
        if before == len(cells) or not self._stream:
            self._learnt = len(cells)
        elif before:
            raise Misfit(
                f"has {len(cells)} columns after a line of {before}; set prefix or columns"
            )
        return bool(self._learnt)


def _may_be_pairs(cells: list[str], indices: list[int]) -> bool:
    """1,50,-2,25 may be four whole numbers, or two with decimal commas."""
    if len(cells) % 2 or len(cells) < 2 * (max(indices) + 1):
        return False
    pairs = zip(cells[::2], cells[1::2], strict=True)
    return all(DECIMAL_COMMA.fullmatch(f"{whole},{fraction}") for whole, fraction in pairs)


def without_checksum(text: str) -> str:
    """Some boards dress their columns as an NMEA sentence, whose checksum then has to hold."""
    if not (sentence := SENTENCE.fullmatch(text)):
        return text
    if not checksum_holds(sentence):
        raise Misfit("fails its checksum")
    return text[:-3]
