"""Strips of axes on a run's time scale, rendered as SVG that can stand inside a page."""

import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

import matplotlib
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flatsat.report.wording import clock
from flatsat.results import Span

Interval: TypeAlias = tuple[float, float]

COLUMNS = 600  # what is finer than this is merged, so a long run makes no larger a page

# Every strip has the same margins, so time lines up down the page without a slow layout pass.
_WIDTH_IN, _LEFT_IN, _RIGHT_IN, _BOTTOM_IN, _TOP_IN = 11.0, 0.85, 0.45, 0.26, 0.08
_CLOCK_STEPS_S = (
    1,
    2,
    5,
    10,
    15,
    30,
    60,
    120,
    300,
    600,
    900,
    1800,
    3600,
    7200,
    10800,
    21600,
    43200,
)
_DAY_S = 86400
_MAX_TICKS = 10
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "flatsat",
    "text.parse_math": False,
    "font.size": 8.5,
    "font.family": "DejaVu Sans",
    "axes.edgecolor": "#c5ccd6",
    "grid.color": "#1c2430",
    "grid.alpha": 0.08,
    "xtick.bottom": False,
    "ytick.left": False,
    "xtick.labelcolor": "#5b6675",
    "ytick.labelcolor": "#5b6675",
}


@contextmanager
def style() -> Iterator[None]:
    """The report's look, whatever the user's matplotlibrc says."""
    defaults = {k: v for k, v in matplotlib.rcParamsDefault.items() if k != "backend"}
    with matplotlib.rc_context(defaults | _STYLE):
        yield


def strip(duration_s: float, height_in: float, label: Callable[[float], str] = clock) -> Axes:
    """Empty axes that span the run."""
    figure = Figure(figsize=(_WIDTH_IN, height_in), frameon=False)
    width = 1 - (_LEFT_IN + _RIGHT_IN) / _WIDTH_IN
    height = 1 - (_BOTTOM_IN + _TOP_IN) / height_in
    axes = figure.add_axes((_LEFT_IN / _WIDTH_IN, _BOTTOM_IN / height_in, width, height))
    least_s = duration_s / _MAX_TICKS
    step_s = next((s for s in _CLOCK_STEPS_S if s >= least_s), _round_days_s(least_s))
    ticks = np.arange(duration_s // step_s + 1) * step_s
    label = _days if label is clock and step_s >= _DAY_S else label
    axes.set_xticks(ticks, [label(tick) for tick in ticks])
    axes.set_xlim(0, duration_s)
    axes.grid(axis="x")
    return axes


def _round_days_s(least_s: float) -> int:
    """One, two or five days times a power of ten."""
    steps_s = (_DAY_S * first * 10**power for power in itertools.count() for first in (1, 2, 5))
    return int(next(step_s for step_s in steps_s if step_s >= least_s))


def _days(t_s: float) -> str:
    return f"{t_s / _DAY_S:.0f}d"


def intervals(spans: Iterable[Span], duration_s: float) -> list[Interval]:
    """Spans as (start, length), at least a column long so that each shows, and merged."""
    column_s = duration_s / COLUMNS
    merged: list[Interval] = []
    for span in sorted(spans, key=lambda span: span.start_s):
        if span.start_s > duration_s or span.end_s < 0:
            continue
        start_s = min(max(span.start_s, 0), duration_s - column_s)
        end_s = max(min(span.end_s, duration_s), start_s + column_s)
        if merged and start_s <= merged[-1][1]:
            start_s, earlier_end_s = merged.pop()
            end_s = max(end_s, earlier_end_s)
        merged.append((start_s, end_s))
    return [(start_s, end_s - start_s) for start_s, end_s in merged]


def svg(axes: Axes) -> Markup:
    """The figure as an element, which takes its size and typeface from the page."""
    stream = io.StringIO()
    figure = axes.figure
    assert isinstance(figure, Figure)
    figure.savefig(
        stream, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
    )
    text = stream.getvalue()
    body = text[text.index(">", text.index("<svg")) + 1 :]
    # Group names would repeat from figure to figure, and the style sheet would reach the page.
    body = re.sub(r'(?<=<g) id="[^"]*"|<style.*?</style>', "", body, flags=re.DOTALL)
    body = re.sub(r' d="[^"]*"', lambda path: re.sub(r"(\.\d)\d+", r"\1", path[0]), body)
    width_pt, height_pt = figure.get_size_inches() * 72
    return Markup(f'<svg viewBox="0 0 {width_pt:g} {height_pt:g}">' + re.sub(r"\s+", " ", body))
