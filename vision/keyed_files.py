"""Reads YAML, JSON and XML, with OpenCV's dialects of each, as one tree that knows its lines."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import yaml

from flatsat_core.errors import InputError
from flatsat_core.text_files import read_text

_MAX_ENTRIES = 500_000
_MAX_DEPTH = 20
_COMMENT = re.compile(r"(?m)(^|[ \t])#[^\n\"]*$|^[ \t]*(//|```).*$")
# `%YAML:1.0` is not YAML, and OpenCV before 3.2 put no `---` after it.
_DIRECTIVE = re.compile(r"(?im)^[ \t]*%YAML.*$")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.I | re.A)
# What word processors and web pages make of spaces, quotes and minus signs.
_PLAIN = str.maketrans("\u00a0\u202f\u201c\u201d\u2018\u2019\u2212", "  \"\"''-", "\u200b\ufeff")


def plain_key(key: str) -> str:
    """One spelling for `camera_matrix`, `cameraMatrix` and `Camera Matrix`."""
    return re.sub(r"[\s_-]", "", key).casefold()


@dataclass(frozen=True)
class Entry:
    """A text, a list, or a table, whose entries have keys."""

    place: str
    """The file, and the line where that is known."""
    key: str
    text: str = ""
    entries: tuple["Entry", ...] = ()
    is_table: bool = False

    def error(self, cause: str) -> InputError:
        return InputError(": ".join(filter(None, [self.place, self.key[:60], cause])))

    def get(self, *keys: str) -> "Entry | None":
        """The entry under the first of these keys that the table has."""
        for key in map(plain_key, keys if self.is_table else ()):
            found = [entry for entry in self.entries if plain_key(entry.key) == key]
            if any(list(other._texts()) != list(found[0]._texts()) for other in found[1:]):
                raise found[-1].error("is given twice, with different values; keep one")
            if found:
                return found[0]
        return None

    def tables(self) -> Iterator["Entry"]:
        """Itself and every table inside it."""
        if self.is_table:
            yield self
        for entry in self.entries:
            yield from entry.tables()

    def numbers(self) -> list[float]:
        """All that it holds, row after row."""
        if self.is_table:
            raise self.error("must be a list of numbers")
        if self.entries:
            return [number for entry in self.entries for number in entry.numbers()]
        words = re.split(r"[,;]?\s+", self.text.strip()) if self.text.strip() else []
        for word in words:
            if not _NUMBER.fullmatch(word) or not math.isfinite(float(word)):
                hint = "; write decimals with a point" if "," in word else ""
                raise self.error(f"{word[:30]!r} is not a finite number{hint}")
        return [float(word) for word in words]

    def number(self) -> float:
        if len(numbers := self.numbers()) != 1:
            raise self.error("must be one number")
        return numbers[0]

    def whole_number(self) -> int:
        if not (number := self.number()).is_integer():
            raise self.error(f"must be a whole number, not {number:g}")
        return int(number)

    def _texts(self) -> Iterator[str]:
        yield self.text
        for entry in self.entries:
            yield from entry._texts()


def read_tree(path: Path) -> Entry:
    """The content decides the format, not the suffix. Of several YAML documents, the first."""
    text = read_text(path, strip_comments=_without_comments)
    try:
        return _read(path, text.translate(_PLAIN))
    except InputError:
        # Curly quotes may be inside a quoted text, and not in place of its quotes.
        with suppress(InputError):
            if "\u201c" in text or "\u2019" in text:
                return _read(path, text)
        raise


def _read(path: Path, text: str) -> Entry:
    if not text.strip():
        raise InputError(f"{path}: is empty")
    try:
        return _read_xml(path, text) if text.lstrip().startswith("<") else _read_yaml(path, text)
    except RecursionError:
        raise InputError(f"{path}: is nested more than {_MAX_DEPTH} deep") from None


def _without_comments(text: str) -> str:
    if text.lstrip().startswith("<"):
        return re.sub(r"(?s)<!--.*?(-->|\Z)", lambda found: "\n" * found[0].count("\n"), text)
    return _COMMENT.sub("", text)


def _read_yaml(path: Path, text: str) -> Entry:
    count = 0

    def convert(node: yaml.Node, key: str, line: int, depth: int) -> Entry:
        nonlocal count
        count += 1  # an alias counts each time that it is used
        if count > _MAX_ENTRIES:
            raise InputError(f"{path}: has more than the limit of {_MAX_ENTRIES:,} values")
        if depth > _MAX_DEPTH:
            raise RecursionError
        place = f"{path}:{line + 1}" if depth else str(path)
        if isinstance(node, yaml.ScalarNode):
            return Entry(place, key, node.value.strip())
        if isinstance(node, yaml.SequenceNode):
            items = (convert(item, key, item.start_mark.line, depth + 1) for item in node.value)
            return Entry(place, key, entries=tuple(items))
        entries = (
            convert(value, name.value, name.start_mark.line, depth + 1)
            for name, value in node.value
            if isinstance(name, yaml.ScalarNode)
        )
        return Entry(place, key, entries=tuple(entries), is_table=True)

    try:
        for node in yaml.compose_all(_DIRECTIVE.sub("", text).expandtabs(4), yaml.BaseLoader):
            if node.value:
                return convert(node, "", 0, 0)
    except yaml.MarkedYAMLError as error:
        line = f":{error.problem_mark.line + 1}" if error.problem_mark else ""
        cause = f"{error.problem}; indent with spaces only" if "\n\t" in text else error.problem
        raise InputError(f"{path}{line}: is not valid YAML or JSON: {cause}") from None
    except (yaml.YAMLError, ValueError):
        raise InputError(f"{path}: holds characters that YAML and JSON do not allow") from None
    raise InputError(f"{path}: is empty")


def _read_xml(path: Path, text: str) -> Entry:
    def convert(element: ElementTree.Element, depth: int) -> Entry:
        if depth > _MAX_DEPTH:
            raise RecursionError
        entries = tuple(convert(child, depth + 1) for child in element)
        key = element.tag.rpartition("}")[2] if depth else ""
        is_table = any(entry.key != "_" for entry in entries)  # OpenCV's name for a list's item
        return Entry(str(path), key, (element.text or "").strip().strip('"'), entries, is_table)

    if "<!ENTITY" in text:
        raise InputError(f"{path}: defines XML entities, which are not read; write their values")
    try:
        return convert(ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text)), 0)
    except ElementTree.ParseError as error:
        cause = str(error).partition(": line")[0]
        raise InputError(f"{path}:{error.position[0]}: is not valid XML: {cause}") from None
