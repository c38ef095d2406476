"""A mission or scenario file merged over those that it extends, with the place of every key."""

import copy
import json
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from flatsat_core.errors import InputError, suggest
from flatsat_core.mission.key_lines import split_key
from flatsat_core.mission.schema.base import Key
from flatsat_core.mission.spelling import spelt_as
from flatsat_core.mission.toml_file import read_toml
from flatsat_core.mission.validation import Invalid, Model, validated

FORMAT_VERSION = 1
MAX_FILES = 16  # in one chain of `extends`
MAX_PROBLEMS = 20  # listed in one message

Resolver: TypeAlias = Callable[[str, Path], Path]


class Place(NamedTuple):
    """Where a key was written. The file as a whole has line 0."""

    file: Path
    line: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}" if self.line else str(self.file)


@dataclass(frozen=True)
class Document:
    """TOML data that can say where each of its keys came from.

    `places` is keyed in lower case, so that a key is found however the file spelt it.
    """

    path: Path
    data: dict[str, Any]
    places: dict[Key, Place]

    @classmethod
    def read(cls, path: Path, resolve: Resolver) -> "Document":
        """Read a file and those it extends. `resolve(reference, folder)` finds each of them.

        Tables merge key by key, while lists and single values replace. The keys that a file
        lists in `remove` are dropped from what it inherits, before its own are merged in.
        """
        chain = [cls._read_one(path)]
        while (parent := chain[-1]._take_parent(resolve)) is not None:
            child = chain[-1]
            if any(parent.resolve() == link.path.resolve() for link in chain):
                cycle = " -> ".join([*(link.path.name for link in chain), parent.name])
                raise child.error(("extends",), f"the files extend each other: {cycle}")
            if len(chain) == MAX_FILES:
                raise child.error(("extends",), f"a chain may hold at most {MAX_FILES} files")
            chain.append(cls._read_one(parent))
        merged = cls(path, {}, {})
        for link in reversed(chain):
            merged = merged.overlaid(link, ())
        return merged

    def overlaid(self, other: "Document", key: Key) -> "Document":
        """A new document: this one under the table at `key` of `other`, if it has that table."""
        table = other.data
        for depth, part in enumerate(key, 1):
            table = table.get(spelt_as(str(part), table), {})
            if not isinstance(table, dict):
                raise other.error(key[:depth], "must be a table")
        table, data = copy.deepcopy(table), copy.deepcopy(self.data)
        other._remove(data, table.pop(spelt_as("remove", table), []), (*key, "remove"))
        kept = set(_keys(data, ()))
        _merge(data, table)
        places = {inner: place for inner, place in self.places.items() if inner in kept}
        places |= {inner: other._place((*key, *inner)) for inner in _keys(table, ())}
        return Document(self.path, data, places)

    def file_of(self, key: Key) -> Path:
        """The file that wrote a key, against which a relative path in it is resolved."""
        return self._place(key).file

    def error(self, key: Key, cause: str) -> InputError:
        """An error at a key's line, or else at that of the nearest key that encloses it."""
        parts = (str(self._place(key)), _dotted(key), cause)
        return InputError(": ".join(part for part in parts if part))

    def validate(self, model: type[Model]) -> Model:
        """The data as a model, or else an `InputError` with a line for each problem."""
        try:
            return validated(model, self.data)
        except Invalid as invalid:
            problems = sorted(invalid.problems, key=lambda problem: self._place(problem.key))
        lines = [str(self.error(*problem)) for problem in problems[:MAX_PROBLEMS]]
        if len(problems) > MAX_PROBLEMS:
            lines.append(f"and {len(problems) - MAX_PROBLEMS} more")
        raise InputError("\n".join(lines))

    @classmethod
    def _read_one(cls, path: Path) -> "Document":
        data, lines = read_toml(path)
        places = {_folded(key): Place(path, line) for key, line in lines.items() if key}
        document = cls(path, data, places)
        version = data.pop(spelt_as("format_version", data), FORMAT_VERSION)
        if type(version) is not int or version < 1:
            cause = (
                f"must be a whole number, without quotes; the current format is {FORMAT_VERSION}"
            )
            raise document.error(("format_version",), cause)
        if version > FORMAT_VERSION:
            cause = f"{version} is newer than format {FORMAT_VERSION}; upgrade flatsat to read it"
            raise document.error(("format_version",), cause)
        return document

    def _take_parent(self, resolve: Resolver) -> Path | None:
        reference = self.data.pop(spelt_as("extends", self.data), None)
        if reference is None:
            return None
        if not isinstance(reference, str) or not reference.strip() or not reference.isprintable():
            raise self.error(("extends",), "must name one file or bundled name, in quotes")
        try:
            return resolve(reference.strip().replace("\\", "/"), self.path.parent)
        except (InputError, OSError) as error:
            raise self.error(("extends",), str(error)) from None

    def _remove(self, inherited: dict[str, Any], entries: object, key: Key) -> None:
        """Drop from `inherited` the entries that this document lists at `key`."""
        if not isinstance(entries, list):
            raise self.error(key, 'must be a list of keys, such as ["devices.wheel_4"]')
        for index, entry in enumerate(entries):
            if not isinstance(entry, str) or not (names := split_key(entry)):
                raise self.error((*key, index), 'must be a key, such as "devices.wheel_4"')
            value: Any = inherited
            for name in names:
                table = value if isinstance(value, dict) else {}
                if (found := spelt_as(name, table)) not in table:
                    way_out = suggest(name, table) if table else "there is no such table"
                    raise self.error((*key, index), f"{entry} is not inherited; {way_out}")
                value = table[found]
            del table[found]

    def _place(self, key: Key) -> Place:
        key = _folded(key)
        while key and key not in self.places:
            key = key[:-1]
        return self.places.get(key, Place(self.path, 0))


def _merge(base: dict[str, Any], over: dict[str, Any]) -> None:
    inherited = {name.casefold(): name for name in base if name not in over}
    for written, value in over.items():
        name = written if written in base else inherited.pop(written.casefold(), written)
        if isinstance(value, dict) and isinstance(base.get(name), dict):
            _merge(base[name], value)
        else:
            base[name] = value


def _keys(value: object, key: Key) -> Iterable[Key]:
    """Every key inside a value, in lower case."""
    if isinstance(value, dict | list):
        for part, item in value.items() if isinstance(value, dict) else enumerate(value):
            inner = (*key, *_folded((part,)))
            yield inner
            yield from _keys(item, inner)


def _folded(key: Key) -> Key:
    return tuple(part.casefold() if isinstance(part, str) else part for part in key)


def _dotted(key: Key) -> str:
    """A key as TOML writes it, with a list's items as `[0]`."""
    text = ""
    for part in key:
        if isinstance(part, int):
            text += f"[{part}]"
        else:
            bare = re.fullmatch(r"[A-Za-z0-9_-]+", part)
            text += "." + (part[:80] if bare else json.dumps(part[:80], ensure_ascii=False))
    return text.removeprefix(".")
