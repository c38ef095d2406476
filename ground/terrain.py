"""Cuts a pass where a station's skyline hides the spacecraft.

A skyline has corners and steps, so samples of the clearance could miss a mast or a notch. Instead,
the spacecraft's greatest speed bounds the patch of sky that it can reach in a step. The step is
taken only if all of that patch is above the skyline, or all below, and is halved otherwise. So no
span longer than the shortest step is missed, whatever the skyline.
"""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from flatsat_core.astro.vectors import add, dot, norm, sub, vec
from flatsat_core.kernel import Floats, kernel
from flatsat_core.mission.schema.stations import Station
from ground.track import Track, position_at, station_axes

_SHORTEST_STEP_S = 1e-3


def clear_spans(
    track: Track, station: Station, spans_s: Iterable[Sequence[float]]
) -> Iterator[list[float]]:
    """The parts of spans, each a start and an end, in which it is above the skyline."""
    axes, skyline = station_axes(station), _skyline(station)
    for start_s, end_s in spans_s:
        speed_m_s = sum(_top_speed_m_s(rows, start_s, end_s) for rows in (track.orbit, track.moon))
        t_s = start_s
        while t_s < end_s:
            until_s, clear = _next_edge(
                track.orbit, track.moon, axes, skyline, speed_m_s, t_s, end_s
            )
            if clear:
                yield [t_s, until_s]
            t_s = until_s


def skyline_deg(station: Station, azimuth_deg: Floats) -> Floats:
    """The lowest elevation at which a station works, by its terrain and its mask."""
    if not station.terrain:
        return np.full(np.shape(azimuth_deg), station.mask_deg)
    terrain_deg = np.interp(np.mod(azimuth_deg, 360.0), *np.degrees(_skyline(station)).T)
    return np.asarray(np.maximum(terrain_deg, station.mask_deg))


def _skyline(station: Station) -> Floats:
    """Rows of azimuth and elevation in radians, over enough turns that no search need wrap."""
    points = np.radians(station.terrain)
    return np.vstack([np.add(points, (turn * math.tau, 0.0)) for turn in range(-2, 3)])


def _top_speed_m_s(rows: Floats, start_s: float, end_s: float) -> float:
    """A cubic's velocity stays within the triangle of its three Bézier control points."""
    if not len(rows):
        return 0.0
    first, last = np.searchsorted(rows[:, 0], (start_s, end_s), "right")
    rows = rows[max(first - 1, 0) : last + 1]
    steps, v_m_s = np.diff(rows, axis=0), rows[:, 4:]
    middle_m_s = 3.0 * steps[:, 1:4] / steps[:, :1] - v_m_s[:-1] - v_m_s[1:]
    return float(np.linalg.norm(np.vstack((v_m_s, middle_m_s)), axis=1).max())


@kernel
def _next_edge(
    orbit: Floats,
    moon: Floats,
    axes: Floats,
    skyline: Floats,
    speed_m_s: float,
    start_s: float,
    end_s: float,
) -> tuple[float, bool]:
    """Until when the spacecraft stays clear, or hidden, as it is at `start_s`; and which it is."""
    t_s, step_s, was_clear = start_s, 1.0, False
    while t_s < end_s:
        sight_m = sub(position_at(orbit, t_s), vec(axes[0]))
        if len(moon):
            sight_m = add(sight_m, position_at(moon, t_s))
        east_m, north_m = dot(sight_m, vec(axes[1])), dot(sight_m, vec(axes[2]))
        level_m = math.hypot(east_m, north_m)
        azimuth_rad = math.atan2(east_m, north_m)
        elevation_rad = math.atan2(dot(sight_m, vec(axes[3])), level_m)
        clear = elevation_rad > _heights(skyline, azimuth_rad, azimuth_rad)[1]
        if t_s == start_s:
            was_clear = clear
        elif clear != was_clear:
            return t_s, was_clear
        step_s *= 2.0
        while step_s > _SHORTEST_STEP_S:
            reach_m = speed_m_s * step_s
            rise_rad = math.asin(reach_m / norm(sight_m)) if reach_m < norm(sight_m) else math.pi
            swing_rad = math.asin(reach_m / level_m) if reach_m < level_m else math.pi
            lowest, highest = _heights(skyline, azimuth_rad - swing_rad, azimuth_rad + swing_rad)
            if elevation_rad - rise_rad > highest or elevation_rad + rise_rad < lowest:
                break
            step_s *= 0.5
        t_s += step_s
    return end_s, was_clear


@kernel
def _heights(skyline: Floats, left_rad: float, right_rad: float) -> tuple[float, float]:
    """The skyline's lowest and highest elevations between two azimuths."""
    row, beyond = 0, len(skyline) - 1
    while beyond - row > 1:
        middle = (row + beyond) >> 1
        if skyline[middle, 0] <= left_rad:
            row = middle
        else:
            beyond = middle
    lowest = highest = _height(skyline, row, left_rad)
    while skyline[row + 1, 0] <= right_rad:
        row += 1
        lowest, highest = min(lowest, skyline[row, 1]), max(highest, skyline[row, 1])
    last = _height(skyline, row, right_rad)
    return min(lowest, last), max(highest, last)


@kernel
def _height(skyline: Floats, row: int, azimuth_rad: float) -> float:
    share = (azimuth_rad - skyline[row, 0]) / (skyline[row + 1, 0] - skyline[row, 0])
    return float(skyline[row, 1] + share * (skyline[row + 1, 1] - skyline[row, 1]))
