"""Finds the line on which each key of a TOML text stands, which tomllib does not tell.

The scan comes before parsing and accepts any text, so that it can also stop the nesting that
would cost the parser quadratic time or its stack. Only for valid TOML are the lines meaningful.
"""

import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass

from flatsat_core.mission.schema.base import Key

MAX_NESTING = 32
MAX_KEYS = 50_000  # counting list items; a detailed mission has about a thousand
MAX_WORD = 200  # characters in a number or an unquoted key

# Closing quotes are optional so that an unterminated string is scanned only once.
_TOKEN = re.compile(
    r'''"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}'''
    r"""|'''(?:[^']|'(?!''))*+'{0,5}"""
    r"""|"(?:[^"\\\n]|\\[^\n])*+"?|'[^'\n]*+'?"""
    r"""|#[^\n]*+|[\n\[\]{},=.]|[^\s\[\]{},=.#"']++""",
    re.DOTALL,
)


class OverLimit(Exception):
    """The text passes one of the limits above."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line


def strip_comments(text: str) -> str:
    """The text with its comments taken out and its lines where they were."""
    return _TOKEN.sub(lambda token: "" if token[0].startswith("#") else token[0], text)


def tokens(text: str) -> Iterator[tuple[int, str]]:
    """Each string, word, punctuation mark and line end, with the line on which it starts."""
    line = 1
    for match in _TOKEN.finditer(text):
        if not match[0].startswith("#"):
            yield line, match[0]
            line += match[0].count("\n")


def split_key(dotted: str) -> tuple[str, ...]:
    """The names in a dotted key, where a quoted name may itself hold dots."""
    return tuple(_unquoted(token) for _, token in tokens(dotted) if token != ".")


def key_lines(text: str) -> dict[Key, int]:
    """The first line of every table, key and list item. Items are keyed by index."""
    scanner = _Scanner()
    for line, token in tokens(text):
        scanner.take(line, token)
    return scanner.lines


def _unquoted(token: str) -> str:
    if token[0] not in "\"'":
        return token
    if token[0] == "'" or "\\" not in token:
        return token[1:-1]
    try:
        return str(tomllib.loads(f"name = {token}")["name"])
    except tomllib.TOMLDecodeError:
        return token


@dataclass
class _Bracket:
    """An open list or inline table. Only a list has an index."""

    key: Key
    index: int | None


class _Scanner:
    """Alternates between reading a key, up to its `=` or a header's `]`, and reading a value."""

    def __init__(self) -> None:
        self.lines: dict[Key, int] = {}
        self._line = 1
        self._table: Key = ()
        self._last_index: dict[Key, int] = {}
        self._open: list[_Bracket] = []
        self._names: list[str] = []
        self._header_brackets = 0
        self._value: Key | None = None

    def take(self, line: int, token: str) -> None:
        self._line = line
        if len(token) > MAX_WORD and token[0] not in "\"'":
            raise OverLimit(line, f"a number or key is longer than {MAX_WORD} characters")
        if token == "\n":
            if not self._open:
                self._value, self._names, self._header_brackets = None, [], 0
        elif token in ("]", "}") and self._open:
            self._value = self._open.pop().key
        elif self._value is None:
            self._take_in_key(token)
        else:
            self._take_in_value(self._value, token)

    def _take_in_key(self, token: str) -> None:
        if token == "[":
            self._header_brackets += 1
        elif token == "]":
            self._value = self._table = self._header()
        elif token == "=":
            key = self._open[-1].key if self._open else self._table
            for name in self._names:
                key = self._noted((*key, name))
            self._value, self._names = key, []
        elif token != ".":
            self._names.append(_unquoted(token))
            self._check_depth(len(self._names))

    def _take_in_value(self, key: Key, token: str) -> None:
        if token == "," and self._open:
            bracket = self._open[-1]
            if bracket.index is None:
                self._value = None
            else:
                bracket.index += 1
                self._value = (*bracket.key, bracket.index)
            return
        self._noted(key)
        if token == "[":
            self._open.append(_Bracket(key, 0))
            self._value = (*key, 0)
        elif token == "{":
            self._open.append(_Bracket(key, None))
            self._value = None

    def _header(self) -> Key:
        """A header passes through the latest item of each list of tables that it names."""
        key: Key = ()
        for name in self._names:
            if key in self._last_index:
                key = (*key, self._last_index[key])
            key = self._noted((*key, name))
        if self._header_brackets > 1:
            self._last_index[key] = self._last_index.get(key, -1) + 1
            key = self._noted((*key, self._last_index[key]))
        self.lines[key] = self._line
        return key

    def _noted(self, key: Key) -> Key:
        self._check_depth(len(key))
        self.lines.setdefault(key, self._line)
        if len(self.lines) > MAX_KEYS:
            raise OverLimit(self._line, f"a file may hold at most {MAX_KEYS:,} keys and values")
        return key

    def _check_depth(self, depth: int) -> None:
        if depth > MAX_NESTING:
            raise OverLimit(self._line, f"nested more than {MAX_NESTING} levels deep")
