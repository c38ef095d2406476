"""Says why a need is not met, by lifting one restriction after another until it could be."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from ground.scheduling import needs, reach
from ground.scheduling.board import Board
from ground.scheduling.choices import Choices
from ground.scheduling.plan import Cause, Unmet
from ground.scheduling.problem import ANY_BAND, Contacts, LongestGap, NeedKey, Problem, Volume
from ground.scheduling.windows import Span, Window, best_link, craft_windows, downtime
from ground.scheduling.wording import (
    band_name,
    clock,
    down_name,
    listed,
    megabytes,
    period,
    plural,
    span_text,
)

_MOST_STATIONS = 3


def explain(
    problem: Problem, choices: Choices, board: Board, key: NeedKey, sent_mb: float
) -> Unmet:
    case = _Case(problem, key, board.of_craft[key[0]])
    cause, why = case.cause(choices, board)
    return Unmet(key[0], case.need.priority, case.asked(), cause, f"{case.got(sent_mb)}; {why}")


class _Case:
    def __init__(self, problem: Problem, key: NeedKey, contacts: Sequence[Window]) -> None:
        self._problem, self._name, self._contacts = problem, key[0], contacts
        self._craft, self.need = problem.spacecraft[key[0]], problem.need(key)
        self._span = needs.span_of(self.need, problem.span_s)

    def asked(self) -> str:
        need = self.need
        if isinstance(need, LongestGap):
            return f"no gap over {period(need.gap_s)}"
        if isinstance(need, Volume):
            return f"{need.name}, {megabytes(need.volume_mb)}, {self._when(self._span)}"
        count = plural(need.count, "contact")
        return f"{count} of {period(need.length_s)}, {self._when(self._span)}"

    def got(self, sent_mb: float) -> str:
        if isinstance(self.need, Contacts):
            return f"has {needs.counted(self.need, self._contacts) or 'none'}"
        if isinstance(self.need, Volume):
            return f"{megabytes(sent_mb) if sent_mb else 'nothing'} comes down in time"
        gap = needs.longest_gap(self._contacts, self._problem.span_s)
        return f"is out of contact for {period(gap[1] - gap[0])}, {self._when(gap)}"

    def cause(self, choices: Choices, board: Board) -> tuple[Cause, str]:
        problem, craft, name = self._problem, self._craft, self._name
        windows = [window for window in choices.windows if window.spacecraft == name]
        clear = replace(problem, outages=())
        unhindered = list(craft_windows(clear, name, craft))
        if self._possible(windows):
            if isinstance(self.need, LongestGap):
                self._span = needs.longest_gap(self._contacts, problem.span_s)
            outs = self._outages(unhindered)
            why = self._holders(board, windows, choices.now_s)
            return "contention", f"{outs}; {why}" if outs else why
        if isinstance(self.need, LongestGap):
            self._span = needs.longest_gap(windows, problem.span_s)
        if self._possible(craft_windows(problem, name, craft)):
            return self._too_late(choices.now_s or 0, windows, unhindered)
        if self._possible(unhindered):
            return "outage", self._outages(unhindered) or "an outage shortens its passes"
        free = replace(craft, slots=None)
        if craft.slots and self._possible(craft_windows(clear, name, free)):
            slot, frame = craft.slots.slot_s, craft.slots.slot_s * craft.slots.turns
            turn = f"it has one slot of {period(slot)} every {period(frame)} in {craft.slots.group}"
            return "slots", f"{turn}, and {self._limit(windows)}"
        any_band = replace(free, rates_bit_s={ANY_BAND: max(craft.rates_bit_s.values())})
        if self._possible(seen := list(craft_windows(clear, name, any_band))):
            stations = {window.station for window in self._inside(seen)}
            deaf = sorted(s for s in stations if not best_link(craft, problem.stations[s]))
            bands = " or ".join(band_name(band) for band in craft.rates_bit_s)
            if deaf:
                return "band", f"it passes over {listed(deaf)}, with no {bands} band there"
            return "band", f"the stations in view lack its fastest band, so {self._limit(windows)}"
        if isinstance(self.need, LongestGap) or not self._inside(seen):
            return "no_pass", self._no_pass()
        return "too_little_time", f"even with every antenna free, {self._limit(windows)}"

    def _too_late(
        self, now_s: int, windows: list[Window], unhindered: list[Window]
    ) -> tuple[Cause, str]:
        """A plan made at the start could have met it. An outage may be why it no longer can."""
        ahead = [w.cut(max(w.start_s, now_s), w.end_s) for w in unhindered if w.end_s > now_s]
        had = [window for window in windows if window.start_s < now_s]
        if (outs := self._outages(ahead)) and self._possible([*had, *ahead]):
            return "outage", outs
        now, outs = clock(self._problem, now_s), self._outages(unhindered)
        why = f"the passes that could have served it were over or under way by {now}"
        return "past", f"{outs}; {why}" if outs else why

    def _possible(self, windows: Iterable[Window]) -> bool:
        return reach.within_reach(self._craft, self.need, list(windows), self._problem.span_s)

    def _inside(self, windows: Iterable[Window]) -> list[Window]:
        from_s, to_s = self._span
        parts = (w.cut(max(w.start_s, from_s), min(w.end_s, to_s)) for w in windows)
        return [part for part in parts if part.length_s > 0]

    def _when(self, span: Span) -> str:
        return span_text(self._problem, *span)

    def _limit(self, windows: list[Window]) -> str:
        if isinstance(self.need, Volume):
            most = megabytes(reach.most_mb(self._craft, self.need, windows))
            return f"its time in view carries at most {most}"
        if isinstance(self.need, Contacts):
            most = plural(reach.most_contacts(self.need, windows), "contact")
            return f"its time in view allows {most} that long"
        return f"it cannot be heard {self._when(self._span)}"

    def _no_pass(self) -> str:
        craft, (from_s, to_s) = self._craft, self._span
        views = [view for view in craft.views if view.station in (craft.stations or [view.station])]
        whose = "any of its stations" if craft.stations else "any station"
        if not views:
            return f"it never passes over {whose}"
        usable = f" that it can use for {period(craft.shortest_s)}"
        brief = any(view.aos_s < to_s and view.los_s > from_s for view in views)
        text = f"there is no pass over {whose}{usable if brief else ''} {self._when(self._span)}"
        if later := [view for view in views if view.los_s > to_s <= view.aos_s]:
            view = min(later, key=lambda view: view.aos_s)
            text += f"; the next is over {view.station} at {clock(self._problem, view.aos_s)}"
        return text

    def _outages(self, windows: list[Window]) -> str:
        problem = self._problem
        found = {
            (down_name(outage), max(down_s, 0), min(up_s, problem.span_s))
            for window in self._inside(windows)
            for outage, (down_s, up_s) in downtime(problem, *window.dish).items()
            if down_s < window.end_s
            and window.start_s < up_s + problem.stations[window.station].setup_s
        }
        outs = [f"{station} is out {self._when((a, b))}" for station, a, b in sorted(found)]
        return listed(outs)

    def _holders(self, board: Board, windows: list[Window], now_s: int | None) -> str:
        held_s: Counter[tuple[str, str]] = Counter()
        for window in self._inside(windows):
            for other, apart_s in board.in_the_way(window):
                if other.spacecraft != self._name and (now_s is None or other.end_s > now_s):
                    taken_s = min(other.end_s, window.end_s) - max(other.start_s, window.start_s)
                    held_s[window.station, other.spacecraft] += taken_s + apart_s
        holders: dict[str, list[str]] = {}
        for (station, name), _ in held_s.most_common():
            holders.setdefault(station, []).append(name)
        if not holders:
            return "its own other needs, or the set-up between its contacts, take the time in view"
        taken = [f"{station} serves {listed(names)}" for station, names in holders.items()]
        more = f"; {len(taken) - _MOST_STATIONS} more are taken" * (len(taken) > _MOST_STATIONS)
        return "while it is in view, " + "; ".join(taken[:_MOST_STATIONS]) + more
