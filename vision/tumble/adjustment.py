"""Robust bundle adjustment of a motion, in full perspective, with the structure eliminated.

A track is good or bad as a whole, and its errors are far from independent. So the loss, the
comparison of two fits and the covariance all take the track, not the sighting, as their unit.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from flatsat_core.kernel import Floats
from vision.tumble.kernels import LOST, reduce_tracks
from vision.tumble.motion import INERTIA, PARAMETERS, PATH, Model, Stage
from vision.tumble.window import Tracks

# Radii: the prior on a point's distance from the centre. A tighter one flattens the target.
_REACH = 20.0
_KNEE = 1.0  # a track with this many times the median misfit has half its weight
_OUTLYING = 8.0
_LEAST_MISFIT = 0.05
# Neighbouring tracks share errors, which the sandwich estimate cannot see. Set on tuning seeds.
_INFLATION = 2.5
_NUDGE = 1e-6
_SETTLED = 2e-4  # in the mean loss
_PRIOR = np.full(PARAMETERS, 1e-3)
_PRIOR[PATH], _PRIOR[INERTIA] = 1.0, 4.0


@dataclass(frozen=True, eq=False)
class Fit:
    stage: Stage
    tracks: Tracks
    model: Model
    motion: Floats
    points: Floats
    misfits: Floats
    """Each track's mean squared error, in standard deviations."""
    gradients: Floats
    normals: Floats

    @cached_property
    def typical(self) -> float:
        """The median misfit, in which long tracks count for more."""
        order = np.argsort(self.misfits)
        worth = np.cumsum(self.tracks.worth[order])
        return max(float(self.misfits[order[np.searchsorted(worth, worth[-1] / 2)]]), _LEAST_MISFIT)

    @property
    def inliers(self) -> NDArray[np.bool_]:
        return np.asarray(self.misfits < min(_OUTLYING * self.typical, LOST / 1e3))

    def losses(self, typical: float) -> Floats:
        """Cauchy's, with a ceiling so that no one track decides between two fits."""
        ratios = np.minimum(self.misfits / (_KNEE * typical), 1e3)
        return np.asarray(np.log1p(ratios) * self.tracks.worth / self.tracks.worth.mean())

    def cost(self, typical: float) -> float:
        prior = _PRIOR @ self.motion**2 / (_KNEE * self.tracks.worth.sum())
        return float(self.losses(typical).mean() + prior)

    def equations(self) -> tuple[Floats, Floats]:
        """The normal matrix with its prior, and each track's gradient."""
        weights = (self.misfits < LOST / 1e3) / (self.typical + self.misfits / _KNEE)
        normal = np.tensordot(weights, self.normals, 1) + np.diag(_PRIOR[self.model.free])
        return normal, self.gradients * weights[:, None]

    def covariance(self) -> Floats:
        """Of the free parameters: the sandwich estimate, plus what the prior leaves open."""
        normal, gradients = self.equations()
        inverse = np.linalg.pinv(normal, rcond=1e-14, hermitian=True)
        scatter = gradients.T @ gradients + np.diag(_PRIOR[self.model.free])
        return np.asarray(_INFLATION**2 * inverse @ scatter @ inverse)

    @cached_property
    def poses(self) -> Floats:
        return np.asarray(self.stage.poses(self.motion[None])[0])

    @cached_property
    def seen(self) -> Floats:
        """Each sighting's point, in its camera's frame."""
        poses = self.poses[self.tracks.frames]
        points = self.points[self.tracks.owners]
        return np.asarray(np.einsum("nij,nj->ni", poses[..., :3], points) + poses[..., 3])

    @cached_property
    def errors_px(self) -> Floats:
        errors = self.seen[:, :2] / self.seen[:, 2:] - self.tracks.rays
        return np.asarray(np.linalg.norm(errors, axis=1) * self.stage.focal_px)


def evaluate(stage: Stage, tracks: Tracks, model: Model, motion: Floats) -> Fit:
    free = model.free
    nudged = np.tile(motion, (len(free) + 1, 1))
    nudged[np.arange(1, len(free) + 1), free] += _NUDGE
    poses = stage.poses(nudged)
    slopes = np.ascontiguousarray(((poses[1:] - poses[0]) / _NUDGE).swapaxes(0, 1))
    count = len(tracks)
    points, squares = np.empty((count, 3)), np.empty(count)
    gradients, normals = np.zeros((count, len(free))), np.zeros((count, len(free), len(free)))
    reduce_tracks(
        poses[0],
        slopes,
        tracks.starts,
        tracks.frames,
        tracks.rays,
        tracks.whitening,
        tracks.worth,
        (_REACH * stage.radius) ** -2,
        points,
        squares,
        gradients,
        normals,
    )
    lost = ~(squares < LOST)
    squares[lost], gradients[lost], normals[lost], points[lost] = LOST, 0, 0, 0
    return Fit(stage, tracks, model, motion, points, squares / tracks.worth, gradients, normals)


def adjust(stage: Stage, tracks: Tracks, model: Model, start: Floats, steps: int = 30) -> Fit:
    """Levenberg-Marquardt, for at most `steps` trials. The loss tightens as the fit improves."""
    free = model.free
    motion = np.zeros(PARAMETERS)
    motion[free] = start[free]
    fit, damping = evaluate(stage, tracks, model, motion), 1e-4
    for _ in range(steps):
        normal, gradients = fit.equations()
        gradient = gradients.sum(axis=0) + (_PRIOR * fit.motion)[free]
        motion = fit.motion.copy()
        damped = normal + damping * np.diag(np.abs(normal.diagonal()))
        motion[free] -= np.linalg.solve(damped, gradient)
        trial = evaluate(stage, tracks, model, motion)
        gain = fit.cost(fit.typical) - trial.cost(fit.typical)
        if abs(gain) < _SETTLED and damping < 1e-5:
            return trial if gain > 0 else fit
        if gain > 0:
            fit, damping = trial, max(damping / 10, 1e-10)
        elif (damping := max(damping * 10, 1e-6)) > 1e2:
            break
    return fit


def advantage(fit: Fit, over: Fit) -> tuple[float, float]:
    """How much better it explains the same tracks: the mean loss saved, and Vuong's z for that."""
    typical = min(fit.typical, over.typical)
    saved = over.losses(typical) - fit.losses(typical)
    return float(saved.mean()), float(saved.mean() * np.sqrt(len(saved)) / (saved.std() + 1e-12))
