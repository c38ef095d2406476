"""Searches one image for the model's edges, from a rough pose down to the last few pixels."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from flatsat_core.kernel import Floats
from vision.camera import Camera
from vision.pose import Pose
from vision.tracking.edge_fit import Climbs, climb, linearised
from vision.tracking.model import Model
from vision.tracking.outline import Outliner
from vision.tracking.search import Matches, search
from vision.tracking.spreads import REACH_SIGMAS, loose_tie, radius_rad, reach_rad
from vision.tracking.window import Window

_LEAST_POINTS = 12
# Points on the outline, and steps searched to each side of them.
_COARSE_POINTS, _COARSE_STEPS = 200, 10
_RIVAL_POINTS, _RIVAL_STEPS = 350, 12
_FINE_POINTS, _FINE_STEPS = 500, 6
_MOST_STEPS = 24
_MOST_SEARCHES = 6
# The model's radius stays this large in the smallest image searched.
_LEAST_RADIUS_PX = 40
# Starts, in sigmas: none, and then pairs of opposites.
_DRAWS = np.vstack(
    [np.zeros(6), np.kron(np.random.default_rng(0).normal(size=(14, 6)), [[1], [-1]])]
)
# Starts along each of the least seen motions.
_RIVAL_STARTS = (14, 6, 6)
_RIVAL_RADIUS_PX = 250
_RIVAL_SIGMAS_PX = (1.3, 0.6)
# In logarithms of likelihood: a lead worth a second fit, and the most that a prediction counts for.
_DECISIVE_MERIT = 0.3
_PREDICTION_MERIT = 2.0
_TEMPERING = 1.3


@dataclass(frozen=True, eq=False)
class View:
    model: Model
    camera: Camera
    outliner: Outliner
    window: Window

    def search(
        self, pose: Pose, halvings: int = 0, steps: int = _FINE_STEPS, points: int = _FINE_POINTS
    ) -> Matches | None:
        outline = self.outliner.outline(pose, 2**halvings, points)
        if len(outline) < _LEAST_POINTS:
            return None
        return search(self.window, self.camera, outline, pose, halvings, steps)

    def approach(self, start: Pose, known: Floats) -> Pose:
        """Searches ever shorter lines in ever larger images. `known` is `start`'s information."""
        model, focal_px, covariance = (
            self.model,
            self.camera.focal_px,
            np.linalg.inv(known).astype(float),
        )
        pose = start
        reach_px = first_px = focal_px * reach_rad(model, start, covariance)
        size_px = min(focal_px * radius_rad(model, start), *self.window.level(0).shape)
        coarsest = int(np.log2(max(1, size_px / _LEAST_RADIUS_PX)))
        for _ in range(_MOST_SEARCHES):
            if reach_px <= _FINE_STEPS:
                break
            halvings = int(np.clip(np.ceil(np.log2(reach_px / _COARSE_STEPS)), 0, coarsest))
            step_px = 2**halvings
            steps = int(np.clip(np.ceil(reach_px / step_px), _FINE_STEPS, _MOST_STEPS))
            if (matches := self.search(pose, halvings, steps, _COARSE_POINTS)) is None:
                break
            starts = _DRAWS @ np.linalg.cholesky(covariance).T * (reach_px / first_px)
            sigmas_px = max(steps / 6, 1.5) * step_px, 0.7 * step_px
            tie = known, known @ pose.step_to(start)
            climbs = climb(matches, pose, focal_px, tie, sigmas_px, starts)
            pose = pose.moved(step := climbs.steps[climbs.merits.argmax()])
            moved_px = focal_px * reach_rad(model, pose, np.outer(step, step)) / REACH_SIGMAS
            reach_px = max(min(moved_px, 0.8 * reach_px), reach_px / 2.5)
        return pose

    def rivals(self, pose: Pose, start: Pose, known: Floats) -> list[tuple[Pose, Floats]]:
        """The fit at `pose`, and any better one along the motions that few edges show.

        A near-cylinder fits well at a wrong roll, with its ducts matched to its seams. With each
        pose comes the spread about it of the fits that are nearly as good.
        """
        size = self.camera.focal_px * radius_rad(self.model, pose) / _RIVAL_RADIUS_PX
        if size > 2 and (peaks := self._peaks(pose, min(2, int(np.log2(size))), start, known)):
            pose = pose.moved(peaks.steps[_leaders(peaks)[-1]])
        if (peaks := self._peaks(pose, 0, start, known)) is None:
            return [(pose, np.zeros((6, 6)))]
        steps, merits, information = peaks
        odds = np.exp((merits - merits.max()) / _TEMPERING)
        # Many starts end on each peak, which must count only once.
        gaps = steps[:, None] - steps
        odds /= np.exp(-((gaps @ information) * gaps).sum(axis=2) / 2).sum(axis=1)
        odds /= odds.sum()
        return [(pose.moved(steps[i]), (gaps[i].T * odds) @ gaps[i]) for i in _leaders(peaks)]

    def _peaks(self, pose: Pose, halvings: int, start: Pose, known: Floats) -> Climbs | None:
        if (matches := self.search(pose, halvings, _RIVAL_STEPS, _RIVAL_POINTS)) is None:
            return None
        focal_px, loose = self.camera.focal_px, loose_tie(self.model, pose)
        tie = loose, np.zeros(6)
        sigmas_px = _RIVAL_SIGMAS_PX[0] * 2**halvings, _RIVAL_SIGMAS_PX[1] * 2**halvings
        here = climb(matches, pose, focal_px, tie, sigmas_px, np.zeros((1, 6)))
        weakest = eigh(here.information, loose)[1].T[: len(_RIVAL_STARTS)]
        moves_px = np.sort(np.abs(linearised(matches, pose, focal_px)[1] @ weakest.T), axis=0)
        # Far enough to carry the most sensitive edges to the ends of their lines.
        spans = np.minimum(matches.reach_px / (moves_px[-_LEAST_POINTS] + 1e-9), REACH_SIGMAS)
        lines = [
            np.outer(np.linspace(-span, span, count), motion)
            for motion, span, count in zip(weakest, spans, _RIVAL_STARTS, strict=True)
        ]
        starts = here.steps + np.vstack([np.zeros(6), *lines])
        steps, merits, _ = climb(matches, pose, focal_px, tie, sigmas_px, starts)
        # The prediction has a say in which peak is taken, but not in where that peak lies.
        off = steps - pose.step_to(start)
        merits = merits - np.minimum(((off @ known) * off).sum(axis=1) / 2, _PREDICTION_MERIT)
        return Climbs(steps, merits, here.information)


def _leaders(peaks: Climbs) -> list[int]:
    """The first peak, and then the best if that is clearly better."""
    best = int(peaks.merits.argmax())
    return [0, best] if peaks.merits[best] > peaks.merits[0] + _DECISIVE_MERIT else [0]
