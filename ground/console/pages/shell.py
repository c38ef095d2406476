"""The frame around every page: navigation, the status bar and notices."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack
from typing import Any

from fastapi import Request
from nicegui import ui

from ground.console import topics
from ground.console.contract import Topic, Who
from ground.console.hub import Seat
from ground.console.pages import (
    bar,
    commanding,
    events,
    files,
    notices,
    overview,
    passes,
    procedures,
    proximity,
    schedule,
    telemetry,
    theme,
    transport,
)
from ground.console.pages.live import watch
from ground.console.pages.page import Page
from ground.console.pages.widgets import link_button, named, session_of, stack, text

_OWN = (overview, proximity, telemetry, commanding, events, passes, schedule, files, procedures)
_NEEDED: Sequence[Topic[Any]] = (topics.SESSION, topics.DICTIONARY, topics.CLOCK)


def mount(
    seat_of: Callable[[Request], Seat],
    present: Callable[[Who], AbstractContextManager[None]],
    more: Sequence[Page] = (),
) -> None:
    """Register the operators' pages, and `more`, with NiceGUI."""
    theme.install()
    pages = [*(module.PAGE for module in _OWN), *more]

    def register(page: Page) -> None:
        @ui.page(page.path, dark=True, language="en-US", favicon=theme.FAVICON)
        def serve(request: Request) -> None:
            seat = seat_of(request)
            _count_present(lambda: present(seat.who))
            frame(seat, page, pages)

    for page in pages:
        register(page)


def frame(seat: Seat, page: Page, pages: Sequence[Page]) -> None:
    theme.apply()
    ui.page_title(f"{page.title} · flatsat")
    if not _ready(seat):
        _wait(seat)
        return
    ui.page_title(f"{page.title} · {session_of(seat).vehicle} · flatsat")
    suited = [each for each in pages if not each.suits or each.suits(session_of(seat))]
    allowed = [each for each in suited if seat.who.role >= each.role]
    ui.link("Skip to the page", "#page").classes("fs-skip")
    offers = (each.pace_controls for each in allowed if each is not page)
    bar.status_bar(seat, next(filter(None, offers), None))
    with ui.element().classes("fs-frame"):
        _navigation(allowed, page)
        with ui.element().classes("fs-work"):
            notices.show(seat, page, allowed)
            if session_of(seat).replay:
                transport.show(seat)
            with ui.element("main").classes("fs-main").props("id=page tabindex=-1") as main:
                named(main, page.title)
                if page in allowed:
                    page.build(seat)
                elif page in suited:
                    _refuse(seat, page)
                else:
                    _excuse()


def _count_present(presence: Callable[[], AbstractContextManager[None]]) -> None:
    """From when the browser connects until it has gone, which outlasts a change of page."""
    client, held = ui.context.client, ExitStack()

    def arrive() -> None:
        held.close()
        held.enter_context(presence())

    client.on_connect(arrive)
    client.on_delete(lambda: held.close())


def _ready(seat: Seat) -> bool:
    return all(seat.latest(topic)[0] for topic in _NEEDED)


def _wait(seat: Seat) -> None:
    notices.server_gone()
    with stack().classes("fs-centre").props("role=status"):
        spinner = ui.spinner(size="32px")
        heading = text("Starting the flight", "fs-big")
        detail = text("The first start on a machine compiles the simulation.", "fs-muted")

    def check() -> None:
        clock = seat.view(topics.CLOCK)
        if _ready(seat):
            ui.navigate.reload()
        elif clock and clock.state == "ended":
            spinner.set_visibility(False)
            heading.set_text("The flight did not start")
            detail.set_text(clock.note)

    watch(seat, _NEEDED, check)


def _navigation(pages: Sequence[Page], shown: Page) -> None:
    with ui.element("nav").classes("fs-nav").props("aria-label=Pages"):
        for page in pages:
            with ui.link(target=page.path) as link:
                ui.icon(page.icon)
                text(page.title)
            if page is shown:
                link.props("aria-current=page")


def _excuse() -> None:
    ui.context.client.status_code = 404
    with stack().classes("fs-centre"):
        text("This mission has no use for this page", "fs-big")
        link_button("Back to the overview", "/")


def _refuse(seat: Seat, page: Page) -> None:
    ui.context.client.status_code = 403
    with stack().classes("fs-centre"):
        ui.icon("lock", size="32px").classes("fs-muted")
        text(f"This page needs the {page.role.label} role", "fs-big")
        text(f"Yours is {seat.who.role.label}.", "fs-muted")
        link_button("Back to the overview", "/")
