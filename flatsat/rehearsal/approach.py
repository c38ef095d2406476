"""The true way to the target, and navigation's true error."""

import math
from collections import deque

import numpy as np

from flatsat.flight import SpaceSegment
from flatsat.judging.signals import Block, Values, signals_of
from flatsat.judging.track import Track
from flatsat.rehearsal import operations, views
from fsw.manoeuvres.topics import COURSE
from ground.console.desk.changes import Changes
from ground.console.relative_path import thinned_path

_PERIOD_S, _SAMPLES = 2.0, 900
_COLUMNS = (
    *(f"ric_m.{axis}" for axis in "ric"),
    "relative_position_error_m",
    "relative_position_sigma_m",
)


class ApproachWatch:
    """For a mission with targets. It takes every block, since a skip outruns the refreshes."""

    def __init__(self, flight: SpaceSegment, changes: Changes) -> None:
        self._flight, self._changes = flight, changes
        self._signals, self._track = signals_of(flight.mission), Track(flight.mission)
        self._recent: deque[list[float]] = deque(maxlen=_SAMPLES)
        """The time, and then `_COLUMNS`."""
        flight.recorder.listeners.append(self._take)

    def refresh(self, block: Block) -> None:
        """With the latest cycle."""
        values, recent = Values(block, self._signals), self._recent
        now = _rows(values)[-1].tolist()
        if not recent or now[0] // _PERIOD_S > recent[-1][0] // _PERIOD_S:
            recent.append(now)
        points = self._track.points
        target = int(block.beliefs[COURSE]["target"][-1])
        points = points[points["stretch"] == points["stretch"][-1]] if len(points) else points
        since_s = points["t_s"][-1] if len(points) else -math.inf
        rows = np.array([row[:4] for row in (*recent, now) if row[0] > since_s]).reshape(-1, 4)
        rows = np.vstack([np.column_stack([points["t_s"], points["position_m"]]), rows])
        view = views.TrueApproach(
            t_s=now[0],
            target=list(self._flight.mission.proximity.targets)[target],
            position_m=(now[1], now[2], now[3]),
            speed_m_s=float(values["target_speed_m_s"][-1]),
            path=thinned_path(rows, np.zeros(len(rows), bool)),
            errors=[(t_s, error, sigma) for t_s, *_, error, sigma in recent if error >= 0],
        )
        self._changes.offer(operations.APPROACH, view)

    def _take(self, block: Block) -> None:
        values, recent = Values(block, self._signals), self._recent
        self._track.add(values)
        rows = _rows(values)
        while recent and recent[-1][0] >= rows[0, 0]:
            recent.pop()
        last = recent[-1][0] // _PERIOD_S if recent else -1.0
        recent.extend(rows[np.diff(rows[:, 0] // _PERIOD_S, prepend=last) > 0].tolist())


def _rows(values: Values) -> np.typing.NDArray[np.float64]:
    return np.column_stack([values.t_s, *(values[name] for name in _COLUMNS)])
