"""The commands that wait for a pass, those that have gone, and all that is known of one."""

from typing import Any

from nicegui import ui

from ground.console import operations, topics
from ground.console.hub import Seat
from ground.console.pages import formats, gates
from ground.console.pages.command_words import STAGE_TONES, stage_cell, tagged, untagged
from ground.console.pages.history_pager import HistoryPager, Log, matches, search_box
from ground.console.pages.keyed import Keyed
from ground.console.pages.live import watch
from ground.console.pages.table import Cell, Column, Row, Table
from ground.console.pages.widgets import (
    Badge,
    Card,
    attempt,
    button,
    epoch_of,
    set_tone,
    stack,
    text,
)
from ground.console.views import CommandView

_LOG: Log[CommandView] = Log("commands", topics.COMMANDS, operations.PAST_COMMANDS)
_MAX_QUEUE_ROWS = 200
_MAX_ANSWER_ROWS = 500
_MAX_CALL = 110  # characters in a row; the details have all


class CommandHistory:
    def __init__(self, seat: Seat) -> None:
        self._seat, self._epoch = seat, epoch_of(seat)
        self._picked: CommandView | None = None
        self._may_withdraw = False
        self._queue_card()
        self._history_card()
        with Card("Details").classes("fs-details") as self._details_card:
            self._details: Keyed[CommandView] = Keyed(self._draw_details)
        with self._details_card.tools:
            button("Close the details", lambda: self.pick(None), icon="close", kind="icon")
        watch(seat, [topics.COMMANDS], self._show)
        watch(seat, [topics.CLOCK], self._follow_permission)

    def pick(self, command: CommandView | None) -> None:
        self._picked = command
        self._show()

    def _queue_card(self) -> None:
        columns = [
            Column("Queued", "78px", mono=True),
            Column("Command", mono=True, wrap=True),
            Column("Sender", "100px"),
            Column("", "96px", "right"),
        ]
        with Card("Queue for the next pass", flush=True).classes("fs-queue") as card:
            self._queue = Table(
                "Queued commands",
                columns,
                empty="Nothing is waiting to go up.",
                on_action=lambda _, key: attempt(
                    self._seat, operations.WITHDRAW, operations.ById(id=key), "Withdrawn"
                ),
                on_pick=self._pick_id,
            )
        with card.tools:
            self._waiting = Badge()

    def _history_card(self) -> None:
        columns = [
            Column("Queued", "78px", mono=True),
            Column("Command", mono=True, wrap=True),
            Column("Sender", "100px"),
            Column("Stage", "126px"),
        ]
        with Card("History", grow=True, flush=True) as card:
            self._history = Table(
                "Command history", columns, empty="No commands to show.", on_pick=self._pick_id
            )
            self._pager = HistoryPager(self._seat, _LOG, self._show)
        with card.tools:
            self._automatic = ui.checkbox("Automatic too", on_change=self._pager.rewind)
            self._filter = search_box("Filter the history", self._pager.rewind)

    def _follow_permission(self) -> None:
        if self._may_withdraw != gates.allowed(self._seat, operations.WITHDRAW):
            self._show()

    def _pick_id(self, key: int) -> None:
        known = [*self._pager.recent(), *self._pager.items()]
        self.pick(next((command for command in known if command.id == key), None))

    def _show(self) -> None:
        recent = self._pager.recent()
        self._may_withdraw = gates.allowed(self._seat, operations.WITHDRAW)
        if picked := self._picked:
            picked = self._picked = next((c for c in recent if c.id == picked.id), picked)
        self._details.show({picked.id: picked} if picked else {})
        self._details_card.set_visibility(picked is not None)

        wanted = [c for c in recent if self._automatic.value or not c.automatic]
        queued = [command for command in wanted if command.stage == "queued"]
        self._waiting.show(f"{len(queued)} waiting" if queued else "", "info", "schedule_send")
        withdraw = Cell("Withdraw", action="withdraw") if self._may_withdraw else ""
        self._queue.show(
            self._row(command, "" if command.automatic else withdraw)
            for command in queued[:_MAX_QUEUE_ROWS]
        )
        past = [
            command
            for command in self._pager.items()
            if command.stage != "queued" and (self._automatic.value or not command.automatic)
            if matches(self._filter, command.text, command.sender, command.stage, command.failure)
        ]
        self._history.show(self._row(each, stage_cell(each)) for each in self._pager.page(past))

    def _row(self, command: CommandView, last: Cell | str) -> Row:
        queued_s = command.stages.get("queued")
        dated = formats.utc(self._epoch, queued_s, date=True)
        icon = "" if command.at_s is None else "schedule"
        call = tagged(command, self._epoch)
        call = call if len(call) <= _MAX_CALL else f"{call[:_MAX_CALL]}…"
        words = Cell(call, "muted" if command.automatic else "", icon)
        when = Cell(formats.utc(self._epoch, queued_s), hint=dated)
        picked = bool(self._picked and self._picked.id == command.id)
        return Row(command.id, [when, words, command.sender, last], picked)

    def _draw_details(self, command: CommandView) -> ui.element:
        origin = f"From {command.sender}"
        if command.at_s is not None:
            origin += f", to run at {formats.utc(self._epoch, command.at_s, date=True)} UTC"
        with stack() as made:
            with ui.element():
                text(untagged(command), "fs-mono fs-anywhere")
                text(origin, "fs-muted fs-small")
            with ui.element().classes("fs-stages").props("role=list aria-label=Stages"):
                for stage, t_s in command.stages.items():
                    with ui.element().props("role=listitem") as step:
                        set_tone(step, STAGE_TONES.get(stage, "info"))
                        text(stage)
                        text(formats.utc(self._epoch, t_s), "fs-mono fs-muted")
            if command.failure:
                set_tone(text(command.failure, "fs-anywhere"), "bad")
            if command.answer:
                _answer(command.answer)
        return made


def _answer(rows: list[dict[str, Any]]) -> None:
    names = list(dict.fromkeys(name for each in rows for name in each))
    table = Table("Answer", [Column(name, mono=True) for name in names]).classes("fs-answer")
    table.show(
        Row(number, [_shown(each.get(name)) for name in names])
        for number, each in enumerate(rows[:_MAX_ANSWER_ROWS])
    )
    if len(rows) > _MAX_ANSWER_ROWS:
        text(f"The first {_MAX_ANSWER_ROWS} of {len(rows):,} rows.", "fs-muted fs-small")


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return " ".join(f"{name}={_shown(each)}" for name, each in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_shown, value))
    return formats.value(value, digits=8)
