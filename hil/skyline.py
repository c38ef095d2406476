"""Whether the terrain around a station hides the vehicle. It shares no code with the ground's."""

import math
from bisect import bisect_right

import numpy as np

from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.stations import Station


class Skyline:
    """Asked once a second, and only in a pass, so it is not compiled."""

    def __init__(self, station: Station) -> None:
        first, last = station.terrain[0], station.terrain[-1]
        points = [(last[0] - 360.0, last[1]), *station.terrain, (first[0] + 360.0, first[1])]
        self._azimuths_deg, self._elevations_deg = zip(*points, strict=True)
        self._latitude_rad = math.radians(station.latitude_deg)
        self._longitude_rad = math.radians(station.longitude_deg)

    def hides(self, r_m: Floats, q_earth: Floats, turn_rad: float, site_m: Floats) -> bool:
        """`r_m` is inertial. The Earth has turned by `turn_rad` since it stood at `q_earth`."""
        w, axis = q_earth[0], -q_earth[1:]
        x, y, z = (r_m + 2.0 * np.cross(axis, np.cross(axis, r_m) + w * r_m)).tolist()
        out_m, east_m = _turned(x, y, self._longitude_rad + turn_rad)
        out_m -= math.hypot(site_m[0], site_m[1])
        up_m, north_m = _turned(out_m, z - site_m[2], self._latitude_rad)
        elevation_deg = math.degrees(math.atan2(up_m, math.hypot(east_m, north_m)))
        return elevation_deg < self._height_deg(math.degrees(math.atan2(east_m, north_m)))

    def _height_deg(self, azimuth_deg: float) -> float:
        azimuth_deg = (azimuth_deg + 360.0) % 360.0
        right = bisect_right(self._azimuths_deg, azimuth_deg)
        a, b = self._azimuths_deg[right - 1 : right + 1]
        at_a, at_b = self._elevations_deg[right - 1 : right + 1]
        return float(at_a + (at_b - at_a) * (azimuth_deg - a) / (b - a))


def _turned(x: float, y: float, angle_rad: float) -> tuple[float, float]:
    """A vector's parts along axes that are turned by an angle."""
    cos, sin = math.cos(angle_rad), math.sin(angle_rad)
    return cos * x + sin * y, cos * y - sin * x
