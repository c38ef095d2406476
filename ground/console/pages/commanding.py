"""The commands page: the dictionary, the form, the queue and the history."""

from nicegui import ui

from ground.console import topics
from ground.console.contract import Role
from ground.console.hub import Seat
from ground.console.pages.command_form import CommandForm
from ground.console.pages.command_form_draft import Specs, search
from ground.console.pages.commanding_history import CommandHistory
from ground.console.pages.history_pager import search_box
from ground.console.pages.page import Page
from ground.console.pages.table import Cell, Column, Row, Table
from ground.console.pages.widgets import Card, columns, stack, text

_HAZARD = Cell("", "warn", "warning", hint="Hazardous")


class _Commanding:
    def __init__(self, seat: Seat, specs: Specs) -> None:
        self._specs, self._chosen = specs, ""
        with columns("minmax(200px, 25fr) minmax(340px, 41fr) 60fr"):
            self._catalogue()
            self._form = CommandForm(seat, specs, lambda sent: history.pick(sent))
            with stack():
                history = CommandHistory(seat)
        self._list()

    def _catalogue(self) -> None:
        with Card("Dictionary", grow=True, flush=True) as card:
            with ui.element().classes("fs-above-table"):
                self._query = search_box("Search commands", self._list).props("autofocus")
                self._query.on("keydown.enter", self._choose_first, [])
            self._table = Table(
                "Commands",
                [Column("Command", mono=True), Column("", "40px")],
                empty="No command matches.",
                on_pick=self._choose,
            ).classes("fs-headless")
        with card.tools:
            self._count = text("", "fs-muted fs-small")

    def _list(self) -> None:
        found, total = search(self._specs, self._query.value or ""), len(self._specs)
        self._count.set_text(f"{len(found)} of {total}" if len(found) < total else str(total))
        self._table.show(
            Row(
                spec.name,
                [Cell(spec.name, hint=spec.description), _HAZARD if spec.hazardous else ""],
                selected=spec.name == self._chosen,
            )
            for spec in found
        )

    def _choose_first(self) -> None:
        if self._table.rows:
            self._choose(str(self._table.rows[0].key))

    def _choose(self, name: str) -> None:
        if name != self._chosen and name in self._specs:
            self._chosen = name
            self._form.choose(name)
            self._list()


def _build(seat: Seat) -> None:
    dictionary = seat.view(topics.DICTIONARY)
    assert dictionary
    _Commanding(seat, {spec.name: spec for spec in dictionary.commands})


PAGE = Page("/commands", "Commands", "terminal", Role.VIEWER, _build)
