"""A plan as a picture: a lane for each antenna, and under them one for each spacecraft."""

import io
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import Any

from matplotlib import colormaps, dates, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from flatsat.scheduling.texts import tally
from ground.scheduling.plan import ContactPlan
from ground.scheduling.plan_file import iso
from ground.scheduling.problem import Problem

_MOST_LANES, _LONGEST_LABEL = 80, 32
_WIDTH_IN, _LANE_IN, _MARGINS_IN, _DPI = 14.0, 0.22, 2.0, 130
# Strong colours first, and no greys, which stand for time in view.
_PALETTE = [
    *(colormaps["tab20"](i) for i in (*range(0, 20, 2), *range(1, 20, 2)) if i not in (14, 15)),
    *(colormaps["tab20b"](i) for i in (0, 4)),
]
_IN_VIEW, _GRID, _ALARM = "#e6e9ed", "#d9dde2", "#c62828"
_OUTAGE: dict[str, Any] = {"facecolor": "#fdecea", "edgecolor": _ALARM, "hatch": "////", "lw": 0}
_STYLE = {"text.parse_math": False, "font.size": 9, "svg.hashsalt": "flatsat"}
# No dates, so that the same plan gives the same bytes.
_METADATA: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}

_Span = tuple[datetime, datetime]


def as_picture(plan: ContactPlan, problem: Problem, kind: str) -> bytes:
    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        file = io.BytesIO()
        _figure(plan, problem).savefig(file, format=kind, dpi=_DPI, metadata=_METADATA.get(kind))
    return file.getvalue()


def _figure(plan: ContactPlan, problem: Problem) -> Figure:
    sites = problem.stations
    dishes = [(name, n) for name, site in sites.items() for n in range(1, site.antennas + 1)]
    colours = {name: _PALETTE[i % len(_PALETTE)] for i, name in enumerate(problem.spacecraft)}
    lanes = [min(len(items), _MOST_LANES) + 1 for items in (dishes, colours)]
    figure = Figure((_WIDTH_IN, _LANE_IN * sum(lanes) + _MARGINS_IN), layout="constrained")
    upper, lower = figure.subplots(2, sharex=True, height_ratios=lanes)
    figure.suptitle(f"{plan.fleet} from {iso(plan.start)}: {tally(plan)}", fontweight="bold")
    on_dish: dict[tuple[str, int], dict[str, list[_Span]]] = defaultdict(lambda: defaultdict(list))
    of_craft, at_station = defaultdict(list), defaultdict(list)
    for booking in plan.bookings:
        span = booking.start, booking.end
        on_dish[booking.station, booking.antenna][booking.spacecraft].append(span)
        of_craft[booking.spacecraft].append(span)
    unmet = Counter(item.spacecraft for item in plan.unmet)
    for lane, (name, craft) in enumerate(problem.spacecraft.items()):
        views = [(v.station, (problem.time(v.aos_s), problem.time(v.los_s))) for v in craft.views]
        for station, span in views:
            at_station[station].append(span)
        if lane < _MOST_LANES:
            _bars(lower, lane, (span for _, span in views), facecolor=_IN_VIEW)
            _bars(lower, lane, of_craft[name], facecolor=colours[name])
    outages = (*problem.outages, *plan.outages)
    for lane, (station, antenna) in enumerate(dishes[:_MOST_LANES]):
        _bars(upper, lane, at_station[station], facecolor=_IN_VIEW)
        outs = (o for o in outages if o.station == station and o.antenna in (None, antenna))
        _bars(upper, lane, ((o.start or plan.start, o.end or plan.end) for o in outs), **_OUTAGE)
        for name, spans in on_dish[station, antenna].items():
            _bars(upper, lane, spans, facecolor=colours[name])
    names = [_short(s) + (f" {n}" if sites[s].antennas > 1 else "") for s, n in dishes]
    _label(upper, "Antennas", names, plan)
    names = [_short(name) + (f" ({unmet[name]} unmet)" if unmet[name] else "") for name in colours]
    _label(lower, "Spacecraft", names, plan)
    for label, name in zip(lower.get_yticklabels(), colours, strict=False):
        label.set_color(_ALARM if unmet[name] else "black")
    locator = dates.AutoDateLocator(tz=UTC)  # type: ignore[no-untyped-call]
    lower.xaxis.set_major_locator(locator)
    lower.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, UTC, show_offset=False))  # type: ignore[no-untyped-call]
    lower.set_xlabel("UTC")
    keys: list[Any] = [Patch(facecolor=_IN_VIEW, label="in view, not booked")]
    keys += [Patch(label="outage", **_OUTAGE)] if outages else []
    keys += upper.get_lines()
    figure.legend(handles=keys, loc="outside lower right", ncols=len(keys), frameon=False)
    return figure


def _bars(axes: Axes, lane: int, spans: Iterable[_Span], **style: Any) -> None:
    days = [(_day(start), _day(end) - _day(start)) for start, end in spans]
    axes.broken_barh(days, (lane - 0.38, 0.76), **style)


def _label(axes: Axes, title: str, names: Sequence[str], plan: ContactPlan) -> None:
    shown = names[:_MOST_LANES]
    part = f" (the first {len(shown)} of {len(names)})" if len(shown) < len(names) else ""
    axes.set_title(title + part, loc="left")
    axes.set_yticks(range(len(shown)), shown)
    axes.set(ylim=(len(shown) - 0.4, -0.6), xlim=(_day(plan.start), _day(plan.end)), axisbelow=True)
    axes.tick_params("y", length=0)
    axes.tick_params("x", labelbottom=True)
    axes.grid(axis="x", color=_GRID)
    axes.spines[["top", "right"]].set_visible(False)
    if plan.replanned_at:
        axes.axvline(_day(plan.replanned_at), color="black", lw=1, ls="--", label="replanned")


def _day(time: datetime) -> float:
    return float(dates.date2num(time))  # type: ignore[no-untyped-call]


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 1]}…"
