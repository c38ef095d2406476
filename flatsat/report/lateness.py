"""The picture of a timed run: how late and how long its cycles were, and when boards were away."""

import math
import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator

from flatsat.report.canvas import intervals, strip, svg
from flatsat.report.chart import Chart, LegendEntry
from flatsat.results import RunResult, Timeline

_LATE, _BUSY, _MISSING, _PRESENT, _PERIOD = "#2b7bba", "#d98a00", "#c62f3e", "#a1d9b4", "#1c2430"
_SHORTEST_MS = 0.01
_LONGEST_LABEL = 10  # that fits in the margin which all strips share


def timing_charts(result: RunResult, timeline: Timeline, duration_s: float) -> list[Chart]:
    charts = [_cycles(result, timeline, duration_s)] if timeline.lateness else []
    return charts + ([_presence(result, duration_s)] if result.boards else [])


def _cycles(result: RunResult, timeline: Timeline, duration_s: float) -> Chart:
    axes = strip(duration_s, height_in=2.2)
    t_s, late_s, busy_s = np.array(timeline.lateness).T
    period_ms = result.timing.period_ms if result.timing else None
    traces = [("longest cycle", _BUSY, busy_s)]
    if period_ms:
        traces.append(("latest start", _LATE, late_s))
    legend, shown_ms = [], [period_ms] if period_ms else []
    for label, colour, spans_s in traces:
        spans_ms = np.maximum(spans_s * 1e3, _SHORTEST_MS)
        axes.plot(t_s, spans_ms, color=colour, linewidth=0.9, drawstyle="steps-mid")
        legend.append(LegendEntry(label, colour, "line"))
        shown_ms += [spans_ms.min(), spans_ms.max()]
    if period_ms:
        axes.axhline(period_ms, color=_PERIOD, linestyle="dashed", linewidth=1)
        legend.append(LegendEntry(f"period, {period_ms:.4g} ms", _PERIOD, "limit"))
    if away := intervals((span for b in result.boards for span in b.missing), duration_s):
        across = axes.get_xaxis_transform()
        axes.broken_barh(away, (0, 1), facecolor=_MISSING, alpha=0.15, lw=0, transform=across)
        legend.append(LegendEntry("a board was missing", "#f3cdd1", "block"))
    _set_decades(axes, min(shown_ms), max(shown_ms))
    return Chart("Control cycles", "ms of the wall clock, logarithmic", svg(axes), legend)


def _set_decades(axes: Axes, least: float, greatest: float) -> None:
    bottom, top = math.floor(math.log10(least) - 0.02), math.ceil(math.log10(greatest) + 0.05)
    axes.set(yscale="log", ylim=(10.0**bottom, 10.0**top))
    axes.yaxis.set_major_locator(FixedLocator([10.0**n for n in range(bottom, top + 1)]))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.grid(axis="y")


def _presence(result: RunResult, duration_s: float) -> Chart:
    boards = result.boards
    axes = strip(duration_s, height_in=0.4 + 0.32 * len(boards))
    names = (textwrap.wrap(board.name.replace("_", " "), _LONGEST_LABEL) for board in boards)
    labels = ["\n".join(lines[:1] + lines[1:][-1:]) for lines in names]
    axes.set_yticks(range(len(boards)), labels)
    axes.set_ylim(len(boards) - 0.5, -0.5)
    for lane, board in enumerate(boards):
        away = intervals(board.missing, duration_s)
        for bars, colour in (([(0.0, duration_s)], _PRESENT), (away, _MISSING)):
            axes.broken_barh(bars, (lane - 0.35, 0.7), facecolor=colour, linewidth=0)
    legend = [LegendEntry("there", _PRESENT, "block"), LegendEntry("missing", _MISSING, "block")]
    return Chart("Boards", "hours:minutes:seconds from the epoch", svg(axes), legend)
