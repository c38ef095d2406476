"""The events page: alarms above, and the spacecraft's events below."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import get_args

from nicegui import ui

from ground.console import operations, topics
from ground.console.contract import Role
from ground.console.hub import Seat
from ground.console.pages.alarms import AlarmsCard
from ground.console.pages.formats import duration, utc
from ground.console.pages.history_pager import HistoryPager, Log, matches, search_box
from ground.console.pages.live import watch
from ground.console.pages.page import Page
from ground.console.pages.table import Cell, Column, Row, Table, severity_cell
from ground.console.pages.widgets import Card, epoch_of, named
from ground.console.views import EventView, Severity

_LOG: Log[EventView] = Log("events", topics.EVENTS, operations.PAST_EVENTS)
_SEVERITIES = get_args(Severity)
_LEAST = {0: "All", 1: "Low and up", 2: "Medium and up", 3: "High"}
_COLUMNS = [
    Column("On board (UTC)", "160px", mono=True),
    Column("Received", "74px", mono=True),
    Column("Severity", "88px"),
    Column("Event", "230px", mono=True),
    Column("Message", wrap=True),
    Column("Delay", "104px", "right"),
]
# One that took longer than this came from a store, and not live.
_LIVE_WITHIN_S = 5


class _EventsCard:
    def __init__(self, seat: Seat) -> None:
        self._epoch = epoch_of(seat)
        with Card("Events", grow=True, flush=True).style("flex-grow: 1.4") as card:
            self._table = Table(
                "Events",
                _COLUMNS,
                empty="No events to show. Those that happen out of contact come in the next pass.",
            )
            self._pager = HistoryPager(seat, _LOG, self._show)
        with card.tools:
            self._least = ui.toggle(_LEAST, value=0, on_change=self._pager.rewind)
            named(self._least.props("role=group"), "Severity")
            self._filter = search_box("Filter events", self._pager.rewind)
        watch(seat, [topics.EVENTS], self._show)

    def _show(self) -> None:
        wanted = [
            event
            for event in self._pager.items()
            if _SEVERITIES.index(event.severity) >= self._least.value
            and matches(self._filter, event.name, event.text)
        ]
        wanted.sort(key=lambda event: -event.t_s)
        self._table.show(self._rows(self._pager.page(wanted)))

    def _rows(self, events: Sequence[EventView]) -> Iterator[Row]:
        seen: Counter[str] = Counter()
        for event in events:
            seen[key := f"{event.t_s} {event.name}"] += 1
            delay_s = event.received_s - event.t_s
            received = utc(self._epoch, event.received_s)
            cells: list[Cell | str] = [
                utc(self._epoch, event.t_s, date=True),
                Cell(received, hint=utc(self._epoch, event.received_s, date=True)),
                severity_cell(event.severity),
                event.name,
                event.text,
                Cell(duration(delay_s) if delay_s > _LIVE_WITHIN_S else "live", "muted"),
            ]
            yield Row(f"{key} {seen[key]}", cells)


def _build(seat: Seat) -> None:
    AlarmsCard(seat)
    _EventsCard(seat)


PAGE = Page("/events", "Events", "notifications", Role.VIEWER, _build)
