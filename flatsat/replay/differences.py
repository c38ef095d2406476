"""Holds a replay against its recording: what the boards are sent, and what comes down."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from flatsat_core.link.board.bodies import BODIES
from flatsat_core.link.board.messages import Type
from hil.boards.board import Item

# Of a field's size. Another processor or compiler rounds differently, but by far less than this.
TOLERANCE = 1e-6
# A value that passes through zero is held to the tolerance of this size instead; by default 1.
_LEAST_SIZES = {"field_t": 1e-5, "rate_rad_s": 1e-2, "motor_torque_n_m": 1e-2}


class Difference(NamedTuple):
    t_s: float
    words: str
    share: float = 0.0
    """Of the field's size; 0 for a difference that is not in a value."""


class Differences:
    """Those beyond rounding, for devices given with their kinds."""

    def __init__(self, kinds: Mapping[str, str]) -> None:
        self._kinds = kinds
        self._count = 0
        self._first: Difference | None = None
        self._greatest: Difference | None = None

    def compare(self, t_s: float, recorded: Sequence[Item], sent: Sequence[Item]) -> None:
        before, now = ({item[:2]: item for item in items} for items in (recorded, sent))
        for key, item in (before | now).items():
            if item.device not in self._kinds or before.get(key) == now.get(key):
                continue
            how, share = self._how(before.get(key), now.get(key))
            if how:
                what = f"the {Type(item.type).name.lower()} for {item.device}"
                self._add(Difference(t_s, f"{what} {how}", share))

    def describe(self) -> str:
        """Empty if there was none."""
        first, greatest = self._first, self._greatest
        if not (first and greatest):
            return ""
        words = f"At {first.t_s:g} s {first.words}."
        if self._count > 1:
            words += f" In all, {self._count:,} messages differ."
        if greatest is not first:
            words += f" The most is at {greatest.t_s:g} s, when {greatest.words}."
        return words

    def _add(self, difference: Difference) -> None:
        self._count += 1
        self._first = self._first or difference
        if not self._greatest or difference.share > self._greatest.share:
            self._greatest = difference

    def _how(self, before: Item | None, now: Item | None) -> tuple[str, float]:
        if before is None:
            return "is sent, and was not in the recording", 0.0
        if now is None:
            return "is not sent, and was in the recording", 0.0
        if before.status != now.status:
            return f"has status {now.status}, and had {before.status}", 0.0
        layout = BODIES[Type(now.type)][self._kinds[now.device]]
        old, new = (np.frombuffer(item.body, layout)[0] for item in (before, now))
        how, worst = "", TOLERANCE
        for field in layout.names or ():
            was, is_ = (np.atleast_1d(values[field]).astype(float) for values in (old, new))
            with np.errstate(invalid="ignore"):
                same = (was == is_) | (np.isnan(was) & np.isnan(is_))
                gaps = np.where(same, 0.0, np.nan_to_num(abs(is_ - was), nan=np.inf, posinf=np.inf))
            least = _LEAST_SIZES.get(field, 1.0)
            size = abs(was).max(where=np.isfinite(was), initial=least)
            if (share := gaps[i := gaps.argmax()] / size) > worst:
                name = f"{field}[{i}]" if len(was) > 1 else field
                how = f"has {name} = {is_[i]:.7g}, and had {was[i]:.7g}: off by {gaps[i]:.3g}"
                worst = share
        return how, worst


def compare_downlinks(recorded: Path, replayed: Path) -> str:
    """In words. It shows a change of flight software that no board was told of."""
    same = 0
    with recorded.open("rb") as one, replayed.open("rb") as other:
        while (old := one.read(1 << 16)) == (new := other.read(1 << 16)) and old:
            same += len(old)
    if old == new:
        return f"The downlink is the recorded run's, all {same:,} bytes."
    agreed = next((i for i, (a, b) in enumerate(zip(old, new, strict=False)) if a != b), None)
    if agreed is None:
        same += min(len(old), len(new))
        return f"The downlink is the recorded run's for the {same:,} bytes that both have."
    return f"The downlink differs from the recorded run's, from byte {same + agreed:,} on."
