"""The keep-out zones: which are open, and whether the vehicle is about to break into one."""

from collections.abc import Mapping

from flatsat_core.mission.schema.proximity import Zone

# How far back a vehicle that is on its way out may fall, and how far out it has left.
_SLACK = 0.05
_SIGMAS = 3.0


class Zones:
    """A zone that closes with the vehicle inside forbids only that it comes nearer again."""

    def __init__(self, zones: Mapping[str, Zone]) -> None:
        self._zones = zones
        self._closed = dict(zones)
        self._entered: set[str] = set()
        self._farthest_m = 0.0

    @property
    def closed_m(self) -> float:
        """The radius of the greatest that is closed, or 0."""
        return max((zone.radius_m for zone in self._closed.values()), default=0.0)

    def open(self, gate: str) -> None:
        self._closed = {name: zone for name, zone in self._closed.items() if zone.gate != gate}

    def withdraw(self, gate: str | None = None) -> None:
        """Takes back the go of a gate, or of all, for the zones that have not been entered."""
        for name, zone in self._zones.items():
            if name not in self._entered and gate in (None, zone.gate):
                self._closed[name] = zone

    def close(self) -> None:
        self._closed, self._farthest_m = dict(self._zones), 0.0
        self._entered.clear()

    def forbidden_m(self) -> float:
        """The range that the vehicle must not come within."""
        return min(self.closed_m, (1 - _SLACK) * self._farthest_m)

    def follow(self, range_m: float, sigma_m: float) -> None:
        self._farthest_m = max(self._farthest_m, range_m - _SIGMAS * sigma_m)
        for name, zone in self._zones.items():
            if name in self._closed:
                continue
            if range_m + _SIGMAS * sigma_m < zone.radius_m:
                self._entered.add(name)
            elif name in self._entered and range_m > (1 + _SLACK) * zone.radius_m:
                self._entered.remove(name)
                self._closed[name] = zone

    def threatened(self, stop_m: float, sigma_m: float) -> str | None:
        """The closed zone that a vehicle would be in, if it could stop no sooner than `stop_m`."""
        way_out_m = (1 - _SLACK) * self._farthest_m
        for name, zone in self._closed.items():
            limit_m = zone.radius_m
            if self._farthest_m < zone.radius_m:
                limit_m = way_out_m - _SIGMAS * sigma_m
            if stop_m < limit_m:
                return name
        return None
