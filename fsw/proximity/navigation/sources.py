"""Which sources are still owed their place, by the frames that have been asked for."""

from flatsat_core.mission.schema.steps.base import Source
from fsw.proximity.navigation.sightings import Kind

_BEST_FIRST: tuple[Kind, ...] = ("pose", "position", "bearing")
_PERIODS = 2
# While no frames are asked for, a sighting keeps its place as it would at this period.
_IDLE_PERIOD_S = 60.0


class Sources:
    """A sighting's credit runs out over two frame periods and a grace.

    It is spent at the pace of the period that is asked for at each moment. So a shorter period
    takes hold at once, and yet does not blame the frames that were not asked for before it.
    """

    def __init__(self, grace_s: float, shortest_period_s: float) -> None:
        self._grace_s, self._shortest_s = grace_s, shortest_period_s
        self._credits = dict.fromkeys(_BEST_FIRST, 0.0)

    def saw(self, kind: Kind) -> None:
        """A pose is also a position, and a position also a bearing."""
        for each in _BEST_FIRST[_BEST_FIRST.index(kind) :]:
            self._credits[each] = 1.0

    def wait(self, span_s: float, period_s: float) -> None:
        period_s = _IDLE_PERIOD_S if period_s == float("inf") else max(period_s, self._shortest_s)
        spent = span_s / (_PERIODS * period_s + self._grace_s)
        for kind in _BEST_FIRST:
            self._credits[kind] -= spent

    def forget(self) -> None:
        self._credits = dict.fromkeys(_BEST_FIRST, 0.0)

    def best(self, otherwise: Source) -> Source:
        for kind, credit in self._credits.items():
            if credit > 0:
                return kind
        return otherwise
