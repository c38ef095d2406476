"""Gives the commander its reports in an order in which they cannot be misread.

An answer names no request: it belongs to the start report before it, in the same cycle. Behind a
gap in that cycle, an answer could go to the wrong command, and a completion could end a command
whose answer is still in a store. Both wait here until the gap has been made good.
"""

from collections import deque

from flatsat_core.link.pus_reports import Answer, Stage, Verification
from ground.command_record import CommandRecord
from ground.commanding import Commander
from ground.dumps import Dumper
from ground.gaps import Place

# Of cycles with start reports, and of reports held back. Beyond it the oldest is let go.
MAX_KEPT = 4096

_Report = Verification | Answer
_Entry = tuple[_Report, Place, float]


class ReportOrder:
    def __init__(self, commander: Commander, dumper: Dumper) -> None:
        self._commander = commander
        self._gaps, self._stores = dumper.gaps, dumper.report_stores
        self._starts: dict[float, list[tuple[Place, CommandRecord | None]]] = {}
        self.held: deque[_Entry] = deque()

    def take(self, report: _Report, place: Place, t_s: float, ours: bool = True) -> None:
        """`ours` is false for a report on a request that did not come from this ground."""
        record = None
        if isinstance(report, Verification):
            record = self._commander.record_of(report, place.stamp) if ours else None
            if report.stage is Stage.START:
                self._note_start(place, record)
            if record is None:
                return
            if report.stage is not Stage.COMPLETION or record.automatic:
                self._commander.verify(report, place, t_s)
                return
        self.held.append((report, place, t_s))
        if len(self.held) > MAX_KEPT:
            self._deliver(*self.held.popleft())

    def release(self) -> None:
        """Deliver, in the order in which they were made, the reports that are behind no gap."""
        free, held = deque[_Entry](), deque[_Entry]()
        for entry in self.held:
            (held if self._is_behind_gap(entry[1]) else free).append(entry)
        self.held = held
        # Within a cycle, counts are taken from the first report's, since they wrap.
        firsts: dict[float, Place] = {}
        for _, place, _ in free:
            firsts.setdefault(place.stamp, place)
        for entry in sorted(
            free, key=lambda e: (e[1].stamp, e[1].counts_after(firsts[e[1].stamp]))
        ):
            self._deliver(*entry)

    def _deliver(self, report: _Report, place: Place, t_s: float) -> None:
        if isinstance(report, Verification):
            self._commander.verify(report, place, t_s)
        else:
            start = self._start_before(place)
            self._commander.answer(report, start[1] if start else None)

    def _is_behind_gap(self, place: Place) -> bool:
        if (gap_end := self._gaps.last_in_cycle(place, self._stores)) is None:
            return False
        start = self._start_before(place)
        return start is None or start[0].precedes(gap_end)

    def _note_start(self, place: Place, record: CommandRecord | None) -> None:
        self._starts.setdefault(place.stamp, []).append((place, record))
        if len(self._starts) > MAX_KEPT:
            del self._starts[next(iter(self._starts))]

    def _start_before(self, place: Place) -> tuple[Place, CommandRecord | None] | None:
        earlier = [start for start in self._starts.get(place.stamp, ()) if start[0].precedes(place)]
        return max(earlier, key=lambda start: start[0].counts_after(place), default=None)
