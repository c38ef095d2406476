"""The faults that are on, and the true times of all that have been."""

import asyncio
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from flatsat.results import FaultEntry
from hil.faults.kinds import FaultKind, Setter, Site, Values

MAX_ENTRIES = 10_000


@dataclass(frozen=True, eq=False)
class Injection:
    """One request for a fault. `parameters` are in the units of their names, `values` in SI."""

    unit: str
    kind: FaultKind
    parameters: dict[str, float | str]
    values: Values


def now_s() -> float:
    return round(asyncio.get_running_loop().time(), 6)


class ActiveFaults:
    """Where several ask for one fault of one unit, it is on for as long as any of them is, at the
    size of the latest to start.
    """

    def __init__(self, sites: Mapping[Site, Setter]) -> None:
        self._sites = sites
        self._on: dict[Injection, int | None] = {}
        """Oldest first, each with its place in `entries`."""
        self.entries: list[FaultEntry] = []
        self.left_out = 0
        self.changed_s = -math.inf
        """When one last started or ended."""

    @property
    def on(self) -> list[Injection]:
        return list(self._on)

    def of(self, unit: str, fault: str) -> list[Injection]:
        return [on for on in self._on if (on.unit, on.kind.name) == (unit, fault)]

    def start(self, injection: Injection) -> None:
        unit, kind, t_s = injection.unit, injection.kind, now_s()
        self.changed_s = t_s
        place = len(self.entries) if len(self.entries) < MAX_ENTRIES else None
        if place is None:
            self.left_out += 1
        else:
            end_s = t_s if kind.sudden else None
            self.entries.append(FaultEntry(unit, kind.name, injection.parameters, t_s, end_s))
        if not kind.sudden:
            self._on[injection] = place
        self._sites[kind.site](unit, kind.name, injection.values)

    def end(self, injection: Injection, cause: str) -> None:
        """Does nothing to one that is not on."""
        if injection not in self._on:
            return
        unit, kind = injection.unit, injection.kind
        self.changed_s = now_s()
        before = self.of(unit, kind.name)[-1].values
        if (place := self._on.pop(injection)) is not None:
            self.entries[place] = replace(self.entries[place], end_s=now_s(), note=cause)
        others = self.of(unit, kind.name)
        if (after := others[-1].values if others else None) != before:
            self._sites[kind.site](unit, kind.name, after)
