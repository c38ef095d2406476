"""The controls of a replay."""

import math

from nicegui import events, ui

from ground.console import topics, views
from ground.console.hub import Seat
from ground.console.operations import SEEK, Seek
from ground.console.pages import formats
from ground.console.pages.live import follow
from ground.console.pages.widgets import Badge, attempt, button, named, now_s, session_of, text

_SPEEDS = {1.0: "1×", 10.0: "10×", 60.0: "60×", 600.0: "600×"}
_STEP_S = 60.0


def show(seat: Seat) -> None:
    session = session_of(seat)
    playing = dragging = False

    async def move(t_s: float) -> None:
        await attempt(seat, SEEK, Seek(t_s=min(max(t_s, 0.0), session.duration_s)))

    async def play_or_pause() -> None:
        again = not playing and now_s(seat) >= session.duration_s
        await attempt(seat, SEEK, Seek(paused=playing, t_s=0.0 if again else None))

    async def set_speed() -> None:
        clock = seat.view(topics.CLOCK)
        if clock and speeds.value not in (None, clock.speed):
            await attempt(seat, SEEK, Seek(speed=speeds.value))

    def drag(event: events.GenericEventArguments) -> None:
        nonlocal dragging
        dragging = event.args == "start"

    def label_thumb() -> None:
        scrubber.props["label-value"] = formats.utc(session.epoch, scrubber.value)

    with ui.element().classes("fs-notice fs-transport").props("role=group aria-label=Replay"):
        Badge("Replay", "info", "history")
        play = button("Play", play_or_pause, icon="play_arrow").classes("w-20")
        back = button(
            "Back a minute", lambda: move(now_s(seat) - _STEP_S), icon="fast_rewind", kind="icon"
        )
        on = button(
            "Forward a minute",
            lambda: move(now_s(seat) + _STEP_S),
            icon="fast_forward",
            kind="icon",
        )
        speeds = ui.toggle(_SPEEDS, on_change=set_speed).props("role=group aria-label=Speed")
        text(formats.utc(session.epoch, 0.0), "fs-muted")
        scrubber = ui.slider(min=0, max=math.ceil(session.duration_s), on_change=label_thumb)
        scrubber.props("dense label switch-label-side").classes("fs-scrubber")
        scrubber.on("pan", drag).on("change", lambda event: move(event.args))
        named(scrubber, "Time")
        text(formats.utc(session.epoch, session.duration_s), "fs-muted")
    for control in (play, back, on, speeds, scrubber):
        control.set_enabled(seat.may(SEEK))
    shown_speed = None

    def tell(clock: views.Clock) -> None:
        nonlocal playing, shown_speed
        playing = clock.state == "running"
        play.set_text("Pause" if playing else "Play")
        play.set_icon("pause" if playing else "play_arrow")
        if clock.speed != shown_speed:
            shown_speed = clock.speed
            speeds.set_value(clock.speed if clock.speed in _SPEEDS else None)
        if not dragging:
            scrubber.set_value(round(clock.t_s))

    follow(seat, topics.CLOCK, tell)
