"""The true path about the target with its zones, at as many scales as it takes."""

import math
from collections.abc import Iterator
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter

from flatsat.judging.track import Track
from flatsat.report.canvas import svg
from flatsat.report.chart import Chart, LegendEntry
from flatsat_core.kernel import Floats, Records
from fsw.manoeuvres.topics import SOURCES

_STEP_COLOURS = (
    "#1f6fb5", "#e07b1a", "#2a9461", "#8a5cc2", "#17a2b0", "#8c613c",
    "#c9569c", "#7c8a1e", "#1c2430", "#d4b106", "#6fa8dc", "#f08c8c",
)  # fmt: skip
_NO_STEP, _ZONE, _BODY, _BOUND = "#8793a3", "#c62f3e", "#5b6675", "#2a9461"
_SOURCE_COLOURS = (_NO_STEP, "#8c613c", "#8a5cc2", "#e07b1a", "#1f6fb5")
_WIDTH_IN = 11.0
# Each view is at least this many times closer than the one before, and at most this many.
_LEAST_ZOOM, _MOST_ZOOM = 3.0, 60.0
_ZONE_ROOM = 3.0
_LEAST_SEEN = 0.004
_KILOMETRES_FROM_M = 5000.0
_BOUND_SIGMAS = 3
_FEW_DECADES = 300.0


def trajectory_charts(track: Track) -> Iterator[Chart]:
    points, proximity = track.points, track.mission.proximity
    if len(points) < 2:
        return
    steps = list(dict.fromkeys(step for step in points["step"].tolist() if step))
    colours = {0: _NO_STEP} | dict(zip(steps, cycle(_STEP_COLOURS)))
    body_m = max(target.radius_m for target in proximity.targets.values())
    radii_m = [body_m, *(zone.radius_m for zone in proximity.zones.values())]
    for reach_m in _reaches_m(points["target_range_m"], radii_m):
        yield _view(track, reach_m, body_m, colours)
    if (points["relative_position_error_m"] > 0).any():
        yield _error_by_range(points)


def _reaches_m(ranges_m: Floats, radii_m: list[float]) -> list[float]:
    """The whole, each zone that the vehicle comes near, and views between those far apart."""
    reaches_m = [float(ranges_m.max())]
    for room_m in sorted((_ZONE_ROOM * radius_m for radius_m in radii_m), reverse=True):
        room_m = max(room_m, _ZONE_ROOM * float(ranges_m.min()))
        if (zoom := reaches_m[-1] / room_m) > _MOST_ZOOM:
            reaches_m.append(room_m * min(math.sqrt(zoom), _MOST_ZOOM))
        if zoom > _LEAST_ZOOM:
            reaches_m.append(room_m)
    return reaches_m


def _view(track: Track, reach_m: float, body_m: float, colours: dict[int, str]) -> Chart:
    points, mission = track.points, track.mission
    unit, unit_m = ("km", 1e3) if reach_m >= _KILOMETRES_FROM_M else ("m", 1.0)
    inside = points["target_range_m"] <= reach_m
    drawn = (inside[:-1] | inside[1:]) & (np.diff(points["stretch"]) == 0)
    steps = points["step"][:-1][drawn].tolist()
    zones = {
        n: z for n, z in mission.proximity.zones.items() if _LEAST_SEEN < z.radius_m / reach_m <= 1
    }
    figure = Figure(figsize=(_WIDTH_IN, 3.9), frameon=False)
    for left, row, across in (0.075, 0, "radial"), (0.57, 2, "cross-track"):
        axes = figure.add_axes((left, 0.12, 0.41, 0.86))
        flat = points["position_m"][:, [1, row]] / unit_m
        axes.add_patch(Circle((0, 0), body_m / unit_m, facecolor=(_BODY, 0.2), linewidth=0))
        for zone in zones.values():
            circle = Circle((0, 0), zone.radius_m / unit_m, facecolor=(_ZONE, 0.06))
            circle.set(edgecolor=_ZONE, linestyle="dashed", linewidth=0.9)
            axes.add_patch(circle)
        axes.update_datalim(flat[inside])
        for step in dict.fromkeys(steps):
            line = _pieces(flat, drawn & (points["step"][:-1] == step))
            axes.add_collection(LineCollection(line, colors=colours[step], lw=1.3), autolim=False)
        axes.plot(0, 0, "+", color=_BODY)
        if inside[0]:
            axes.plot(*flat[0], "o", color=_BODY, markerfacecolor="white", markersize=5)
        if inside[-1]:
            axes.plot(*flat[-1], "o", color=_BODY, markersize=4)
        axes.set_aspect("equal", adjustable="datalim")
        _label(axes, f"in-track, {unit}", f"{across}, {unit}")
    labels = ["no step", *mission.manoeuvres.labels]
    legend = [LegendEntry(labels[step], colours[step], "line") for step in dict.fromkeys(steps)]
    legend += [LegendEntry(f"{n}: {z.radius_m:g} m", _ZONE, "limit") for n, z in zones.items()]
    if body_m > _LEAST_SEEN * reach_m:
        legend.append(LegendEntry("the sphere that holds the target", "#dee0e3", "block"))
    scale = f"true, from the target's centre of mass; within {reach_m / unit_m:,.0f} {unit}"
    note = "From the open dot to the full one. A path that goes round a zone can seem to cross it."
    return Chart("Relative trajectory", scale, svg(axes), legend, note if inside.all() else "")


def _pieces(flat: Floats, joined: np.typing.NDArray[np.bool_]) -> list[Floats]:
    """The runs of points, where `joined` says of each whether it leads to the next."""
    edges = np.flatnonzero(np.diff(joined, prepend=False, append=False)).reshape(-1, 2)
    return [flat[first : last + 1] for first, last in edges]


def _error_by_range(points: Records) -> Chart:
    """Against time, a few hours near the target would be lost among days of drifting."""
    axes = Figure(figsize=(_WIDTH_IN, 3.0), frameon=False).add_axes((0.075, 0.16, 0.905, 0.81))
    points = points[points["relative_position_error_m"] > 0]
    points = points[:: math.ceil(len(points) / 1500)]
    range_m, bound_m = points["target_range_m"], _BOUND_SIGMAS * points["relative_position_sigma_m"]
    axes.plot(range_m, bound_m, "_", color=_BOUND, markersize=4)
    legend = [LegendEntry(f"the filter's own {_BOUND_SIGMAS}σ", _BOUND, "line")]
    for source, colour in zip(SOURCES, _SOURCE_COLOURS, strict=True):
        if (rows := points["relative_source"] == SOURCES.index(source)).any():
            axes.plot(
                range_m[rows], points["relative_position_error_m"][rows], ".", color=colour, ms=3
            )
            legend.append(LegendEntry(f"true error, on {source}", colour, "block"))
    axes.set(xscale="log", yscale="log")
    axes.invert_xaxis()
    if range_m.max() < _FEW_DECADES * range_m.min():
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7)))
    for axis in axes.xaxis, axes.yaxis:
        axis.set_minor_locator(NullLocator())
        axis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    _label(axes, "true range, m", "")
    return Chart("Relative navigation: error by range", "m, logarithmic", svg(axes), legend)


def _label(axes: Axes, along: str, up: str) -> None:
    axes.set_xlabel(along, color=_BODY)
    axes.set_ylabel(up, color=_BODY)
    axes.grid()
