"""Searches for the best plan, within a limit of work that does not depend on the clock.

A small problem is solved whole, one objective after another. A fleet in close formation is beyond
that: HiGHS needs minutes for the relaxation alone. There the draft's contacts are held, and the
time around them is shared out by one program after another, each over a slice of the span.
"""

import math
from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np

from ground.scheduling import needs
from ground.scheduling.choices import Choices
from ground.scheduling.draft import drafts
from ground.scheduling.model import Model
from ground.scheduling.pieces import all_pieces, choose_step_s, coarsest_step_s, joined
from ground.scheduling.problem import NeedKey, Problem
from ground.scheduling.program import Floats
from ground.scheduling.reach import within_reach
from ground.scheduling.score import PRIORITIES, Judged, by_spacecraft, judge
from ground.scheduling.sharing import shared_out
from ground.scheduling.windows import union

_RELAXED_WHOLE = 6000  # pieces
_SOLVED_WHOLE = 1500
_NODE_WORK = 30_000  # nodes times pieces, for each objective of a problem that is solved whole
_CLOSE = 0.08  # of the fleet's contact time
_EXACT, _ROUNDING = 1e-6, 1e-3


class Outcome(NamedTuple):
    best: Judged
    step_s: int
    needs_bound: int
    worth_bound: float


def search(problem: Problem, choices: Choices) -> Outcome:
    windows = by_spacecraft(choices.windows)
    wanted = [
        (name, index)
        for name, craft in problem.spacecraft.items()
        for index, need in enumerate(craft.needs)
        if within_reach(craft, need, windows[name], problem.span_s)
    ]
    step_s = choose_step_s(problem, choices.windows)
    judged = (judge(problem, choices, *draft) for draft in drafts(problem, choices, wanted))
    best = max(judged, key=lambda draft: draft.score)
    if not choices.windows:
        return Outcome(best, step_s, len(best.met), best.score.worth)
    model = Model(problem, all_pieces(problem, choices, step_s, best.contacts), choices.now_s)
    return _Search(model, choices, best).run(
        wanted, coarsest_step_s(problem, choices.windows, step_s)
    )


class _Search:
    def __init__(self, model: Model, choices: Choices, best: Judged) -> None:
        self._model, self._choices, self._best = model, choices, best
        self._size = len(model.pieces)

    def run(self, wanted: list[NeedKey], step_s: int) -> Outcome:
        self._offer(shared_out(self._model, self._choices, self._best.contacts))
        needs_bound, worth_bound = len(wanted), self._tangent_bound()
        if self._size <= _RELAXED_WHOLE:
            self._model.add_needs(wanted)
            if self._size <= _SOLVED_WHOLE:
                needs_bound, worth_bound = self._solve_whole(worth_bound)
            else:
                needs_bound = self._relaxed_needs_bound()
                worth_bound = min(worth_bound, self._relaxed_bound())
        return Outcome(self._best, step_s, max(needs_bound, len(self._best.met)), worth_bound)

    def _offer(self, values: Floats) -> None:
        model = self._model
        contacts = joined(compress(model.pieces, values > 0.5))
        favoured = {key for key, column in model.need_columns.items() if values[column] > 0.5}
        found = judge(model.problem, self._choices, contacts, favoured or self._best.met)
        if found.score > self._best.score:
            self._best = found

    def _tangent_bound(self) -> float:
        """Leaves the needs out, and values each spacecraft's time along a tangent of its curve.

        Any tangents give a bound. Those at the plan's own times are tried first; then, where
        long passes let spacecraft trade their time, those at even shares.
        """
        own, crafts = by_spacecraft(self._best.contacts), self._model.problem.spacecraft
        times_s = np.array([sum(c.length_s for c in own[name]) for name in crafts], float)
        weights = np.array([needs.weight(craft) for craft in crafts.values()])
        held = np.zeros(len(self._model.program.upper))
        held[: self._size] = np.nan
        bound, tries_s = self._bound_alone(), [times_s]
        if any(w.length_s > needs.RECOUNT_S for w in self._choices.windows):
            tries_s.append(weights * times_s.sum() / weights.sum())
        for at_s in tries_s:
            objective, intercept = self._model.tangents(at_s)
            if not (found := self._model.program.solve(objective, held=held)):
                break
            bound = min(bound, intercept + found.bound)
            if bound - self._best.score.worth < _CLOSE * weights.sum():
                break
        return bound

    def _bound_alone(self) -> float:
        """If each had all of its time in view. It stands where a relaxation is too much work."""
        windows, bound = by_spacecraft(self._choices.windows), 0.0
        for name, craft in self._model.problem.spacecraft.items():
            in_view_s = sum(to_s - from_s for from_s, to_s in union(windows[name]))
            most_s = in_view_s if craft.wanted_s is None else min(in_view_s, craft.wanted_s)
            bound += needs.time_worth(craft, most_s)
        return bound

    def _relaxed_bound(self) -> float:
        floors = [(row, reached - _EXACT) for row, reached in self._objectives()]
        solution = self._model.program.solve(self._model.worth, floors=floors)
        return solution.bound if solution else math.inf

    def _relaxed_needs_bound(self) -> int:
        model = self._model
        if len(self._best.met) < len(model.need_columns):
            count = model.objective(dict.fromkeys(model.need_columns.values(), 1.0))
            floors = [
                (row, at - _EXACT) for row, at in self._objectives() if not row[: self._size].any()
            ]
            if solution := model.program.solve(count, floors=floors):
                return math.floor(solution.bound + _ROUNDING)
        return len(model.need_columns)

    def _objectives(self) -> Iterator[tuple[Floats, int]]:
        """All that come before worth, each with what the best plan has reached by then."""
        model = self._model
        for index, priority in enumerate(PRIORITIES):
            columns = model.need_columns.items()
            if tier := [i for key, i in columns if model.problem.need(key).priority == priority]:
                yield model.objective(dict.fromkeys(tier, 1.0)), self._best.score.met[index]
        if kept := [column for column, piece in enumerate(model.pieces) if piece.keeps]:
            yield model.objective(dict.fromkeys(kept, 1.0)), self._best.score.kept

    def _solve_whole(self, worth_bound: float) -> tuple[int, float]:
        program, nodes, needs_bound = self._model.program, _NODE_WORK // self._size, 0
        floors: list[tuple[Floats, float]] = []
        for stage, (row, reached) in enumerate(self._objectives()):
            most = round(row.sum())
            if reached < most and (
                found := program.solve(row, floors=floors, nodes=nodes, slack=0.99)
            ):
                self._offer(found.values)
                most = math.floor(found.bound + _ROUNDING)
            needs_bound += 0 if row[: self._size].any() else most
            floors = [(row, at - _EXACT) for row, at in list(self._objectives())[: stage + 1]]
        if worth_bound > self._best.score.worth + _EXACT:
            if found := program.solve(self._model.worth, floors=floors, nodes=nodes, slack=_EXACT):
                self._offer(found.values)
            worth_bound = min(worth_bound, found.bound if found else self._relaxed_bound())
        return needs_bound, worth_bound
