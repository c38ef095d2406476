"""The passes page: a lane for each station, the predictions, and the contacts as they were."""

from nicegui import ui

from ground.console import topics, views
from ground.console.contract import Role
from ground.console.hub import Seat
from ground.console.pages.formats import countdown, duration, utc
from ground.console.pages.lanes import Lanes, Mark, legend
from ground.console.pages.live import watch
from ground.console.pages.page import Page
from ground.console.pages.table import Cell, Column, Row, Table, badge_cell
from ground.console.pages.widgets import Card, columns, has_ended, named, now_s, session_of

_HOUR_S = 3600
_SPANS_H = {1: "1 h", 3: "3 h", 12: "12 h", 24: "24 h"}
# The window moves in steps of this share of itself, and keeps at least one step of the past.
_STEP = 1 / 6
_MAX_ROWS = 200
_FIRST_PASSES = 4
_LEGEND = {"booked": "Booked", "unbooked": "Not booked", "contact": "Heard", "now": "Now"}
_PASS_COLUMNS = [
    Column("Station"),
    Column("AOS (UTC)", "156px", mono=True),
    Column("TCA", "74px", mono=True),
    Column("LOS", "74px", mono=True),
    Column("Length", "92px", "right"),
    Column("Peak", "58px", "right"),
    Column("Starts in", "104px", "right"),
    Column("State", "126px"),
]
_CONTACT_COLUMNS = [
    Column("Station"),
    Column("Start (UTC)", "156px", mono=True),
    Column("Length", "96px", "right"),
    Column("Packets", "76px", "right"),
]


class _Passes:
    def __init__(self, seat: Seat) -> None:
        self._seat, self._session = seat, session_of(seat)
        self._epoch = self._session.epoch
        with Card("Timeline", flush=True).classes("fs-timeline") as card:
            self._lanes = Lanes("Passes and contacts of each station", self._epoch)
        with card.tools:
            legend(_LEGEND)
            self._span = ui.toggle(_SPANS_H, value=_first_span_h(seat), on_change=self._show)
            named(self._span.props("role=group"), "Span of the timeline")
        with columns("9fr 5fr"):
            with Card("Predicted passes", grow=True, flush=True):
                self._passes = Table("Passes", _PASS_COLUMNS, empty="No pass is predicted.")
            with Card("Contacts so far", grow=True, flush=True):
                self._contacts = Table(
                    "Contacts", _CONTACT_COLUMNS, empty="No station has heard the spacecraft yet."
                )
        watch(seat, [topics.PASSES, topics.LINK, topics.CLOCK], self._show, every_s=1)

    def _show(self) -> None:
        view = self._seat.view(topics.PASSES) or views.Passes([], [])
        link, t_s = self._seat.view(topics.LINK), now_s(self._seat)
        contacts = list(view.contacts)
        if link and link.contact:  # which is the fresher of the two
            contacts = [*(c for c in contacts if c.start_s < link.contact.start_s), link.contact]
        self._show_lanes(view.predicted, contacts, t_s)
        heard = link.contact.station if link and link.contact else None
        coming = [each for each in view.predicted if each.los_s > t_s][:_MAX_ROWS]
        self._passes.show(self._pass_row(each, heard, t_s) for each in coming)
        self._contacts.show(self._contact_row(each, t_s) for each in contacts[::-1][:_MAX_ROWS])

    def _show_lanes(
        self, passes: list[views.PassView], contacts: list[views.ContactView], t_s: float
    ) -> None:
        """Only stations with something in the window have a lane, in the order of their turns."""
        span_s = self._span.value * _HOUR_S
        start_s = max(0, t_s // (span_s * _STEP) - 1) * span_s * _STEP
        marks: list[tuple[str, Mark]] = []
        for each in passes:
            hint = f"{self._between(each.aos_s, each.los_s)}, up to {each.max_elevation_deg:.0f}°"
            mark = Mark("booked" if each.booked else "unbooked", each.aos_s, each.los_s, hint)
            marks.append((each.station, mark))
        for heard in contacts:
            end_s = t_s if heard.end_s is None else heard.end_s
            hint = f"Heard {self._between(heard.start_s, end_s)}: {heard.packets:,} packets"
            marks.append((heard.station, Mark("contact", heard.start_s, end_s, hint)))
        lanes: dict[str, list[Mark]] = {}
        for station, mark in sorted(marks, key=lambda each: each[1].start_s):
            if mark.end_s >= start_s and mark.start_s <= start_s + span_s:
                lanes.setdefault(station, []).append(mark)
        self._lanes.show(lanes or {"No passes": []}, start_s, start_s + span_s, t_s)

    def _between(self, start_s: float, end_s: float) -> str:
        return f"{utc(self._epoch, start_s)} to {utc(self._epoch, end_s)}"

    def _pass_row(self, each: views.PassView, heard: str | None, t_s: float) -> Row:
        under_way = each.aos_s <= t_s
        if under_way and has_ended(self._seat):
            state = Cell("session ended", "muted")
        elif under_way and each.station == heard:
            state = badge_cell("in contact", "good")
        elif not each.booked:
            state = Cell("not booked", "muted")
        elif under_way:
            state = badge_cell("in view", "info") if heard else badge_cell("not heard", "warn")
        elif each.aos_s > self._session.duration_s:
            state = Cell("after the session", "muted")
        else:
            state = Cell("booked")
        cells: list[Cell | str] = [
            each.station,
            utc(self._epoch, each.aos_s, date=True),
            utc(self._epoch, each.tca_s),
            utc(self._epoch, each.los_s),
            duration(each.los_s - each.aos_s),
            f"{each.max_elevation_deg:.0f}°",
            f"{countdown(t_s, each.los_s)} left" if under_way else countdown(t_s, each.aos_s),
            state,
        ]
        return Row(f"{each.station} {each.aos_s}", cells)

    def _contact_row(self, heard: views.ContactView, t_s: float) -> Row:
        length = duration((t_s if heard.end_s is None else heard.end_s) - heard.start_s)
        cells = [heard.station, utc(self._epoch, heard.start_s, date=True), length]
        return Row(
            f"{heard.station} {heard.start_s}",
            [*cells, f"{heard.packets:,}"],
            tone="good" if heard.end_s is None and not has_ended(self._seat) else "",
        )


def _first_span_h(seat: Seat) -> int:
    """The shortest that shows the next few passes."""
    view, t_s = seat.view(topics.PASSES), now_s(seat)
    starts_s = [each.aos_s for each in view.predicted if each.aos_s > t_s] if view else []
    ahead_s = max(starts_s[:_FIRST_PASSES], default=t_s) - t_s
    fitting = (hours for hours in _SPANS_H if hours * _HOUR_S * (1 - 2 * _STEP) > ahead_s)
    return next(fitting, max(_SPANS_H))


def _build(seat: Seat) -> None:
    _Passes(seat)


PAGE = Page("/passes", "Passes", "satellite_alt", Role.VIEWER, _build)
