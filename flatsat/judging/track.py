"""Thins the true path about the target, keeping a point for each small share of the range flown."""

import numpy as np

from flatsat.judging.signals import Values
from flatsat_core.kernel import Records
from flatsat_core.mission.schema.mission import Mission
from fsw.manoeuvres.topics import COURSE

MOST_POINTS = 8000
# Beyond these the vehicle is on another orbit, and the target's frame says little.
FARTHEST_M, FASTEST_M_S = 2e6, 10.0
SIGNALS = (
    "target_range_m",
    "relative_position_error_m",
    "relative_position_sigma_m",
    "relative_source",
)
POINT = np.dtype(
    [
        ("t_s", "f8"),
        ("position_m", "f8", 3),
        ("step", "i8"),
        ("stretch", "i8"),  # goes up wherever the path is not to be joined
        *((name, "f8") for name in SIGNALS),
    ]
)
_FIRST_SHARE = 0.01


class Track:
    """When it is full, every other point goes and the share doubles."""

    def __init__(self, mission: Mission) -> None:
        self.mission = mission
        self._kept: Records = np.zeros(0, POINT)
        self._last: Records = np.zeros(0, POINT)
        self._share, self._flown = _FIRST_SHARE, 0.0
        self._followed = -1

    @property
    def points(self) -> Records:
        return np.concatenate([self._kept, self._last])

    def add(self, values: Values) -> None:
        course, range_m = values.block.beliefs[COURSE], values["target_range_m"]
        beside = (range_m < FARTHEST_M) & (values["target_speed_m_s"] < FASTEST_M_S)
        followed = np.where(beside, course["target"], -1)
        breaks = np.diff(followed, prepend=self._followed) != 0
        self._followed, near = int(followed[-1]), followed >= 0
        if not near.any():
            return
        rows = np.zeros(len(range_m), POINT)
        rows["t_s"], rows["position_m"] = values.t_s, values.block.place.position_m.T
        rows["step"] = course["step"]
        rows["stretch"] = np.cumsum(breaks) + self._last["stretch"].sum()
        for name in SIGNALS:
            rows[name] = values[name]
        first = not len(self._last)
        rows = np.concatenate([self._last, rows[near]])
        moves_m = np.linalg.norm(np.diff(rows["position_m"], axis=0), axis=1)
        flown = self._flown + np.cumsum([0.0, *(moves_m / rows["target_range_m"][1:])])
        keep = np.concatenate([[first], np.diff(flown // self._share) != 0]) | _turns(rows)
        self._kept = np.concatenate([self._kept, rows[keep]])
        self._last, self._flown = rows[-1:].copy(), float(flown[-1])
        while len(self._kept) > MOST_POINTS:
            keep = np.arange(len(self._kept)) % 2 == 0
            turns = _turns(self._kept)
            self._kept = self._kept[keep | turns if turns.sum() < MOST_POINTS / 4 else keep]
            self._share *= 2


def _turns(rows: Records) -> np.typing.NDArray[np.bool_]:
    """Where a step or a stretch begins."""
    changed = (np.diff(rows["step"]) != 0) | (np.diff(rows["stretch"]) != 0)
    return np.concatenate([[False], changed])
