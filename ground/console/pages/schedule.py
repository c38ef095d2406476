"""The schedule page: time-tagged commands on board, on their way up, and past."""

from ground.console import operations, topics, views
from ground.console.contract import Ask, Role
from ground.console.hub import Seat
from ground.console.pages import gates
from ground.console.pages.command_words import stage_cell, untagged
from ground.console.pages.formats import countdown, duration, utc
from ground.console.pages.live import follow, watch
from ground.console.pages.page import Page
from ground.console.pages.table import Cell, Column, Row, Table
from ground.console.pages.widgets import (
    Card,
    attempt,
    button,
    dialog,
    epoch_of,
    link_button,
    now_s,
    row,
    text,
)

_MAX_ROWS = 500
_RELEASE = Column("Runs at (UTC)", "160px", mono=True)
_ON_BOARD = [
    _RELEASE,
    Column("In", "110px"),
    Column("Command", mono=True),
    Column("Sender", "220px"),
    Column("Sequence count", "110px", "right"),
    Column("", "90px", "right"),
]
_OTHERS = [
    _RELEASE,
    Column("Stage", "126px"),
    Column("Command", mono=True),
    Column("Sender", "220px"),
    Column("Failure", "24%"),
]


class _Schedule:
    def __init__(self, seat: Seat) -> None:
        self._seat, self._epoch = seat, epoch_of(seat)
        with Card("On-board schedule", grow=True, flush=True).style("flex-grow: 1.4") as card:
            self._table = Table(
                "On-board schedule",
                _ON_BOARD,
                empty="Nothing is known to be scheduled. A command with a time tag waits here.",
                on_action=lambda _, key: self._delete(key),
            )
        with card.tools:
            self._listed = text("", "fs-muted fs-small fs-cut")
            refresh = gates.on_single_click(button("Request a listing", icon="sync"), self._refresh)
            gates.gated(seat, operations.REPORT_SCHEDULE, refresh)
            add = link_button("Time-tag a command", "/commands?tagged", icon="add")
            gates.gated(seat, operations.SEND_COMMAND, add)
        with Card("Time-tagged commands on their way up, or past", grow=True, flush=True):
            self._others = Table("Other time-tagged commands", _OTHERS, empty="None.")
        with dialog("Delete from the on-board schedule") as self._dialog:
            self._doomed = text("", "fs-verdict fs-mono")
            self._outlook = text("", "fs-muted")
            with row().classes("justify-end"):
                button("Keep", self._dialog.close)
                button("Delete", lambda: self._dialog.submit(True), kind="danger")
        watch(seat, [topics.SCHEDULE, topics.CLOCK], self._show, every_s=1)
        follow(seat, topics.COMMANDS, self._show_others)

    def _view(self) -> views.OnboardSchedule:
        return self._seat.view(topics.SCHEDULE) or views.OnboardSchedule([], None)

    def _show(self) -> None:
        view, t_s = self._view(), now_s(self._seat)
        listed = "Not yet listed by the spacecraft"
        if view.reported_s is not None:
            listed = f"Listed by the spacecraft {duration(t_s - view.reported_s)} ago"
        if len(view.entries) > _MAX_ROWS:
            listed = f"The next {_MAX_ROWS} of {len(view.entries):,}. {listed}"
        self._listed.set_text(listed)
        may = gates.allowed(self._seat, operations.UNSCHEDULE)
        self._table.show(
            Row(
                _key(entry),
                [
                    utc(self._epoch, entry.at_s, date=True),
                    countdown(t_s, entry.at_s) if entry.at_s > t_s else Cell("due", "warn"),
                    entry.text,
                    entry.sender or Cell("unknown", "muted"),
                    str(entry.sequence_count),
                    Cell("Delete", action="delete") if may else "",
                ],
            )
            for entry in sorted(view.entries, key=lambda entry: entry.at_s)[:_MAX_ROWS]
        )

    def _show_others(self, view: views.Commands) -> None:
        tagged = [c for c in view.commands if c.at_s is not None and c.stage != "scheduled"]
        self._others.show(
            Row(
                command.id,
                [
                    utc(self._epoch, command.at_s, date=True),
                    stage_cell(command),
                    untagged(command),
                    command.sender,
                    Cell(command.failure, "bad"),
                ],
            )
            for command in tagged[::-1][:_MAX_ROWS]
        )

    async def _refresh(self) -> None:
        notice = gates.requested(self._seat, "Listing")
        await attempt(self._seat, operations.REPORT_SCHEDULE, Ask(), notice)

    async def _delete(self, key: str) -> None:
        entry = next((entry for entry in self._view().entries if _key(entry) == key), None)
        if entry is None or self._dialog.value:
            return
        self._doomed.set_text(f"{entry.text}\nto run at {utc(self._epoch, entry.at_s, True)} UTC")
        outlook = gates.uplink_outlook(self._seat)
        self._outlook.set_text(f"It will still run unless the deletion arrives first. {outlook}")
        if await self._dialog:
            ask = operations.Unschedule(sequence_count=entry.sequence_count)
            notice = gates.requested(self._seat, "Deletion")
            await attempt(self._seat, operations.UNSCHEDULE, ask, notice)


def _key(entry: views.ScheduleEntry) -> str:
    return f"{entry.sequence_count} {entry.at_s}"


def _build(seat: Seat) -> None:
    _Schedule(seat)


PAGE = Page("/schedule", "Schedule", "event_note", Role.VIEWER, _build)
