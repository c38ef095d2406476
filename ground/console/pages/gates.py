"""When a control may be used, and when what it sends will go up."""

from collections.abc import Callable
from typing import Any

from nicegui import ui

from ground.console import topics
from ground.console.contract import Ask, Download, Operation
from ground.console.hub import Seat
from ground.console.pages.formats import countdown, utc
from ground.console.pages.live import watch
from ground.console.pages.widgets import attempt, epoch_of, has_ended, now_s, session_of


def refusal(seat: Seat, operation: Operation[Any, Any]) -> str:
    """Why it cannot be done from this seat now; empty if it can."""
    if session_of(seat).replay and not seat.may(operation):
        return "This is a replay: nothing can be changed."
    if seat.who.role < operation.role:
        return f"This needs the {operation.role.label} role."
    if has_ended(seat):
        return "The flight has ended."
    return "" if seat.may(operation) else "This session does not offer it."


def allowed(seat: Seat, operation: Operation[Any, Any]) -> bool:
    return not refusal(seat, operation)


def gated(seat: Seat, operation: Operation[Any, Any], control: ui.button) -> ui.button:
    """Keep a button disabled for as long as its operation cannot be done."""
    watch(seat, [topics.CLOCK], lambda: control.set_enabled(allowed(seat, operation)))
    return control


def on_single_click(control: ui.button, handler: Callable[[], Any]) -> ui.button:
    """The second click of a double click would meet the next prompt, or send a second command."""
    return control.on("click", handler, js_handler="(event) => { if (!(event.detail > 1)) emit() }")


def in_contact(seat: Seat) -> bool:
    link = seat.view(topics.LINK)
    return bool(link and link.contact)


def uplink_outlook(seat: Seat) -> str:
    """When something that is sent now will go up."""
    link, clock = seat.view(topics.LINK), seat.view(topics.CLOCK)
    if link and link.contact:
        paused = clock and clock.state == "paused"
        return f"In contact with {link.contact.station}{', but paused' if paused else ''}."
    if link and link.current_pass:
        return f"{link.current_pass.station} should have it in view, but hears nothing."
    if link and (coming := link.next_pass):
        at, left = utc(epoch_of(seat), coming.aos_s), countdown(now_s(seat), coming.aos_s)
        return f"Next pass: {coming.station} at {at}, in {left}."
    return "Out of contact, and no pass is predicted."


def requested(seat: Seat, what: str) -> str:
    """The notice for a request that needs the uplink."""
    return f"{what} requested" if in_contact(seat) else f"{what} queued for the next pass"


async def save(seat: Seat, operation: Operation[Any, Download], ask: Ask) -> None:
    """Hand an operation's file to the browser."""
    client = ui.context.client
    if (file := await attempt(seat, operation, ask)) and not client.is_deleted:
        with client:
            ui.download.content(file.data, file.name, file.media_type)
