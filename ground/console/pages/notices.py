"""Says so when what is on the page is no longer live."""

from collections.abc import Sequence

from nicegui import ui

from ground.console import topics, views
from ground.console.hub import Seat
from ground.console.pages.formats import in_utc
from ground.console.pages.live import follow
from ground.console.pages.page import Page
from ground.console.pages.widgets import epoch_of, link_button, session_of, text

_DEBRIEF = "/debrief"


def server_gone() -> None:
    """The browser shows it by itself: see static/pulse.js."""
    with ui.element().classes("fs-notice fs-when-lost").props("role=alert data-tone=bad"):
        ui.icon("cloud_off")
        text("The console's server does not answer. Nothing here is live. Trying to reconnect…")


def show(seat: Seat, page: Page, pages: Sequence[Page]) -> None:
    server_gone()
    if session_of(seat).replay:
        return
    with ui.element().classes("fs-notice").props("role=status data-tone=info") as notice:
        ui.icon("flag")
        text("The flight has ended.", "font-medium whitespace-nowrap")
        why = text()
        text("Values are the last that came down.", "whitespace-nowrap")
        if page.path != _DEBRIEF and any(each.path == _DEBRIEF for each in pages):
            link_button("Read the debrief", _DEBRIEF).classes("fs-primary")

    def tell(clock: views.Clock) -> None:
        notice.set_visibility(clock.state == "ended")
        why.set_text(in_utc(clock.note, epoch_of(seat)))

    follow(seat, topics.CLOCK, tell)
