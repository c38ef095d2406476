"""Keeps a page up to date, at the pace of the browser that shows it.

The browser asks for each refresh once it has drawn the last. So nothing is sent to, or queued for,
one that is slow, frozen or closed; and one that gets no answer knows that its values are not live.
"""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from time import monotonic
from typing import Any

from nicegui import app, ui

from ground.console.contract import Topic, View
from ground.console.hub import Seat


@dataclass
class _Watcher:
    owner: ui.element
    check: Callable[[], None]


class _Pulse(ui.element, component="static/pulse.js"):
    def __init__(self) -> None:
        super().__init__()
        self.watchers: list[_Watcher] = []
        self.answered = 0
        self.on("beat", self.beat, [])

    def beat(self) -> None:
        for watcher in list(self.watchers):
            if watcher.owner.is_deleted:
                self.watchers.remove(watcher)
                continue
            with watcher.owner:
                try:
                    watcher.check()
                except Exception as error:  # One broken panel must not freeze the others.
                    app.handle_exception(error)
        self.answered += 1
        # A change of property would make Vue draw the whole page again.
        self.run_method("answer")


def _pulse() -> _Pulse:
    client = ui.context.client
    if "pulse" not in client.storage:
        with client.layout:
            client.storage["pulse"] = _Pulse()
    pulse: _Pulse = client.storage["pulse"]
    return pulse


def refresh() -> None:
    """Bring the present page up to date, as its browser asks to four times a second."""
    _pulse().beat()


def watch(
    seat: Seat, topics: Sequence[Topic[Any]], show: Callable[[], object], every_s: float = 0.0
) -> None:
    """Call `show` now, and after any of the topics changes, for as long as the container lives."""
    seen = [seat.latest(topic)[0] for topic in topics]
    shown_s = monotonic()

    def check() -> None:
        nonlocal seen, shown_s
        revisions = [seat.latest(topic)[0] for topic in topics]
        if revisions != seen and monotonic() - shown_s >= every_s:
            seen, shown_s = revisions, monotonic()
            show()

    _pulse().watchers.append(_Watcher(ui.context.slot.parent, check))
    show()


def follow(
    seat: Seat, topic: Topic[View], show: Callable[[View], object], every_s: float = 0.0
) -> None:
    """Call `show` with the topic's view, once there is one, and with each that differs."""
    shown: View | None = None

    def changed() -> None:
        nonlocal shown
        view = seat.view(topic)
        if view is not None and view != shown:
            shown = view
            show(view)

    watch(seat, [topic], changed, every_s)


def poll(fetch: Callable[[], Awaitable[object]], every_s: float) -> None:
    """Await `fetch` now and then, never twice at once, and only while the browser keeps up."""
    pulse = _pulse()
    answered = -1

    async def if_awake() -> None:
        nonlocal answered
        if pulse.answered != answered:
            answered = pulse.answered
            await fetch()

    ui.timer(every_s, if_awake)
