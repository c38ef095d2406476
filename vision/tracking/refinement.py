"""Brings a rough pose of the model onto one frame, from coarse to fine."""

from dataclasses import dataclass

import numpy as np

from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats
from vision.pose import Pose
from vision.tracking.edge_fit import EdgeFit
from vision.tracking.evidence import Evidence, weigh
from vision.tracking.model import Model
from vision.tracking.observability import blind_together, without_sliding
from vision.tracking.ranging import RangeFit, pull_in, thinned
from vision.tracking.spreads import loose_tie
from vision.tracking.view import View

_COARSE_LIDAR_POINTS = 200
_UNSETTLED = 9.0
"""Discounts the information of nearest points that have only been pulled in."""
_FINE_ROUNDS = 5
_SETTLED = 4.0
"""A step's squared length in sigmas; the next would be far smaller."""
_CONFLICT = 40.0
"""The chi-square at which the image has pulled the pose off the lidar points."""
_LINEAR_BIAS_PX, _GAMMA_BIAS_PX = 0.15, 0.5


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


class Refiner:
    def __init__(self, model: Model, accuracy: Accuracy) -> None:
        self._model, self._accuracy = model, accuracy
        self._mesh_error_m = accuracy.mesh_error * model.radius_m

    def refine(
        self, view: View | None, points_m: Floats | None, start: Pose, covariance: Floats
    ) -> Refined:
        """Needs a view, lidar points or both."""
        tie = np.linalg.inv(covariance).astype(float)
        if points_m is None:
            assert view is not None
            # Edges that fold onto one another flatter a rival, until each is drawn afresh.
            rivals = view.rivals(view.approach(start, tie), start, tie)
            fits = [self._finish(view, None, pose, doubt) for pose, doubt in rivals]
            return max(fits, key=lambda fit: fit.image.score if fit.image else 0.0)
        noise_m, few = self._accuracy.lidar_noise_m, thinned(points_m, _COARSE_LIDAR_POINTS)
        pose = pull_in(self._model, few, start, tie, noise_m)
        if view is not None:
            rows = RangeFit(self._model, few, noise_m, self._mesh_error_m).rows(pose)
            pose = view.approach(pose, tie + without_sliding(rows).information / _UNSETTLED)
        ranges = RangeFit(self._model, points_m, noise_m, self._mesh_error_m)
        return self._finish(view, ranges, pose, np.zeros((6, 6)))

    def _finish(
        self, view: View | None, ranges: RangeFit | None, pose: Pose, doubt: Floats
    ) -> Refined:
        """`doubt` is a covariance to add."""
        edges = image = None
        if view and (matches := view.search(pose)):
            if (bias_px := self._accuracy.edge_bias_px) is None:
                bias_px = _GAMMA_BIAS_PX if view.window.eight_bit else _LINEAR_BIAS_PX
            focal_px, depths_m = view.camera.focal_px, pose.apply(matches.outline.points_m)[:, 2]
            edges = EdgeFit(matches, focal_px, focal_px * self._mesh_error_m / depths_m, bias_px)
        pose, information, conflict = self._settle(edges, ranges, pose)
        if view and edges and conflict < _CONFLICT:
            image = weigh(view.window, view.camera, self._model, edges, pose)
        information = np.linalg.solve(np.eye(6) + information @ doubt, information).astype(float)
        return Refined(pose, information, image, float(ranges.agreement.mean()) if ranges else None)

    def _settle(
        self, edges: EdgeFit | None, ranges: RangeFit | None, pose: Pose
    ) -> tuple[Pose, Floats, float]:
        """Gauss-Newton on the frame alone, damped only so that what it cannot see stays put.

        Also gives the information, and the chi-square by which the lidar would have it otherwise.
        """
        damping = loose_tie(self._model, pose)
        for _ in range(_FINE_ROUNDS):
            information, pull = np.zeros((6, 6)), np.zeros(6)
            if ranges:
                rows = without_sliding(ranges.rows(pose))
                information, pull = rows.allowing_for(ranges.slant * self._accuracy.lidar_bias_m)
            ranged = information, pull
            if edges:
                seen = edges.evidence(pose, (information + damping, pull))
                keep = blind_together(information, seen[0], damping) if ranges else np.eye(6)
                information, pull = (
                    keep.T @ (information + seen[0]) @ keep,
                    keep.T @ (pull + seen[1]),
                )
            step = np.linalg.solve(information + damping, pull).astype(float)
            pose = pose.moved(step)
            if step @ information @ step < _SETTLED and (edges is None or edges.narrowed):
                break
        unmet = ranged[1] - ranged[0] @ step
        return pose, information, float(unmet @ np.linalg.solve(ranged[0] + damping, unmet))
