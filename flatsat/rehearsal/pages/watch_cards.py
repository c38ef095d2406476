"""What the instructor watches: truth beside what operators saw, and what they do."""

from collections.abc import Iterator

from flatsat.rehearsal import operations, views
from ground.console import topics
from ground.console.hub import Seat
from ground.console.pages.command_words import tagged
from ground.console.pages.formats import ABSENT, duration, utc, value
from ground.console.pages.history_pager import matches, search_box
from ground.console.pages.live import watch
from ground.console.pages.situation import is_stale
from ground.console.pages.table import Cell, Column, Row, Table
from ground.console.pages.widgets import Card, Tone, epoch_of, text
from ground.console.views import Reading

_TRUTH_COLUMNS = [
    Column("Quantity"),
    Column("True", "88px", "right"),
    Column("Last seen", "88px", "right"),
    Column("Unit", "52px"),
    Column("Age", "60px", "right"),
]
_ACTIVITY_COLUMNS = [Column("UTC", "78px", mono=True), Column("Who and what", wrap=True)]
_MAX_ACTS = 100


class TruthCard:
    def __init__(self, seat: Seat) -> None:
        self._seat = seat
        with Card("Truth, and what operators last saw", grow=True, flush=True) as card:
            self._table = Table("Truth", _TRUTH_COLUMNS, empty="Nothing to show.")
        with card.tools:
            self._filter = search_box("Filter truth", self._show)
        watch(seat, [operations.TRUTH, topics.TELEMETRY, topics.CLOCK], self._show, every_s=1)

    def _show(self) -> None:
        truth, seen = self._seat.view(operations.TRUTH), self._seat.view(topics.TELEMETRY)
        if truth is None:
            return
        readings = seen.values if seen else {}
        self._table.show(
            self._row(true, readings.get(true.reported_as), truth.t_s)
            for true in truth.values
            if matches(self._filter, true.name, true.reported_as)
        )

    def _row(self, true: views.TrueValue, seen: Reading | None, t_s: float) -> Row:
        cells: list[Cell | str] = [true.name, value(true.value, digits=4)]
        if seen is None:
            why = "Has not come down" if true.reported_as else "Not in telemetry"
            return Row(true.name, [*cells, Cell(ABSENT, "muted", hint=why), true.unit, ""])
        stale = is_stale(seen, self._seat.view(topics.CLOCK))
        tone: Tone = "stale" if stale else ""
        # A state is right or wrong; a measured number always differs a little.
        if isinstance(true.value, bool | str) and seen.value != true.value:
            cells[1] = Cell(value(true.value), "warn", "warning", hint="Operators saw otherwise")
        shown = Cell(value(seen.value, digits=4), tone, hint=true.reported_as)
        age = " ".join(duration(t_s - seen.t_s).split()[:2]) if stale else "live"
        return Row(true.name, [*cells, shown, true.unit, Cell(age, tone or "muted")])


class ActivityCard:
    def __init__(self, seat: Seat) -> None:
        self._seat, self._epoch = seat, epoch_of(seat)
        with Card("Operators", grow=True, flush=True) as card:
            self._table = Table(
                "What operators have done",
                _ACTIVITY_COLUMNS,
                empty="Their commands, acknowledgements and procedures appear here.",
            ).classes("fs-headless")
        with card.tools:
            self._present = text("", "fs-muted fs-small fs-cut")
        watch(seat, [topics.COMMANDS, topics.ALARMS, topics.PROCEDURES, topics.CREW], self._show)

    def _show(self) -> None:
        crew = self._seat.view(topics.CREW)
        names = [each.name for each in crew.present if each.role == "operator"] if crew else []
        self._present.set_text(", ".join(names) or "None has joined")
        acts = sorted(self._acts(), key=lambda act: act[0])[::-1][:_MAX_ACTS]
        self._table.show(Row(key, [utc(self._epoch, t_s), what]) for t_s, key, what in acts)

    def _acts(self) -> Iterator[tuple[float, str, Cell]]:
        alarms, commands = self._seat.view(topics.ALARMS), self._seat.view(topics.COMMANDS)
        procedures = self._seat.view(topics.PROCEDURES)
        for alarm in alarms.alarms if alarms else []:
            if alarm.acknowledged_s is not None:
                said = f": {alarm.comment}" if alarm.comment else ""
                words = f"{alarm.acknowledged_by} acknowledged {alarm.source}{said}"
                yield alarm.acknowledged_s, f"alarm {alarm.id}", Cell(words)
        for run in procedures.runs if procedures else []:
            state = f"asked: {run.prompt.question}" if run.prompt else run.state
            words = f"{run.started_by} started {run.procedure} ({state})"
            yield run.started_s, f"run {run.id}", Cell(words, "warn" if run.prompt else "")
        for command in commands.commands if commands else []:
            if not command.automatic:
                fate = command.failure or command.stage
                words = f"{command.sender}: {tagged(command, self._epoch)} ({fate})"
                act = Cell(words, "bad" if command.failure else "")
                yield command.stages.get("queued", 0.0), f"command {command.id}", act
