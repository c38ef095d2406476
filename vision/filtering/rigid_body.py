"""An extended Kalman filter on a free rigid body, which keeps its recent measurements.

The history serves three ends. A late measurement is put in its place and the rest replayed. When
the target is found to have been pushed, the filter goes back to before the push and allows for
one. And until the inertia is known, the history is thinned instead of cut short, and is replayed
now and then about the best inertia so far. Without that, linearising about a poor first guess
makes the filter sure of a wrong inertia within two minutes.

A tracker that slips looks at first like a push. So a push is taken back if the pose returns to its
old course, and is reviewed as later frames come: if the old motion fits them as well, only the pose
is set free there, and the rates are kept.
"""

import bisect
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from flatsat_core.kernel import Floats
from vision.filtering.assumptions import Body, Disturbances
from vision.filtering.belief import POSITION, SPREAD, Belief
from vision.filtering.chaser import ChaserState
from vision.filtering.measurements import (
    BearingSeen,
    Correction,
    Measurement,
    PoseSeen,
    corrected,
)
from vision.filtering.motion import carried
from vision.filtering.steady_spin import learned, steadiness, with_open_centre

RECENT = 100
"""A late measurement may go back past this many others."""
_THINNED = 150
_LEARNED_SIGMA = 0.03  # of the spread
_LEARNING_S = 3600.0
_GATES = [math.inf, *chdtri(np.arange(1, 7), 1e-5)]
# Innovations that keep one sign betray a push too small for the gate.
_LEAN_KEPT = 0.85
_LEAN_GATE = chdtri(6, 1e-7)
_REFUSALS_FOR_A_PUSH = 3
_PUSH_LOOK_BACK = 12
# Velocity in m/s and rate in rad/s, tried in turn.
_PUSHES = ((0.01, math.radians(0.3)), (0.2, math.radians(4.0)), (2.0, math.radians(40.0)))
# Frames after a push in which a tracker may still be slipping, and at which the push is reviewed.
_SLIP_FRAMES = 6
# Where no frame was refused, the push may have been slight, and takes longer to rule out.
_REVIEWS, _LATE_REVIEWS = (18, 30, 48, 72), (48, 72)
_SLIP_GATE = chdtri(6, 0.02)
_FIRST_REPLAY = 16
_REPLAY_GROWTH = 1.5
_ANCHOR_SLACK = 0.02


@dataclass(frozen=True, eq=False)
class _Entry:
    t_s: float
    chaser: ChaserState
    seen: Measurement | None
    push: tuple[float, float] | None = None
    """Allowed for just before it."""
    slip: bool = False
    """The pose may have jumped just before it. That stands in for any push."""
    shift_m: Floats | float = 0.0
    """What the chaser's burns in the entries thinned out before it did, beyond a steady burn."""
    after: Belief | None = None
    taken: bool = False
    lean: Floats | None = None
    surprise: float = 0.0


class RigidBodyFilter:
    def __init__(self, body: Body, disturbances: Disturbances | None = None) -> None:
        self.body = body
        self.disturbances = disturbances or Disturbances()
        self.refused = 0
        """Measurements that failed the gate when they came."""
        self.too_late = 0
        """Measurements from before the history."""
        self.pushes = 0
        self._start: Belief | None = None
        self._history: list[_Entry] = []
        self._whole = True
        self._poses = 0
        self._pushed_s: tuple[float, float] | None = None
        """The first and last times of the push that is under review."""
        self._abrupt = False
        self._steady = 1.0
        self._replay_at = _FIRST_REPLAY

    @property
    def belief(self) -> Belief | None:
        """At the newest time given; None until a pose or a centroid has come."""
        return self._history[-1].after if self._history else None

    def candid(self, belief: Belief) -> tuple[Belief, Body]:
        """One of its beliefs as it may be given out, and what is known of the target's mass."""
        if belief.posed_s is None:
            return belief, self.body
        return (
            with_open_centre(belief, self.body, self._steady),
            learned(belief, self.body, self._steady),
        )

    def at(self, t_s: float, chaser: ChaserState | None = None) -> Belief | None:
        """From the measurements up to `t_s`."""
        if self._start is None:
            return None
        before = self._before(self._place(t_s))
        return carried(before, t_s, chaser, self.body, self.disturbances)

    def add(self, t_s: float, seen: Measurement | None, chaser: ChaserState | None = None) -> bool:
        """Whether it was taken in. With nothing seen, it only notes the chaser's motion."""
        if self._start is None:
            if seen is None or isinstance(seen, BearingSeen):
                return False
            seen_m = seen.pose.t_m if isinstance(seen, PoseSeen) else seen.centroid_m
            self._start = Belief.first(t_s, chaser or ChaserState(), self.body, seen_m)
        place = self._place(t_s)
        if t_s < self._start.t_s or place < len(self._history) - RECENT:
            self.too_late += 1
            return False
        if chaser is None:
            before = self._before(place)
            chaser = carried(before, t_s, None, self.body, self.disturbances).chaser
        self._history.insert(place, _Entry(t_s, chaser, seen))
        self._replay(place)
        if isinstance(seen, PoseSeen):
            self._poses += 1
            self._look_for_a_push()
            self._review_push()
            self._relinearise()
            if self._history[-1].taken and isinstance(self._history[-1].seen, PoseSeen):
                self._steady = steadiness(self._before(len(self._history)))
        elif seen is not None and self._before(place).posed_s is None:
            self._look_for_a_push()
        taken = self._history[place].taken
        self.refused += seen is not None and not taken
        self._bound()
        return taken

    def _bound(self) -> None:
        history = self._history
        if self._whole and history[-1].t_s - history[0].t_s > _LEARNING_S:
            self._whole = False
        if not self._whole and len(history) > RECENT:
            self._start = history[-RECENT - 1].after
            del history[:-RECENT]
        elif len(history) > RECENT + _THINNED:
            # The first stay the closest, since the rate is least known then. Blank ones go first.
            times_s = np.array([entry.t_s for entry in history[: _THINNED + 1]]) - history[0].t_s
            worth = (times_s[2:] - times_s[:-2]) / np.sqrt(times_s[1:-1] + 1)
            worth *= [1.0 if entry.taken else 0.1 for entry in history[1:_THINNED]]
            place = int(worth.argmin()) + 1
            history[place : place + 2] = [_merged(*history[place - 1 : place + 2])]

    def _place(self, t_s: float) -> int:
        return bisect.bisect_right(self._history, t_s, key=lambda entry: entry.t_s)

    def _before(self, place: int) -> Belief:
        belief = self._history[place - 1].after if place else self._start
        assert belief is not None
        return belief

    def _replay(self, first: int) -> None:
        belief = self._before(first)
        lean = self._history[first - 1].lean if first else None
        for place, entry in enumerate(self._history[first:], first):
            if entry.slip:
                belief, lean = belief.slipped(self.body), None
            elif entry.push is not None:
                belief, lean = belief.pushed(*entry.push, self.body), None
            if not self._whole:
                belief = replace(belief, anchor=belief.mean[SPREAD])
            belief = carried(belief, entry.t_s, entry.chaser, self.body, self.disturbances)
            belief.mean[POSITION] -= entry.shift_m
            taken, surprise = False, 0.0
            if entry.seen is not None:
                correction = corrected(belief, entry.seen, self.body)
                surprise = min(correction.surprise, _GATES[correction.freedom])
                if taken := bool(correction.surprise < _GATES[correction.freedom]):
                    belief, lean = correction.belief, _leaning(lean, correction)
            self._history[place] = replace(
                entry, after=belief, taken=taken, lean=lean, surprise=surprise
            )

    def _refusals(self, first: int) -> list[bool]:
        """Of the best kind of measurement from `first` on."""
        posed = self._before(len(self._history)).posed_s is not None
        return [
            not entry.taken
            for entry in self._history[first:]
            if entry.seen is not None and isinstance(entry.seen, PoseSeen) == posed
        ]

    def _troubled(self, first: int) -> bool:
        lean = self._history[-1].lean
        if lean is not None and lean @ lean > _LEAN_GATE:
            return True
        refusals = self._refusals(first)
        # What has just been pushed, as by a hand on a bench, is likely to be pushed again.
        if refusals[-1:] == [True] and any(entry.push for entry in self._history[first:]):
            return True
        return sum(refusals[-_REFUSALS_FOR_A_PUSH - 1 :]) >= _REFUSALS_FOR_A_PUSH

    def _look_for_a_push(self) -> None:
        first = max(len(self._history) - _PUSH_LOOK_BACK, 0)
        if not self._troubled(first) or self._came_back():
            return
        if self._pushed_s and self._history[self._place(self._pushed_s[1]) - 1].slip:
            # It may have been a push after all.
            self._call_slip(False)
            self._pushed_s = None
            if not self._troubled(first):
                return
        calm, abrupt = self._history[first:], any(self._refusals(first))
        for push in _PUSHES:
            # It may have come at any of these frames.
            self._history[first:] = [replace(entry, push=push, slip=False) for entry in calm]
            self._replay(first)
            if not any(self._refusals(first)[-_REFUSALS_FOR_A_PUSH:]):
                self.pushes += 1
                again = self._pushed_s and calm[0].t_s <= self._pushed_s[1]
                since_s = self._pushed_s[0] if self._pushed_s and again else calm[0].t_s
                self._pushed_s = since_s, calm[-1].t_s
                self._abrupt = abrupt or (bool(again) and self._abrupt)
                return
        self._history[first:] = calm

    def _came_back(self) -> bool:
        """Takes back the last push if the newest pose lies where it would have without it."""
        if self._pushed_s is None or self._history[-1].taken:
            return False
        before, first = self._history.copy(), max(self._place(self._pushed_s[0]) - 1, 0)
        self._history[first:] = [replace(entry, push=None, slip=False) for entry in before[first:]]
        self._replay(first)
        if self._history[-1].taken and self._history[-1].surprise < _SLIP_GATE:
            self._pushed_s = None
            return True
        self._history = before
        return False

    def _review_push(self) -> None:
        if self._pushed_s is None:
            return
        history, (first, end) = self._history, map(self._place, self._pushed_s)
        if len(history) - first >= RECENT:
            self._pushed_s = None
        elif len(history) - end in (_REVIEWS if self._abrupt else _LATE_REVIEWS):
            was_slip, before = history[end - 1].slip, history.copy()
            self._call_slip(not was_slip)
            was, now = (
                sum(entry.surprise for entry in entries[end + _SLIP_FRAMES :])
                for entries in (before, history)
            )
            if ((was - now if was_slip else now - was) < _SLIP_GATE) == was_slip:
                self._history = before

    def _call_slip(self, slip: bool) -> None:
        """Replays the push that is under review as the tracker's slip, or as a push again."""
        assert self._pushed_s is not None
        first, end = map(self._place, self._pushed_s)
        span = slice(max(first - 1, 0), end + _SLIP_FRAMES)
        self._history[span] = [replace(entry, slip=slip) for entry in self._history[span]]
        self._replay(span.start)

    def _relinearise(self) -> None:
        if not self._whole or self._poses < self._replay_at:
            return
        self._replay_at = math.ceil(self._poses * _REPLAY_GROWTH)
        assert self._start is not None
        spread = self._before(len(self._history)).mean[SPREAD]
        if np.linalg.norm(spread - self._start.anchor) > _ANCHOR_SLACK:
            self._start = replace(self._start, anchor=spread)
            self._replay(0)
        else:
            variance = self._before(len(self._history)).covariance[SPREAD, SPREAD].trace()
            self._whole = variance > _LEARNED_SIGMA**2


def _merged(before: _Entry, dropped: _Entry, after: _Entry) -> _Entry:
    early, late = (
        entry.chaser.delta_v_m_s - before.chaser.delta_v_m_s for entry in (dropped, after)
    )
    shift_m = (early * (after.t_s - before.t_s) - late * (dropped.t_s - before.t_s)) / 2
    if after.chaser.moved_m is not None:
        shift_m = np.zeros(3)
    return replace(
        after,
        shift_m=after.shift_m + dropped.shift_m + shift_m,
        slip=dropped.slip or after.slip,
        push=max(filter(None, (dropped.push, after.push)), default=None),
    )


def _leaning(lean: Floats | None, correction: Correction) -> Floats:
    """A fading mean of innovations, scaled to have unit variance when they are white."""
    fresh = math.sqrt(1 - _LEAN_KEPT**2) * correction.innovation
    return fresh if lean is None else _LEAN_KEPT * lean + fresh
