"""Follows a known mesh from one frame to the next."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats
from vision.camera import Camera
from vision.frame import Frame, Image
from vision.mesh import Mesh
from vision.pose import Pose, PoseFix
from vision.tracking import features, verdict
from vision.tracking.model import prepared
from vision.tracking.outline import Outliner
from vision.tracking.ranging import LEAST_POINTS, usable
from vision.tracking.refinement import Accuracy, Refined, Refiner
from vision.tracking.spreads import reach_rad, spread
from vision.tracking.view import View
from vision.tracking.window import Window, bounds

_LIDAR_POINTS = 1000
# Sigmas of a prediction: degrees, then shares of the range across and along the line of sight.
_USUAL = (3.0, 0.01, 0.04)
_TIGHTEST = (0.4, 0.001, 0.005)
_WIDEST = (6.0, 0.03, 0.08)


_CARRIED_SHRINK = 4
_RESTART_BEYOND_PX = 12
_SURPRISING_SIGMAS = 2.3
# In sigmas of the prediction: nearer and farther, turned each way.
_RESTARTS = np.array(
    [
        [0, 0, 0, 0, 0, 1.2],
        [0, 0, 0, 0, 0, -1.2],
        [1, 1, 0, 0, 0, 0.6],
        [-1, -1, 0, 0, 0, -0.6],
        [1, -1, 0, 0, 0, -0.6],
        [-1, 1, 0, 0, 0, 0.6],
    ]
)


class _Attempt(NamedTuple):
    refined: Refined
    score: float
    fault: str

    def rank(self) -> tuple[bool, float]:
        return not self.fault, self.score


class Tracker:
    """Trackers of one `Mesh` object share its preparation, so each further one is cheap."""

    def __init__(self, mesh: Mesh, camera: Camera, accuracy: Accuracy | None = None) -> None:
        self._model, self._camera = prepared(mesh), camera
        self._refiner = Refiner(self._model, accuracy or Accuracy())
        self._outliner = Outliner(self._model, camera)
        self._last: features.Sighting | None = None

    def reset(self) -> None:
        """Forgets the frames that it has seen."""
        self._last = None

    def track(
        self,
        frame: Frame,
        predicted: Pose,
        covariance: Floats | None = None,
        *,
        restarts: int = len(_RESTARTS),
    ) -> PoseFix:
        """The pose near `predicted` that fits the frame.

        `covariance` is the prediction's. It sets how far to search and adds nothing to the fix.
        A poor fit is tried again from at most `restarts` other poses, each as costly as the first.
        """
        model, last, self._last = self._model, self._last, None
        if not (np.isfinite(predicted.rotation).all() and np.isfinite(predicted.t_m).all()):
            raise InputError("the predicted pose is not finite")
        start = model.centred(predicted)
        scan = usable(frame.points_m, _LIDAR_POINTS)
        points_m = scan if len(scan) >= LEAST_POINTS else None
        prior = self._prior(start, covariance)
        window, fault = self._window(frame.image, start, prior)
        if window is None and points_m is None:
            return PoseFix(reason=fault)

        brought = None
        if covariance is None and window and last and features.is_weak(last.covariance):
            # With no filter to predict, texture gives a start from which edges are not mistaken.
            brought = features.carried(model, self._camera, last, window, start)
            if brought:
                start, prior = brought.pose, prior / _CARRIED_SHRINK**2

        refined, score, fault = self._best(window, points_m, start, prior, restarts)
        if fault:
            return PoseFix(score=score, reason=fault)
        fixed = verdict.covariance_of(model, refined)
        pose = verdict.held(refined.pose, fixed, start)
        if window:
            now = features.Sighting(window, pose, fixed)
            if last and not brought and features.could_help(last, now):
                brought = features.carried(model, self._camera, last, window, start)
            self._last = now = features.merged(now, brought) if brought else now
            pose, fixed = now.pose, now.covariance
        return verdict.as_fix(model, pose, fixed, score, verdict.is_sure(refined))

    def _best(
        self,
        window: Window | None,
        points_m: Floats | None,
        start: Pose,
        prior: Floats,
        restarts: int,
    ) -> _Attempt:
        """From the prediction; and if that fits poorly and is loose, from poses around it."""
        best = self._attempt(window, points_m, start, prior)
        turn = start.step_to(best.refined.pose)[:3]
        surprising = turn @ np.linalg.solve(prior[:3, :3], turn) > _SURPRISING_SIGMAS**2
        if points_m is None and surprising and restarts:
            # A bold shadow may have drawn a long search away from a faint edge nearby.
            best = max(best, self._attempt(window, None, start, prior / 9), key=_Attempt.rank)
        if self._camera.focal_px * reach_rad(self._model, start, prior) > _RESTART_BEYOND_PX:
            for step in _RESTARTS[:restarts] @ np.linalg.cholesky(prior).T:
                if not best.fault and verdict.is_beyond_doubt(best.refined):
                    break
                other = self._attempt(window, points_m, start.moved(step), prior / 2)
                best = max(best, other, key=_Attempt.rank)
        return best

    def _attempt(
        self, window: Window | None, points_m: Floats | None, start: Pose, prior: Floats
    ) -> _Attempt:
        view = View(self._model, self._camera, self._outliner, window) if window else None
        refined = self._refiner.refine(view, points_m, start, prior)
        score = _score(refined, window is not None)
        if points_m is None:
            return _Attempt(refined, score, verdict.image_fault(refined))
        if window is not None and verdict.image_fault(refined):
            # Glare or darkness must not spoil what the lidar sees.
            refined = self._refiner.refine(None, points_m, start, prior)
        return _Attempt(refined, score, verdict.lidar_fault(refined))

    def _prior(self, start: Pose, covariance: Floats | None) -> Floats:
        scale_m = max(start.range_m, self._model.radius_m)
        usual, tightest, widest = (
            spread(turn_deg, across * scale_m, along * scale_m, start.t_m)
            for turn_deg, across, along in (_USUAL, _TIGHTEST, _WIDEST)
        )
        if covariance is None:
            return usual
        if np.shape(covariance) != (6, 6) or not np.isfinite(covariance).all():
            raise InputError("the prediction's covariance must be 6 × 6 and finite")
        centring = self._model.centring(start)
        sizes, directions = eigh(centring @ covariance @ centring.T, widest)
        directions = widest @ directions
        return np.asarray((directions * sizes.clip(0, 1)) @ directions.T + tightest)

    def _window(self, image: Image | None, start: Pose, prior: Floats) -> tuple[Window | None, str]:
        """Or why there is none."""
        camera = self._camera
        if image is None:
            return None, "the frame has no image, and too few lidar points"
        if image.shape[:2] != (camera.height, camera.width):
            size = " × ".join(map(str, image.shape[1::-1]))
            raise InputError(
                f"the image is {size}, but the camera is {camera.width} × {camera.height}"
            )
        margin_px = self._camera.focal_px * reach_rad(self._model, start, prior) + 16
        if (box := bounds(camera, start, 1.1 * self._model.radius_m, margin_px)) is None:
            return None, "the predicted pose is out of view"
        window = Window(image, box)
        if not window.bright > window.lit_above(0):
            return None, "the image is blank where the target should be"
        return window, ""


def _score(refined: Refined, has_image: bool) -> float:
    image = refined.image.score if refined.image else 0.0
    if refined.lidar is None:
        return image
    return refined.lidar * (1 + image) / 2 if has_image else refined.lidar
