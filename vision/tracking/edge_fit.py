"""Fits a pose to edge candidates, without first deciding which candidate is which edge."""

from typing import NamedTuple

import numpy as np

from flatsat_core.kernel import Floats
from vision.pose import Pose
from vision.tracking.observability import without_sliding
from vision.tracking.rows import Rows, jacobian
from vision.tracking.search import Matches

# The weight of "none of these", against 1 for a perfect candidate.
_MISSING = 0.08
# Points along one edge err together, so a whole outline is worth this many lone points.
_INDEPENDENT_POINTS = 60
_ANNEALING = 7
# Edge points in one patch of the image, facing one way, share an error: of lighting, of a
# second edge that is too close to resolve, of the mesh.
_PATCHES_ACROSS = 3
_FACINGS = 6
_SHARED_PX = 0.16
_LEAST_SCATTER_PX = 0.12
_SHARED_SCATTER = 0.5
_FIRST_GATE_PX, _LAST_GATE_PX, _NARROWING = 1.5, 0.6, 0.8
_REMATCHES = 3
_THIN_VARIANCE = 4.0


def linearised(matches: Matches, pose: Pose, focal_px: float) -> tuple[Floats, Floats, Floats]:
    """Each point's arm and Jacobian, and its distance to each candidate, at `pose`."""
    normals = matches.outline.normals
    arms = matches.outline.points_m @ pose.rotation.T
    depth = (arms[:, 2] + pose.t_m[2]).clip(1e-6)[:, None]
    seen = (arms[:, :2] + pose.t_m[:2]) / depth
    gradients = np.column_stack([normals, -(normals * seen).sum(axis=1)]) * (focal_px / depth)
    moved_px = ((seen - matches.origins) * normals).sum(axis=1) * focal_px
    return arms, jacobian(arms, gradients), matches.offsets_px - moved_px[:, None]


class Climbs(NamedTuple):
    """Where each start ended, as a step."""

    steps: Floats
    merits: Floats
    """Logarithms of likelihood."""
    information: Floats
    """At the best."""


def climb(
    matches: Matches,
    pose: Pose,
    focal_px: float,
    known: tuple[Floats, Floats],
    sigmas_px: tuple[float, float],
    steps: Floats,
) -> Climbs:
    """Expectation-maximisation from each of `steps`, as the tolerance narrows over `sigmas_px`.

    `known` is the information and pull from elsewhere.
    """
    information, pull = known
    _, slopes, gaps_px = linearised(matches, pose, focal_px)
    trust = matches.outline.trust
    trust = (trust * min(1.0, _INDEPENDENT_POINTS / trust.sum())).astype(np.float32)
    shares = matches.weights / np.maximum(1, matches.weights.sum(axis=1, keepdims=True))
    weights, gaps = (np.ascontiguousarray(a.T, np.float32)[:, None] for a in (shares, gaps_px))
    products = (slopes[:, :, None] * slopes[:, None]).reshape(-1, 36)

    def likeness(sigma_px: float) -> Floats:
        like = gaps - (steps @ slopes.T).astype(np.float32)
        like *= like * (-0.5 / sigma_px**2)
        np.exp(np.maximum(like, -30, out=like), out=like)
        return np.asarray(np.multiply(like, weights, out=like))

    first_px, last_px = sigmas_px
    for i in range(_ANNEALING):
        sigma_px = first_px * (last_px / first_px) ** (i / (_ANNEALING - 1))
        like = likeness(sigma_px)
        total = like.sum(axis=0)
        scale = trust / sigma_px**2 / (total + _MISSING)
        normal = ((total * scale) @ products).reshape(-1, 6, 6) + information
        right = ((like * gaps).sum(axis=0) * scale) @ slopes + pull
        steps = np.linalg.solve(normal, right[..., None])[..., 0]
    merits = np.log(likeness(last_px).sum(axis=0) + _MISSING) @ trust
    merits = merits + steps @ pull - ((steps @ information) * steps).sum(axis=1) / 2
    return Climbs(steps, merits, normal[merits.argmax()])


class EdgeFit:
    """Fits the matches of a final search, and weighs them by the errors that they share."""

    def __init__(
        self, matches: Matches, focal_px: float, mesh_error_px: Floats, bias_px: float
    ) -> None:
        self.matches, self._focal_px = matches, focal_px
        self.mesh_error_px, self._bias_px = mesh_error_px, bias_px
        origins, normals = matches.origins, matches.outline.normals
        low = origins.min(axis=0)
        patch = ((origins - low) / (np.ptp(origins, axis=0).max() + 1e-9) * _PATCHES_ACROSS) // 1
        facing = np.arctan2(normals[:, 1], normals[:, 0]) / np.pi * _FACINGS // 1 % _FACINGS
        self._groups = ((patch @ [_PATCHES_ACROSS, 1]) * _FACINGS + facing).astype(np.int64)
        self._trust = matches.outline.trust / np.where(matches.outline.thin, _THIN_VARIANCE, 1)
        self._gate_px = _FIRST_GATE_PX
        self.swelling_px = 0.0
        """How far edges have moved from their bright side to their dark one."""

    @property
    def narrowed(self) -> bool:
        return self._gate_px <= _LAST_GATE_PX

    def evidence(self, pose: Pose, others: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
        """The information and pull of the edges, matched where they and `others` agree."""
        matches = self.matches
        arms, slopes, gaps = linearised(matches, pose, self._focal_px)
        each, step = np.arange(len(gaps)), np.zeros(6)
        for _ in range(_REMATCHES):
            misses = gaps + matches.rising * self.swelling_px - (slopes @ step)[:, None]
            gate_px = np.hypot(self._gate_px, self.mesh_error_px)[:, None]
            like = matches.weights * np.exp(np.maximum(-0.5 * (misses / gate_px) ** 2, -30))
            chosen = each, like.argmax(axis=1)
            belief = like[chosen] / (like.sum(axis=1) + _MISSING) * self._trust
            scatter2 = max(
                belief @ misses[chosen] ** 2 / (belief.sum() + 1e-9), _LEAST_SCATTER_PX**2
            )
            shared2 = _SHARED_PX**2 + self.mesh_error_px**2 + _SHARED_SCATTER * scatter2
            together = np.bincount(self._groups, belief)[self._groups]
            rows = Rows(arms, slopes, gaps[chosen], belief / (scatter2 + together * shared2))
            bias = -matches.rising[chosen] * self._bias_px
            information, pull = rows.allowing_for(bias)
            step = np.linalg.solve(information + others[0], pull + others[1]).astype(float)
            weighted = rows.weights * bias
            self.swelling_px = (
                self._bias_px * weighted @ (rows.residuals - slopes @ step) / (1 + weighted @ bias)
            )
            self._gate_px = max(_LAST_GATE_PX, self._gate_px * _NARROWING)
        return without_sliding(rows, pose.t_m, matches.outline.smooth).allowing_for(bias)
