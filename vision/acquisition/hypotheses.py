"""Narrows a region's thousands of rough poses to a few that have been compared with care."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from flatsat_core.kernel import Floats
from vision.acquisition.evidence import Fit
from vision.acquisition.fit import Fitter
from vision.acquisition.model import Model
from vision.acquisition.search import search
from vision.acquisition.sightlines import turns_towards
from vision.acquisition.window import Window

_ROUGH = 1200
_PULLED_TWICE = 200
_FIRST_FITS = 14
_MORE_FITS = 16
_TWIN_FITS = 9
_FINE_FITS = 4
_ROUNDS = 2
_WIDE_REACHES = np.array([0.14, 0.12, 0.09, 0.07, 0.05, 0.04, 0.04])  # of the region's radius
_NARROW_REACHES = np.array([0.06, 0.04, 0.03, 0.03, 0.025])
_LEAST_REACH_PX = 2.5
_SAME_DEG, _SAME_RANGE, _SAME_SHIFT = 5.0, 0.03, 0.08
_RESIZES, _EARTH_RESIZES = (0.95, 1.05), (0.91, 0.955, 1.045, 1.09)
_APART_DEG = 20.0
_TILTS_DEG = (12, 25)


def _alike(pose: Floats, others: Floats) -> bool:
    """Whether any of a stack of 3 × 4 poses is practically `pose`."""
    traces = np.einsum("ij,nij->n", pose[:, :3], others[:, :, :3])
    shifts = np.linalg.norm(others[:, :, 3] - pose[:, 3], axis=1) / np.linalg.norm(pose[:, 3])
    return bool(
        ((shifts < _SAME_RANGE / 2) & (traces > 1 + 2 * np.cos(np.radians(_SAME_DEG / 2)))).any()
    )


class Hypotheses:
    def __init__(
        self,
        model: Model,
        window: Window,
        sizes: Floats,
        distances: tuple[float, float],
        returns: Floats,
    ) -> None:
        self.window = window
        self._model, self._distances = model, distances
        self._fitter = Fitter(model, window, returns)
        self._tried = np.empty((0, 3, 4))
        self.fits: list[Fit] = []
        """Best first."""
        self._queue = self._pulled(search(model, window, sizes, distances, _ROUGH))
        self._fit(self._queue, _FIRST_FITS)

    def deepen(self) -> None:
        """Try more of the search's poses, and those that the best could be mistaken for."""
        self._fit(self._queue, _MORE_FITS)
        expanded: list[Fit] = []
        for _ in range(_ROUNDS):
            fresh = [fit for fit in self.fits[: 1 if expanded else 3] if fit not in expanded]
            expanded += fresh
            twins = np.array([twin for fit in fresh for twin in self._twins(fit.pose)])
            self._fit(self._pulled(twins.reshape(-1, 3, 4)), _TWIN_FITS)
        # Texture beside a faint silhouette can hold a pose at the wrong size.
        factors = _EARTH_RESIZES if self.fits[0].earth_share else _RESIZES
        resized = [fit.pose * [1, 1, 1, factor] for fit in self._leaders(2) for factor in factors]
        self._keep([*self.fits, *map(self._fitter.fit, resized)])
        # Rivals share their Suns, so that none wins by having found a better one.
        finalists = list(dict.fromkeys([*self._leaders(3), *self.fits]))[:_FINE_FITS]
        for _ in range(2):
            lights = np.array([fit.light for fit in self._leaders(3)])
            self._keep([*self.fits, *(self._fitter.fit(fit.pose, lights) for fit in finalists)])
            finalists = self._leaders(2)

    def _leaders(self, count: int) -> list[Fit]:
        """The best fits that are far apart in attitude."""
        leaders: list[Fit] = []
        for fit in self.fits:
            traces = [(fit.pose[:, :3] * other.pose[:, :3]).sum() for other in leaders]
            if max(traces, default=-1) < 1 + 2 * np.cos(np.radians(_APART_DEG)):
                leaders.append(fit)
        return leaders[:count]

    def _twins(self, pose: Floats) -> Iterator[Floats]:
        rotation, t = pose[:, :3], pose[:, 3]
        sight = turns_towards(t)
        reversed_depth = sight @ np.diag([1, 1, -1]) @ sight.T
        for turn in self._model.lookalikes:
            yield np.column_stack([rotation @ turn.rotation, t + rotation @ turn.t_m])
        for mirror in self._model.mirrors:
            seen = reversed_depth @ rotation
            yield np.column_stack([seen @ mirror.rotation, t + seen @ mirror.t_m])
        for tilt_deg in _TILTS_DEG:
            for axis in np.vstack([sight.T[:2], -sight.T[:2]]):
                tilt = Rotation.from_rotvec(axis * np.radians(tilt_deg)).as_matrix()
                yield np.column_stack([tilt @ rotation, t])

    def _pulled(self, poses: Floats) -> Floats:
        """Refined on the stored contours, best first."""
        for shares in (_WIDE_REACHES, _NARROW_REACHES):
            reaches_px = np.maximum(shares * self.window.radius_px, _LEAST_REACH_PX)
            scores = np.array(
                [self._fitter.pull(pose, reaches_px, shares is _WIDE_REACHES) for pose in poses]
            )
            poses = poses[np.argsort(-scores, kind="stable")]
            poses = _distinct(poses, self._tried, _PULLED_TWICE)
        return poses

    def _fit(self, poses: Floats, count: int) -> None:
        chosen = _distinct(poses, self._tried, count)
        self._tried = np.concatenate([self._tried, chosen])
        self._keep([*self.fits, *map(self._fitter.fit, chosen)])

    def _keep(self, fits: Sequence[Fit | None]) -> None:
        low, high = self._distances
        possible = [fit for fit in fits if fit and low <= np.linalg.norm(fit.pose[:, 3]) <= high]
        self.fits = []
        for fit in sorted(possible, key=lambda fit: fit.cost):
            better = np.array([other.pose for other in self.fits]).reshape(-1, 3, 4)
            if not _alike(fit.pose, better):
                self.fits.append(fit)


def _distinct(poses: Floats, tried: Floats, count: int) -> Floats:
    """The first `count` that are unlike each other and those tried."""
    if not len(poses):
        return poses
    poses = poses[np.isfinite(poses).all(axis=(1, 2))]
    both = np.concatenate([tried, poses])
    ranges = np.linalg.norm(both[:, :, 3], axis=1, keepdims=True)
    # In these units, poses that are alike lie within 1 of each other.
    places = np.hstack([
        both[:, :, :3].reshape(-1, 9) / (np.sqrt(2) * np.radians(_SAME_DEG)),
        both[:, :2, 3] / ranges * np.median(ranges) / _SAME_SHIFT,
        np.log(ranges) / _SAME_RANGE,
    ])  # fmt: skip
    places -= places.mean(axis=0)
    halves = np.square(places).sum(axis=1) / 2
    free = np.ones(len(both), bool)
    chosen: list[int] = []
    for i in range(len(both)):
        if free[i] or i < len(tried):
            free &= halves + halves[i] - places @ places[i] > 0.5
            chosen += [i] * (i >= len(tried))
            if len(chosen) == count:
                break
    return both[chosen]
