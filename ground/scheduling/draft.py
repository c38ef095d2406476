"""A first plan, which books only what the needs take, for the optimiser to start from.

Needs are placed in order of priority. Then each that failed evicts a contact or two from one of
its windows, and the needs that those served are placed again. A trade that loses is undone.
"""

import random
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

from ground.scheduling import needs
from ground.scheduling.board import Board
from ground.scheduling.choices import Choices
from ground.scheduling.placing import Placer
from ground.scheduling.prices import Prices
from ground.scheduling.problem import NeedKey, Problem, Volume
from ground.scheduling.sliding import Slider
from ground.scheduling.windows import Window

_WORK = 60_000  # for trades, as `Placer` counts it
_FRUITLESS_TRADES = 40  # for each unmet need, before giving up
_MOST_EVICTED = 2
_MOST_OPENED = 12  # windows of one need in which others are slid aside


class Draft(NamedTuple):
    contacts: dict[Window, int]
    met: set[NeedKey]


def drafts(problem: Problem, choices: Choices, wanted: Collection[NeedKey]) -> Iterator[Draft]:
    """In a replan that leaves needs unmet, a second that is readier to shorten what stood."""
    yield (first := _Drafter(problem, choices, sorted(wanted), lean=False).run())
    if choices.standing and len(first.met) < len(wanted):
        yield _Drafter(problem, choices, sorted(wanted), lean=True).run()


class _Drafter:
    def __init__(
        self, problem: Problem, choices: Choices, wanted: list[NeedKey], lean: bool
    ) -> None:
        self._problem, self._choices, self._wanted = problem, choices, wanted
        own = defaultdict(list)
        for source, window in enumerate(choices.windows):
            own[window.spacecraft].append((source, window))
        self._windows: dict[NeedKey, dict[int, Window]] = {}
        for key in wanted:
            from_s, to_s = needs.span_of(problem.need(key), problem.span_s)
            self._windows[key] = {
                source: window.cut(max(window.start_s, from_s), min(window.end_s, to_s))
                for source, window in own[key[0]]
                if window.start_s < to_s and window.end_s > from_s
            }
        self._prices = Prices(problem, {k: [*own.values()] for k, own in self._windows.items()})
        self._board = Board(problem, choices.history)
        self._placer = Placer(problem, choices, self._board, self._prices, lean)
        self._slider = Slider(problem, choices, self._board)
        self._met: dict[str, frozenset[NeedKey]] = dict.fromkeys(problem.spacecraft, frozenset())
        self._random = random.Random(0)

    def run(self) -> Draft:
        for key in sorted(self._wanted, key=self._urgency):
            self._place(key)
        limit, fruitless = self._placer.work + _WORK, 0
        last_gain = self._board.mark(), dict(self._met)
        while self._placer.work < limit:
            unmet = [k for k in self._wanted if k not in self._met[k[0]] and self._windows[k]]
            if fruitless >= _FRUITLESS_TRADES * len(unmet):
                break
            priorities = [self._problem.need(key).priority for key in unmet]
            (key,) = self._random.choices(unmet, [0.5**priority for priority in priorities])
            fruitless += 1
            if self._trade(key):
                fruitless, last_gain = 0, (self._board.mark(), dict(self._met))
        # Even trades that led nowhere would only move bookings for nothing.
        self._board.undo(last_gain[0])
        self._met = last_gain[1]
        self._placer.restore_standing()
        return Draft(self._board.sources, {key for keys in self._met.values() for key in keys})

    def _urgency(self, key: NeedKey) -> tuple[int, float, NeedKey]:
        return self._problem.need(key).priority, -self._prices.pressure[key], key

    def _place(self, key: NeedKey) -> bool:
        carried = (self._problem.need(other) for other in sorted(self._met[key[0]]))
        volumes = [need for need in carried if isinstance(need, Volume)]
        windows = self._windows[key]
        if not self._placer.place(key, list(windows), volumes):
            some = self._random.sample([*windows.values()], min(len(windows), _MOST_OPENED))
            self._placer.work += 8 * len(some)
            if not (self._slider.open_up(some) and self._placer.place(key, list(windows), volumes)):
                return False
        self._met[key[0]] |= {key}
        self._slider.protect(key)
        return True

    def _trade(self, key: NeedKey) -> bool:
        """True if it gained. An even trade stays too, since it may open the way to a gain."""
        board, mark, met = self._board, self._board.mark(), dict(self._met)
        window = self._random.choice([*self._windows[key].values()])
        movable = [
            contact
            for contact, _ in board.in_the_way(window)
            if board.sources[contact] not in self._choices.begun
        ]
        first = self._random.randrange(len(movable) or 1)
        upset: set[NeedKey] = set()
        for contact in movable[first : first + self._random.randint(1, _MOST_EVICTED)]:
            source = board.sources[contact]
            board.remove(contact)
            upset |= {k for k in self._met[contact.spacecraft] if source in self._windows[k]}
            self._met[contact.spacecraft] -= upset
        priority = self._problem.need(key).priority
        lost = []
        if placed := self._place(key):
            for other in sorted(upset, key=self._urgency):
                if not self._place(other):
                    lost.append(self._problem.need(other).priority)
                    if lost[0] < priority or (lost[0] == priority and len(lost) > 1):
                        placed = False
                        break
        if not placed:
            board.undo(mark)
            self._met = met
        return placed and lost != [priority]
