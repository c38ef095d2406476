"""Cuts windows into the pieces from which the optimiser builds contacts.

A contact is an opening piece, which is long enough by itself and needs the antenna's set-up, and
any number of pieces that continue it. Contacts end on a grid and start one set-up after it, so a
handover wastes nothing; both may also lie at a window's edge, or where a need begins or ends.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from flatsat_core.errors import InputError
from ground.scheduling.board import Board
from ground.scheduling.choices import Choices
from ground.scheduling.problem import Contacts, Craft, LongestGap, Problem, Volume
from ground.scheduling.windows import Window

_FINE_STEPS_S, _FINE_CELLS = (10, 15, 30), 400
_STEPS_S, _CELLS = (60, 120, 300, 600, 900, 1800, 3600, 7200, 14400), 15_000
_CELLS_IN_WINDOW, _MOST_CELLS = 300, 200_000


class Piece(NamedTuple):
    part: Window
    source: int
    """Pieces of one window have the same."""
    opens: bool
    keeps: bool = False
    """It is a whole booking of the plan before."""
    owed: bool = False
    """It has begun, so one of the pieces with its source must be taken."""


def choose_step_s(problem: Problem, windows: Sequence[Window]) -> int:
    def cells(step_s: int) -> int:
        return sum(w.length_s // _step_in_s(problem, w, step_s) for w in windows)

    if problem.step_s and cells(problem.step_s) > _MOST_CELLS:
        cause = f"cuts the passes into more than {_MOST_CELLS:,} parts"
        raise InputError(
            f"{problem.name}: step_s: {problem.step_s} {cause}; raise it or leave it out"
        )
    fine = (step_s for step_s in _FINE_STEPS_S if cells(step_s) <= _FINE_CELLS)
    coarse = (step_s for step_s in _STEPS_S if cells(step_s) <= _CELLS)
    return problem.step_s or next(fine, 0) or next(coarse, _STEPS_S[-1])


def coarsest_step_s(problem: Problem, windows: Sequence[Window], step_s: int) -> int:
    return max((_step_in_s(problem, window, step_s) for window in windows), default=step_s)


def all_pieces(
    problem: Problem, choices: Choices, step_s: int, draft: Mapping[Window, int]
) -> list[Piece]:
    """By start. The draft's contacts are among them, and others can lie close beside those."""
    board, known = Board(problem, draft), {**choices.standing, **draft}
    own: dict[int, list[Window]] = defaultdict(list)
    for contact, source in known.items():
        own[source].append(contact)
    pieces = []
    for source, window in enumerate(choices.windows):
        near = [item for item in board.in_the_way(window) if item[0].dish == window.dish]
        starts_s = [other.end_s + apart_s for other, apart_s in near]
        starts_s += [contact.start_s for contact in own[source]]
        ends_s = [other.start_s - apart_s for other, apart_s in near]
        ends_s += [contact.end_s for contact in own[source]]
        if (least_s := choices.begun.get(source)) is None:
            cut = list(_pieces_of(problem, window, source, step_s, starts_s, ends_s))
        else:
            ends_s = _ends_in(window, _step_in_s(problem, window, step_s), [least_s, *ends_s])
            parts = (window.cut(window.start_s, end_s) for end_s in ends_s if end_s >= least_s)
            cut = [Piece(part, source, True, owed=True) for part in parts]
        for contact in own[source]:
            whole = Piece(contact, source, True, contact in choices.standing, least_s is not None)
            cut += [] if whole in cut else [whole]
        pieces += cut
    return sorted(pieces, key=lambda piece: piece.part.start_s)


def _pieces_of(
    problem: Problem,
    window: Window,
    source: int,
    step_s: int,
    more_starts_s: list[int],
    more_ends_s: list[int],
) -> Iterator[Piece]:
    craft, setup_s = problem.spacecraft[window.spacecraft], problem.stations[window.station].setup_s
    step_s = _step_in_s(problem, window, step_s)
    counts = [
        need
        for need in craft.needs
        if isinstance(need, Contacts)
        and need.start_s < window.end_s
        and need.end_s > window.start_s
    ]
    need_starts_s, need_ends_s = _need_edges(craft)
    ends_s = _ends_in(window, step_s, (*need_ends_s, *more_ends_s))
    grid_s = range(window.start_s + (setup_s - window.start_s) % step_s, window.end_s, step_s)
    further_s = (t_s for t_s in (*need_starts_s, *more_starts_s) if t_s > window.start_s)
    for start_s in sorted({window.start_s, *grid_s, *further_s}):
        for end_s in _reaches(start_s, start_s + craft.shortest_s, ends_s, counts):
            yield Piece(window.cut(start_s, end_s), source, True)
    for start_s, end_s in pairwise(ends_s):
        if start_s >= window.start_s + craft.shortest_s or start_s in more_ends_s:
            # A contact that runs on into a need's span counts there too, once it is long enough.
            later = [need for need in counts if need.start_s >= start_s]
            for reach_s in _reaches(start_s, end_s, ends_s, later) if later else [end_s]:
                yield Piece(window.cut(start_s, reach_s), source, False)


def _ends_in(window: Window, step_s: int, marks_s: Iterable[int]) -> list[int]:
    grid_s = range(window.start_s - window.start_s % step_s + step_s, window.end_s, step_s)
    inside_s = (t_s for t_s in marks_s if window.start_s < t_s < window.end_s)
    return sorted({*grid_s, *inside_s, window.end_s})


def joined(pieces: Iterable[Piece]) -> dict[Window, int]:
    """The contacts that pieces make, each with its source."""
    contacts: dict[Window, int] = {}
    for part, source, opens, *_ in sorted(pieces, key=lambda p: (p.source, p.part.start_s)):
        start_s = part.start_s if opens else contacts.popitem()[0].start_s
        contacts[part.cut(start_s, part.end_s)] = source
    return contacts


def _step_in_s(problem: Problem, window: Window, step_s: int) -> int:
    """Longer in a window of many hours, so that it does not coarsen the grid of short passes."""
    steps_s = (step for step in (step_s, *_STEPS_S) if step >= step_s)
    fitting_s = (step for step in steps_s if window.length_s <= step * _CELLS_IN_WINDOW)
    return problem.step_s or next(fitting_s, max(step_s, _STEPS_S[-1]))


def _need_edges(craft: Craft) -> tuple[list[int], list[int]]:
    starts_s, ends_s = [], []
    for need in craft.needs:
        match need:
            case Contacts():
                starts_s += [need.start_s]
                ends_s += [need.start_s, need.end_s]
            case Volume():
                starts_s += [need.release_s - craft.acquisition_s]
                ends_s += [need.deadline_s]
            case LongestGap():
                pass
    return starts_s, ends_s


def _reaches(start_s: int, least_s: int, ends_s: list[int], counts: list[Contacts]) -> list[int]:
    """The first end from `least_s`, and each later one at which the piece counts for more."""
    index = bisect_left(ends_s, least_s)
    reaches_s = []
    while index < len(ends_s):
        reaches_s.append(end_s := ends_s[index])
        enough_s = (
            t_s
            for need in counts
            if need.start_s < end_s < (t_s := max(start_s, need.start_s) + need.length_s)
            and t_s <= need.end_s
        )
        index = bisect_left(ends_s, min(enough_s, default=ends_s[-1] + 1))
    return reaches_s
