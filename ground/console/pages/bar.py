"""The bar that is on every page."""

import json
from collections.abc import Callable

from nicegui import ui

from ground.console import topics, views
from ground.console.hub import Seat
from ground.console.pages import formats, situation
from ground.console.pages.live import follow, watch
from ground.console.pages.widgets import Badge, button, dialog, row, session_of, text


def status_bar(seat: Seat, pace_controls: Callable[[Seat], object] | None) -> None:
    session = session_of(seat)
    with ui.element("header").classes("fs-bar"):
        text("flatsat", "fs-brand")
        with ui.element().classes("fs-identity"):
            text(session.vehicle, "fs-vehicle fs-cut")
            text(session.title or session.scenario, "fs-muted fs-small fs-cut")
        with row().classes("fs-live"):
            _clock(seat, session)
            _pace(seat, pace_controls)
            _states(seat)
        ui.space()
        if session.brief or session.objectives:
            _brief(session)
        _crew(seat)
        with ui.link(target="/signin").classes("fs-row fs-person") as link:
            link.props["title"] = "Change your name or role"
            ui.icon("account_circle", size="18px").classes("fs-muted")
            text(seat.who.name, "fs-cut")
            if seat.who.name.lower() != seat.who.role.label:
                text(f"as {seat.who.role.label}", "fs-muted fs-small")


def _clock(seat: Seat, session: views.Session) -> None:
    with row().classes("fs-time").props("role=timer aria-label=UTC"):
        day = text(classes="fs-muted fs-wide-only")
        time = text(classes="fs-clock")
        text("UTC", "fs-muted")

    def show(clock: views.Clock) -> None:
        day.text, _, time.text = formats.utc(session.epoch, clock.t_s, date=True).partition(" ")

    follow(seat, topics.CLOCK, show)


def _pace(seat: Seat, controls: Callable[[Seat], object] | None) -> None:
    if controls is None:
        badge = Badge()
    else:
        with ui.element("button").classes("fs-pace").props("title='Pause, speed and skip'"):
            with Badge() as badge:
                ui.icon("arrow_drop_down")
            with ui.menu().props(":offset='[0, 6]'") as menu, row().classes("fs-pace-menu"):
                controls(seat)
        # It would hide the notice that leads to the debrief.
        follow(seat, topics.CLOCK, lambda clock: clock.state == "ended" and menu.close())
    replay = session_of(seat).replay
    follow(seat, topics.CLOCK, lambda clock: badge.show(*situation.pace(clock, replay)))


def _states(seat: Seat) -> None:
    with ui.link(target="/passes"):
        contact = Badge()
    with ui.link(target="/events").props("aria-live=polite"):
        alarms = Badge()
    with ui.link(target="/procedures").props("aria-live=polite") as to_prompt:
        prompt = Badge()

    def show_contact() -> None:
        if clock := seat.view(topics.CLOCK):
            contact.show(*situation.contact(seat.view(topics.LINK), clock))

    def show_prompt() -> None:
        state = situation.waiting_prompt(seat.view(topics.PROCEDURES))
        prompt.show(*state)
        to_prompt.set_visibility(bool(state.words))

    def show_alarms() -> None:
        alarms.show(*situation.alarm_count(seat.view(topics.ALARMS)))

    watch(seat, [topics.CLOCK, topics.LINK], show_contact)
    watch(seat, [topics.ALARMS], show_alarms)
    watch(seat, [topics.PROCEDURES], show_prompt)


def _brief(session: views.Session) -> None:
    with dialog(session.title or "Brief") as brief:
        for paragraph in session.brief.split("\n\n"):
            text(" ".join(paragraph.split()), "fs-prose")
        if session.objectives:
            text("Objectives", "fs-card-title")
            with ui.element("ol").classes("fs-objectives fs-prose"):
                for objective in session.objectives:
                    with ui.element("li"):
                        text(objective)
        with row().classes("justify-end"):
            button("Close", brief.close, kind="primary")
    button("Brief", brief.open, icon="assignment")
    if not session.replay:
        read = f"sessionStorage[{json.dumps(f'brief of {session.scenario}')}]"
        ui.on("unread_brief", brief.open)
        ui.run_javascript(f"if (!{read}) {{ {read} = 1; emitEvent('unread_brief') }}")


def _crew(seat: Seat) -> None:
    opener = button("", icon="group").props("title='Who is here'")
    with opener, ui.menu():
        listed = ui.element().classes("fs-crew")

    def show(crew: views.Crew) -> None:
        you = views.Person(seat.who.name, seat.who.role.label)
        people = [you, *(person for person in crew.present if person != you)]
        opener.set_text(f"{len(people)} here")
        with listed.clear():
            for person in people:
                text(f"{person.name} (you)" if person is you else person.name, "fs-cut")
                text(person.role, "fs-muted")

    follow(seat, topics.CREW, show)
