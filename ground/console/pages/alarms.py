"""The card of alarms, and their acknowledgement."""

from functools import partial

from nicegui import ui

from ground.console import operations, topics
from ground.console.hub import Seat
from ground.console.pages import gates
from ground.console.pages.formats import utc
from ground.console.pages.history_pager import HistoryPager, Log
from ground.console.pages.live import watch
from ground.console.pages.situation import alarm_words
from ground.console.pages.table import Cell, Column, Row, Table, badge_cell, severity_cell
from ground.console.pages.widgets import (
    Badge,
    Card,
    attempt,
    button,
    dialog,
    epoch_of,
    row,
    set_tone,
    stack,
    text,
)
from ground.console.views import AlarmView

_LOG: Log[AlarmView] = Log("alarms", topics.ALARMS, operations.PAST_ALARMS)
_COLUMNS = [
    Column("Happened (UTC)", "160px", mono=True),
    Column("Raised", "74px", mono=True),
    Column("Severity", "88px"),
    Column("Alarm", wrap=True),
    Column("Condition", "128px"),
    Column("Acknowledgement", "27%", wrap=True),
]
_MAX_COMMENT = 500
_MAX_LISTED = 8


class AlarmsCard:
    def __init__(self, seat: Seat) -> None:
        self._seat, self._epoch = seat, epoch_of(seat)
        self._may = False
        self._ids: list[int] = []
        """Those that the dialog listed: one that is raised meanwhile has not been seen."""
        with Card("Alarms", grow=True, flush=True) as card:
            self._table = Table(
                "Alarms",
                _COLUMNS,
                empty="No alarms. A limit that is crossed, or a serious event, raises one.",
                on_action=lambda _, key: self._ask(key),
            )
            self._pager = HistoryPager(seat, _LOG, self._show)
        with card.tools:
            self._count = Badge()
            self._all = button("Acknowledge all", lambda: self._ask(None), icon="done_all")
        with dialog("Acknowledge") as self._dialog:
            self._listed = stack()
            self._comment = ui.input("Comment (optional)").on("keydown.enter", self._confirm, [])
            self._comment.props(f"autofocus autocomplete=off maxlength={_MAX_COMMENT}")
            with row().classes("justify-end"):
                button("Cancel", self._dialog.close)
                button("Acknowledge", self._confirm, kind="primary")
        watch(seat, [topics.ALARMS], self._show)
        watch(seat, [topics.CLOCK], self._follow_permission)

    def _follow_permission(self) -> None:
        if self._may != gates.allowed(self._seat, operations.ACKNOWLEDGE):
            self._show()

    def _unacknowledged(self) -> list[AlarmView]:
        return [alarm for alarm in self._pager.recent() if alarm.acknowledged_s is None]

    def _show(self) -> None:
        self._may = gates.allowed(self._seat, operations.ACKNOWLEDGE)
        waiting = len(self._unacknowledged())
        self._count.show(f"{waiting} to acknowledge" if waiting else "", "warn")
        self._all.set_enabled(self._may and waiting > 0)
        current = {alarm.id: alarm for alarm in self._pager.recent()}
        alarms = [current.get(alarm.id, alarm) for alarm in self._pager.items()]
        alarms.sort(key=lambda alarm: alarm.acknowledged_s is not None)
        self._table.show(map(self._row, self._pager.page(alarms)))

    def _row(self, alarm: AlarmView) -> Row:
        answer = Cell("Acknowledge", action="open") if self._may else Cell("not yet", "warn")
        if alarm.acknowledged_s is not None:
            said = f": {alarm.comment}" if alarm.comment else ""
            when = utc(self._epoch, alarm.acknowledged_s)
            answer = Cell(f"{alarm.acknowledged_by} at {when}{said}", "muted")
        cells: list[Cell | str] = [
            utc(self._epoch, alarm.t_s, date=True),
            utc(self._epoch, alarm.raised_s),
            severity_cell(alarm.severity),
            Cell(alarm_words(alarm), hint=alarm.source),
            self._condition(alarm),
            answer,
        ]
        return Row(alarm.id, cells)

    def _condition(self, alarm: AlarmView) -> Cell:
        if alarm.kind == "event":
            return Cell("event", "muted")
        if alarm.cleared_s is not None:
            return Cell(f"cleared {utc(self._epoch, alarm.cleared_s)}", "muted")
        return badge_cell("out of limits" if alarm.kind == "limit" else "open", "warn")

    def _ask(self, only: int | None) -> None:
        alarms = [alarm for alarm in self._unacknowledged() if only in (None, alarm.id)]
        if not alarms:
            return
        self._ids = [alarm.id for alarm in alarms]
        with self._listed.clear():
            for alarm in alarms[::-1][:_MAX_LISTED]:
                with row():
                    severity = severity_cell(alarm.severity)
                    set_tone(text(severity.text, "fs-severity"), severity.tone)
                    text(alarm_words(alarm), "fs-anywhere")
            if len(alarms) > _MAX_LISTED:
                text(f"and {len(alarms) - _MAX_LISTED} more", "fs-muted")
        self._comment.set_value("")
        self._dialog.open()

    async def _confirm(self) -> None:
        ids, self._ids = self._ids, []
        if not ids:
            return
        comment = (self._comment.value or "").strip()
        ask = partial(operations.Acknowledge, ids=ids, comment=comment)
        if await attempt(self._seat, operations.ACKNOWLEDGE, ask):
            self._dialog.close()
        else:
            self._ids = ids
