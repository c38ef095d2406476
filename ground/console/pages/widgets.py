"""The parts that every page is made of. All text given to them is shown as text."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any, Literal, TypeAlias

from nicegui import ui
from pydantic import ValidationError

from flatsat_core.errors import InputError
from ground.console import topics, views
from ground.console.contract import Answer, Asked, Operation
from ground.console.hub import Seat

Tone: TypeAlias = Literal["", "good", "info", "warn", "bad", "muted", "stale"]

# Each tone has a shape too, so that colour is never the only sign.
ICONS: dict[Tone, str] = {
    "good": "check_circle",
    "info": "info",
    "warn": "warning",
    "bad": "report",
    "stale": "history",
}
SEVERITY_TONES: dict[views.Severity, Tone] = {
    "info": "muted",
    "low": "info",
    "medium": "warn",
    "high": "bad",
}


def session_of(seat: Seat) -> views.Session:
    session = seat.view(topics.SESSION)
    assert session is not None, "pages are built once the session is known"
    return session


def epoch_of(seat: Seat) -> datetime:
    return session_of(seat).epoch


def now_s(seat: Seat) -> float:
    clock = seat.view(topics.CLOCK)
    return clock.t_s if clock else 0.0


def has_ended(seat: Seat) -> bool:
    clock = seat.view(topics.CLOCK)
    return clock is not None and clock.state == "ended"


def text(words: str = "", classes: str = "") -> ui.label:
    return ui.label(words).classes(classes)


def named(element: ui.element, name: str) -> None:
    """Give an element the name by which a screen reader calls it."""
    element.props["aria-label"] = name


def set_tone(element: ui.element, tone: Tone) -> None:
    if element.props.get("data-tone") != tone:
        element.props["data-tone"] = tone


def columns(widths: str) -> ui.element:
    """Cards or stacks side by side, filling the page. `widths` is a CSS grid template."""
    return ui.element().classes("fs-columns").style(f"--widths: {widths}")


def stack() -> ui.element:
    """Cards one above another."""
    return ui.element().classes("fs-stack")


def row() -> ui.element:
    return ui.element().classes("fs-row")


class Card(ui.element):
    """A titled panel. What is made `with` it goes in its body, which scrolls if it must.

    One that may `grow` shares the height that is left. A `flush` one has no padding, for a table.
    """

    def __init__(self, title: str, *, grow: bool = False, flush: bool = False) -> None:
        super().__init__("section")
        self.classes("fs-card fs-grow" if grow else "fs-card")
        named(self, title)
        with self.default_slot:
            with ui.element().classes("fs-card-head"):
                self.title = text(title, "fs-card-title").props("role=heading aria-level=2")
                self.tools = row()
            self.body = ui.element().classes("fs-card-body fs-flush" if flush else "fs-card-body")

    def __enter__(self) -> "Card":
        self.body.__enter__()
        return self

    def __exit__(self, *raised: object) -> None:
        self.body.__exit__(*raised)


class Badge(ui.element):
    """A state, in a word and a shape. It is hidden while it has no words."""

    def __init__(self, words: str = "", tone: Tone = "", icon: str | None = None) -> None:
        super().__init__("span")
        self.classes("fs-badge")
        with self:
            self._icon = ui.icon("")
            self._words = text()
        self.show(words, tone, icon)

    def show(self, words: str, tone: Tone = "", icon: str | None = None) -> None:
        icon = ICONS.get(tone, "") if icon is None else icon
        self.set_visibility(bool(words))
        self._words.set_text(words)
        self._icon.set_name(icon)
        self._icon.set_visibility(bool(icon))
        set_tone(self, tone)


def button(
    label: str,
    on_click: Callable[..., Any] | None = None,
    *,
    icon: str | None = None,
    kind: Literal["plain", "primary", "danger", "icon"] = "plain",
) -> ui.button:
    """One of the kind "icon" shows its label only as a tooltip."""
    made = ui.button("" if kind == "icon" else label, on_click=on_click, icon=icon, color=None)
    made.props("flat dense no-caps no-wrap").classes(f"fs-button fs-{kind}")
    if kind == "icon":
        named(made, label)
        made.props["title"] = label
    return made


def link_button(label: str, address: str, *, icon: str | None = None) -> ui.button:
    made = button(label, icon=icon)
    made.props["href"] = address
    return made


@contextmanager
def dialog(title: str) -> Iterator[ui.dialog]:
    """What is made within it is the dialog's body. `open()` shows it, as does awaiting it."""
    with ui.dialog() as made, Card(title).classes("fs-dialog"):
        named(made, title)
        yield made


def complain(problem: str) -> None:
    ui.notify(problem, type="negative", multi_line=True, close_button="Dismiss", timeout=8000)


async def attempt(
    seat: Seat,
    operation: Operation[Asked, Answer],
    ask: Asked | Callable[[], Asked],
    done: str = "",
) -> Answer | None:
    """Perform an operation; or tell the user why not, and return None.

    Give a function for `ask` when it is made from what was typed, and so may be invalid.
    """
    client = ui.context.client
    try:
        answer = await seat.call(operation, ask() if callable(ask) else ask)
    except ValidationError as error:
        first = error.errors()[0]
        problem = f"{'.'.join(map(str, first['loc']))}: {first['msg']}"
    except InputError as error:
        problem = str(error)
    else:
        if done and not client.is_deleted:
            with client:
                ui.notify(done, icon="check_circle", timeout=2500)
        return answer
    # The button that was pressed may be gone by now, and even the page.
    if not client.is_deleted:
        with client:
            complain(problem)
    return None
