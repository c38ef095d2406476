"""Follows surface patches from frame to frame, at two scales."""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from flatsat_core.kernel import Floats
from vision.tumble.corners import (
    backdrop_motion,
    find_corners,
    futile_strength,
    moving_parts,
    spread,
)
from vision.tumble.patches import Grey, cut_patches

_BUDGETS = (300, 80)  # tracks on moving things, at full and at half scale
_STILL_SHARE = 0.4  # of the budget, more, for what does not move
_MOST_PIXELS = 2_500_000  # larger images are halved
_SMOOTHING_PX = 1.0
_REPLENISH_EVERY = 4
_FLOOR_MARGIN, _FLOOR_DECAY = 1.5, 0.85  # of the weakest corner worth trying, at each replenishing
_MARKS = 4  # replenishings over which to look for motion; near a slow spin's axis there is little
_MOST_MISFIT = 0.3
_MISFIT_GROWTH = 3.0  # over a track's best: a shadow, a glint or an edge is crossing it
_FREE_MISFIT = 0.015
_MOST_STRETCH = 1.8
_FLOW_WINDOW_PX = (15, 15)
_FLOW_LEVELS = 3
_ROUND_TRIP_PX = 1.0
_UPSET = 0.2  # when this share of the predictions fails, the camera has probably jerked
_LEAST_NOISE = 1 / 400  # of the brightest pixel; quantisation's contours are not texture


class Sightings(NamedTuple):
    """The tracks that one frame shows."""

    ids: NDArray[np.int64]
    pixels: Floats
    covariances_px2: Floats
    apart_px: Floats
    """How far each has moved against the backdrop."""
    plain: NDArray[np.bool_]


class PatchTracker:
    def __init__(self) -> None:
        self._layers = [_Layer(budget) for budget in _BUDGETS]

    def follow(self, image: Grey, elapsed_s: float) -> Sightings:
        scale = 1
        while image.size > _MOST_PIXELS:
            image, scale = _halved(image), scale * 2
        parts = []
        for index, layer in enumerate(self._layers):
            if index:
                image, scale = _halved(image), scale * 2
            layer.follow(image, elapsed_s)
            live = layer.patches
            seen = live.ages > 0
            parts.append(
                (
                    live.ids[seen] * len(self._layers) + index,
                    live.pixels[seen] * scale + (scale - 1) / 2,
                    live.covariances_px2()[seen] * scale**2,
                    np.linalg.norm(live.apart_px[seen], axis=1) * scale,
                    live.plain[seen],
                )
            )
        return Sightings(*(np.concatenate(column) for column in zip(*parts, strict=True)))


class _Layer:
    def __init__(self, budget: int) -> None:
        self._budget = budget
        self._frames = self._next_id = 0
        self._floor = 0.0
        self._tried = np.empty(0, np.int64), np.empty(0)  # the newest tracks' ids and strengths
        self._before: Grey | None = None
        self._marked: list[tuple[Grey, Floats]] = []  # each with the backdrop's motion since
        self.patches = cut_patches(np.zeros((1, 1), np.float32), np.empty((0, 2), np.intp), 0, 0)

    def follow(self, raw: Grey, elapsed_s: float) -> None:
        image = np.asarray(cv2.GaussianBlur(raw, (7, 7), _SMOOTHING_PX), np.float32)
        if self._before is not None and len(self.patches):
            self._advance(self._before, image, elapsed_s)
        if self._frames % _REPLENISH_EVERY == 0:
            self._replenish(image, _noise(raw))
        self._before = image
        self._frames += 1

    def _advance(self, before: Grey, image: Grey, elapsed_s: float) -> None:
        """Each track is sought where it was heading, which repeating texture cannot mislead."""
        live = self.patches
        new = live.ages == 0
        if new.any() and (~new).sum() >= 3:
            _, near = KDTree(live.pixels[~new]).query(live.pixels[new], 3)
            live.velocities_px_s[new] = np.median(live.velocities_px_s[~new][near], axis=1)
        expected = live.pixels + live.velocities_px_s * elapsed_s
        warps, misfits = live.aligned(image, np.arange(len(live)), expected)
        limits = np.minimum(_MOST_MISFIT, _FREE_MISFIT + _MISFIT_GROWTH * live.least_misfits)
        lost = misfits > limits
        again = np.flatnonzero(new | (lost & (lost.mean() > _UPSET)))
        if len(again):
            flowed, agreed = _flow(before, image, live.pixels[again])
            again = again[agreed]
            other_warps, others = live.aligned(image, again, flowed[agreed])
            better = others < misfits[again]
            warps[again[better]], misfits[again[better]] = other_warps[better], others[better]
        live.velocities_px_s = (warps[:, :2] - live.pixels) / elapsed_s
        live.warps, live.misfits = warps, misfits.clip(0)
        live.least_misfits = np.minimum(live.least_misfits, live.misfits)
        live.ages += 1
        a, b, c, d = warps[:, 2:].T
        turn, shear = np.hypot(a + d, b - c) / 2, np.hypot(a - d, b + c) / 2
        in_shape = (turn + shear < _MOST_STRETCH) & (turn - shear > 1 / _MOST_STRETCH)
        self.patches = live[(misfits <= limits) & in_shape]

    def _replenish(self, image: Grey, noise: float) -> None:
        live, moving = self.patches, np.ones(image.shape, bool)
        futile = futile_strength(self._tried[1], np.isin(self._tried[0], live.ids))
        self._floor = max(_FLOOR_MARGIN * futile, _FLOOR_DECAY * self._floor)
        if self._marked and len(live):
            backdrop = backdrop_motion(live.marks_px, live.pixels, image.shape)
            carried = cv2.perspectiveTransform(live.marks_px[None], backdrop)[0]
            live.apart_px += live.pixels - carried
            live.marks_px = live.pixels.copy()
            self._marked = [(old, backdrop @ since) for old, since in self._marked]
            oldest, since = self._marked[0]
            moving = moving_parts(oldest, image, since, noise)
        self._marked = [*self._marked, (image, np.eye(3))][-_MARKS:]

        def moves(pixels: Floats | NDArray[np.intp]) -> NDArray[np.bool_]:
            x, y = pixels.astype(np.intp).clip(0, np.subtract(image.shape[::-1], 1)).T
            return np.asarray(moving[y, x])

        still_budget = int(self._budget * _STILL_SHARE)
        active = moves(live.pixels) | (np.linalg.norm(live.apart_px, axis=1) > 1)
        idle = np.flatnonzero(~active)
        if len(idle) > still_budget:
            idle = idle[spread(live.pixels[idle], np.empty((0, 2)), still_budget)]
        corners, strengths = find_corners(image, noise, self._floor)
        lively = moves(corners)
        fresh, stale = np.flatnonzero(lively), np.flatnonzero(~lively)
        # Tracks crowd together as a surface turns away, so the grid alone does not bound them.
        room = max(2 * self._budget - int(active.sum()) - len(idle), 0)
        chosen = np.concatenate(
            [
                fresh[spread(corners[fresh], live.pixels[active], self._budget)],
                stale[spread(corners[stale], live.pixels[idle], still_budget)],
            ]
        )[:room]
        active[idle] = True
        born = cut_patches(image, corners[chosen], noise, self._next_id)
        self._tried = self._next_id + np.arange(len(chosen)), strengths[chosen]
        self.patches = live[active] + born
        self._next_id += len(chosen)


def _halved(image: Grey) -> Grey:
    height, width = image.shape[0] // 2, image.shape[1] // 2
    even = image[: 2 * height, : 2 * width]
    return np.asarray(cv2.resize(even, (width, height), interpolation=cv2.INTER_AREA), np.float32)


def _noise(image: Grey) -> float:
    """The standard deviation of the pixels' noise, from second differences along some rows."""
    rough = np.abs(np.diff(image[::8], 2, axis=1))
    # A low quantile, since texture may cover most of the image. 0.78 is that of unit noise.
    return max(float(np.quantile(rough, 0.25)) / 0.78, _LEAST_NOISE * float(image.max()), 1e-9)


def _flow(before: Grey, now: Grey, pixels: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """Pyramidal Lucas-Kanade, and whether each point finds its way back."""
    # The square root keeps dim faces from vanishing in 8 bits.
    first, second = (
        cv2.convertScaleAbs(cv2.sqrt(image), alpha=255 / np.sqrt(max(float(image.max()), 1e-9)))
        for image in (before, now)
    )
    start = pixels.astype(np.float32)
    there, found, _ = cv2.calcOpticalFlowPyrLK(
        first, second, start, start.copy(), winSize=_FLOW_WINDOW_PX, maxLevel=_FLOW_LEVELS
    )
    back, _, _ = cv2.calcOpticalFlowPyrLK(
        second, first, there, there.copy(), winSize=_FLOW_WINDOW_PX, maxLevel=_FLOW_LEVELS
    )
    agreed = (found.ravel() > 0) & (np.linalg.norm(back - start, axis=1) < _ROUND_TRIP_PX)
    return np.asarray(there, float), agreed
