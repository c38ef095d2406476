"""Chooses parameters, events and commands by patterns of their names."""

from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase

from flatsat_core.errors import InputError, suggest


def matches(name: str, patterns: Sequence[str]) -> bool:
    """A pattern also stands for all that is under it, as `power` does for `power.charge`."""
    name = name.lower()
    return not patterns or any(
        fnmatchcase(name, each.lower()) or name.startswith(f"{each.lower()}.") for each in patterns
    )


def matching(pattern: str, names: Iterable[str], noun: str) -> list[str]:
    if not (found := [name for name in names if matches(name, [pattern])]):
        near = suggest(pattern, names)
        hint = near if near.endswith("?") else "`flatsat dictionary` lists them"
        raise InputError(f"no {noun} is named {pattern!r}; {hint}")
    return found
