"""One hypothesis of the target's pose: its filter, its tracker and its record."""

import math
from dataclasses import dataclass, field

import numpy as np

from flatsat_core.kernel import Floats
from vision.filtering.belief import Belief
from vision.filtering.chaser import ChaserState
from vision.filtering.measurements import Persistence, PoseSeen, pose_of
from vision.filtering.rigid_body import RigidBodyFilter
from vision.frame import Frame
from vision.navigation.predictor import LOST_RAD
from vision.pose import Pose, PoseFix
from vision.tracking import Tracker

# Two frames are independent views once the target has turned this far, or this long has passed.
_NEW_VIEW_DEG, _NEW_VIEW_S = 10.0, 20.0
# By how much a wrong pose may outscore the right one in a single view, as one sigma.
_IMAGE_NOISE, _LIDAR_NOISE = 0.03, 0.004
_DECISIVE_SIGMAS = 3.0
_MOST_VIEWS = 30.0
_LEAST_COMPARISONS = 3
# Only the true pose, or a twin of it, goes on fitting well while the target turns this far.
_PROOF_DEG = 30.0
_STRAIN_FRAMES = 12
_UNRATED = 2.0
_MANY_POINTS = 100
# From the variograms of the tracker's errors. They sum to more than 1, since its tails are long.
_OF_IMAGES = Persistence(fresh=0.35, drifting=1.3, lasting=0.5)
_OF_LIDAR = Persistence(fresh=0.85, drifting=0.2, lasting=0.15)


def novelty(pose: Pose, t_s: float, since: tuple[Pose, float]) -> float:
    """How much of an independent view has come, from 0 to 1."""
    turned = pose.angle_to_deg(since[0]) / _NEW_VIEW_DEG
    return min(turned + abs(t_s - since[1]) / _NEW_VIEW_S, 1.0)


def score_noise(frame: Frame) -> float:
    return _LIDAR_NOISE if _ranged(frame) else _IMAGE_NOISE


def _ranged(frame: Frame) -> bool:
    return frame.points_m is not None and len(frame.points_m) >= _MANY_POINTS


@dataclass
class Contest:
    """A rival's scores against the leader's, on the frames where both were tried."""

    comparisons: int = 0
    views: float = 0.0
    deficit: float = 0.0
    """Summed over views, in sigmas of one."""
    last: tuple[Pose, float] | None = None

    def add(self, sigmas: float, pose: Pose, t_s: float) -> None:
        self.comparisons += 1
        weight = 0.0 if self.last is None else novelty(pose, t_s, self.last)
        # The first few frames share one view between them.
        weight += (self.comparisons <= _LEAST_COMPARISONS) / _LEAST_COMPARISONS
        fading = min(1.0, _MOST_VIEWS / (self.views + weight))
        self.views = (self.views + weight) * fading
        self.deficit = (self.deficit + weight * sigmas) * fading
        self.last = (pose, t_s)

    @property
    def sigmas(self) -> float:
        """By how much the rival trails."""
        return self.deficit / math.sqrt(self.views) if self.views else 0.0

    @property
    def lost(self) -> bool:
        return self.comparisons >= _LEAST_COMPARISONS and self.sigmas > _DECISIVE_SIGMAS


@dataclass(eq=False)
class Rival:
    filter: RigidBodyFilter
    tracker: Tracker | None
    doubtful: bool
    """Poses that were never tried may fit as well."""
    marked: bool = False
    """A marker has told it from the mesh's exact twins."""
    seconded: bool = False
    """A later acquisition, or a coasted prediction, agrees with it."""
    unseen: tuple[Floats, ...] = ()
    """Axes of the body about which no frame has yet shown its attitude."""
    seems_round: bool = False
    """Its mesh is no body of revolution, but looked like one in its first frame."""
    roll_shown: int = 0
    """Frames in a row since then that have shown its roll."""
    hits: int = 0
    misses: int = 0
    """In a row."""
    sure_since: Pose | None = None
    """The first of an unbroken run of poses that fitted their frames well."""
    strain: float = 0.0
    """The share of recent fixes that the tracker doubted."""
    first_s: float = -math.inf
    tried_s: float = -math.inf
    fix: PoseFix = field(default_factory=PoseFix)
    """From the last frame that it was tried on."""
    taken: bool = False
    contest: Contest = field(default_factory=Contest)

    def expects(self, t_s: float, chaser: ChaserState) -> tuple[Pose, Floats, Belief]:
        belief = self.filter.at(t_s, chaser)
        assert belief is not None
        pose, slope = pose_of(belief)
        return pose, slope @ belief.covariance @ slope.T, belief

    def can_predict(self, belief: Belief) -> bool:
        """Whether `belief`, its own for some time, is narrow enough to look for the target at."""
        # The first pose shows no rate, and the search for it may have held the next frame up.
        limit_rad = LOST_RAD * (_UNRATED if self.hits == 1 and not self.misses else 1.0)
        return belief.attitude_sigma_rad < limit_rad or (bool(self.unseen) and not self.misses)

    @property
    def in_doubt(self) -> bool:
        """Doubtful, or lately fitting most frames only in part."""
        return self.doubtful or self.strain > 0.5

    def take(self, fix: PoseFix, frame: Frame, chaser: ChaserState) -> None:
        self.fix, self.tried_s = fix, frame.t_s
        self.taken = self.filter.add(frame.t_s, seen_in(fix, frame), chaser)
        self.hits += self.taken
        self.misses = 0 if self.taken else self.misses + 1
        if self.taken and fix.pose is not None:
            if self.filter.body.axis is None and (self.unseen or self.hits == 1):
                self.unseen = tuple(axis @ fix.pose.rotation for axis in fix.unobservable)
                self.doubtful |= bool(self.unseen)
            if self.seems_round:
                self.roll_shown = 0 if fix.unobservable else self.roll_shown + 1
            self.strain += (fix.doubtful - self.strain) / min(self.hits, _STRAIN_FRAMES)
        if fix.pose is None or fix.doubtful or self.unseen or not self.taken:
            self.sure_since = None
        elif self.sure_since is None:
            self.sure_since = fix.pose
        elif self.doubtful:
            proof_deg = _NEW_VIEW_DEG if self.seconded else _PROOF_DEG
            self.doubtful = fix.pose.angle_to_deg(self.sure_since) < proof_deg


def seen_in(fix: PoseFix, frame: Frame) -> PoseSeen | None:
    if fix.pose is None or fix.covariance is None or not np.isfinite(fix.covariance).all():
        return None
    return PoseSeen(
        fix.pose, fix.covariance, fix.unobservable, _OF_LIDAR if _ranged(frame) else _OF_IMAGES
    )
