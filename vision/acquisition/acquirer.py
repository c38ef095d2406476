"""Looks for a mesh in the likeliest regions of an image, and says how sure the result is."""

import numpy as np

from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats
from vision.acquisition.hypotheses import Hypotheses
from vision.acquisition.model import Model
from vision.acquisition.regions import Hint, regions
from vision.acquisition.survey import survey
from vision.acquisition.verdict import Judge, plausible, promising
from vision.acquisition.window import cut_out
from vision.camera import Camera
from vision.frame import Image
from vision.mesh import Mesh
from vision.pose import PoseFix

_MAX_REGIONS = 2
_MAX_RETURNS = 400
_LEAST_RETURNS = 12


class Acquirer:
    """Making one prepares the mesh, which takes seconds. It keeps nothing between images."""

    def __init__(self, mesh: Mesh, camera: Camera) -> None:
        if not len(mesh.faces) or not np.isfinite(mesh.vertices_m).all() or not mesh.normals.any():
            raise InputError("the mesh has no surface to look for")
        self.camera = camera
        self._model = Model(mesh)
        self._judge = Judge(mesh, self._model)

    def acquire(
        self, image: Image, points_m: Floats | None = None, *, hint: Hint | None = None
    ) -> PoseFix:
        """`points_m` are lidar returns from the same instant, in the camera frame."""
        best = self._hypotheses(image, points_m, hint or Hint())
        if isinstance(best, str):
            return PoseFix(reason=best)
        return self._judge.verdict(best.window, best.fits)

    def _hypotheses(self, image: Image, points_m: Floats | None, hint: Hint) -> Hypotheses | str:
        """Those of the best region, or the reason that there are none."""
        camera, radius_m = self.camera, self._model.radius_m
        if image.shape[:2] != (camera.height, camera.width):
            size = " × ".join(map(str, image.shape[1::-1]))
            raise InputError(
                f"the image is {size}, but the camera's is {camera.width} × {camera.height}"
            )
        returns_m = self._returns(points_m)
        low_m, high_m = hint.range_m or (0.0, np.inf)
        if len(returns_m):
            middle_m = float(np.median(np.linalg.norm(returns_m, axis=1)))
            low_m, high_m = middle_m - radius_m, middle_m + radius_m
        scene = survey(image, camera)
        tried: list[Hypotheses] = []
        for _, region in zip(
            range(_MAX_REGIONS), regions(scene, camera, returns_m, hint), strict=False
        ):
            window = cut_out(scene, camera, region)
            returns = returns_m @ window.turn / radius_m
            distances = (low_m / radius_m, high_m / radius_m)
            found = Hypotheses(self._model, window, region.sizes, distances, returns)
            if found.fits:
                tried.append(found)
                if promising(found.fits[0]):
                    break
        if not tried:
            return "nothing in the image stands out as a spacecraft large enough for a pose"
        likely = [found for found in tried if plausible(found.fits[0])]
        best = min(likely, key=lambda found: found.fits[0].misfit, default=tried[0])
        best.deepen()
        return best

    def _returns(self, points_m: Floats | None) -> Floats:
        """A few of those that may be from the target."""
        points_m = np.empty((0, 3)) if points_m is None else np.asarray(points_m, float)
        if points_m.size and (points_m.ndim != 2 or points_m.shape[1] != 3):
            raise InputError(f"lidar points must be N × 3, not of shape {points_m.shape}")
        points_m = points_m.reshape(-1, 3)
        points_m = points_m[np.isfinite(points_m).all(axis=1) & (points_m[:, 2] > 0)]
        if len(points_m):
            offsets_m = np.linalg.norm(points_m - np.median(points_m, axis=0), axis=1)
            points_m = points_m[offsets_m < 2 * self._model.radius_m]
        if len(points_m) < _LEAST_RETURNS:
            return np.empty((0, 3))
        return points_m[np.random.default_rng(0).permutation(len(points_m))[:_MAX_RETURNS]]
