"""The page that an operator keeps open."""

from dataclasses import replace

from nicegui import ui

from ground.console import topics, views
from ground.console.contract import Role
from ground.console.hub import Seat
from ground.console.operations import ACKNOWLEDGE, MAX_ROWS, Acknowledge
from ground.console.pages import formats, overview_cards, situation
from ground.console.pages.attitude import AttitudeView
from ground.console.pages.gates import allowed
from ground.console.pages.live import follow, watch
from ground.console.pages.map import GroundTrack
from ground.console.pages.page import Page
from ground.console.pages.table import Cell, Column, Row, Table, severity_cell
from ground.console.pages.widgets import Badge, Card, attempt, button, epoch_of, now_s, stack

_ROWS = 50


def _build(seat: Seat) -> None:
    with ui.element().classes("fs-overview"):
        with stack().classes("fs-figures"):
            overview_cards.contact(seat)
            overview_cards.mode(seat)
            overview_cards.power(seat)
            overview_cards.link(seat)
        with ui.element().classes("fs-pictures"):
            GroundTrack(seat)
            _attitude(seat)
        with ui.element().classes("fs-lists"):
            _alarms(seat)
            _events(seat)


def _attitude(seat: Seat) -> None:
    with Card("Attitude", flush=True) as card:
        view = AttitudeView("The attitude that was last reported")
    with card.tools:
        age = Badge()

    def show() -> None:
        attitude, clock = seat.view(topics.ATTITUDE), seat.view(topics.CLOCK)
        attitude = attitude or views.Attitude(None)
        stale = attitude.stale or clock is None or clock.state == "ended"
        view.show(replace(attitude, stale=stale))
        heard = attitude.q_wxyz is not None
        age.show(*situation.age(attitude.t_s if stale else None, now_s(seat), heard))

    watch(seat, [topics.ATTITUDE, topics.CLOCK], show)


def _alarms(seat: Seat) -> None:
    epoch, may = epoch_of(seat), allowed(seat, ACKNOWLEDGE)
    # Those that have been shown, so that nobody acknowledges an alarm unseen.
    waiting: list[int] = []

    async def acknowledge(ids: list[int]) -> None:
        if ids:
            await attempt(seat, ACKNOWLEDGE, lambda: Acknowledge(ids=ids[:MAX_ROWS]))

    def state(alarm: views.AlarmView) -> Cell:
        if alarm.acknowledged_s is not None:
            return Cell(
                alarm.acknowledged_by, "muted", "done", hint="Acknowledged, and not cleared"
            )
        return Cell("Acknowledge", action="acknowledge") if may else Cell("not acknowledged")

    def show_if_ended() -> None:
        nonlocal may
        if may and not allowed(seat, ACKNOWLEDGE):
            may = False
            show()

    def show() -> None:
        standing = situation.open_alarms(seat.view(topics.ALARMS))
        waiting[:] = [alarm.id for alarm in standing if alarm.acknowledged_s is None]
        everything.set_visibility(may and len(waiting) > 1)
        table.show(
            Row(
                it.id,
                [formats.utc(epoch, it.t_s), severity_cell(it.severity), _told(it), state(it)],
            )
            for it in standing
        )

    with Card("Alarms", flush=True) as card:
        table = Table(
            "Open alarms",
            [*_columns("Alarm"), Column("State", "124px", "right")],
            empty="No open alarms",
            on_action=lambda _, key: acknowledge([key]),
        )
    with card.tools:
        everything = button("Acknowledge all", lambda: acknowledge(waiting), icon="done_all")
    watch(seat, [topics.ALARMS], show)
    watch(seat, [topics.CLOCK], show_if_ended)


def _told(alarm: views.AlarmView) -> str:
    words = situation.alarm_words(alarm)
    return words if alarm.cleared_s is None else f"{words} (cleared)"


def _events(seat: Seat) -> None:
    epoch = epoch_of(seat)
    with Card("Recent events", flush=True) as card:
        table = Table("Recent events", _columns("Event"), empty="No event has come down")
    with card.tools:
        ui.link("All events", "/events").classes("fs-small")

    def show(events: views.Events) -> None:
        latest = sorted(enumerate(events.events), key=lambda pair: pair[1].t_s)[-_ROWS:]
        table.show(
            Row(index, [formats.utc(epoch, it.t_s), severity_cell(it.severity), it.text])
            for index, it in reversed(latest)
        )

    follow(seat, topics.EVENTS, show)


def _columns(subject: str) -> list[Column]:
    return [Column("UTC", "72px"), Column("Severity", "80px"), Column(subject, wrap=True)]


PAGE = Page("/", "Overview", "dashboard", Role.VIEWER, _build)
