"""Brings a rough pose of the model onto one frame, from coarse to fine."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats
from vision.camera import Camera
from vision.pose import Pose
from vision.tracking.edge_fit import EdgeFit, climb, linearised
from vision.tracking.evidence import Evidence, weigh
from vision.tracking.model import Model
from vision.tracking.observability import without_sliding
from vision.tracking.outline import Outliner
from vision.tracking.ranging import RangeFit, pull_in, thinned
from vision.tracking.search import Matches, search
from vision.tracking.window import Window

_LEAST_EDGE_POINTS = 12
_COARSE_EDGE_POINTS = 200
_FINE_EDGE_POINTS = 500
_COARSE_LIDAR_POINTS = 200
_FINE_STEPS = 6
_COARSE_STEPS = 10
_MOST_STEPS = 24
_MOST_SEARCHES = 6
# The model's radius stays this many pixels in the smallest image searched.
_LEAST_RADIUS_PX = 40
_FINE_ROUNDS = 5
_SETTLED = 4.0
"""A step's squared length in sigmas; the next would be far smaller."""
_LINEAR_BIAS_PX, _GAMMA_BIAS_PX = 0.15, 0.5
_REACH_SIGMAS = 2.5
_RIVAL_STEPS = 12
_RIVAL_EDGE_POINTS = 350
_RIVAL_MOTIONS = 3
_RIVAL_RADIUS_PX = 250
# The chi-square at which the image has pulled the pose off the lidar points.
_CONFLICT = 40.0
_DECISIVE_MERIT = 0.3
_PREDICTION_MERIT = 2.0
_TEMPERING = 1.3
# Starts, in sigmas: none, and then pairs of opposites.
_DRAWS = np.vstack(
    [np.zeros(6), np.kron(np.random.default_rng(0).normal(size=(14, 6)), [[1], [-1]])]
)


@dataclass(frozen=True, kw_only=True)
class Accuracy:
    """What the sensors and the mesh are good for, each as one sigma."""

    edge_bias_px: float | None = None
    """By how much everything bright may look swollen: by glare, saturation or a gamma curve.

    Without it, 0.5 for 8-bit images, which usually have such a curve, and 0.15 for others.
    """
    lidar_noise_m: float = 0.02
    lidar_bias_m: float = 0.005
    mesh_error: float = 0.0003
    """How far the real surface lies from the mesh, as a share of the mesh's radius."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and not 0 <= value < np.inf:
                raise InputError(f"{name} must be zero or more, not {value}")
        if not self.lidar_noise_m:
            raise InputError("lidar_noise_m must be above zero")


@dataclass(frozen=True, eq=False)
class Refined:
    pose: Pose
    information: Floats
    """From the frame alone."""
    image: Evidence | None
    lidar: float | None
    """The share of the points that lie on the model."""


def spread(turn_deg: float, across_m: float, along_m: float, sight: Floats) -> Floats:
    """A pose's covariance, from its sigmas across and along a line of sight."""
    covariance = np.diag([np.radians(turn_deg) ** 2] * 3 + [across_m**2] * 3)
    along = np.outer(sight, sight) / (sight @ sight + 1e-300)
    covariance[3:, 3:] += (along_m**2 - across_m**2) * along
    return covariance


class Refiner:
    """Without a camera, it takes only lidar points."""

    def __init__(self, model: Model, camera: Camera | None, accuracy: Accuracy) -> None:
        self._model, self._accuracy = model, accuracy
        self._optics = None if camera is None else (camera, Outliner(model, camera))
        self._mesh_error_m = accuracy.mesh_error * model.radius_m

    def refine(
        self, window: Window | None, points_m: Floats | None, start: Pose, covariance: Floats
    ) -> Refined:
        pose, ranges, tie = start, None, np.linalg.inv(covariance)
        known = tie
        if points_m is not None:
            noise_m, few = self._accuracy.lidar_noise_m, thinned(points_m, _COARSE_LIDAR_POINTS)
            pose = pull_in(self._model, few, start, tie, noise_m)
            ranges = RangeFit(self._model, points_m, noise_m, self._mesh_error_m)
            if window is not None:
                rows = RangeFit(self._model, few, noise_m, self._mesh_error_m).rows(pose)
                # Discounted, since the nearest points have not quite settled.
                known = tie + without_sliding(rows).information / 9
                start = pose
        edges, doubt = None, np.zeros((6, 6))
        if window is not None:
            pose = self._approach(window, start, known)
            if ranges is None:
                if (size := self._in_pixels(self._model.radius_m, pose) / _RIVAL_RADIUS_PX) > 2:
                    pose, _ = self._among_rivals(
                        window, pose, min(2, int(np.log2(size))), start, tie
                    )
                pose, doubt = self._among_rivals(window, pose, 0, start, tie)
            if (
                matches := self._search(window, pose, 0, _FINE_STEPS, _FINE_EDGE_POINTS)
            ) is not None:
                if (bias_px := self._accuracy.edge_bias_px) is None:
                    bias_px = _GAMMA_BIAS_PX if window.eight_bit else _LINEAR_BIAS_PX
                error_px = (
                    self._focal_px * self._mesh_error_m / pose.apply(matches.outline.points_m)[:, 2]
                )
                edges = EdgeFit(matches, self._focal_px, error_px, bias_px)
        pose, information, conflict = self._settle(edges, ranges, pose)
        information = np.linalg.solve(np.eye(6) + information @ doubt, information)
        image = None
        if window is not None and edges is not None and self._optics and conflict < _CONFLICT:
            image = weigh(window, self._optics[0], self._model, edges, pose)
        return Refined(pose, information, image, float(ranges.agreement.mean()) if ranges else None)

    def reach_px(self, pose: Pose, covariance: Floats) -> float:
        """How far an edge may be from where `pose` puts it."""
        radius_m = self._model.radius_m
        turn2 = np.linalg.eigvalsh(covariance[:3, :3])[-1] * (0.7 * radius_m) ** 2
        sight = pose.t_m / (pose.range_m + 1e-300)
        along2 = sight @ covariance[3:, 3:] @ sight
        shift2 = (np.trace(covariance[3:, 3:]) - along2) / 2
        shift2 += along2 * (0.7 * radius_m / max(pose.range_m, radius_m)) ** 2
        return self._in_pixels(_REACH_SIGMAS * np.sqrt(turn2 + shift2), pose)

    @property
    def _focal_px(self) -> float:
        return self._optics[0].focal_px if self._optics else 0.0

    def _in_pixels(self, length_m: float, pose: Pose) -> float:
        radius_m = self._model.radius_m
        return float(self._focal_px * length_m / max(pose.range_m - radius_m / 2, radius_m / 2))

    def _search(
        self, window: Window, pose: Pose, halvings: int, steps: int, wanted: int
    ) -> Matches | None:
        assert self._optics is not None
        camera, outliner = self._optics
        outline = outliner.outline(pose, 2**halvings, wanted)
        if len(outline) < _LEAST_EDGE_POINTS:
            return None
        return search(window, camera, outline, pose, halvings, steps)

    def _approach(self, window: Window, start: Pose, known: Floats) -> Pose:
        """Searches ever shorter lines in ever larger images, until the edges are within reach."""
        covariance = np.linalg.inv(known)
        pose, reach_px = start, self.reach_px(start, covariance)
        size_px = min(self._in_pixels(self._model.radius_m, start), *window.level(0).shape)
        coarsest = int(np.log2(max(1, size_px / _LEAST_RADIUS_PX)))
        for _ in range(_MOST_SEARCHES):
            if reach_px <= _FINE_STEPS:
                break
            halvings = int(np.clip(np.ceil(np.log2(reach_px / _COARSE_STEPS)), 0, coarsest))
            step_px = 2**halvings
            steps = int(np.clip(np.ceil(reach_px / step_px), _FINE_STEPS, _MOST_STEPS))
            matches = self._search(window, pose, halvings, steps, _COARSE_EDGE_POINTS)
            if matches is None:
                break
            starts = _DRAWS @ np.linalg.cholesky(covariance).T
            starts *= reach_px / self.reach_px(start, covariance)
            sigmas_px = max(steps / 6, 1.5) * step_px, 0.7 * step_px
            tie = known, known @ pose.step_to(start)
            climbs = climb(matches, pose, self._focal_px, tie, sigmas_px, starts)
            pose = pose.moved(step := climbs.steps[climbs.merits.argmax()])
            moved_px = self.reach_px(pose, np.outer(step, step)) / _REACH_SIGMAS
            reach_px = max(min(moved_px, 0.8 * reach_px), reach_px / 2.5)
        return pose

    def _among_rivals(
        self, window: Window, pose: Pose, halvings: int, start: Pose, known: Floats
    ) -> tuple[Pose, Floats]:
        """The best fit along the motions that few edges show, and the spread of others as good.

        A near-cylinder fits well at a wrong roll, with its ducts matched to its seams.
        """
        matches = self._search(window, pose, halvings, _RIVAL_STEPS, _RIVAL_EDGE_POINTS)
        if matches is None:
            return pose, np.zeros((6, 6))
        loose = self._damping(pose)
        tie, sigmas_px = (loose, np.zeros(6)), (1.3 * 2**halvings, 0.6 * 2**halvings)
        here = climb(matches, pose, self._focal_px, tie, sigmas_px, np.zeros((1, 6)))
        weakest = eigh(here.information, loose)[1].T[:_RIVAL_MOTIONS]
        moves_px = np.abs(linearised(matches, pose, self._focal_px)[1] @ weakest.T)
        # Far enough to carry the most sensitive edges to the ends of their lines.
        spans = np.minimum(
            matches.reach_px / (np.sort(moves_px, axis=0)[-10] + 1e-9), _REACH_SIGMAS
        )
        lines = [
            np.outer(np.linspace(-1, 1, 14 if i == 0 else 6), each)
            for i, each in enumerate(weakest * spans[:, None])
        ]
        starts = here.steps + np.vstack([np.zeros(6), *lines])
        steps, merits, _ = climb(matches, pose, self._focal_px, tie, sigmas_px, starts)
        # The prediction has a say in which peak is taken, but not in where that peak lies.
        off = steps - pose.step_to(start)
        merits = merits - np.minimum(((off @ known) * off).sum(axis=1) / 2, _PREDICTION_MERIT)
        best = int(merits.argmax()) if merits.max() > merits[0] + _DECISIVE_MERIT else 0
        apart = steps - steps[best]
        odds = np.exp((merits - merits.max()) / _TEMPERING)
        # Many starts end on each peak, which must count only once.
        gaps = steps[:, None] - steps
        odds /= np.exp(-((gaps @ here.information) * gaps).sum(axis=2) / 2).sum(axis=1)
        return pose.moved(steps[best]), (apart.T * odds) @ apart / odds.sum()

    def _damping(self, pose: Pose) -> Floats:
        shift_m = 0.05 * max(pose.range_m, self._model.radius_m)
        return np.linalg.inv(spread(5, shift_m, shift_m, pose.t_m))

    def _settle(
        self, edges: EdgeFit | None, ranges: RangeFit | None, pose: Pose
    ) -> tuple[Pose, Floats, float]:
        """Gauss-Newton on the frame alone, damped only so that what it cannot see stays put.

        Also gives the information, and the chi-square by which the lidar would have it otherwise.
        """
        damping = self._damping(pose)
        for _ in range(_FINE_ROUNDS):
            information, pull = np.zeros((6, 6)), np.zeros(6)
            if ranges:
                rows = without_sliding(ranges.rows(pose))
                information, pull = rows.allowing_for(ranges.slant * self._accuracy.lidar_bias_m)
            ranged = information, pull
            if edges:
                seen = edges.evidence(pose, (information + damping, pull))
                information, pull = information + seen[0], pull + seen[1]
            pose = pose.moved(step := np.linalg.solve(information + damping, pull))
            if step @ information @ step < _SETTLED and (edges is None or edges.narrowed):
                break
        unmet = ranged[1] - ranged[0] @ step
        return pose, information, float(unmet @ np.linalg.solve(ranged[0] + damping, unmet))
