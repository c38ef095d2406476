"""The timeline picture: a lane each for modes, contacts, eclipses, commands, events and faults."""

from itertools import cycle
from typing import NamedTuple

from matplotlib.axes import Axes

from flatsat.report.canvas import COLUMNS, Interval, intervals, strip, svg
from flatsat.report.chart import Chart, LegendEntry
from flatsat.results import Span, Timeline

_LANES = ("Mode", "Contact", "Eclipse", "Commands", "Events", "Faults", "Loop")
_COAST_COLOUR = "#d5dae2"
_MODE_COLOURS = (
    "#f2b880", "#f3de8a", "#9ecae1", "#a1d9b4", "#c5b3e6",
    "#f4a9b8", "#8fd6d2", "#d6c3a5", "#c4d67c", "#b8c2d0",
)  # fmt: skip
_SEVERITY_COLOURS = {"info": "#8793a3", "low": "#2b7bba", "medium": "#d98a00", "high": "#c62f3e"}
_DAYS_FROM_S = 5 * 86400
_CHARACTERS_ACROSS = 140  # of a label in a bar as long as the run


class ModeBand(NamedTuple):
    """All the time spent in one mode."""

    mode: str
    colour: str
    intervals: list[Interval]


def mode_bands(timeline: Timeline, duration_s: float) -> list[ModeBand]:
    spans: dict[str, list[Span]] = {}
    for span in timeline.modes:
        spans.setdefault(span.label, []).append(span)
    return [
        ModeBand(mode, colour, intervals(spans[mode], duration_s))
        for mode, colour in zip(spans, cycle(_MODE_COLOURS))
    ]


def overview(timeline: Timeline, bands: list[ModeBand], duration_s: float) -> Chart:
    lanes = _LANES if timeline.coasts else _LANES[:-1]
    axes = strip(duration_s, height_in=2.5 if timeline.coasts else 2.2)
    axes.set_yticks(range(len(lanes)), lanes)
    axes.set_ylim(len(lanes) - 0.4, -0.6)
    legend = [LegendEntry(band.mode, band.colour, "block") for band in bands]
    # The briefest last, so that a mode which was widened to show is not painted over.
    for band in sorted(bands, key=lambda band: -sum(length for _, length in band.intervals)):
        _bars(axes, "Mode", band.intervals, band.colour)
    for span in timeline.modes:
        _label_mode(axes, span, duration_s)
    _bars(axes, "Contact", intervals(timeline.contacts, duration_s), "#1f8a70")
    _bars(axes, "Eclipse", intervals(timeline.eclipses, duration_s), "#46516a")
    _bars(axes, "Faults", intervals(timeline.faults, duration_s), _SEVERITY_COLOURS["high"])
    if coasts := timeline.coasts:
        edges_s = [0.0, *(t_s for each in coasts for t_s in (each.start_s, each.end_s)), duration_s]
        flown = intervals(map(Span, edges_s[::2], edges_s[1::2]), duration_s)
        for label, colour, bars in (
            ("coasted", _COAST_COLOUR, intervals(coasts, duration_s)),
            ("full loop", "#1f6fb5", flown),
        ):
            _bars(axes, "Loop", bars, colour)
            legend.append(LegendEntry(label, colour, "block"))

    commands, events = timeline.commands, timeline.events
    marks = [
        ("Commands", "command", "#1c2430", [c.t_s for c in commands if not c.failure]),
        ("Commands", "failed command", "#d6409f", [c.t_s for c in commands if c.failure]),
    ]
    marks += [
        ("Events", f"{severity} event", colour, [e.t_s for e in events if e.severity == severity])
        for severity, colour in _SEVERITY_COLOURS.items()
    ]
    for lane, label, colour, times_s in marks:
        if times_s:
            instants = (Span(t_s, t_s + duration_s / COLUMNS) for t_s in times_s)
            _bars(axes, lane, intervals(instants, duration_s), colour)
            legend.append(LegendEntry(label, colour, "block"))
    scale = f"{'days' if duration_s > _DAYS_FROM_S else 'hours:minutes:seconds'} from the epoch"
    return Chart("Overview", scale, svg(axes), legend)


def _bars(axes: Axes, lane: str, bars: list[Interval], colour: str) -> None:
    axes.broken_barh(bars, (_LANES.index(lane) - 0.35, 0.7), facecolor=colour, linewidth=0)


def _label_mode(axes: Axes, span: Span, duration_s: float) -> None:
    end_s = min(span.end_s, duration_s)
    room = (end_s - span.start_s) / duration_s * _CHARACTERS_ACROSS
    # matplotlib's own font measures the text, and warns of scripts that it lacks.
    if len(span.label) + 1 < room and span.label.isascii() and span.label.isprintable():
        axes.text((span.start_s + end_s) / 2, 0, span.label, ha="center", va="center_baseline")
