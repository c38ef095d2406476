"""Every parameter, to search and to plot."""

import json

from nicegui import ui

from ground.console import topics, views
from ground.console.contract import Role
from ground.console.hub import Seat
from ground.console.pages import formats, situation
from ground.console.pages.live import watch
from ground.console.pages.page import Page
from ground.console.pages.plots import Plots
from ground.console.pages.selection import Selection, groups
from ground.console.pages.table import Cell, Column, Row, Table
from ground.console.pages.widgets import Badge, Card, columns, named, now_s, row, text

_PATH = "/telemetry"
_REFRESH_S = 1.0
_COLUMNS = [
    Column("Parameter"),
    Column("Value", "122px", "right"),
    Column("Unit", "58px"),
    Column("Limits", "98px"),
    Column("Age", "92px", "right"),
]
_ONLY = {"": "All", "plotted": "Plotted", "limits": "Out of limits"}


class _Telemetry:
    def __init__(self, seat: Seat) -> None:
        self._seat = seat
        dictionary = seat.view(topics.DICTIONARY)
        listed = dictionary.parameters if dictionary else []
        # By group, and within one in the order of declaration, which keeps a vector's x, y and z.
        listed = sorted(listed, key=lambda field: field.name.partition(".")[0])
        self._fields = {field.name: field for field in listed}
        self._selection = Selection.from_query(ui.context.client.request.query_params, listed)
        with columns("minmax(0, 620px) minmax(590px, 1fr)").classes("fs-telemetry"):
            with Card("Parameters", flush=True) as card:
                self._filters(groups(listed))
                self._table = Table(
                    "Parameters",
                    _COLUMNS,
                    empty="No parameter matches",
                    on_pick=lambda name: plots.toggle(name),
                )
            with card.tools:
                self._stale = Badge()
                self._count = text(classes="fs-muted fs-small").props("role=status")
            plots = Plots(seat, self._fields, self._selection, self._changed)
        watch(seat, [topics.TELEMETRY, topics.CLOCK], self._show, _REFRESH_S)

    def _filters(self, names: list[str]) -> None:
        selection = self._selection

        def read() -> None:
            selection.search, selection.group = search.value or "", group.value or ""
            selection.only = only.value or ""
            self._changed()

        with row().classes("fs-filters"):
            search = ui.input(placeholder="Search", value=selection.search, on_change=read)
            search.props("clearable debounce=150").classes("fs-grow")
            with search.add_slot("prepend"):
                ui.icon("search", size="18px")
            named(search, "Search parameters")
            options = {"": "All groups"} | {name: name for name in names}
            group = ui.select(options, value=selection.group, on_change=read).classes("w-36")
            named(group, "Group")
            only = ui.toggle(_ONLY, value=selection.only, on_change=read)
            only.props("role=group aria-label=Show")

    def _changed(self) -> None:
        address = f"{_PATH}?{self._selection.query()}".removesuffix("?")
        self._table.client.run_javascript(f"history.replaceState(null, '', {json.dumps(address)})")
        self._show()

    def _show(self) -> None:
        selection, t_s = self._selection, now_s(self._seat)
        telemetry, clock = self._seat.view(topics.TELEMETRY), self._seat.view(topics.CLOCK)
        values = telemetry.values if telemetry else {}
        rows = []
        for name, field in self._fields.items():
            reading, plotted = values.get(name), name in selection.plotted
            wanted = {"": True, "plotted": plotted, "limits": reading and reading.limit}
            if wanted[selection.only] and selection.matches(field):
                stale = reading is not None and situation.is_stale(reading, clock)
                rows.append(Row(name, _cells(field, reading, stale, t_s, plotted), plotted))
        self._table.show(rows)
        self._count.set_text(f"{len(rows)} of {len(self._fields)}")
        live = any(not situation.is_stale(reading, clock) for reading in values.values())
        newest_s = None if live else max((it.t_s for it in values.values()), default=None)
        self._stale.show(*situation.age(newest_s, t_s, bool(values)))


def _cells(
    field: views.FieldView, reading: views.Reading | None, stale: bool, t_s: float, plotted: bool
) -> list[str | Cell]:
    name = Cell(
        field.name,
        icon="show_chart" if plotted else "",
        hint=f"{field.name}\n{field.description}".strip(),
    )
    if reading is None:
        return [name, Cell(formats.ABSENT, "muted"), field.unit, _limits(field), ""]
    state = situation.reading_state(reading, formats.value(reading.value), stale)
    hint = f"Beyond its {reading.limit} limit" if reading.limit else ""
    age = _age(t_s - reading.t_s)
    return [
        name,
        Cell(state.words, state.tone, state.icon or "", hint=hint),
        field.unit,
        _limits(field),
        Cell(f"stale {age}", "stale") if stale else Cell(age, "muted"),
    ]


def _age(span_s: float) -> str:
    """In one unit, so that hundreds of old rows do not change every second."""
    return " ".join(formats.duration(span_s).split()[:2])


def _limits(field: views.FieldView) -> str:
    low, high = formats.value(field.low, digits=4), formats.value(field.high, digits=4)
    if field.low is None:
        return "" if field.high is None else f"≤ {high}"
    return f"≥ {low}" if field.high is None else f"{low} to {high}"


def _build(seat: Seat) -> None:
    _Telemetry(seat)


PAGE = Page(_PATH, "Telemetry", "monitor_heart", Role.VIEWER, _build)
