"""The way about the target, seen along the orbit's normal and from above."""

from dataclasses import asdict

from nicegui import ui

from ground.console import approach_views
from ground.console.pages.widgets import Card, named

_SCALES = {"near": "Follow", "all": "Whole path", "target": "Target"}

Place = tuple[float, float, float]


class RicPlot(ui.element, component="static/ric_plot.js"):
    def __init__(self) -> None:
        super().__init__()
        self.props.update(scale="near", paths=(), marks=(), zones=(), corridor=None, body=0)

    def show_paths(self, paths: dict[str, approach_views.RelativePath]) -> None:
        """A key is a kind, which picks the look in static/proximity.css."""
        drawn = (
            {"kind": kind, "points": [point[1:] for point in stretch]}
            for kind, path in paths.items()
            for stretch in path.stretches
        )
        self._set(paths=tuple(drawn))

    def show_marks(self, marks: dict[str, Place]) -> None:
        self._set(marks=tuple({"kind": kind, "at": at} for kind, at in marks.items()))

    def show_target(self, view: approach_views.Proximity) -> None:
        corridor = view.corridor and asdict(view.corridor)
        zones = tuple(map(asdict, view.zones))
        self._set(zones=zones, corridor=corridor, body=view.target_radius_m or 0)

    def _set(self, **props: object) -> None:
        if any(self.props[name] != value for name, value in props.items()):
            self.props.update(props)


def ric_card(title: str, keys: dict[str, str]) -> tuple[Card, RicPlot]:
    """`keys` say what each kind of path is."""
    with Card(title, grow=True, flush=True) as card:
        plot = RicPlot()
        with ui.element().classes("fs-row fs-legend fs-ric-keys"):
            common = {"closed": "closed zone", "open": "open zone", "corridor": "corridor"}
            for kind, words in (keys | common | {"body": "target's sphere"}).items():
                ui.label(words).props["data-ric"] = kind
    with card.tools:
        scale = ui.toggle(_SCALES, value="near")
        scale.on_value_change(lambda event: plot.props.update(scale=event.value))
        named(scale.props("role=group"), "Scale")
    return card, plot
