"""Sorts a file's entries into satellites, names them, and finds those that a user asks for."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from difflib import get_close_matches
from fnmatch import fnmatchcase
from typing import TypeAlias

from flatsat_core.errors import InputError
from ground.orbits.entries import Entry, catalogue_number, international_designator
from ground.orbits.mean_elements import ElementSet, rival_sets

Group: TypeAlias = list[Entry]  # of one satellite

_PLACEHOLDER = 99999  # what design tools and launch providers write before there is a number
_MOST_LISTED = 8


def satellites_of(entries: Iterable[Entry]) -> dict[str, Group]:
    """In order, each under a name of its own."""
    by_number: dict[object, Group] = {}
    for entry in entries:
        by_number.setdefault(entry.number or (entry.name, entry.designator), []).append(entry)
    groups = [part for group in by_number.values() for part in _told_apart(group)]
    names = [_name(group) for group in groups]
    uses = Counter(names)
    return {
        name if uses[name] == 1 else f"{name} ({group[0].number or group[0].designator})": group
        for name, group in zip(names, groups, strict=True)
    }


def _told_apart(group: Group) -> Iterator[Group]:
    """Several names for a number are one satellite renamed, unless the orbits say otherwise."""
    by_name: dict[str, Group] = {}
    for entry in group:
        by_name.setdefault(entry.name, []).append(entry)
    if len(by_name.keys() - {""}) > 1 and (group[0].number == _PLACEHOLDER or _at_odds(group)):
        yield from by_name.values()
    else:
        yield group


def _at_odds(group: Group) -> bool:
    sets = []
    for entry in group:
        with suppress(InputError):  # told later, if this satellite is chosen
            if not isinstance(part := entry.read(), ElementSet):
                return True  # an ephemeris's OBJECT_ID is whatever its writer likes
            sets.append(part)
    return rival_sets(sets) is not None


def _name(group: Group) -> str:
    """The last that the file gives, since a new satellite is named some days after launch."""
    named = next((entry.name for entry in reversed(group) if entry.name), "")
    return named or str(group[0].number or group[0].designator)


def matches(word: str, satellites: dict[str, Group], place: str) -> list[str]:
    """Those that it names exactly or by a pattern, or else the one that it is a part of."""
    folded, number = " ".join(word.casefold().split()), catalogue_number(word)
    labels = {
        name: {name.casefold()} | {s.casefold() for e in group for s in (e.name, e.designator) if s}
        for name, group in satellites.items()
    }
    pattern, designator = folded.replace("[", "[[]"), international_designator(word).casefold()
    if exact := [
        name
        for name, group in satellites.items()
        if (number is not None and group[0].number == number)
        or designator in labels[name]
        or any(fnmatchcase(label, pattern) for label in labels[name])
    ]:
        return exact
    part = re.compile(rf"(?<!\w){re.escape(folded)}(?!\w)")
    near = [name for name in satellites if part.search(name.casefold())]
    if len(near) == 1:
        return near
    if near:
        raise InputError(f"{place}: {word!r} could be any of {_listed(near)}; give one in full")
    near = get_close_matches(word.upper(), satellites)
    way_out = f"did you mean {' or '.join(near)}?" if near else f"it has {_listed([*satellites])}"
    raise InputError(f"{place}: has no satellite {word!r}; {way_out}")


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more
