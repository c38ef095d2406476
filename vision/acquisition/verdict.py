"""Decides what the compared poses allow us to claim: one pose, several, or none."""

import numpy as np

from flatsat_core.kernel import Floats
from vision.acquisition.fit import Fit
from vision.acquisition.hypotheses import alike
from vision.acquisition.model import Model
from vision.acquisition.window import Window
from vision.mesh import Mesh
from vision.pose import Pose, PoseFix
from vision.symmetry import symmetries

_FOUND_COST = 1.2
_SURE_COST = 0.5
_MARGIN = 0.1
_RIVAL_DEG, _RIVAL_RANGE = 8.0, 0.04
_MAX_RIVALS = 5
_LEAST_SURE_RADIUS_PX = 25.0
_EDGE_SIGMA_PX = 1.5
_UNSEEN_RAD = np.pi


def convincing(fit: Fit) -> bool:
    return fit.cost < _SURE_COST


class Judge:
    def __init__(self, mesh: Mesh, model: Model) -> None:
        self._model = model
        self._symmetries = symmetries(mesh)

    def verdict(self, window: Window, fits: list[Fit]) -> PoseFix:
        best = fits[0]
        score = float(np.clip(1 - best.cost / (2 * _FOUND_COST), 0, 1))
        if best.cost > _FOUND_COST:
            return PoseFix(score=score, reason="no pose of the mesh explains what the image shows")
        pose = self._placed(window, best)
        rivals = [
            self._placed(window, fit)
            for fit in fits[1:]
            if fit.cost < best.cost + _MARGIN
            and not alike(best.pose, fit.pose[None], _RIVAL_DEG, _RIVAL_RANGE)[0]
        ]
        twins = [pose @ turn for turn in self._symmetries.turns]
        return PoseFix(pose=pose, covariance=np.eye(6), alternatives=(*twins, *rivals), doubtful=not convincing(best), score=score)

    def _placed(self, window: Window, fit: Fit) -> Pose:
        rotation, t = window.turn @ fit.pose[:, :3], window.turn @ fit.pose[:, 3]
        return Pose(rotation, t * self._model.radius_m - rotation @ self._model.centre_m)
