"""The patch that a track was born with, ready to be found again.

Matching every frame to the first patch, not to the frame before, keeps a track from creeping over
a turning surface. Gain and offset may each slope across the patch, as they do under a fixed Sun.
"""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from flatsat_core.kernel import Floats
from vision.tumble.alignment import TERMS, align

RADIUS_PX = 7
_GRID = np.mgrid[-RADIUS_PX : RADIUS_PX + 1, -RADIUS_PX : RADIUS_PX + 1].reshape(2, -1)[::-1].T
_DISC = np.ascontiguousarray(_GRID[np.hypot(*_GRID.T) < RADIUS_PX + 0.5])
_OFFSETS = _DISC.astype(float)
# A plain corner looks the same at any scale, so the warp's matrix needs holding.
_DAMPING = 0.05
_MOST_ELONGATION = 30.0  # of the position's covariance; beyond it the patch is an edge
_MOST_SIGMA_PX = 0.25
_CORRELATED_PIXELS = 10.0  # smoothing makes about this many share one error
_STAR_SKEW, _EDGE_ELONGATION = 1.5, 5.0

Grey = NDArray[np.float32]


@dataclass(eq=False)
class Patches:
    """A row for each live track."""

    ids: NDArray[np.int64]
    anchors: Floats
    """The point that is followed, from the patch's middle: the one that the warp fixes best."""
    bases: NDArray[np.float32]
    inverses: Floats
    plain: NDArray[np.bool_]
    """Like a star or a limb, which would look the same whether or not a target turned."""
    warps: Floats
    misfits: Floats
    least_misfits: Floats
    ages: NDArray[np.int64]
    velocities_px_s: Floats
    marks_px: Floats
    """Where it was when the backdrop was last measured."""
    apart_px: Floats
    """How far it has moved against the backdrop."""

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: NDArray[np.bool_] | NDArray[np.intp]) -> "Patches":
        return Patches(*(getattr(self, f.name)[rows] for f in fields(self)))

    def __add__(self, other: "Patches") -> "Patches":
        names = [f.name for f in fields(self)]
        return Patches(*(np.concatenate([getattr(self, n), getattr(other, n)]) for n in names))

    @property
    def pixels(self) -> Floats:
        return self.warps[:, :2]

    def aligned(self, image: Grey, rows: NDArray[np.intp], starts: Floats) -> tuple[Floats, Floats]:
        """The warps and misfits of `rows`, sought from the pixels `starts`."""
        warps, misfits = np.hstack([starts, self.warps[rows, 2:]]), np.empty(len(rows))
        align(image, _OFFSETS, self.anchors, self.bases, self.inverses, rows, warps, misfits)
        return warps, misfits

    def covariances_px2(self) -> Floats:
        matrices = self.warps[:, 2:].reshape(-1, 2, 2)
        unit = matrices @ self.inverses[:, :2, :2] @ matrices.transpose(0, 2, 1)
        return np.asarray(unit * (self.misfits * _CORRELATED_PIXELS)[:, None, None])


def cut_patches(image: Grey, corners: NDArray[np.intp], noise: float, first_id: int) -> Patches:
    """Those of the patches about `corners` that can be located in both directions."""
    x, y = corners[:, :1] + _DISC[:, 0], corners[:, 1:] + _DISC[:, 1]
    values = image[y, x].astype(float)
    contrast = values.std(axis=1, keepdims=True).clip(1e-9)
    template = (values - values.mean(axis=1, keepdims=True)) / contrast
    gx = (image[y, x + 1] - image[y, x - 1]) / (2 * contrast)
    gy = (image[y + 1, x] - image[y - 1, x]) / (2 * contrast)

    def linearised(anchors: Floats) -> tuple[Floats, Floats]:
        u, v = _OFFSETS[:, 0] - anchors[:, :1], _OFFSETS[:, 1] - anchors[:, 1:]
        lighting = [template, np.ones_like(u), u, v, template * u, template * v]
        basis = np.stack([gx, gy, gx * u, gx * v, gy * u, gy * v, *lighting], axis=1)
        normal = basis @ basis.transpose(0, 2, 1) + 1e-6 * np.eye(TERMS)
        held = _DAMPING * (normal[:, 0, 0] + normal[:, 1, 1])
        normal[:, range(2, 6), range(2, 6)] += held[:, None]
        return basis, np.linalg.inv(normal)

    _, c = linearised(np.zeros((len(corners), 2)))
    curvature, slope = c[:, 2:4, 2:4] + c[:, 4:6, 4:6], c[:, 2:4, :1] + c[:, 4:6, 1:2]
    anchors = -np.linalg.solve(curvature, slope)[..., 0].clip(-RADIUS_PX / 2, RADIUS_PX / 2)
    basis, inverses = linearised(anchors)
    least, most = np.linalg.eigvalsh(inverses[:, :2, :2]).T
    sharp = np.sqrt(most.clip(0)) * noise < _MOST_SIGMA_PX * contrast[:, 0]

    plain = ((template**3).mean(axis=1) > _STAR_SKEW) | (most > _EDGE_ELONGATION * least)
    count, pixels = len(corners), corners + anchors
    patches = Patches(
        ids=first_id + np.arange(count),
        anchors=anchors,
        bases=np.ascontiguousarray(basis.transpose(0, 2, 1), np.float32),
        inverses=inverses,
        plain=plain,
        warps=np.hstack([pixels, np.tile([1.0, 0, 0, 1], (count, 1))]),
        misfits=np.zeros(count),
        least_misfits=np.ones(count),
        ages=np.zeros(count, np.int64),
        velocities_px_s=np.zeros((count, 2)),
        marks_px=pixels,
        apart_px=np.zeros((count, 2)),
    )
    return patches[sharp & (most < _MOST_ELONGATION * least)]
