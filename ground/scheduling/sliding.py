"""Makes room on an antenna by sliding contacts apart, no further than their needs allow."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable

from ground.scheduling import needs
from ground.scheduling.board import BY_END, Board
from ground.scheduling.choices import Choices
from ground.scheduling.problem import Contacts, LongestGap, NeedKey, Problem
from ground.scheduling.windows import Window, setup_between_s

_EARLIER, _LATER = -1, 1
_LONGEST_CHAIN = 8


class Slider:
    def __init__(self, problem: Problem, choices: Choices, board: Board) -> None:
        self._problem, self._choices, self._board = problem, choices, board
        self._edges_s: dict[str, list[int]] = {name: [] for name in problem.spacecraft}
        self._gap_s: dict[str, int] = {}
        self._counting: set[str] = set()

    def protect(self, key: NeedKey) -> None:
        """From now on, no slide undoes this need."""
        name, need = key[0], self._problem.need(key)
        if isinstance(need, LongestGap):
            self._gap_s[name] = min(need.gap_s, self._gap_s.get(name, need.gap_s))
            return
        if isinstance(need, Contacts) and need.count > 1:
            self._counting.add(name)
        span = needs.span_of(need, self._problem.span_s)
        self._edges_s[name] = sorted({*self._edges_s[name], *span})

    def open_up(self, windows: Iterable[Window]) -> bool:
        """Leave the longest free stretch in each window. False if none grew."""
        grew = False
        for window in windows:
            blocking = [c for c, _ in self._board.in_the_way(window) if c.dish == window.dish]
            splits = range(len(blocking) + 1)
            if 1 < len(splits) <= _LONGEST_CHAIN:
                before_s = self._longest_s(window)
                first = bisect_left(self._board.of_dish[window.dish], blocking[0].end_s, key=BY_END)
                room_s, split = max((self._part(window, first + i), first + i) for i in splits)
                self._part(window, split)
                grew |= room_s > before_s
        return grew

    def _longest_s(self, window: Window) -> int:
        return max((to_s - from_s for from_s, to_s in self._board.room(window)), default=0)

    def _part(self, window: Window, split: int) -> int:
        row = self._board.of_dish[window.dish]
        setup_s = self._problem.stations[window.station].setup_s
        if split > 0:
            self._push(row, split - 1, _EARLIER, row[split - 1].end_s + setup_s - window.start_s)
        if split < len(row):
            self._push(row, split, _LATER, window.end_s + setup_s - row[split].start_s)
        return self._longest_s(window)

    def _push(self, row: list[Window], index: int, way: int, by_s: int, chain: int = 1) -> None:
        contact = row[index]
        if by_s <= 0 or (by_s := min(by_s, self._slack_s(contact, way))) <= 0:
            return
        if 0 <= index + way < len(row):
            apart_s = setup_between_s(self._problem, contact, row[index + way])
            clear_s = _apart_s(contact, row[index + way]) - apart_s
            if clear_s < by_s and chain < _LONGEST_CHAIN:
                self._push(row, index + way, way, by_s - clear_s, chain + 1)
                clear_s = _apart_s(contact, row[index + way]) - apart_s
                if clear_s > 0:  # one of its own may have moved
                    by_s = min(by_s, self._slack_s(contact, way))
            by_s = min(by_s, clear_s)
        if by_s > 0:
            source = self._board.sources[contact]
            self._board.remove(contact)
            moved = contact.cut(contact.start_s + way * by_s, contact.end_s + way * by_s)
            self._board.add(moved, source)

    def _slack_s(self, contact: Window, way: int) -> int:
        """How far its window, its spacecraft's other contacts and its needs let it slide."""
        source, name = self._board.sources[contact], contact.spacecraft
        if source in self._choices.begun or contact in self._choices.standing:
            return 0
        window, edges_s = self._choices.windows[source], self._edges_s[name]
        own = self._board.of_craft[name]
        index = bisect_left(own, contact.end_s, key=BY_END)
        heard_s = own[index - 1].end_s if index else 0
        next_s = own[index + 1].start_s if index + 1 < len(own) else self._problem.span_s
        from_s, to_s = max(window.start_s, heard_s), min(window.end_s, next_s)
        edge = bisect_right(edges_s, contact.start_s)
        if edge < len(edges_s):
            if edges_s[edge] < contact.end_s:
                return 0
            to_s = min(to_s, edges_s[edge])
        if edge:
            from_s = max(from_s, edges_s[edge - 1])
        if name in self._gap_s:
            from_s = max(from_s, next_s - self._gap_s[name] - contact.length_s)
            to_s = min(to_s, heard_s + self._gap_s[name] + contact.length_s)
        if name in self._counting:
            counted_s = contact.start_s - (contact.start_s - contact.aos_s) % needs.RECOUNT_S
            from_s = max(from_s, counted_s)
            to_s = min(to_s, counted_s + needs.RECOUNT_S - 1 + contact.length_s)
        return to_s - contact.end_s if way == _LATER else contact.start_s - from_s


def _apart_s(one: Window, other: Window) -> int:
    return max(one.start_s - other.end_s, other.start_s - one.end_s)
