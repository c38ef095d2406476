"""Contacts as they stand on each antenna and spacecraft, and the room that they leave."""

from bisect import bisect_right, insort
from collections import defaultdict
from collections.abc import Iterator, Mapping
from operator import attrgetter

from ground.scheduling.problem import Problem
from ground.scheduling.windows import Span, Window, setup_between_s

BY_END = attrgetter("end_s")


class Board:
    def __init__(self, problem: Problem, contacts: Mapping[Window, int]) -> None:
        self._problem = problem
        self.sources: dict[Window, int] = {}
        self.of_craft: dict[str, list[Window]] = defaultdict(list)
        self.of_dish: dict[tuple[str, int], list[Window]] = defaultdict(list)
        self._journal: list[tuple[Window, int, bool]] = []
        for contact, source in contacts.items():
            self.add(contact, source)

    def add(self, contact: Window, source: int) -> None:
        self.sources[contact] = source
        self._journal.append((contact, source, True))
        insort(self.of_craft[contact.spacecraft], contact, key=BY_END)
        insort(self.of_dish[contact.dish], contact, key=BY_END)

    def remove(self, contact: Window) -> None:
        self._journal.append((contact, self.sources.pop(contact), False))
        self.of_craft[contact.spacecraft].remove(contact)
        self.of_dish[contact.dish].remove(contact)

    def mark(self) -> int:
        return len(self._journal)

    def undo(self, mark: int) -> None:
        for contact, source, added in reversed(self._journal[mark:]):
            if added:
                self.remove(contact)
            else:
                self.add(contact, source)
        del self._journal[mark:]

    def in_the_way(self, window: Window) -> Iterator[tuple[Window, int]]:
        """The contacts that limit one in a window, each with the time it must keep from them."""
        setup_s = self._problem.stations[window.station].setup_s
        for other in _between(self.of_dish[window.dish], window, setup_s):
            apart_s = setup_between_s(self._problem, window, other)
            if other.start_s - apart_s < window.end_s and window.start_s < other.end_s + apart_s:
                yield other, apart_s
        for other in _between(self.of_craft[window.spacecraft], window, 0):
            if other.dish != window.dish:
                yield other, 0

    def room(self, window: Window, but: Window | None = None) -> list[Span]:
        near = self.in_the_way(window)
        taken = [(c.start_s - apart_s, c.end_s + apart_s) for c, apart_s in near if c != but]
        spans, free_s = [], window.start_s
        for from_s, to_s in sorted(taken):
            if from_s > free_s:
                spans.append((free_s, from_s))
            if to_s > free_s:
                free_s = to_s
        return [*spans, (free_s, window.end_s)] if free_s < window.end_s else spans

    def room_around(self, contact: Window, window: Window) -> Span:
        """How far a contact that is on the board could grow in its window."""
        around = (s for s in self.room(window, contact) if s[0] <= contact.start_s < s[1])
        from_s, to_s = next(around, (contact.start_s, contact.end_s))
        return from_s, max(to_s, contact.end_s)


def _between(contacts: list[Window], window: Window, margin_s: int) -> list[Window]:
    first = last = bisect_right(contacts, window.start_s - margin_s, key=BY_END)
    until_s = window.end_s + margin_s
    while last < len(contacts) and contacts[last].start_s < until_s:
        last += 1
    return contacts[first:last]
