"""Books what one need takes, where antenna time is cheapest, around what is already booked."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from ground.scheduling import needs
from ground.scheduling.board import Board
from ground.scheduling.choices import Choices
from ground.scheduling.prices import Prices
from ground.scheduling.problem import (
    BITS_PER_MB,
    Contacts,
    Craft,
    LongestGap,
    NeedKey,
    Problem,
    Volume,
)
from ground.scheduling.windows import Span, Window

_UPSET_COST = 1e6  # of moving a booking that stood
_MOST_STARTS = 24  # tried in one free stretch
_VOLUMES_A_STEP = 16  # that are as much work to send down as one option is to weigh


class _Option(NamedTuple):
    contact: Window
    source: int
    grows: Window | None = None


class Placer:
    def __init__(
        self, problem: Problem, choices: Choices, board: Board, prices: Prices, lean: bool
    ) -> None:
        """If `lean`, a need takes only its part of a booking that stood, and not all of it."""
        self._lean = lean
        self._problem, self._choices, self._board, self._prices = problem, choices, board, prices
        self._standing = Board(problem, choices.standing)
        self.work = 0
        """Windows and options weighed."""

    def place(self, key: NeedKey, sources: list[int], volumes: list[Volume]) -> bool:
        """All of a need, or nothing. `volumes` are those that its spacecraft already carries."""
        craft, need = self._problem.spacecraft[key[0]], self._problem.need(key)
        own, mark = self._board.of_craft[key[0]], self._board.mark()
        self.work += 1 + len(own) // 4
        if isinstance(need, Contacts):
            placed = self._count(craft, own, need, sources)
        elif isinstance(need, LongestGap):
            placed = self._gap(craft, own, need, sources)
        else:
            placed = self._volume(craft, own, need, sources, volumes)
        if not placed:
            self._board.undo(mark)
        return placed

    def restore_standing(self) -> None:
        """Put back each booking of the plan before for which there is still room."""
        for source in sorted(set(self._choices.standing.values())):
            for option in self._as_booked(source):
                self._take(option)

    def _cost(self, option: _Option) -> float:
        contact, _, grows = option
        self.work += 1
        if contact in self._choices.standing:
            return 0.0
        setup_s = self._problem.stations[contact.station].setup_s
        taken_s = contact.length_s - (grows.length_s if grows else -setup_s)
        cost = taken_s * self._prices.mean(contact.dish, contact.start_s - setup_s, contact.end_s)
        if self._choices.standing:
            for other, _ in self._standing.in_the_way(contact):
                within = self._lean and other[:3] == contact[:3] and _holds(other, contact)
                cost += -cost if within else _UPSET_COST
        return cost

    def _take(self, option: _Option) -> bool:
        contact, source, grows = option
        if grows and grows not in self._board.sources:
            return False
        if any(other != grows for other, _ in self._board.in_the_way(contact)):
            return False
        if grows:
            self._board.remove(grows)
        self._board.add(contact, source)
        return True

    def _as_booked(self, source: int) -> Iterator[_Option]:
        window = self._choices.windows[source]
        for contact, _ in list(self._standing.in_the_way(window)):
            if self._choices.standing[contact] == source and contact not in self._board.sources:
                near = [other for other, _ in self._board.in_the_way(contact)]
                part = near[0] if len(near) == 1 else None
                if not near:
                    yield _Option(contact, source)
                elif part and self._board.sources[part] == source and _holds(contact, part):
                    yield _Option(contact, source, part)

    def _options(
        self, craft: Craft, source: int, span: Span, new_s: int, more_s: int
    ) -> Iterator[_Option]:
        """New contacts with up to `new_s` in a span, and ones that gain up to `more_s` there."""
        window, board = self._choices.windows[source], self._board
        self.work += 1
        if self._choices.standing and not self._lean:
            yield from self._as_booked(source)
        for contact, _ in board.in_the_way(window):
            if board.sources[contact] == source:
                from_s, to_s = board.room_around(contact, window)
                end_s = min(to_s, span[1], max(contact.end_s, span[0]) + more_s)
                if end_s > contact.end_s:
                    yield _Option(contact.cut(contact.start_s, end_s), source, contact)
                start_s = max(from_s, span[0], min(contact.start_s, span[1]) - more_s)
                if start_s < contact.start_s and source not in self._choices.begun:
                    yield _Option(contact.cut(start_s, contact.end_s), source, contact)
        if source in self._choices.begun:
            return
        rooms = board.room(window)
        if self._choices.standing:
            rooms += [gap for room in rooms for gap in self._standing.room(window.cut(*room))]
        for booked, _ in self._standing.in_the_way(window) if self._lean else ():
            rooms += board.room(booked) if self._choices.standing[booked] == source else []
        for from_s, to_s in rooms:
            first_s, last_s = max(from_s, span[0]), min(to_s, span[1])
            if first_s >= last_s or to_s - from_s < craft.shortest_s:
                continue
            length_s = max(min(new_s, last_s - first_s), craft.shortest_s)
            earliest_s = min(first_s, to_s - length_s)
            latest_s = max(last_s - length_s, from_s)
            apart_s = max(needs.RECOUNT_S, (latest_s - earliest_s) // _MOST_STARTS)
            for start_s in sorted({earliest_s, *range(earliest_s, latest_s, apart_s), latest_s}):
                yield _Option(window.cut(start_s, start_s + length_s), source)

    def _count(self, craft: Craft, own: list[Window], need: Contacts, sources: list[int]) -> bool:
        span = need.start_s, need.end_s
        while len(had := {needs.occasion(need, contact) for contact in own} | {None}) <= need.count:
            options = [
                option
                for source in sources
                for more_s in self._shortfalls_s(need, source)
                for option in self._options(craft, source, span, need.length_s, more_s)
                if needs.occasion(need, option.contact) not in had
                and not (option.grows and needs.occasion(need, option.grows))
            ]
            before = len(had)
            for option in sorted(options, key=self._cost):
                occasion = needs.occasion(need, option.contact)
                if len(had) <= need.count and occasion not in had and self._take(option):
                    had.add(occasion)
            if len(had) == before:
                return False
        return True

    def _shortfalls_s(self, need: Contacts, source: int) -> list[int]:
        """What each contact in a window lacks to count."""
        inside_s = (
            max(min(contact.end_s, need.end_s) - max(contact.start_s, need.start_s), 0)
            for contact, _ in self._board.in_the_way(self._choices.windows[source])
            if self._board.sources[contact] == source
        )
        return sorted({max(need.length_s - length_s, 0) for length_s in inside_s}) or [0]

    def _gap(self, craft: Craft, own: list[Window], need: LongestGap, sources: list[int]) -> bool:
        while long := [
            g for g in needs.gaps(own, self._problem.span_s) if g[1] - g[0] > need.gap_s
        ]:
            heard_s, next_s = long[0]
            due_s = heard_s + need.gap_s
            span = heard_s, due_s + craft.shortest_s
            more_s = min(next_s - due_s, craft.shortest_s + need.gap_s)
            options = [
                option
                for source in sources
                if (window := self._choices.windows[source]).start_s <= due_s
                and window.end_s > heard_s
                for option in self._options(craft, source, span, craft.shortest_s, more_s)
                if option.contact.start_s <= due_s and option.contact.end_s > heard_s
            ]
            enough_s = next_s - need.gap_s
            options.sort(
                key=lambda option: (
                    (1.0 + self._cost(option))
                    / (min(option.contact.end_s, enough_s) - heard_s) ** 2
                )
            )
            if not any(map(self._take, options)):
                return False
        return True

    def _volume(
        self, craft: Craft, own: list[Window], need: Volume, sources: list[int], met: list[Volume]
    ) -> bool:
        """The others fit, so whatever is short can be made up inside this one's span."""
        span = need.release_s - craft.acquisition_s, need.deadline_s
        while (short_mb := needs.shortfall_mb(craft, own, need, met)) > 0.0:
            self.work += len(met) // _VOLUMES_A_STEP
            ranked = []
            for source in sources:
                if rate_bit_s := self._choices.windows[source].rate_bit_s:
                    more_s = math.ceil(short_mb * BITS_PER_MB / rate_bit_s)
                    new_s = more_s + craft.acquisition_s
                    for option in self._options(craft, source, span, new_s, more_s):
                        gain_mb = needs.room_mb(craft, option.contact, need)
                        gain_mb -= needs.room_mb(craft, option.grows, need) if option.grows else 0
                        if gain_mb > 0.0:
                            ranked.append((self._cost(option) / min(gain_mb, short_mb), option))
            ranked.sort(key=lambda entry: entry[0])
            if not any(self._take(option) for _, option in ranked):
                return False
        return True


def _holds(whole: Window, part: Window) -> bool:
    """Whether one contact can stand in for another, and count as it did."""
    turns = {(contact.start_s - contact.aos_s) // needs.RECOUNT_S for contact in (whole, part)}
    return whole.start_s <= part.start_s and part.end_s <= whole.end_s and len(turns) == 1
