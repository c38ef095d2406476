"""Shares out the time around a draft's contacts, by one program for each slice of the span."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ground.scheduling import needs
from ground.scheduling.choices import Choices
from ground.scheduling.model import Model
from ground.scheduling.problem import Contacts
from ground.scheduling.program import Floats
from ground.scheduling.windows import Window

_SLICE, _OVERLAP = 900, 250  # pieces; a contact cannot run on into a slice that is held
_LEAST_SLICE = 100
_SWEPT_TWICE = 8000
_NEARLY_LINEAR = 0.85  # of the gain that the tangents promised
_IN_USE = 0.8  # of an antenna's time in view, the rest being set-up
_SLACK = 5e-3  # of worth
_ROUNDING = 1e-6


def shared_out(model: Model, choices: Choices, draft: dict[Window, int]) -> Floats:
    """Which pieces to take. The draft's contacts can only grow, so its needs stay met."""
    sharer = _Sharer(model, choices, draft)
    size = len(model.pieces)
    for first, last in _slices(size, 0):
        sharer.improve(first, last, looking_ahead=True)
    if _SLICE < size <= _SWEPT_TWICE:
        for first, last in _slices(size, _SLICE // 3):
            sharer.improve(first, last, looking_ahead=False)
    return sharer.taken


def _slices(size: int, offset: int) -> Iterator[tuple[int, int]]:
    for first in range(offset, max(size - _OVERLAP, 1), _SLICE - _OVERLAP):
        yield first, min(first + _SLICE, size)


class _Sharer:
    def __init__(self, model: Model, choices: Choices, draft: dict[Window, int]) -> None:
        self._model, self._windows, self._size = model, choices.windows, len(model.pieces)
        self._program = model.program.copy()
        self.taken, self._fixed = np.zeros(self._size), np.zeros(self._size, bool)
        self._hold(choices, draft)
        self._shares = _shares(choices.windows)

    def _prospects_s(self, last: int) -> Floats:
        """The time that each spacecraft can expect after a piece. Without it, the first slices
        would go to even out totals that later ones even out for nothing."""
        model = self._model
        expected_s = dict.fromkeys(model.problem.spacecraft, 0.0)
        if last < self._size:
            from_s = model.pieces[last].part.start_s
            for window, share in zip(self._windows, self._shares, strict=True):
                left_s = window.end_s - max(window.start_s, from_s)
                if left_s > 0 and model.problem.spacecraft[window.spacecraft].wanted_s is None:
                    expected_s[window.spacecraft] += _IN_USE * share * left_s
        drafted_s = model.times_s(self.taken * (np.arange(self._size) >= last))
        further_s: Floats = np.array([*expected_s.values()]) - drafted_s
        return further_s.clip(0.0)

    def improve(self, first: int, last: int, looking_ahead: bool) -> None:
        """Along the tangents of the curves of worth, in halves if those bend within the slice.

        On the curves themselves, the relaxation mixes all spacecraft evenly and takes seconds.
        """
        model = self._model
        prospects_s = self._prospects_s(last if looking_ahead else self._size)
        held = np.zeros(len(self._program.upper))
        held[: self._size] = self.taken
        held[first:last][~self._fixed[first:last]] = np.nan
        linear, _ = model.tangents(model.times_s(self.taken) + prospects_s)
        found = self._solve(linear, held)
        promised = float(linear[: self._size] @ (found - self.taken))
        gain = model.worth_of(found, prospects_s) - model.worth_of(self.taken, prospects_s)
        if gain < _NEARLY_LINEAR * promised - _SLACK and last - first >= 2 * _LEAST_SLICE:
            middle = (first + last) // 2
            self.improve(first, middle + (last - first) // 8, looking_ahead)
            self.improve(middle, last, looking_ahead)
        elif gain > 0.0:
            self.taken = found

    def _solve(self, objective: Floats, held: Floats) -> Floats:
        """Whole values are sought only among the pieces that the relaxation or the plan uses."""
        if solution := self._program.solve(objective, held=held):
            shares = solution.values[: self._size]
            if np.abs(shares - np.round(shares)).max() > _ROUNDING:
                held[np.flatnonzero((shares < _ROUNDING) & (self.taken == 0.0))] = 0.0
                solution = self._program.solve(objective, held=held, nodes=1, slack=_SLACK)
        return np.round(solution.values[: self._size]) if solution else self.taken

    def _hold(self, choices: Choices, draft: dict[Window, int]) -> None:
        columns = defaultdict(list)
        for column, piece in enumerate(self._model.pieces):
            columns[piece.source].append((column, piece))
        for contact, source in draft.items():
            own, keeps = columns[source], contact in choices.standing
            whole = next(i for i, p in own if p.part == contact and p.opens and p.keeps == keeps)
            self.taken[whole], self._fixed[whole] = 1.0, keeps
            for t_s in contact.start_s, contact.end_s - 1:
                over = (i for i, p in own if p.part.start_s <= t_s < p.part.end_s)
                self._program.row(((i, -1.0) for i in over), -1.0)
            openings = [(i, p.part.start_s) for i, p in own if p.opens]
            self._fixed[[i for i, t_s in openings if contact.start_s < t_s < contact.end_s]] = True
            if self._is_counted(contact):
                from_s = contact.start_s - (contact.start_s - contact.aos_s) % needs.RECOUNT_S
                in_time = (i for i, t_s in openings if from_s <= t_s <= contact.start_s)
                self._program.row(((i, -1.0) for i in in_time), -1.0)

    def _is_counted(self, contact: Window) -> bool:
        """Whether it might stop counting if it were joined to the one before."""
        return any(
            isinstance(need, Contacts) and need.count > 1 and needs.occasion(need, contact)
            for need in self._model.problem.spacecraft[contact.spacecraft].needs
        )


def _shares(windows: list[Window]) -> list[float]:
    """The part of each window that it would get, if all in view took even turns."""
    shares = [1.0] * len(windows)
    by_dish = defaultdict(list)
    for source, window in enumerate(windows):
        by_dish[window.dish].append(source)
    for sources in by_dish.values():
        spans_s = np.array([(windows[i].start_s, windows[i].end_s) for i in sources])
        edges_s = np.unique(spans_s)
        starts_s, ends_s = np.sort(spans_s, axis=0).T
        rivals = np.searchsorted(starts_s, edges_s, "right") - np.searchsorted(
            ends_s, edges_s, "right"
        )
        had_s = np.cumsum([0.0, *(np.diff(edges_s) / np.maximum(rivals[:-1], 1))])
        got_s = np.diff(np.interp(spans_s, edges_s, had_s))[:, 0]
        for source, share_s in zip(sources, got_s.tolist(), strict=True):
            shares[source] = share_s / windows[source].length_s
    return shares
