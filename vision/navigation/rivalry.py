"""Follows rival poses side by side, until the frames leave only one.

A pose is given out once it has been followed over several frames. It is unambiguous once every
other pose that was acquired with it, and every near twin of it, has fallen behind. The twins
keep challenging it in turn for as long as it is followed, so a wrong verdict does not last.
"""

import math
from dataclasses import replace

import numpy as np

from flatsat_core.kernel import Floats
from vision.filtering.assumptions import Body, Disturbances
from vision.filtering.belief import RATE
from vision.filtering.chaser import ChaserState
from vision.filtering.rigid_body import RigidBodyFilter
from vision.frame import Frame
from vision.navigation.predictor import LOST_RAD
from vision.navigation.rival import Contest, Rival, score_noise
from vision.navigation.shape import Shape
from vision.pose import Pose, PoseFix
from vision.tracking import Tracker

CONFIRMING_FRAMES = 5
_MOST_RIVALS = 10
_MOST_MISSES = 4
_ROLL_FRAMES = 8
_SAME_DEG = 5.0
_MARKER_GATE_DEG = 20.0
# From a prediction wider than this, the tracker may lock on to something that only looks right.
_GROPING_RAD = math.radians(8.0)
_CHALLENGE_S, _CHALLENGE_FRAMES = 2.0, 8
_CHALLENGE_SIGMAS = 1.0
_NARROW_RAD, _TRUSTED_SPANS = math.radians(0.7), 0.7
# Of the tracker. While the leader is tracked, time is short: it gets few, and its rivals none.
_RESTARTS, _STEADY_RESTARTS = 6, 2
# How well a marker is printed and placed, which tells once it fills the image.
_PRINTED = np.diag(np.repeat([math.radians(0.1), 0.0015], 3) ** 2)
# Sigmas of a twin's place, or of an acquired pose: radians, and a share of the range.
_ROUGH_RAD, _ROUGH_SHARE = math.radians(3.0), 0.015


class Rivalry:
    def __init__(self, shape: Shape | None, disturbances: Disturbances) -> None:
        self._shape, self._disturbances = shape, disturbances
        self.rivals: list[Rival] = []
        """The leader first."""
        self._veteran: Rival | None = None
        """The last confirmed leader, while others are on trial in its place."""
        self.tracks = 0
        """Runs of a tracker, for the caller to reset."""
        self._challenges, self._markers_alone = 0, False
        self._challenged_s, self._unchallenged = -math.inf, _CHALLENGE_FRAMES

    @property
    def confirmed(self) -> bool:
        if not self.rivals:
            return False
        leader = self.rivals[0]
        return leader.hits >= CONFIRMING_FRAMES or (leader.marked and len(self.rivals) == 1)

    @property
    def following(self) -> bool:
        """Whether the leader took in the last frame."""
        return bool(self.rivals) and self.rivals[0].taken

    @property
    def tracking(self) -> bool:
        return self.confirmed and self.following

    @property
    def trusted(self) -> bool:
        """Whether the leader is confirmed, and has not missed more frames than a push explains."""
        return self.confirmed and self.rivals[0].misses < _MOST_MISSES

    @property
    def patience_s(self) -> float:
        """For how long the leader's predicted attitude stays narrow enough to track from."""
        if not self.following:
            return math.inf
        leader = self.rivals[0]
        belief, axis = leader.filter.belief, leader.filter.body.axis
        if not self.confirmed or belief is None:
            return 0.0
        spread = belief.covariance[RATE, RATE]
        variance = spread.trace() - (0.0 if axis is None else axis @ spread @ axis)
        # A rate is trusted for only so much longer than it has been watched.
        watched_s = _TRUSTED_SPANS * (leader.tried_s - leader.first_s)
        return min(_NARROW_RAD / math.sqrt(max(variance, 1e-30)), watched_s)

    def follow(self, frame: Frame, chaser: ChaserState, marked: PoseFix, alone: bool) -> None:
        """Tries the leader on a frame, and its rivals: all at first, and later one at a time.

        With `alone`, the markers are so near that the mesh can add nothing to their pose.
        """
        self._markers_alone = alone
        if alone and marked.covariance is not None:
            marked = replace(marked, covariance=marked.covariance + _PRINTED)
        leader, *others = self.rivals
        self._try(leader, frame, chaser, marked, _STEADY_RESTARTS if self.tracking else _RESTARTS)
        if self.tracking and not marked.found:
            others = sorted(others, key=lambda rival: rival.tried_s)[:1]
        for rival in others:
            self._try(rival, frame, chaser, marked, 0 if self.tracking else _RESTARTS)
        self._judge(frame, others)
        if self.rivals[0].roll_shown >= _ROLL_FRAMES:
            # It is not round after all, and the roll that it was given means nothing.
            self.rivals, self._veteran = [], None
        elif self.confirmed:
            self._veteran = self.rivals[0]
        elif all(rival.misses >= _MOST_MISSES for rival in self.rivals):
            self.rivals = [self._veteran] if self._veteran else []
        if self.tracking and self.rivals[0] is leader and not marked.found:
            self._challenge(frame, chaser)

    def admit(
        self, fix: PoseFix, frame: Frame, chaser: ChaserState, body: Body, marked: bool = False
    ) -> None:
        """Takes in the poses of an acquisition or of markers, as rivals if they are new."""
        assert fix.pose is not None
        poses, fresh = [fix.pose, *fix.alternatives], not any(r.taken for r in self.rivals)
        known: list[Pose] = []
        for pose in poses:
            if all(self._apart_deg(pose, other, marked) > _SAME_DEG for other in known):
                known.append(pose)
        unique = len(known) == 1 and not fix.doubtful
        if self._shape and self._veteran and not marked:
            wanted = self._veteran.expects(frame.t_s, chaser)[0]
            known = [self._shape.nearest(pose, wanted) for pose in known]
        newcomers, doubtful = [], fix.doubtful
        for pose in known:
            candidate = replace(fix, pose=pose, alternatives=())
            if rival := self._claimant(candidate, frame, chaser, marked):
                rival.doubtful &= doubtful or bool(rival.unseen)
                rival.seconded |= pose is known[0] and not marked
                rival.marked |= marked and unique
            elif rival := self._started(candidate, frame, chaser, body, marked):
                rival.doubtful, rival.marked = doubtful or bool(rival.unseen), marked and unique
                newcomers.append(rival)
            elif pose is known[0]:
                # The tracker and the acquirer disagree about the best.
                doubtful = True
        if fresh and any(rival.taken and rival.hits >= CONFIRMING_FRAMES for rival in self.rivals):
            # The coasted prediction has met the target again, and rules out the rest.
            self.rivals = [rival for rival in self.rivals if rival.taken]
            return
        if fresh and newcomers:
            self.rivals = [rival for rival in self.rivals if rival.taken]
        self.rivals += newcomers
        if newcomers and not marked:
            self._add_twins(max(newcomers, key=lambda r: r.fix.score), frame, chaser, body)
        if fresh:
            self.rivals.sort(key=lambda rival: -rival.fix.score)
        if len(self.rivals) > _MOST_RIVALS:
            del self.rivals[_MOST_RIVALS:]
            for rival in self.rivals:
                rival.doubtful = True

    def set_camera(self) -> None:
        for rival in filter(None, [*self.rivals, self._veteran]):
            rival.tracker = self._shape.tracker() if self._shape else None

    def _try(
        self, rival: Rival, frame: Frame, chaser: ChaserState, marked: PoseFix, restarts: int
    ) -> None:
        expected, covariance, belief = rival.expects(frame.t_s, chaser)
        fix = PoseFix(reason=marked.reason or "the prediction is too wide to track from")
        if rival.tracker and rival.can_predict(belief) and not self._markers_alone:
            if rival.misses:
                # It may have been pushed.
                covariance = covariance + _rough(expected)
            fix = self._track(rival.tracker, frame, expected, covariance, restarts)
        if marked.pose is not None and rival.can_predict(belief):
            nearest = min([marked.pose, *marked.alternatives], key=expected.angle_to_deg)
            gate_deg = _MARKER_GATE_DEG + 3 * math.degrees(belief.attitude_sigma_rad)
            if nearest.angle_to_deg(expected) > gate_deg and not marked.doubtful:
                fix = PoseFix(reason="the markers are not where they were expected")
            elif not fix.found or _volume(marked) < _volume(fix):
                fix = replace(marked, pose=nearest, alternatives=(), score=1.0)
            if fix.found and not marked.ambiguous:
                rival.marked, rival.doubtful = True, False
        groping = rival.hits >= CONFIRMING_FRAMES and belief.attitude_sigma_rad > _GROPING_RAD
        rival.take(fix, frame, chaser)
        if not (rival.taken or rival.can_predict(belief)):
            rival.misses = max(rival.misses, _MOST_MISSES)
        if groping and rival.taken and not marked.found:
            rival.doubtful, rival.seconded, rival.sure_since = True, True, None

    def _track(
        self,
        tracker: Tracker | None,
        frame: Frame,
        pose: Pose,
        covariance: Floats,
        restarts: int = _RESTARTS,
    ) -> PoseFix:
        assert tracker is not None
        self.tracks += 1
        return tracker.track(frame, pose, covariance, restarts=restarts)

    def _judge(self, frame: Frame, tried: list[Rival]) -> None:
        leader = self.rivals[0]
        noise = score_noise(frame)
        for rival in tried:
            if pose := leader.fix.pose or rival.fix.pose:
                rival.contest.add((leader.fix.score - rival.fix.score) / noise, pose, frame.t_s)
            if leader.fix.pose and rival.fix.pose and leader.taken:
                exactly = leader.marked or rival.marked
                if self._apart_deg(rival.fix.pose, leader.fix.pose, exactly) < _SAME_DEG:
                    self.rivals.remove(rival)
        others = self.rivals[1:]
        best = min(others, key=lambda rival: rival.contest.sigmas, default=None)
        # Once a pose has been given out, it is not swapped for another on a whim.
        margin = _CHALLENGE_SIGMAS if leader.hits >= CONFIRMING_FRAMES else 0.0
        if best is not None and best.taken and best.contest.sigmas < -margin:
            for rival in others:
                if rival is not best:
                    rival.contest = Contest()
            leader.contest = replace(best.contest, deficit=-best.contest.deficit)
            best.contest = Contest()
            others[others.index(best)], leader = leader, best
        if leader.taken:
            others = [r for r in others if not r.contest.lost and r.misses < _MOST_MISSES]
        self.rivals = [leader, *others]

    def _challenge(self, frame: Frame, chaser: ChaserState) -> None:
        leader, shape = self.rivals[0], self._shape
        self._unchallenged += 1
        if frame.t_s < self._challenged_s + _CHALLENGE_S or self._unchallenged < _CHALLENGE_FRAMES:
            return
        if not (shape and shape.near_twins):
            return
        self._unchallenged = 0
        assert leader.fix.pose is not None
        self._challenged_s, self._challenges = frame.t_s, self._challenges + 1
        pose = leader.fix.pose @ shape.near_twins[self._challenges % len(shape.near_twins)]
        if len(self.rivals) >= _MOST_RIVALS or self._among_rivals(pose, frame.t_s, chaser):
            return
        rival = self._started(
            PoseFix(pose=pose), frame, chaser, shape.body, marked=False, restarts=0
        )
        lead = _CHALLENGE_SIGMAS * score_noise(frame)
        if rival and rival.fix.score > leader.fix.score + lead:
            rival.doubtful = leader.doubtful
            self.rivals.append(rival)

    def _add_twins(self, first: Rival, frame: Frame, chaser: ChaserState, body: Body) -> None:
        assert self._shape is not None and first.fix.pose is not None
        for turn in self._shape.near_twins:
            pose = first.fix.pose @ turn
            if not self._among_rivals(pose, frame.t_s, chaser) and (
                twin := self._started(PoseFix(pose=pose), frame, chaser, body, marked=False)
            ):
                twin.doubtful = first.doubtful or bool(twin.unseen)
                self.rivals.append(twin)

    def _among_rivals(self, pose: Pose, t_s: float, chaser: ChaserState) -> bool:
        return any(
            self._apart_deg(pose, rival.expects(t_s, chaser)[0], False) < 2 * _SAME_DEG
            for rival in self.rivals
        )

    def _started(
        self,
        fix: PoseFix,
        frame: Frame,
        chaser: ChaserState,
        body: Body,
        marked: bool,
        restarts: int = _RESTARTS,
    ) -> Rival | None:
        """A new rival, unless the tracker finds that the frame does not bear its pose out."""
        assert fix.pose is not None
        tracker = self._shape.tracker() if self._shape else None
        if not marked:
            fix = self._track(tracker, frame, fix.pose, _rough(fix.pose), restarts)
        seems_round = body.axis is None and len(fix.unobservable) == 1
        if seems_round and fix.pose is not None:
            body = body.round_about(fix.unobservable[0] @ fix.pose.rotation)
        filter_ = RigidBodyFilter(body, self._disturbances)
        rival = Rival(filter_, tracker, doubtful=True, seems_round=seems_round, first_s=frame.t_s)
        rival.take(fix, frame, chaser)
        return rival if rival.taken else None

    def _claimant(
        self, fix: PoseFix, frame: Frame, chaser: ChaserState, marked: bool
    ) -> Rival | None:
        """The rival that already holds this pose, or whose prediction allows it and now does."""
        assert fix.pose is not None
        for rival in self.rivals:
            expected, _, belief = rival.expects(frame.t_s, chaser)
            pose = (
                fix.pose if marked or not self._shape else self._shape.nearest(fix.pose, expected)
            )
            apart_deg, sigma_rad = pose.angle_to_deg(expected), belief.attitude_sigma_rad
            if not rival.misses:
                if apart_deg < 2 * _SAME_DEG:
                    return rival
            elif sigma_rad < LOST_RAD and apart_deg < _SAME_DEG + 3 * math.degrees(sigma_rad):
                found = fix if marked else self._track(rival.tracker, frame, pose, _rough(pose))
                if found.found:
                    rival.take(found, frame, chaser)
                    if rival.taken:
                        return rival
        return None

    def _apart_deg(self, pose: Pose, other: Pose, exactly: bool) -> float:
        if exactly or self._shape is None:
            return pose.angle_to_deg(other)
        return self._shape.apart_deg(pose, other)


def _rough(pose: Pose) -> Floats:
    return np.diag(np.repeat([_ROUGH_RAD, _ROUGH_SHARE * pose.range_m], 3) ** 2)


def _volume(fix: PoseFix) -> float:
    return math.inf if fix.covariance is None else float(np.linalg.slogdet(fix.covariance)[1])
