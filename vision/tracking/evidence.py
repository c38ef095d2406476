"""Weighs a fitted pose against the image, to tell a true lock from a false one."""

from dataclasses import dataclass

import cv2
import numpy as np

from vision.camera import Camera
from vision.pose import Pose
from vision.tracking.edge_fit import EdgeFit, linearised
from vision.tracking.model import Model
from vision.tracking.ranging import thinned
from vision.tracking.window import Window

_ON_EDGE_PX = 0.9
_CLEAR_WEIGHT = 0.25
_LIT_SAMPLES = 500
_LIT_ACROSS = 160
_RIM_SAMPLES = 120
# With more of the window's rim lit than this, something lies behind the target.
_LIT_RIM = 0.01


@dataclass(frozen=True)
class Evidence:
    matched: float
    """The share of the model's edges that the image shows."""
    support: float
    """The share of its lit edges, beyond those that clutter would match by chance."""
    turn_support: float
    """The same, of the edges that show the least seen turn."""
    matched_px: float
    covered: float | None
    """The share of lit pixels that lie on the model; None before the Earth."""

    @property
    def score(self) -> float:
        return self.matched * (1.0 if self.covered is None else self.covered**2)


def weigh(window: Window, camera: Camera, model: Model, edges: EdgeFit, pose: Pose) -> Evidence:
    matches = edges.matches
    _, slopes, gaps = linearised(matches, pose, camera.focal_px)
    gaps += matches.rising * edges.swelling_px
    tolerance_px = np.hypot(_ON_EDGE_PX, 1.5 * edges.mesh_error_px)[:, None]
    clear = (matches.weights / _CLEAR_WEIGHT).clip(0, 1)

    def found(shift_px: float) -> np.ndarray:
        return np.asarray((clear / (1 + ((gaps - shift_px) / tolerance_px) ** 4)).max(axis=1))

    trust = matches.outline.trust * matches.in_view
    lit = trust * matches.lit
    here = found(0)
    aside_px = 0.7 * matches.reach_px
    chance = (found(aside_px) + found(-aside_px)) / 2
    # The least seen turn, with the shift that hides it best, is judged by the edges that show it.
    scale = np.repeat([1, model.radius_m], 3)
    normal = (slopes.T * lit) @ slopes * np.outer(scale, scale) + 1e-6 * np.eye(6)
    covariance = np.linalg.inv(normal)
    weakest = scale * (covariance[:, :3] @ np.linalg.eigh(covariance[:3, :3])[1][:, -1])
    telling = lit * (slopes @ weakest) ** 2
    telling = np.minimum(telling, np.sort(telling)[-1 - len(telling) // 20])
    support, turn_support = (
        float(w @ (here - chance) / (w @ (1 - chance) + 1e-300)) for w in (lit, telling)
    )
    return Evidence(
        matched=float(trust @ here / (trust.sum() + 1e-9)),
        support=support,
        turn_support=turn_support,
        matched_px=float(trust @ here * matches.outline.spacing_px),
        covered=_covered(window, camera, model, pose, float(np.median(tolerance_px))),
    )


def _covered(
    window: Window, camera: Camera, model: Model, pose: Pose, tolerance_px: float
) -> float | None:
    halvings = max(0, int(np.log2(max(window.level(0).shape) / _LIT_ACROSS)))
    small = window.level(halvings)
    lit = small > window.lit_above(halvings)
    rim = np.ones_like(lit)
    rim[1:-1, 1:-1] = False
    # Blur and glare light the sky beside anything bright; stars and hot pixels are specks.
    near = np.ones((5, 5), np.uint8)
    solid = lit & (small - window.sky > 0.5 * (cv2.dilate(small, near) - window.sky))
    solid &= cv2.boxFilter(solid.astype(np.float32), -1, (5, 5), normalize=False) > 4.5

    def on_model(mask: np.ndarray, most: int) -> float:
        places = thinned(np.column_stack(np.divmod(np.flatnonzero(mask), mask.shape[1])), most)
        seen = camera.normalise(places[:, ::-1] * 2.0**halvings + window.corner_px)
        rays = np.column_stack([seen, np.ones(len(seen))])
        slack = (tolerance_px + 2**halvings / 2) / camera.focal_px
        for x, y in ((0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)):
            rays = rays[model.cast(pose, rays + slack * np.array([x, y, 0]))[1] < 0]
        return 1 - len(rays) / len(places)

    lit_rim = float(lit[rim].mean())
    if lit_rim > _LIT_RIM and lit_rim * (1 - on_model(lit & rim, _RIM_SAMPLES)) > _LIT_RIM:
        return None
    return on_model(solid, _LIT_SAMPLES) if solid.any() else None
