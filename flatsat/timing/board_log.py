"""The `Listener` of a run: tells the user what the boards do, and keeps it for the report."""

import time
from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass, field

from flatsat import __version__
from flatsat.report.wording import writable
from flatsat.results import BoardUse, PrintedLine, Span
from flatsat.timing.histogram import Histogram

MAX_SPANS = 1000  # of each board; later ones are counted
KEPT_LINES = 100  # the first so many that a board printed, and the last so many
MAX_WARNINGS = 20
LONGEST_TEXT = 600
# How our own emulator's hello begins.
EMULATOR = "flatsat emulator"
# The hello of our own flight software or ground.
OWN_SOFTWARE = f"flatsat {__version__}"

_BURST, _LINES_PER_S = 30, 2.0


class _Throttle:
    """Lets a burst of lines through, then a few a second, and says how many it held back."""

    def __init__(self, say: Callable[[str], None], wall: Callable[[], float]) -> None:
        self._say, self._wall = say, wall
        self._allowed, self._at_s = float(_BURST), wall()
        self._held, self._last = 0, ""

    def offer(self, line: str) -> None:
        self._held, self._last = self._held + 1, line
        self.release()

    def release(self, finally_: bool = False) -> None:
        """The newest line is never lost, since it tells how things stand."""
        now_s = self._wall()
        self._allowed = min(_BURST, self._allowed + (now_s - self._at_s) * _LINES_PER_S)
        self._at_s = now_s
        if self._held and (self._allowed >= 1 or finally_):
            self._say(self._last + (f" [{self._held - 1} more not shown]" * (self._held > 1)))
            self._allowed, self._held = self._allowed - 1, 0


@dataclass
class _History:
    news: _Throttle
    text: _Throttle
    transport: str = ""
    place: str = ""
    program: str = ""
    identity: str | None = None
    since_s: float | None = 0.0
    """Since when it has been missing."""
    quiet_s: float | None = None
    """Since when it has owed data."""
    cause: str = ""
    missed_s: float = 0.0
    drop_outs: int = 0
    spans: list[Span] = field(default_factory=list)
    first_lines: list[PrintedLine] = field(default_factory=list)
    last_lines: deque[PrintedLine] = field(default_factory=lambda: deque(maxlen=KEPT_LINES))
    warnings: list[str] = field(default_factory=list)
    left_out: int = 0
    spoilt: int = 0
    counts: dict[str, int] = field(default_factory=dict)


class BoardLog:
    """`now` gives simulated time. Each `watcher` is given (what, board, text) of all the news."""

    def __init__(
        self,
        now: Callable[[], float],
        say: Callable[[str], None],
        wall: Callable[[], float] = time.monotonic,
    ) -> None:
        self.round_trips: defaultdict[str, Histogram] = defaultdict(Histogram)
        self.watchers: list[Callable[[str, str, str], None]] = []
        self._now = now
        self._boards: defaultdict[str, _History] = defaultdict(
            lambda: _History(_Throttle(say, wall), _Throttle(say, wall))
        )

    def expect(self, board: str, transport: str, place: str, program: str = "") -> None:
        """Name what should come. `program` is what the bench starts as the other end."""
        history = self._boards[board]
        history.transport, history.place, history.program = transport, place, program

    def came(self, board: str, identity: str) -> None:
        history, identity = self._hear("came", board, identity)
        again = "" if history.identity is None else " again"
        self._end_span(history)
        history.identity, history.cause = identity, ""
        history.since_s = history.quiet_s = None
        history.news.offer(f"{self._now():.1f} s: {board} is there{again}: {identity}")

    def went(self, board: str, cause: str) -> None:
        history, cause = self._hear("went", board, cause)
        if history.since_s is None:
            # Silence is noticed only after a time-out, but the data stopped when it began.
            history.since_s = self._now() if history.quiet_s is None else history.quiet_s
            history.drop_outs += 1
        elif cause == history.cause:
            return
        else:
            self._end_span(history)
        history.cause = cause
        history.news.offer(f"{self._now():.1f} s: {board} is missing: {cause}")

    def printed(self, board: str, line: str) -> None:
        history, line = self._hear("printed", board, line)
        history.left_out += len(history.last_lines) == KEPT_LINES
        full = len(history.first_lines) == KEPT_LINES
        (history.last_lines if full else history.first_lines).append(PrintedLine(self._now(), line))
        history.text.offer(f"{self._now():.1f} s: {board} printed: {line}")

    def warned(self, board: str, text: str) -> None:
        history, text = self._hear("warned", board, text)
        if text not in history.warnings and len(history.warnings) < MAX_WARNINGS:
            history.warnings.append(text)
            history.news.offer(f"{self._now():.1f} s: {board}: {text}")

    def exchanged(self, board: str, owed: bool, answered: bool) -> None:
        history = self._boards[board]
        if answered:
            history.quiet_s = None
        elif owed and history.quiet_s is None:
            history.quiet_s = self._now()

    def round_trip(self, device: str, wall_s: float) -> None:
        self.round_trips[device].add(wall_s)

    def count(self, board: str, counts: dict[str, int], spoilt: int = 0) -> None:
        """Take a `Condition`'s totals, at the end."""
        self._boards[board].counts, self._boards[board].spoilt = dict(counts), spoilt

    def release(self, finally_: bool = False) -> None:
        """Say what was held back, if it may be said by now."""
        for history in self._boards.values():
            history.news.release(finally_)
            history.text.release(finally_)

    def uses(self) -> tuple[BoardUse, ...]:
        return tuple(self._use(name, history) for name, history in self._boards.items())

    def _hear(self, what: str, board: str, text: str) -> tuple[_History, str]:
        text = text if len(text) <= LONGEST_TEXT else text[:LONGEST_TEXT] + "..."
        for watch in self.watchers:
            watch(what, board, text)
        return self._boards[board], writable(text).replace("\r", "\\r").replace("\n", "\\n")

    def _end_span(self, history: _History) -> None:
        now_s, since_s = self._now(), history.since_s
        # What happens before the first cycle takes no simulated time, and costs no data.
        if since_s is not None and now_s > 0:
            history.missed_s += now_s - since_s
            history.since_s = now_s
            if len(history.spans) < MAX_SPANS:
                history.spans.append(Span(since_s, now_s, history.cause or "it had not come"))
            else:
                history.left_out += 1

    def _use(self, name: str, history: _History) -> BoardUse:
        end_s, spans, missed_s = self._now(), list(history.spans), history.missed_s
        if history.since_s is not None:
            spans.append(Span(history.since_s, end_s, history.cause or "it had not come"))
            missed_s += end_s - history.since_s
        identity = history.identity or ""
        own = identity.startswith(EMULATOR) or identity == OWN_SOFTWARE
        return BoardUse(
            name=name,
            transport=history.transport,
            place=history.place,
            program=history.program,
            identity=history.identity,
            emulator=history.program == "emulator" or own,
            availability=max(0.0, 1 - missed_s / end_s) if end_s else float(not spans),
            drop_outs=history.drop_outs,
            missing=tuple(spans),
            printed=(*history.first_lines, *history.last_lines),
            warnings=tuple(history.warnings),
            left_out=history.left_out,
            spoilt=history.spoilt,
            counts=history.counts,
        )
