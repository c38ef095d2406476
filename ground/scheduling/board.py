"""Contacts as they stand on each antenna and spacecraft, and the room that they leave."""

from bisect import bisect_right, insort
from collections import defaultdict
from collections.abc import Iterator, Mapping
from operator import attrgetter

from ground.scheduling.problem import Problem
from ground.scheduling.windows import Span, Window, setup_between_s, without

_END = attrgetter("end_s")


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
        insort(self.of_craft[contact.spacecraft], contact, key=_END)
        insort(self.of_dish[contact.dish], contact, key=_END)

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
        spans = [(window.start_s, window.end_s)]
        for other, apart_s in self.in_the_way(window):
            if other != but:
                spans = without(spans, other.start_s - apart_s, other.end_s + apart_s)
        return spans

    def room_around(self, contact: Window, window: Window) -> Span:
        """How far a contact that is on the board could grow in its window."""
        around = (s for s in self.room(window, contact) if s[0] <= contact.start_s < s[1])
        from_s, to_s = next(around, (contact.start_s, contact.end_s))
        return from_s, max(to_s, contact.end_s)


def _between(contacts: list[Window], window: Window, margin_s: int) -> Iterator[Window]:
    for index in range(bisect_right(contacts, window.start_s - margin_s, key=_END), len(contacts)):
        if contacts[index].start_s >= window.end_s + margin_s:
            return
        yield contacts[index]
