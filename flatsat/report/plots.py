"""Plots of truth over a run, behind which the modes show, with the checks' limits."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, MaxNLocator, NullLocator, StrMethodFormatter
from numpy.typing import NDArray

from flatsat.judging.relative import QUANTITIES
from flatsat.report import wording
from flatsat.report.canvas import COLUMNS, intervals, strip, svg
from flatsat.report.chart import Chart, LegendEntry
from flatsat.report.overview import ModeBand
from flatsat.results import CheckResult, Series

Array: TypeAlias = NDArray[np.float64]

MAX_OTHER_PLOTS = 4  # of signals that a check judged and no standard plot shows

_TRACE_COLOURS = (
    "#1f6fb5", "#e07b1a", "#2a9461", "#8a5cc2", "#17a2b0",
    "#8c613c", "#c9569c", "#7c8a1e", "#1c2430", "#8793a3",
)  # fmt: skip
_LIMIT_COLOUR = "#c62f3e"
_BOUND_COLOUR, _BOUND_SIGMAS = "#2a9461", 3
_IN_OVERVIEW = {"in_contact"}
_LOG_DECADES = 7
_LINEAR_RATE_DEG_S = 0.1


class Plot(NamedTuple):
    title: str
    unit: str
    signals: tuple[str, ...]
    """Each stands for itself, or else for all its parts, such as `rate_deg_s.x`."""
    scale: Literal["linear", "log", "symlog"] = "linear"
    signed: bool = False
    bound: str = ""
    """A signal whose triple is drawn behind the others: their standard deviation."""

    def shows(self, signal: str) -> bool:
        return signal in self.signals or signal.partition(".")[0] in self.signals

    def is_bounded_by(self, measure: str) -> bool:
        """Whether `measure` is the size of the whole signal, or of its largest part."""
        return self.signed and measure.removeprefix("max_") in self.signals

    def explains(self, measure: str) -> bool:
        return self.shows(measure) or self.is_bounded_by(measure)


_PLOTS = (
    Plot("Body rates", "deg/s", ("rate_deg_s",), "symlog", signed=True),
    Plot("Pointing error", "deg", ("pointing_error_deg",), "log"),
    Plot("Attitude knowledge error", "deg", ("knowledge_error_deg",), "log"),
    Plot("Range to the target", "m", ("target_range_m",), "log"),
    *(
        Plot(
            f"Relative navigation: {name} error",
            unit,
            (f"relative_{name}_error_{suffix}",),
            "log",
            bound=f"relative_{name}_sigma_{suffix}",
        )
        for name, suffix, unit in (("position", "m", "m"), ("velocity", "m_s", "m/s"))
    ),
    *(
        Plot(f"Vision: {each.name} error", each.unit, (each.error,), "log", bound=each.sigma)
        for each in QUANTITIES
    ),
    Plot("Wheel momentum", "N m s", ("wheel_momentum_n_m_s",), signed=True),
    Plot("Battery", "fraction of capacity", ("charge", "depth_of_discharge")),
    Plot("Power", "W", ("array_w", "load_w")),
    Plot("Temperatures", "°C", ("temperature_c",)),
)


def plots(
    series: Series,
    checks: Sequence[CheckResult],
    bands: list[ModeBand],
    duration_s: float,
    label: Callable[[float], str] = wording.clock,
) -> Iterator[Chart]:
    """A chart for each plot that has something to show. `label` names a time on their axis."""
    # The limit of a `time_to` check is a time, not a level of its signal.
    levels = [check for check in checks if check.statistic not in ("time_to", "change", "total")]
    others = {
        check.measure: Plot(check.measure, check.unit, (check.measure,))
        for check in levels
        if check.measure in series.low.keys() - _IN_OVERVIEW
        and not any(plot.explains(check.measure) for plot in _PLOTS)
    }
    for plot in (*_PLOTS, *list(others.values())[:MAX_OTHER_PLOTS]):
        names = [name for name in series.low if plot.shows(name)]
        wholes = {name.partition(".")[0] for name in names if "." in name}
        names = [n for n in names if n not in wholes and np.isfinite(series.low[n]).any()]
        if names:
            limits = [check for check in levels if check.spans and plot.explains(check.measure)]
            axes = strip(duration_s, 1.9, label)
            yield _chart(axes, plot, series, names, limits, bands, duration_s)


def envelope(t_s: Array, low: Array, high: Array) -> tuple[Array, Array, Array]:
    """At most `COLUMNS` points that keep every extreme."""
    starts = np.arange(0, len(t_s), math.ceil(len(t_s) / COLUMNS))
    middles_s = np.add.reduceat(t_s, starts) / np.diff(starts, append=len(t_s))
    low, high = (np.where(np.isfinite(values), values, np.nan) for values in (low, high))
    return middles_s, np.fmin.reduceat(low, starts), np.fmax.reduceat(high, starts)


def _chart(
    axes: Axes,
    plot: Plot,
    series: Series,
    names: list[str],
    limits: list[CheckResult],
    bands: list[ModeBand],
    duration_s: float,
) -> Chart:
    traces = {
        name: envelope(series.t_s, series.low[name], series.high[name])
        for name in names[: len(_TRACE_COLOURS)]
    }
    values = [bound for _, low, high in traces.values() for bound in (low, high)]
    if plot.bound:
        sigma_s, _, sigma = envelope(series.t_s, series.low[plot.bound], series.high[plot.bound])
        values.append(_BOUND_SIGMAS * sigma)
    levels = [(check, level) for check in limits for level in _levels(plot, check)]
    scale, floor = _set_scale(axes, plot, np.concatenate([*values, [y for _, y in levels]]))
    across = axes.get_xaxis_transform()
    for band in bands:
        axes.broken_barh(
            band.intervals, (0, 1), facecolor=band.colour, alpha=0.25, linewidth=0, transform=across
        )
    legend = []
    if plot.bound:
        for times in 1, _BOUND_SIGMAS:
            axes.fill_between(
                sigma_s, max(floor, 0), times * sigma, facecolor=(_BOUND_COLOUR, 0.2), linewidth=0
            )
        legend += [
            LegendEntry("true error", _TRACE_COLOURS[0], "line"),
            LegendEntry(f"the filter's own 1σ and {_BOUND_SIGMAS}σ", _BOUND_COLOUR, "block"),
        ]
    for (name, (t_s, low, high)), colour in zip(traces.items(), _TRACE_COLOURS, strict=False):
        low, high = np.maximum(low, floor), np.maximum(high, floor)
        axes.fill_between(t_s, low, high, facecolor=(colour, 0.35), edgecolor=colour, linewidth=0.9)
        if len(names) > 1 or "." in name:
            legend.append(LegendEntry(name.partition(".")[2] or name, colour, "line"))
    # Among several traces, a limit takes the colour of the one that it binds.
    colours = dict(zip(traces, _TRACE_COLOURS, strict=False)) if len(traces) > 1 else {}
    for check, level in levels:
        colour = colours.get(check.measure, _LIMIT_COLOUR)
        starts_s, lengths_s = np.reshape(intervals(check.spans, duration_s), (-1, 2)).T
        axes.hlines([level] * len(starts_s), starts_s, starts_s + lengths_s, colour, "dashed")
    for check in limits:
        label = f"{check.id}: {wording.judged(check)} {wording.limit(check)}"
        legend.append(LegendEntry(label, colours.get(check.measure, _LIMIT_COLOUR), "limit"))
    note = f"Not drawn: {', '.join(names[len(traces) :])}." if len(names) > len(traces) else ""
    return Chart(plot.title, scale, svg(axes), legend, note)


def _levels(plot: Plot, check: CheckResult) -> tuple[float, ...]:
    return (check.limit, -check.limit) if plot.is_bounded_by(check.measure) else (check.limit,)


def _set_scale(axes: Axes, plot: Plot, values: Array) -> tuple[str, float]:
    """Fit the vertical axis. Returns its description, and the least value that it can show."""
    values = values[np.isfinite(values)]
    peak, floor, scale = np.abs(values).max(), -math.inf, plot.unit
    if plot.scale == "log" and values.max() > 0:
        top = math.ceil(math.log10(values.max()) + 0.05)
        bottom = max(math.floor(math.log10(values[values > 0].min()) - 0.05), top - _LOG_DECADES)
        floor, scale = 10.0**bottom, f"{scale}, logarithmic"
        axes.set(yscale="log", ylim=(floor, 10.0**top))
        axes.yaxis.set_major_locator(FixedLocator([10.0**n for n in range(bottom, top + 1)]))
    elif plot.scale == "symlog" and peak > 20 * _LINEAR_RATE_DEG_S:
        scale = f"{scale}, logarithmic beyond ±{_LINEAR_RATE_DEG_S}"
        axes.set_yscale("symlog", linthresh=_LINEAR_RATE_DEG_S)
        axes.set_ylim(-1.5 * peak, 1.5 * peak)
    else:
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.set_ymargin(0.1)
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.grid(axis="y")
    return scale, floor
