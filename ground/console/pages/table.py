"""A dense table that is patched in place, so that scrolling, focus and selection survive."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from nicegui import ui

from ground.console.pages.widgets import ICONS, SEVERITY_TONES, Tone
from ground.console.views import Severity


@dataclass(frozen=True)
class Column:
    label: str
    width: str = ""
    """In CSS; columns without one share what is left."""
    align: Literal["left", "right"] = "left"
    mono: bool = False
    wrap: bool = False
    """Otherwise what does not fit is cut short, and shown whole under the pointer."""


@dataclass(frozen=True)
class Cell:
    text: str
    tone: Tone = ""
    icon: str = ""
    badge: bool = False
    hint: str = ""
    """A tooltip; also the name of a button that has no text."""
    action: str = ""
    """Makes it a button, which calls the table's `on_action(action, key)`."""


@dataclass(frozen=True)
class Row:
    key: str | int
    cells: Sequence[str | Cell]
    selected: bool = False
    tone: Tone = ""


def badge_cell(words: str, tone: Tone) -> Cell:
    return Cell(words, tone, ICONS.get(tone, ""), badge=True)


def severity_cell(severity: Severity) -> Cell:
    tone = SEVERITY_TONES[severity]
    return Cell(severity, tone, ICONS.get(tone, "notes"))


class Table(ui.element, component="static/patched_table.js"):
    """With `on_pick`, a row can be chosen by pointer or keyboard. Handlers may be async."""

    def __init__(
        self,
        name: str,
        columns: Sequence[Column],
        *,
        empty: str = "Nothing yet",
        on_action: Callable[[str, Any], Any] | None = None,
        on_pick: Callable[[Any], Any] | None = None,
    ) -> None:
        super().__init__()
        self.rows: list[Row] = []
        self.props.update(
            name=name,
            columns=tuple(vars(column) for column in columns),
            empty=empty,
            pickable=on_pick is not None,
            rows=(),
        )
        if on_action:
            self.on("action", lambda event: on_action(event.args["action"], event.args["key"]))
        if on_pick:
            self.on("pick", lambda event: on_pick(event.args["key"]))

    def show(self, rows: Iterable[Row]) -> None:
        if (listed := list(rows)) != self.rows:
            self.rows = listed
            # In a tuple, which NiceGUI does not copy into observed collections.
            self.props["rows"] = tuple(_as_sent(row) for row in listed)


def _as_sent(row: Row) -> dict[str, Any]:
    cells = [
        cell if isinstance(cell, str) else {key: it for key, it in vars(cell).items() if it}
        for cell in row.cells
    ]
    return {key: it for key, it in vars(row).items() if it} | {"key": row.key, "cells": cells}
