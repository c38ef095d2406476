"""Shapes on a sphere, as SVG paths on a plate carrée: x is longitude, and y is minus latitude."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import TypeAlias

Place: TypeAlias = tuple[float, float]
"""Latitude and longitude, in degrees."""
TrackPoint: TypeAlias = tuple[float, float, float, float]

_CIRCLE_POINTS = 72
# Near a pole a short arc sweeps through many degrees of longitude, so it is drawn in parts.
_LONGEST_STEP_DEG = 12.0
_MOST_HALVINGS = 6


def between(start: Place, end: Place, share: float) -> Place:
    """On the great circle through both."""
    x, y, z = (a + share * (b - a) for a, b in zip(_unit(start), _unit(end), strict=True))
    return math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x))


def position(points: Sequence[TrackPoint], t_s: float) -> TrackPoint | None:
    """None for a time that the track does not cover."""
    if not points or not points[0][0] <= t_s <= points[-1][0]:
        return None
    after = bisect_right(points, t_s, key=lambda point: point[0])
    if after == len(points):
        return points[-1]
    a, b = points[after - 1], points[after]
    share = (t_s - a[0]) / (b[0] - a[0])
    return t_s, *between(a[1:3], b[1:3], share), a[3] + share * (b[3] - a[3])


def reach_deg(radius_m: float, altitude_m: float, mask_deg: float) -> float:
    """How far from a station, as an angle at the body's centre, a spacecraft clears its mask."""
    cosine = radius_m / (radius_m + max(altitude_m, 0.0)) * math.cos(math.radians(mask_deg))
    return max(0.0, math.degrees(math.acos(cosine)) - mask_deg)


def circle(centre: Place, radius_deg: float) -> list[Place]:
    """Closed: the last place is the first."""
    sin_c, cos_c = _sin_cos(centre[0])
    sin_r, cos_r = _sin_cos(radius_deg)
    places = []
    for step in range(_CIRCLE_POINTS + 1):
        # Half a step round, so that no point falls on a pole.
        sin_b, cos_b = _sin_cos(360 * (step + 0.5) / _CIRCLE_POINTS)
        x, y = cos_c * cos_r - sin_c * sin_r * cos_b, sin_r * sin_b
        z = sin_c * cos_r + cos_c * sin_r * cos_b
        latitude = math.degrees(math.atan2(z, math.hypot(x, y)))
        places.append((latitude, centre[1] + math.degrees(math.atan2(y, x))))
    return places


def line(places: Iterable[Place]) -> str:
    """It runs off one edge of the map and in at the other, never across."""
    return _repeated(_unwrapped(list(places)))


def disc(centre: Place, radius_deg: float) -> str:
    """The area within `circle`, of at most a hemisphere. It may hold a pole."""
    rim = _unwrapped(circle(centre, min(radius_deg, 89.9)))
    if abs(rim[-1][1] - rim[0][1]) > 180:
        pole = math.copysign(90, centre[0])
        rim += [(pole, rim[-1][1]), (pole, rim[0][1])]
    return _repeated(rim)


def _sin_cos(angle_deg: float) -> tuple[float, float]:
    return math.sin(math.radians(angle_deg)), math.cos(math.radians(angle_deg))


def _unit(place: Place) -> tuple[float, float, float]:
    (sin_lat, cos_lat), (sin_lon, cos_lon) = _sin_cos(place[0]), _sin_cos(place[1])
    return cos_lat * cos_lon, cos_lat * sin_lon, sin_lat


def _unwrapped(places: list[Place]) -> list[Place]:
    joined = places[:1]

    def reach(place: Place, halvings: int) -> None:
        last = joined[-1]
        step_deg = (place[1] - last[1] + 180) % 360 - 180
        if abs(step_deg) > _LONGEST_STEP_DEG and halvings:
            reach(between(last, place, 0.5), halvings - 1)
            reach(place, halvings - 1)
        else:
            joined.append((place[0], last[1] + step_deg))

    for place in places[1:]:
        reach(place, _MOST_HALVINGS)
    return joined


def _repeated(places: list[Place]) -> str:
    """Once for each turn of longitude in which any of it is on the map."""
    if len(places) < 2:
        return ""
    longitudes = [longitude for _, longitude in places]
    first, last = (math.floor((end + 180) / 360) for end in (min(longitudes), max(longitudes)))
    return "".join(
        "M" + " ".join(f"{lon - 360 * turn:.1f},{-lat:.1f}" for lat, lon in places)
        for turn in range(first, last + 1)
    )
