"""Finds values in a line of JSON, by paths such as gyro.x and imu.rates[0]."""

import json
import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate
from typing import Any

from hil.boards.text.reader import Misfit, NotMine
from hil.boards.text.splitting import STRING, brackets

MAX_DEPTH = 32
# What printf and Arduino's print make of a float that is no number. It is not JSON.
_BARE_WORDS = re.compile(rf"{STRING}|([-+]?\b(?:nan|inf|ovf)\b)")
# What Python's print makes of a dict.
_PYTHON = re.compile(r"'([^'\"\\]*)'|[()]|\b(?:True|False|None)\b")
_AS_JSON = {"(": "[", ")": "]", "True": "true", "False": "false", "None": "null"}
_STEPS = re.compile(r"[^.\[\]]+")
_ABSENT = object()


def _table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(table := dict(pairs)) < len(pairs):
        raise Misfit("has a key twice in one object")
    return table


_DECODER = json.JSONDecoder(object_pairs_hook=_table, parse_int=float)


@lru_cache(maxsize=1)  # each of a board's devices asks in turn
def _parsed(text: str) -> Any:
    if not text.startswith(("{", "[")):
        raise NotMine("is not a JSON object or array")
    if text.startswith("{'") and '"' not in text:
        text = _PYTHON.sub(lambda m: _AS_JSON.get(m[0]) or f'"{m[1]}"', text)
    if text.count("{") + text.count("[") > MAX_DEPTH:
        depths = accumulate(1 if mark in "{[" else -1 for mark in brackets(text))
        if max(depths) > MAX_DEPTH:
            raise Misfit(f"is nested more than {MAX_DEPTH} deep")
    try:
        return _DECODER.decode(_BARE_WORDS.sub(lambda m: f'"{m[1]}"' if m[1] else m[0], text))
    except json.JSONDecodeError as error:
        raise Misfit(f"is not valid JSON: {error.msg.removesuffix(' at').lower()}") from None


def _step(value: Any, step: str) -> Any:
    if isinstance(value, list):
        return value[int(step)] if step.isdecimal() and int(step) < len(value) else _ABSENT
    if not isinstance(value, dict):
        return _ABSENT
    if step in value:
        return value[step]
    alike = [item for key, item in value.items() if key.casefold() == step.casefold()]
    return alike[0] if len(alike) == 1 else _ABSENT


def components(value: object, names: str, place: str) -> list[object]:
    """The parts of a vector that is given whole: an array, or an object with those keys."""
    if isinstance(value, list) and len(value) == len(names):
        return value
    if isinstance(value, dict) and _ABSENT not in (parts := [_step(value, n) for n in names]):
        return parts
    raise Misfit(f"has in {place} neither {len(names)} items nor the keys {', '.join(names)}")


class JsonFinder:
    def __init__(self, places: Sequence[int | str]) -> None:
        self._paths = [(str(place), _STEPS.findall(str(place))) for place in places]
        self._wants_array = any(path.startswith("[") or path.isdecimal() for path, _ in self._paths)

    def describe(self, index: int) -> str:
        return self._paths[index][0]

    def forget(self) -> None:
        pass

    def find(self, text: str, whole: bool) -> list[list[object]]:
        """What the line has at each place. An array of objects is a batch, with a row for each."""
        if not whole:
            raise NotMine("is only the end of a line")
        document = _parsed(text)
        is_batch = isinstance(document, list) and document and not self._wants_array
        rows = [self._row(record) for record in (document if is_batch else [document])]
        if complete := [row for row in rows if _ABSENT not in row]:
            return complete
        raise NotMine(f"has no key {self.describe(rows[0].index(_ABSENT))}")

    def _row(self, record: Any) -> list[object]:
        row = []
        for path, steps in self._paths:
            value = record
            # A key may itself hold dots.
            for step in [path] if isinstance(record, dict) and path in record else steps:
                value = _step(value, step)
            row.append(value)
        return row
