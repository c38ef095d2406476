"""The Proximity page: the plan, and the way to its target as the spacecraft has reported it."""

import math
from collections.abc import Callable
from urllib.parse import urlencode

from flatsat_core.errors import InputError
from ground.console import approach_views, operations, topics, views
from ground.console.contract import Ask, Role
from ground.console.hub import Seat
from ground.console.pages import formats, gates, situation
from ground.console.pages.camera_card import CameraCard
from ground.console.pages.live import follow, poll, watch
from ground.console.pages.overview_cards import Figure
from ground.console.pages.page import Page
from ground.console.pages.proximity_plan import GateCard, escape_card, offers, plan_card, send
from ground.console.pages.ric_plot import ric_card
from ground.console.pages.situation import State
from ground.console.pages.widgets import (
    Badge,
    Card,
    Tone,
    button,
    columns,
    epoch_of,
    now_s,
    session_of,
    stack,
)

_SAVE = "vision.save_image"
_SHRINK = 2  # some tens of kilobytes
_PATH_EVERY_S = 1.0


def _build(seat: Seat) -> None:
    near = bool(session_of(seat).targets)
    with columns("minmax(0, 42fr) minmax(0, 34fr) minmax(0, 24fr)" if near else "minmax(0, 520px)"):
        if near:
            with stack():
                _path_card(seat)
            with stack():
                _navigation_card(seat)
                if offers(seat, _SAVE):
                    _camera_card(seat)
        with stack():
            plan_card(seat)
            GateCard(seat)
            escape_card(seat)


def follow_path(seat: Seat, show: Callable[[approach_views.RelativePath], None]) -> None:
    """The archive is asked again when more has come down, or a replay has moved."""
    asked_at: object = None

    async def fetch() -> None:
        nonlocal asked_at
        link = seat.view(topics.LINK)
        state = seat.latest(topics.PROXIMITY)[0], link and link.dumped_to_s
        if state != asked_at and seat.may(operations.PATH):
            asked_at = state
            try:
                show(await seat.call(operations.PATH, Ask()))
            except InputError:
                asked_at = None

    poll(fetch, _PATH_EVERY_S)


def _path_card(seat: Seat) -> None:
    card, plot = ric_card("Path", {"reported": "as reported"})

    def show(view: approach_views.Proximity) -> None:
        card.title.set_text(f"Path about {view.target}" if view.target else "Path")
        plot.show_target(view)
        plot.show_marks({"reported": view.relative.position_m} if view.relative else {})

    follow(seat, topics.PROXIMITY, show)
    follow_path(seat, lambda path: plot.show_paths({"reported": path}))


def _navigation_card(seat: Seat) -> None:
    with Card("Relative navigation").classes("fs-relative") as card:
        figures = {
            label: Figure(label, big=label in ("Range", "Speed")) for label in _figures(None, {})
        }
    with card.tools:
        age = Badge()

    def show() -> None:
        telemetry, clock = seat.view(topics.TELEMETRY), seat.view(topics.CLOCK)
        values = telemetry.values if telemetry else {}
        lead = values.get("relative.position_m.r") or values.get("relative.range_m")
        stale = lead is not None and situation.is_stale(lead, clock)
        for label, words in _figures(seat.view(topics.PROXIMITY), values).items():
            tone: Tone = "muted" if words == formats.ABSENT else "stale" if stale else ""
            figures[label].show(State(words, tone, ""))
        if lead and not stale:
            age.show(f"{formats.duration(now_s(seat) - lead.t_s)} old", "muted")
        else:
            age.show(*situation.age(lead.t_s if lead else None, now_s(seat), bool(lead)))

    watch(seat, [topics.PROXIMITY, topics.TELEMETRY, topics.CLOCK], show)


def _figures(
    view: approach_views.Proximity | None, values: dict[str, views.Reading]
) -> dict[str, str]:
    def size(vector: tuple[float, ...] | None) -> float | None:
        return math.hypot(*vector) if vector else None

    def number(name: str) -> float | None:
        value = values[name].value if name in values else None
        return value if isinstance(value, float) else None

    def reported(name: str) -> str:
        return formats.value(values[name].value if name in values else None)

    state = view.relative if view else None
    range_m = size(state.position_m) if state else number("relative.range_m")
    closing_m_s = None
    if state and state.velocity_m_s and range_m:
        closing_m_s = (
            -sum(map(math.prod, zip(state.position_m, state.velocity_m_s, strict=True))) / range_m
        )
    spin = [number(f"vision.rate_deg_s.{axis}") for axis in "xyz"]
    known = [each for each in spin if each is not None]
    return {
        "Range": formats.metric(range_m, "m", 4),
        "Speed": formats.metric(size(state.velocity_m_s if state else None), "m/s", 2),
        "Source": view.source or "none" if view and "relative.source" in values else formats.ABSENT,
        "Closing at": formats.metric(closing_m_s, "m/s", 2),
        "Position 1σ": formats.metric(size(state.position_sigma_m if state else None), "m", 2),
        "Velocity 1σ": formats.metric(size(state.velocity_sigma_m_s if state else None), "m/s", 2),
        "Vision": reported("vision.status"),
        "Target's rate": f"{math.hypot(*known):.2f} deg/s" if known == spin else formats.ABSENT,
        "Corridor margin": formats.metric(number("safety.corridor_margin_m"), "m", 2),
        "Avoidance ready": reported("safety.avoidance_ready"),
    }


def _camera_card(seat: Seat) -> None:
    async def take() -> None:
        path = f"images/console-{now_s(seat):09.1f}.png"
        await send(seat, "Image", _SAVE, path=path, downlink=True, shrink=_SHRINK)

    card = CameraCard("Newest image", "No camera image has come down")
    with card.tools:
        control = gates.on_single_click(button("Take one", icon="photo_camera"), take)
        gates.gated(seat, operations.SEND_COMMAND, control)

    def show() -> None:
        view = seat.view(topics.PROXIMITY)
        if not (view and (image := view.image)):
            card.show("", "")
            card.age.show("")
            return
        # The fragment only makes the browser see a replaced file as another image.
        query = f"{urlencode({'path': image.path})}#{image.received_s}"
        when = (
            "time unknown"
            if image.exposed_s is None
            else formats.utc(epoch_of(seat), image.exposed_s)
        )
        caption = f"{when} · {image.camera} · from on board: {image.shows}"
        card.show(f"/api/{operations.CAMERA_IMAGE.path}?{query}", caption)
        old_s = None if image.exposed_s is None else now_s(seat) - image.exposed_s
        card.age.show("" if old_s is None else f"{formats.duration(old_s)} old", "muted")

    watch(seat, [topics.PROXIMITY, topics.CLOCK], show)


PAGE = Page(
    "/proximity", "Proximity", "radar", Role.VIEWER, _build, suits=lambda it: bool(it.plans)
)
