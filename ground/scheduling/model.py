"""The schedule as a program: a binary for each piece, and one for each need.

On one antenna the rows are those of an interval graph, whose relaxation is exact. Only the needs,
the sharing of time and a spacecraft in view of two stations make it fractional.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, pairwise, product

import numpy as np

from ground.scheduling import needs
from ground.scheduling.pieces import Piece
from ground.scheduling.problem import (
    BITS_PER_MB,
    Contacts,
    Craft,
    LongestGap,
    NeedKey,
    Problem,
    Volume,
)
from ground.scheduling.program import Floats, Indices, Program

_MINUTE_S = 60.0


class Model:
    """The first variables are the pieces, in order."""

    def __init__(self, problem: Problem, pieces: Sequence[Piece], now_s: int | None) -> None:
        self.problem, self.pieces = problem, pieces
        self.program = Program()
        self.need_columns: dict[NeedKey, int] = {}
        self._worth: dict[int, float] = {}
        self._now_s = -np.inf if now_s is None else now_s
        self._end_s = np.array([piece.part.end_s for piece in pieces], np.int64)
        self._start_s = np.array([piece.part.start_s for piece in pieces], np.int64)
        self._opens = np.array([piece.opens for piece in pieces], bool)
        by_dish, by_craft = defaultdict(list), defaultdict(list)
        for piece in pieces:
            column = self.program.variable(whole=True)
            by_dish[piece.part.dish].append(column)
            by_craft[piece.part.spacecraft].append(column)
        self._continuity()
        for (station, _), columns in by_dish.items():
            self._antenna(columns, problem.stations[station].setup_s)
        self._of_craft = {name: np.array(by_craft[name], np.int64) for name in problem.spacecraft}
        for name, craft in problem.spacecraft.items():
            self._spacecraft(craft, self._of_craft[name])

    @property
    def worth(self) -> Floats:
        return self.objective(self._worth)

    def times_s(self, taken: Floats) -> Floats:
        """Of each spacecraft, in the plan that takes these pieces."""
        lengths_s = taken * (self._end_s - self._start_s)
        return np.array([lengths_s[own].sum() for own in self._of_craft.values()])

    def worth_of(self, taken: Floats, prospects_s: Floats) -> float:
        times_s = zip(
            self.problem.spacecraft.values(), self.times_s(taken) + prospects_s, strict=True
        )
        costs = needs.CONTACT_COST * float(taken @ self._opens)
        return sum(needs.time_worth(craft, total_s) for craft, total_s in times_s) - costs

    def tangents(self, times_s: Floats) -> tuple[Floats, float]:
        """An objective over the pieces alone and a constant, together never below the worth."""
        row, intercept = np.zeros(len(self.program.upper)), 0.0
        for (name, own), total_s in zip(self._of_craft.items(), times_s, strict=True):
            slope, height = needs.tangent(self.problem.spacecraft[name], total_s)
            row[own] = slope * (self._end_s - self._start_s)[own]
            row[own] -= needs.CONTACT_COST * self._opens[own]
            intercept += height
        return row, intercept

    def add_needs(self, keys: Iterable[NeedKey]) -> None:
        volumes = defaultdict(list)
        for key in sorted(keys):
            met = self.need_columns[key] = self.program.variable(whole=True)
            own = self._of_craft[key[0]]
            match need := self.problem.need(key):
                case Contacts():
                    self._count(need, met, self._touching(own, need.start_s, need.end_s))
                case LongestGap():
                    self._gap(need, met, own)
                case Volume():
                    volumes[key[0]].append((need, met))
        for name, items in volumes.items():
            self._volumes(self.problem.spacecraft[name], items, self._of_craft[name])

    def objective(self, terms: dict[int, float]) -> Floats:
        row = np.zeros(len(self.program.upper))
        row[list(terms)] = list(terms.values())
        return row

    def _continuity(self) -> None:
        joints: dict[tuple[int, int], list[tuple[int, float]]] = defaultdict(list)
        owed = defaultdict(list)
        for column, piece in enumerate(self.pieces):
            if not piece.opens:
                joints[piece.source, piece.part.start_s].append((column, 1.0))
            if piece.owed:
                owed[piece.source].append(column)
        for column, piece in enumerate(self.pieces):
            if (joint := (piece.source, piece.part.end_s)) in joints and not piece.keeps:
                joints[joint].append((column, -1.0))
        for terms in joints.values():
            self.program.row(terms)
        for columns in owed.values():
            self.program.equation(((column, 1.0) for column in columns), 1.0)

    def _antenna(self, columns: list[int], setup_s: int) -> None:
        """A group's slots need no set-up between them, so no row holds two that lie so close."""
        others = [column for column in columns if not self.pieces[column].part.group]
        layers = list(self._layers(columns, setup_s))
        pairs = [a + b for one, other in combinations(layers, 2) for a, b in product(one, other)]
        for slots in pairs or (layers[0] if layers else [[]]):
            self._exclusive(np.array(others + slots, np.int64), setup_s)

    def _layers(self, columns: list[int], setup_s: int) -> Iterator[list[list[int]]]:
        """For each group, its pieces in sets within which the slots lie a set-up apart."""
        groups: dict[str, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
        for column in columns:
            if (part := self.pieces[column].part).group:
                groups[part.group][part.aos_s].append(column)
        for slots in groups.values():
            layers: list[list[int]] = []
            until_s: list[int] = []
            for _, slot in sorted(slots.items()):
                ready_s = self._start_s[slot].min() - setup_s
                index = next((i for i, t_s in enumerate(until_s) if t_s <= ready_s), len(layers))
                if index == len(layers):
                    layers.append([])
                    until_s.append(0)
                layers[index] += slot
                until_s[index] = self._end_s[slot].max()
            yield layers

    def _exclusive(self, columns: Indices, setup_s: int, between: Indices | None = None) -> None:
        """At most one piece at a time; with `between`, only where they differ in that."""
        ahead = self._end_s[columns] > self._now_s
        columns = columns[ahead]
        from_s = self._start_s[columns] - setup_s * self._opens[columns]
        to_s = self._end_s[columns]
        # It is enough to look just after the last start before each end.
        starts_s = np.unique(from_s)
        instants_s = starts_s[np.unique(np.searchsorted(starts_s, to_s) - 1)]
        first, last = np.searchsorted(instants_s, from_s), np.searchsorted(instants_s, to_s)
        counts = last - first
        rows = np.arange(counts.sum()) + np.repeat(first - np.cumsum(counts) + counts, counts)
        members = np.repeat(columns, counts)
        kinds = members if between is None else np.repeat(between[ahead], counts)
        one_kind = np.zeros(len(instants_s), np.int64)
        one_kind[rows] = kinds
        mixed = np.isin(rows, rows[kinds != one_kind[rows]])
        self.program.at_most_one(rows[mixed], members[mixed])

    def _spacecraft(self, craft: Craft, columns: Indices) -> None:
        dishes: dict[tuple[str, int], int] = {}
        dish = [dishes.setdefault(self.pieces[i].part.dish, len(dishes)) for i in columns]
        self._exclusive(columns, 0, np.array(dish, np.int64))
        self._time(craft, columns.tolist())

    def _touching(self, columns: Indices, from_s: int, to_s: int) -> list[int]:
        return list(columns[(self._end_s[columns] > from_s) & (self._start_s[columns] < to_s)])

    def _time(self, craft: Craft, columns: list[int]) -> None:
        """The minutes in contact fill the stretches of a concave curve, best first."""
        minutes = [(i, -self.pieces[i].part.length_s / _MINUTE_S) for i in columns]
        most_s = self.problem.span_s if craft.wanted_s is None else craft.wanted_s
        surplus = 0.0 if craft.wanted_s is None else needs.SURPLUS_COST_PER_S
        for i in columns:
            cost = needs.CONTACT_COST * self.pieces[i].opens
            self._worth[i] = -cost - surplus * self.pieces[i].part.length_s
        slopes = np.diff(needs.WORTH_AT_KNOTS) / np.diff(needs.KNOTS_S)
        for (from_s, to_s), slope in zip(pairwise(needs.KNOTS_S), slopes, strict=True):
            if from_s < most_s:
                stretch = self.program.variable((min(to_s, most_s) - from_s) / _MINUTE_S)
                self._worth[stretch] = (needs.weight(craft) * slope + surplus) * _MINUTE_S
                minutes.append((stretch, 1.0))
        self.program.row(minutes)

    def _count(self, need: Contacts, met: int, columns: list[int]) -> None:
        occasions = defaultdict(list)
        for column in columns:
            piece = self.pieces[column]
            fresh = piece.opens or piece.part.start_s <= need.start_s
            if fresh and (occasion := needs.occasion(need, piece.part)):
                occasions[occasion].append((column, -1.0))
        total = [(met, float(need.count))]
        for terms in occasions.values():
            if need.count == 1 or len(terms) == 1:
                total += terms
            else:
                once = self.program.variable()
                self.program.row([(once, 1.0), *terms])
                # Implied for whole values; it keeps one pass from meeting half of two contacts.
                self.program.row([(once, 1.0), (met, -1.0)])
                total.append((once, -1.0))
        self.program.row(total)

    def _gap(self, need: LongestGap, met: int, columns: Indices) -> None:
        """After any end, a contact is under way or opens in time. Running sums keep rows short."""
        opening = sorted(columns[self._opens[columns]].tolist(), key=lambda i: self._start_s[i])
        opens_s = self._start_s[opening].tolist()
        ends_s = np.unique([0, *self._end_s[columns]]).tolist()
        # Of the ends from which the same openings are in reach, the latest in a pass asks most.
        checks = []
        for t_s, next_s in pairwise([*ends_s, self.problem.span_s]):
            if t_s + need.gap_s < self.problem.span_s:
                reach = bisect_right(opens_s, t_s + need.gap_s)
                later = next_s + need.gap_s < self.problem.span_s
                if not later or reach < bisect_right(opens_s, next_s + need.gap_s):
                    checks.append((t_s, bisect_right(opens_s, t_s), reach))
        opened: dict[int, list[tuple[int, float]]] = {0: []}
        for before, index in pairwise(sorted({0, *(i for check in checks for i in check[1:])})):
            opened[index] = [(self.program.variable(float(index)), 1.0)]
            terms = [*opened[before], *((i, 1.0) for i in opening[before:index])]
            self.program.equation([*opened[index], *((i, -sign) for i, sign in terms)])
        for t_s, first, reach in checks:
            under_way = [(i, -1.0) for i in self._touching(columns, t_s, t_s + 1)]
            coming = [*opened[first], *((i, -1.0) for i, _ in opened[reach])]
            self.program.row([(met, 1.0), *under_way, *(coming if reach > first else [])])

    def _volumes(self, craft: Craft, volumes: list[tuple[Volume, int]], columns: Indices) -> None:
        """Each volume is spread over the periods between releases and deadlines."""
        edges_s = sorted({t_s for need, _ in volumes for t_s in (need.release_s, need.deadline_s)})
        loads: dict[int, list[tuple[int, float]]] = defaultdict(list)
        for need, met in volumes:
            periods = range(*(bisect_left(edges_s, t) for t in (need.release_s, need.deadline_s)))
            shares = [met] if len(periods) == 1 else [self.program.variable() for _ in periods]
            if shares != [met]:
                self.program.row([(met, 1.0), *((share, -1.0) for share in shares)])
            for period, share in zip(periods, shares, strict=True):
                loads[period].append((share, need.volume_mb))
        for period, terms in loads.items():
            from_s, to_s = edges_s[period : period + 2]
            total_mb = sum(volume_mb for _, volume_mb in terms)
            for column in self._touching(columns, from_s, to_s):
                part, _, opens, *_ = self.pieces[column]
                first_s = max(from_s, part.start_s + craft.acquisition_s * opens)
                room_mb = (min(to_s, part.end_s) - first_s) * part.rate_bit_s / BITS_PER_MB
                if room_mb > 0.0:
                    terms.append((column, -min(room_mb, total_mb)))
            self.program.row((column, size_mb / total_mb) for column, size_mb in terms)
