"""The instructor's view of an approach: the true path, the live frame, and navigation's error."""

import math
from typing import Any

from nicegui import ui

from flatsat.rehearsal import operations, views
from flatsat.rehearsal.pages import pace_strip, style
from flatsat.report.stills import picture
from ground.console import topics
from ground.console.approach_views import RelativePath
from ground.console.contract import Role
from ground.console.hub import Seat
from ground.console.pages import formats
from ground.console.pages.camera_card import CameraCard
from ground.console.pages.live import follow, watch
from ground.console.pages.page import Page
from ground.console.pages.proximity import follow_path
from ground.console.pages.ric_plot import ric_card
from ground.console.pages.widgets import Badge, Card, columns, epoch_of, now_s, stack

_SIGMAS = 3
_LEAST_M = 1e-5  # that a logarithmic axis shows
_EVERY_S = 1.0
_MUTED, _LINE = "#97a3b4", "#3b3154"


def _build(seat: Seat) -> None:
    style.apply()
    pace_strip.strip(seat)
    with columns("minmax(0, 11fr) minmax(0, 9fr)"):
        _path_card(seat)
        with stack():
            _frame_card(seat)
            _error_card(seat)


def _path_card(seat: Seat) -> None:
    card, plot = ric_card("True path", {"true": "true", "reported": "as reported"})
    paths = {"reported": RelativePath([])}

    def show() -> None:
        truth, told = seat.view(operations.APPROACH), seat.view(topics.PROXIMITY)
        marks = {"reported": told.relative.position_m} if told and told.relative else {}
        if told:
            plot.show_target(told)
        if truth:
            paths["true"], marks["true"] = truth.path, truth.position_m
            range_m = formats.metric(math.hypot(*truth.position_m), "m", 4)
            speed = formats.metric(truth.speed_m_s, "m/s", 2)
            card.title.set_text(f"Truly {range_m} from {truth.target}, at {speed}")
        plot.show_paths(paths)
        plot.show_marks(marks)

    def take(path: RelativePath) -> None:
        paths["reported"] = path
        show()

    watch(seat, [operations.APPROACH, topics.PROXIMITY], show, _EVERY_S)
    follow_path(seat, take)


def _frame_card(seat: Seat) -> None:
    card = CameraCard("Live frame", "Vision has not looked yet")
    card.style("flex-grow: 1.6")

    def show(frame: views.Frame) -> None:
        shown, when = picture(frame), formats.utc(epoch_of(seat), frame.t_s)
        card.show(shown.address, f"{when} · {shown.place} · {shown.error}")

    def age() -> None:
        if frame := seat.view(operations.FRAME):
            card.age.show(f"{formats.duration(now_s(seat) - frame.t_s)} old", "muted")

    follow(seat, operations.FRAME, show)
    watch(seat, [topics.CLOCK], age)


def _error_card(seat: Seat) -> None:
    with Card("Navigation's error in position, m", grow=True, flush=True) as card:
        chart = ui.echart(_options()).classes("w-full").style("flex: 1 1 0; min-height: 0")
    with card.tools:
        verdict = Badge()
    epoch_ms = 1e3 * epoch_of(seat).timestamp()

    def show(view: views.TrueApproach) -> None:
        for series, column, factor in zip(
            chart.options["series"], (1, 2), (1, _SIGMAS), strict=True
        ):
            series["data"] = tuple(
                (round(epoch_ms + 1e3 * row[0]), round(max(factor * row[column], _LEAST_M), 5))
                for row in view.errors
            )
        chart.update()
        if view.errors:
            _, error_m, sigma_m = view.errors[-1]
            within = error_m <= _SIGMAS * sigma_m
            words = f"{formats.metric(error_m, 'm', 2)}, {'within' if within else 'beyond'} 3σ"
            verdict.show(words, "good" if within else "bad")

    follow(seat, operations.APPROACH, show, _EVERY_S)


def _options() -> dict[str, Any]:
    labels = {"axisLabel": {"color": _MUTED, "hideOverlap": True}}
    line = {"type": "line", "showSymbol": False, "data": ()}
    return {
        "animation": False,
        "useUTC": True,
        "grid": {"left": 56, "right": 14, "top": 28, "bottom": 26},
        "legend": {"top": 2, "itemHeight": 2, "icon": "rect", "textStyle": {"color": _MUTED}},
        "xAxis": {"type": "time", **labels},
        "yAxis": {"type": "log", "splitLine": {"lineStyle": {"color": _LINE}}, **labels},
        "series": [
            {"name": "true error", "color": "#d9c6ff", **line},
            {"name": "its own 3σ", "color": "#f2c14e", **line},
        ],
    }


PAGE = Page(
    "/approach",
    "Approach",
    "my_location",
    Role.INSTRUCTOR,
    _build,
    suits=lambda it: bool(it.targets),
)
