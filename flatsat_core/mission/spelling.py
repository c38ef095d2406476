"""Walks TOML data beside its model, before pydantic sees it.

The walk respells keys and choices that differ from the model's only in letter case, notes the
booleans that pydantic would take for 0 and 1, and records which model each table stands for.
"""

from collections.abc import Collection, Mapping, Sequence
from enum import Enum
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from flatsat_core.mission.schema.base import Key

DISCRIMINATOR = "kind"
_LISTS = (list, tuple, set, frozenset, Sequence)


def spelt_as(name: str, known: Collection[str]) -> str:
    """The known name that differs from `name` at most in case and padding, or else `name`."""
    if name in known:
        return name
    folded = name.strip().casefold()
    return next((choice for choice in known if choice.casefold() == folded), name)


def keys_of(model: type[BaseModel]) -> dict[str, Any]:
    """A model's keys as a file writes them, with their types."""
    return {
        alias if isinstance(alias := field.validation_alias, str) else name: field.annotation
        for name, field in model.model_fields.items()
    }


class Respelling:
    """The respelt `data`, and what was found on the way."""

    def __init__(self, model: type[BaseModel], data: dict[str, Any]) -> None:
        self.tables: dict[Key, type[BaseModel]] = {}
        self.choices: dict[Key, list[Any]] = {}
        self.lengths: dict[Key, int] = {}  # wanted, of each list that has another
        self.has_rows: dict[Key, bool] = {}
        self.kinds: dict[Key, list[str]] = {}
        self.unions: set[Key] = set()
        self.booleans: list[Key] = []
        self.data = self._walk(model, data, ())

    def _walk(self, annotation: Any, value: Any, key: Key) -> Any:
        members = _members(annotation)
        if len(members) > 1:
            self.unions.add(key)
        if choices := _choices(members):
            self.choices[key] = choices
        if isinstance(value, dict):
            return self._table(members, value, key)
        if isinstance(value, list):
            return self._list(members, value, key)
        if isinstance(value, bool):
            numeric = {int, float}.intersection([*members, *map(type, choices)])
            if numeric and bool not in members:
                self.booleans.append(key)
        elif isinstance(value, str) and str not in members:
            return spelt_as(value, [choice for choice in choices if isinstance(choice, str)])
        return value

    def _list(self, members: list[Any], items: list[Any], key: Key) -> list[Any]:
        forms = [get_args(member) for member in members if get_origin(member) in _LISTS]
        if len(forms) > 1 and items:
            # A matrix may be given as its diagonal or as rows; the first item says which.
            self.has_rows[key] = rows = isinstance(items[0], list)
            forms = [form for form in forms if _is_list(form[0]) == rows]
        for types in forms:
            if types[1:] in ((), (...,)):
                types = types[:1] * len(items)
            if len(types) == len(items):
                return [self._walk(types[i], item, (*key, i)) for i, item in enumerate(items)]
            self.lengths[key] = len(types)
        return items

    def _table(self, members: list[Any], table: dict[str, Any], key: Key) -> dict[str, Any]:
        if models := [member for member in members if _is_subclass(member, BaseModel)]:
            return self._model(models, table, key)
        for member in members:
            if get_origin(member) in (dict, Mapping):
                name_type, value_type = get_args(member)
                names = [name for name in _choices(_members(name_type)) if isinstance(name, str)]
                return {
                    name: self._walk(value_type, value, (*key, name))
                    for name, value in _respelt(table, names).items()
                }
        return table

    def _model(self, models: list[Any], table: dict[str, Any], key: Key) -> dict[str, Any]:
        kinds = {
            kind: model
            for model in models
            for kind in _choices(_members(keys_of(model).get(DISCRIMINATOR)))
        }
        self.kinds[key] = list(kinds)
        if kinds and len(models) > 1:
            table = _respelt(table, [DISCRIMINATOR])
            kind = table.get(DISCRIMINATOR)
            if not isinstance(kind, str) or spelt_as(kind, kinds) not in kinds:
                return table
            model = kinds[spelt_as(kind, kinds)]
        else:
            model = max(models, key=lambda model: len(table.keys() & keys_of(model)))
        self.tables[key] = model
        types = keys_of(model)
        return {
            name: self._walk(types.get(name), value, (*key, name))
            for name, value in _respelt(table, types).items()
        }


def _respelt(table: dict[str, Any], known: Collection[str]) -> dict[str, Any]:
    """A key given in two spellings keeps the odd one, to be reported as unknown."""
    result: dict[str, Any] = {}
    for written, value in table.items():
        name = spelt_as(written, known)
        result[written if name in table or name in result else name] = value
    return result


def _members(annotation: Any) -> list[Any]:
    """The types that an annotation allows, other than None, which TOML cannot write."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _members(arguments[0])
    if origin in (Union, UnionType):
        return [member for argument in arguments for member in _members(argument)]
    return [] if annotation is NoneType else [annotation]


def _choices(members: list[Any]) -> list[Any]:
    choices: list[Any] = []
    for member in members:
        if get_origin(member) is Literal:
            choices += get_args(member)
        elif _is_subclass(member, Enum):
            choices += [item.value for item in member]
    return choices


def _is_list(annotation: Any) -> bool:
    return any(get_origin(member) in _LISTS for member in _members(annotation))


def _is_subclass(member: Any, base: type) -> bool:
    return get_origin(member) is None and isinstance(member, type) and issubclass(member, base)
