"""Passes as a picture: a timeline, and under it each station's sky with its mask."""

import io
import math
import re
import textwrap
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import UTC
from typing import Any, TypeAlias

import numpy as np
from matplotlib import colormaps, dates, rc_context
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from flatsat.passes import words
from flatsat.passes.forecast import CUTS, Forecast, Sighting
from flatsat_core.astro.timescales import DAY_S
from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.stations import Station
from ground.terrain import skyline_deg

_MOST_ROWS, _MOST_SKIES, _SKIES_ACROSS = 60, 30, 5
_MOST_LABELLED = 12  # passes in one sky that are given their times
_LABEL_TRIES, _LABEL_DEG = 100, 18.0  # places tried on a track, and a label's width in the sky
_WIDTH_IN, _ROW_IN, _DPI = 12.0, 0.24, 130
_LARGEST_SKY_IN, _LETTER_IN = 5.8, 0.085
_LONGEST_LABEL, _LONGEST_HEADING = 32, 130
_PALETTE = [colormaps["tab10"](index) for index in range(10)]
_GROUND, _GRID = "#cbbfa8", "#d9dde2"
_STYLE = {
    "figure.autolayout": False,
    "text.parse_math": False,
    "font.size": 9,
    "svg.hashsalt": "flatsat",
}
# No dates, so that the same passes give the same bytes.
_METADATA: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}

_Box: TypeAlias = tuple[float, float, float, float]


def as_picture(forecast: Forecast, kind: str) -> bytes:
    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        file = io.BytesIO()
        _figure(forecast).savefig(file, format=kind, dpi=_DPI, metadata=_METADATA.get(kind))
    return file.getvalue()


def _figure(forecast: Forecast) -> Figure:
    request = forecast.request
    satellites = [orbit.name for orbit in request.orbits]
    by_satellite = len(request.stations) == 1
    names = satellites if by_satellite else list(request.stations)
    rows = [one.orbit.name if by_satellite else one.found.station for one in forecast.sightings]
    shown = _busiest(names, rows, _MOST_ROWS)
    seen_at = [one.found.station for one in forecast.sightings]
    skies = _busiest(list(request.stations), seen_at, _MOST_SKIES)
    headings = [
        f"{words.subject(forecast)}: {words.tally(forecast).lower()}",
        words.window(forecast),
    ]
    if len(shown) < len(names) or len(skies) < len(request.stations):
        headings.append(f"Only the busiest {len(shown)} rows and {len(skies)} skies are drawn")
    if forecast.warnings:
        more = f" (and {len(forecast.warnings) - 1} more)" * (len(forecast.warnings) > 1)
        gist = re.split(", (?:so|and) ", forecast.warnings[0])[0]
        headings.append(f"Warning: {textwrap.shorten(gist, _LONGEST_HEADING)}{more}")
    # Laid out in inches from the top, since the number of rows and of skies sets the height.
    across = min(len(skies), _SKIES_ACROSS)
    sky_in = min(_WIDTH_IN / across, _LARGEST_SKY_IN)
    timeline_top_in, timeline_in = 0.3 + _ROW_IN * len(headings), _ROW_IN * max(len(shown), 4)
    skies_top_in = timeline_top_in + timeline_in + 0.65
    height_in = skies_top_in + math.ceil(len(skies) / across) * sky_in + 0.6
    figure = Figure(figsize=(_WIDTH_IN, height_in))

    def box(left_in: float, top_in: float, width_in: float, tall_in: float) -> _Box:
        bottom = 1.0 - (top_in + tall_in) / height_in
        return left_in / _WIDTH_IN, bottom, width_in / _WIDTH_IN, tall_in / height_in

    for line, heading in enumerate(headings):
        style: dict[str, Any] = {"fontsize": 10} if line else {"fontsize": 12, "weight": "bold"}
        figure.text(0.5, 1.0 - (0.3 + _ROW_IN * line) / height_in, heading, ha="center", **style)
    colours = {name: _PALETTE[index % len(_PALETTE)] for index, name in enumerate(satellites)}
    left_in = 0.4 + _LETTER_IN * max(len(_short(name)) for name in shown)
    timeline = figure.add_axes(
        box(left_in, timeline_top_in, _WIDTH_IN - left_in - 0.4, timeline_in)
    )
    _timeline(timeline, forecast, shown, rows, colours)
    for index, name in enumerate(skies):
        down, along = divmod(index, across)
        left_in = 0.5 * (_WIDTH_IN - across * sky_in) + along * sky_in + 0.35
        place = box(left_in, skies_top_in + down * sky_in + 0.45, sky_in - 0.7, sky_in - 0.7)
        axes = figure.add_axes(place, projection="polar")
        there = [one for one in forecast.sightings if one.found.station == name]
        _sky(axes, request.stations[name], small=across > 3)
        _tracks(axes, forecast, there, colours, labelled=across <= 3)
        axes.set_title(_short(name), fontweight="bold", fontsize=10)
    keys: list[Any] = [
        Line2D([], [], color="0.3", marker="o", markersize=4, linestyle="", label="AOS"),
        Patch(color=_GROUND, label="below the mask or terrain"),
    ]
    if any(one.partial for one in forecast.sightings):
        keys.append(Line2D([], [], color="k", marker=">", linestyle="", label="pass is cut here"))
    if 1 < len(satellites) <= len(_PALETTE):
        keys += [Patch(color=colour, label=f" {_short(name)}") for name, colour in colours.items()]
    figure.legend(handles=keys, loc="lower center", ncols=7, frameon=False)
    return figure


def _busiest(names: list[str], uses: list[str], most: int) -> list[str]:
    counts = Counter(uses)
    kept = set(sorted(names, key=lambda name: -counts[name])[:most])
    return [name for name in names if name in kept]


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 1]}…"


def _timeline(
    axes: Axes,
    forecast: Forecast,
    shown: list[str],
    rows: list[str],
    colours: dict[str, Any],
) -> None:
    """A bar for each pass, as tall as the pass is high."""
    zero = forecast.epoch.utc.timestamp() / DAY_S
    floors = {name: len(shown) - 1.0 - index for index, name in enumerate(shown)}
    bars, faces = [], []
    cuts: dict[str, list[tuple[float, float]]] = {"<": [], ">": []}
    for one, row in zip(forecast.sightings, rows, strict=True):
        if row in floors:
            edges = zero + one.found.aos_s / DAY_S, zero + one.found.los_s / DAY_S
            low = floors[row] + 0.06
            high = low + 0.2 + 0.68 * max(one.found.max_elevation_deg, 0.0) / 90.0
            bars.append([(edges[0], low), (edges[0], high), (edges[1], high), (edges[1], low)])
            faces.append(colours[one.orbit.name])
            for marker, edge, cause in zip("<>", edges, one.causes, strict=True):
                cuts[marker] += [(edge, 0.5 * (low + high))] * (cause in CUTS)
    axes.add_collection(PolyCollection(bars, color=faces, linewidths=0.5, alpha=0.9, zorder=2))
    for marker, points in cuts.items():
        axes.plot(*np.reshape(points, (-1, 2)).T, f"k{marker}", markersize=4, clip_on=False)
    axes.set(xlim=(zero, zero + forecast.request.span_s / DAY_S), ylim=(0, len(shown)))
    axes.set_yticks([floor + 0.5 for floor in floors.values()], map(_short, floors))
    axes.set_yticks(range(len(shown)), minor=True)
    axes.tick_params(axis="y", which="both", length=0)
    axes.grid(axis="x", color=_GRID)
    axes.grid(axis="y", which="minor", color=_GRID)
    calendar: Any = dates
    locator = calendar.AutoDateLocator(tz=UTC)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(calendar.ConciseDateFormatter(locator, UTC, show_offset=False))
    axes.set_xlabel("UTC; a bar's height shows the pass's highest elevation")


def _sky(axes: Any, station: Station, small: bool) -> None:
    """As on a map: north up and east to the right, with the zenith in the middle."""
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    azimuth_deg = np.linspace(0.0, 360.0, 3601)
    rim_deg = 90.0 - min(station.mask_deg, 0.0)
    skyline = 90.0 - skyline_deg(station, azimuth_deg)
    axes.fill_between(np.radians(azimuth_deg), skyline, rim_deg, color=_GROUND, linewidth=0)
    axes.set_ylim(0.0, rim_deg)
    axes.set_yticks([30.0, 60.0], ["60°", "30°"], color="0.4", fontsize=7 if small else 8)
    axes.set_xticks(np.radians([0, 90, 180, 270]), "NESW")
    axes.tick_params(axis="x", pad=-2)
    axes.grid(color=_GRID)


def _tracks(
    axes: Axes,
    forecast: Forecast,
    sightings: Sequence[Sighting],
    colours: dict[str, Any],
    labelled: bool,
) -> None:
    lines, shades = [], []
    for one in sightings:
        if one.survey:
            azimuth_rad = np.radians(one.survey.azimuth_deg)
            lines.append(np.column_stack((azimuth_rad, 90.0 - one.survey.elevation_deg)))
            shades.append(colours[one.orbit.name])
    if not lines:
        return
    few = len(lines) <= _MOST_LABELLED
    axes.add_collection(LineCollection(lines, colors=shades, linewidths=1.5 if few else 0.7), False)
    starts = np.array([line[0] for line in lines])
    axes.scatter(starts[:, 0], starts[:, 1], s=16 if few else 5, color=shades, zorder=3)
    if few and labelled:
        for one, place in zip(sightings, _label_places(lines), strict=True):
            aos = words.moment(forecast, one.found.aos_s)
            axes.annotate(
                f"{aos:%H:%M}" if forecast.request.span_s <= DAY_S else f"{aos:%d %b %H:%M}",
                place,
                ha="center",
                va="center",
                fontsize=7,
                bbox={"boxstyle": "round,pad=0.15", "color": "white", "alpha": 0.85},
            )


def _label_places(lines: list[Floats]) -> Iterator[tuple[float, float]]:
    """On each track, the point furthest from other tracks and labels; beside one that is short."""
    points = [line[:, 1] * np.exp(1j * line[:, 0]) for line in lines]
    points = [track[:: max(len(track) // _LABEL_TRIES, 1)] for track in points]
    taken: list[complex] = []
    for index, own in enumerate(points):
        others = np.hstack([own[0], own[-1], *points[:index], *points[index + 1 :]])
        if np.abs(own - own[0]).max() < _LABEL_DEG:
            own = own[0] + _LABEL_DEG * np.array([0.3, -0.3, 0.6, -0.6])
        room_deg = np.abs(own[:, None] - others).min(axis=1)
        for label in taken:
            room_deg -= np.maximum(_LABEL_DEG - np.abs(own - label), 0.0)
        taken.append(own[np.argmax(room_deg)])
        yield float(np.angle(taken[-1])), abs(taken[-1])
