"""The plots of the telemetry page. All their samples come from the archive."""

from collections.abc import Callable, Mapping
from time import monotonic
from typing import Any
from urllib.parse import urlencode

from nicegui import events, ui

from flatsat_core.errors import InputError
from ground.console import topics
from ground.console.hub import Seat
from ground.console.operations import EXPORT, SERIES, SeriesAsk
from ground.console.pages import formats, plot_lanes
from ground.console.pages.live import poll, watch
from ground.console.pages.selection import MAX_PLOTTED, SHORTEST_SPAN_S, WHOLE_FLIGHT, Selection
from ground.console.pages.widgets import Badge, Card, button, epoch_of, now_s, row, text
from ground.console.views import FieldView

_SPANS = {120.0: "2 min", 600.0: "10 min", 1800.0: "30 min", 7200.0: "2 h", 86400.0: "1 d"}
_POINTS = 1200
_POLL_S = 0.25
_SOONEST_S = 1.0
# A plot that is kept up to date waits this many times as long as its queries took.
_REST = 8


class _Chart(ui.element, component="static/lanes_chart.js"):
    def __init__(self, epoch_ms: float) -> None:
        super().__init__()
        # NiceGUI offers its copy of ECharts to the browser only once its own element is loaded.
        _ = ui.echart
        self.props["epoch-ms"] = epoch_ms


class Plots:
    def __init__(
        self,
        seat: Seat,
        fields: Mapping[str, FieldView],
        selection: Selection,
        changed: Callable[[], None],
    ) -> None:
        self._seat, self._fields, self._selection, self._changed = seat, fields, selection, changed
        self.lanes: list[dict[str, Any]] = []
        self._asked: object = None
        self._archive: object = None
        self._fetched_s = self._due_s = 0.0
        with Card("Plots", flush=True) as card:
            with row().classes("fs-plot-key") as self._key:
                self._chips = row().classes("fs-chips")
                self._limits = ui.checkbox("Scale to limits", value=selection.limits)
                self._limits.on_value_change(self._set_scale)
            self._problem = Badge().classes("m-2")
            self._chart = _Chart(epoch_of(seat).timestamp() * 1e3).on("zoom", self._zoom)
            self._hint = text(
                f"Choose up to {MAX_PLOTTED} parameters to plot. Drag across a plot to zoom in.",
                "fs-empty fs-centre",
            )
        with card.tools:
            self._tools()
        self.show_selection()
        watch(seat, [topics.CLOCK], self._show_window, every_s=_SOONEST_S)
        poll(self.fetch, _POLL_S)

    def _tools(self) -> None:
        button("Earlier", lambda: self._shift(-0.5), icon="chevron_left", kind="icon")
        self._spans = ui.toggle(_SPANS | {WHOLE_FLIGHT: "All"}, on_change=self._set_span)
        self._spans.props("role=group aria-label=Span")
        self._later = button("Later", lambda: self._shift(0.5), icon="chevron_right", kind="icon")
        self._now = button("Now", lambda: self._look(self._selection.span_s, None))
        if self._seat.may(EXPORT):
            with button("Export", icon="download"), ui.menu().props("auto-close") as menu:
                self._exported = text(classes="fs-muted fs-small px-4 py-2")
                self.exports = {
                    form: ui.menu_item(label).props("dense download")
                    for form, label in (("csv", "CSV"), ("parquet", "Parquet"))
                }
            menu.on_value_change(self.address_exports)

    def address_exports(self) -> None:
        names = self._selection.plotted
        start_s, end_s = self._selection.window_s(now_s(self._seat))
        epoch = epoch_of(self._seat)
        self._exported.set_text(
            f"{'The plotted' if names else 'All'} parameters, "
            f"{formats.utc(epoch, start_s)} to {formats.utc(epoch, end_s)}"
        )
        for form, item in self.exports.items():
            ask = {"format": form, "start_s": start_s, "end_s": end_s, "names": names}
            item.props["href"] = f"/api/{EXPORT.path}?{urlencode(ask, doseq=True)}"

    def show_selection(self) -> None:
        selection = self._selection
        self._spans.set_value(selection.span_s if selection.span_s in self._spans.options else None)
        for control in (self._later, self._now):
            control.set_enabled(selection.end_s is not None)
        self._hint.set_visibility(not selection.plotted)
        self._key.set_visibility(bool(selection.plotted))
        plotted = [self._fields[name] for name in selection.plotted]
        self._limits.set_visibility(any((it.low, it.high) != (None, None) for it in plotted))
        self._chart.props["to-limits"] = selection.limits
        self._chart.set_visibility(bool(selection.plotted))
        with self._chips.clear():
            for name in selection.plotted:
                chip = button(name, lambda name=name: self.toggle(name)).classes("fs-chip")
                chip.props.update({"icon-right": "close", "aria-label": f"Stop plotting {name}"})
        if self._seat.may(EXPORT):
            self.address_exports()

    def toggle(self, name: str) -> None:
        plotted = self._selection.plotted
        if name in plotted:
            plotted.remove(name)
        elif len(plotted) == MAX_PLOTTED:
            ui.notify(f"At most {MAX_PLOTTED} parameters are plotted at once: remove one first.")
        elif name in self._fields:
            plotted.append(name)
        self._changed()
        self.show_selection()

    async def fetch(self) -> None:
        """At once for a new selection; otherwise only when the archive has more, and not often."""
        selection, link, t_s = self._selection, self._seat.view(topics.LINK), now_s(self._seat)
        names = list(selection.plotted)
        asked = names, selection.span_s, selection.end_s
        archive = link and (link.packets_stored, link.last_packet_s)
        began_s = monotonic()
        # A replay's clock may go back.
        unchanged = archive == self._archive and t_s >= self._fetched_s
        if asked == self._asked and (unchanged or began_s < self._due_s):
            return
        self._asked, self._archive, self._fetched_s = asked, archive, t_s
        start_s, end_s = selection.window_s(t_s)
        series = {}
        try:
            for name in names:
                ask = SeriesAsk(name=name, start_s=start_s, end_s=end_s, max_points=_POINTS)
                series[name] = await self._seat.call(SERIES, ask)
            self._problem.show("")
        except InputError as error:
            self._problem.show(str(error), "warn")
        fields = [self._fields[name] for name in names]
        lanes = plot_lanes.lanes(fields, series, (end_s - start_s) / _POINTS)
        self._due_s = began_s + max(_SOONEST_S, _REST * (monotonic() - began_s))
        if lanes != self.lanes:
            self.lanes = lanes
            self._chart.run_method("show", lanes, start_s, end_s)
        else:
            self._show_window()

    def _show_window(self) -> None:
        if self.lanes:
            self._chart.run_method("frame", *self._selection.window_s(now_s(self._seat)))

    def _look(self, span_s: float, end_s: float | None) -> None:
        following = end_s is None or end_s >= now_s(self._seat)
        self._selection.span_s, self._selection.end_s = span_s, None if following else end_s
        self._changed()
        self.show_selection()

    def _set_span(self) -> None:
        if self._spans.value not in (None, self._selection.span_s):
            whole = self._spans.value == WHOLE_FLIGHT
            self._look(self._spans.value, None if whole else self._selection.end_s)

    def _set_scale(self) -> None:
        self._selection.limits = bool(self._limits.value)
        self._changed()
        self.show_selection()

    def _shift(self, spans: float) -> None:
        start_s, end_s = self._selection.window_s(now_s(self._seat))
        span_s = end_s - start_s
        self._look(self._selection.span_s, round(max(span_s, end_s + spans * span_s), 1))

    def _zoom(self, event: events.GenericEventArguments) -> None:
        start_s, end_s = (round(max(0.0, float(t_s)), 1) for t_s in event.args)
        end_s = min(end_s, now_s(self._seat))
        if end_s > start_s:
            self._look(max(end_s - start_s, SHORTEST_SPAN_S), end_s)
