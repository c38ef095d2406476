"""The instructor's hold on time: pause, speed, skip and end."""

from functools import partial

from nicegui import ui

from flatsat.rehearsal import operations
from ground.console import topics
from ground.console.contract import Ask
from ground.console.hub import Seat
from ground.console.pages import gates
from ground.console.pages.formats import countdown
from ground.console.pages.live import watch
from ground.console.pages.widgets import (
    attempt,
    button,
    dialog,
    named,
    now_s,
    row,
    session_of,
    text,
)

_SPEEDS = (1, 2, 5, 10, 30, 100)
_STEPS_S = {"+10 s": 10, "+1 min": 60}
_LONG_STEPS_S = {"+10 min": 600, "+2 h": 7200}  # for plans, whose waits are long and may be coasted


def strip(seat: Seat) -> None:
    """At the head of the instructor's page."""
    with row().classes("fs-instructor").props("role=group aria-label=Pace"):
        ui.icon("visibility", size="24px")
        with ui.element().classes("mr-2"):
            text("Instructor", "fs-question")
            text("Operators must not see this page", "fs-small")
        PaceControls(seat)


class PaceControls:
    """They show no truth, so someone who rehearses alone can have them on every page."""

    def __init__(self, seat: Seat) -> None:
        self._seat = seat
        self._speed_shown: float | None = None
        ending = "End the drill" if session_of(seat).objectives else "End the session"
        self._pause = button("Pause").classes("w-24")
        gates.on_single_click(self._pause, self._pause_or_resume)
        self._speed = ui.toggle({each: f"{each}×" for each in _SPEEDS}, on_change=self._pace)
        named(self._speed.props("role=group"), "Speed")
        steps_s = _STEPS_S | (_LONG_STEPS_S if session_of(seat).plans else {})
        self._skips = [button(label, partial(self._step, s)) for label, s in steps_s.items()]
        self._skips.append(to_pass := button("Skip to the next pass", icon="skip_next"))
        gates.on_single_click(to_pass, partial(attempt, seat, operations.SKIP, operations.Skip()))
        self._state = text("", "fs-small fs-cut grow").props("role=timer")
        self._end = button(ending, self._confirm_end, icon="flag", kind="danger")
        with dialog(ending) as self._dialog:
            text("The flight stops for everyone, and cannot go on. The debrief then opens.")
            with row().classes("justify-end"):
                button("Carry on", self._dialog.close)
                button(ending, lambda: self._dialog.submit(True), kind="danger")
        watch(seat, [topics.CLOCK], self._show)

    def _show(self) -> None:
        clock = self._seat.view(topics.CLOCK)
        assert clock
        may = gates.allowed(self._seat, operations.PACE)
        self._pause.set_text("Resume" if clock.state == "paused" else "Pause")
        self._pause.set_icon("play_arrow" if clock.state == "paused" else "pause")
        self._pause.set_enabled(may)
        self._speed.set_enabled(may)
        if clock.speed != self._speed_shown:
            self._speed_shown = clock.speed
            self._speed.set_value(clock.speed if clock.speed in _SPEEDS else None)
        for skip in self._skips:
            skip.set_enabled(may and clock.state != "skipping")
        self._end.set_visibility(gates.allowed(self._seat, operations.END))
        left = countdown(clock.t_s, session_of(self._seat).duration_s)
        going = f"{clock.state.capitalize()}, {left} left"
        self._state.set_text("Ended" if clock.state == "ended" else going)

    async def _pause_or_resume(self) -> None:
        ask = operations.SetPace(paused=self._pause.text == "Pause")
        await attempt(self._seat, operations.PACE, ask)

    async def _pace(self) -> None:
        speed = self._speed.value
        if speed in (None, self._speed_shown):
            return
        await attempt(self._seat, operations.PACE, operations.SetPace(speed=speed))
        # Back to the flight's own speed, if this one was refused.
        self._speed_shown = None
        if not self._speed.is_deleted:
            self._show()

    async def _step(self, by_s: float) -> None:
        to_s = min(now_s(self._seat) + by_s, session_of(self._seat).duration_s)
        await attempt(self._seat, operations.SKIP, operations.Skip(to_s=to_s))

    async def _confirm_end(self) -> None:
        if not self._dialog.value and await self._dialog:
            await attempt(self._seat, operations.END, Ask())
