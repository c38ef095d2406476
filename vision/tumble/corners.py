"""Where to start new tracks: evenly over whatever moves, and thinly over what does not."""

import cv2
import numpy as np
from numpy.typing import NDArray

from flatsat_core.kernel import Floats
from vision.tumble.patches import RADIUS_PX, Grey

_WINDOW_PX = 7
_MARGIN_PX = RADIUS_PX + 3
_LEAST_CELL_PX = 6.0
_CELL_GROWTH = 1.2
_WEAKEST = 3e-4  # of the strongest corner; a face in grazing light is still worth following
_ABOVE_NOISE = 1.2e-3  # white noise of variance 1, once smoothed, seldom makes a stronger corner
_HIGHEST_FLOOR = 0.01  # of the strongest corner
_DEATHS_TO_A_TRACK, _LEAST_WASTE = 5, 20
_MOVED_PX = 0.25
_BORDER = 0.15  # of the image's sides
_LEAST_BACKDROP_TRACKS = 10
_BACKDROP_PX = 0.3


def find_corners(image: Grey, noise: float, floor: float) -> tuple[NDArray[np.intp], Floats]:
    """Pixels (x, y) and their strengths, strongest first."""
    strength = cv2.cornerMinEigenVal(image, _WINDOW_PX)
    strongest = float(strength.max())
    least = max(
        _WEAKEST * strongest, _ABOVE_NOISE * noise**2, min(floor, _HIGHEST_FLOOR * strongest)
    )
    peaks = (strength > least) & (strength >= cv2.dilate(strength, np.ones((5, 5), np.uint8)))
    inner = peaks[_MARGIN_PX:-_MARGIN_PX, _MARGIN_PX:-_MARGIN_PX]
    y, x = np.add(np.divmod(np.flatnonzero(inner), max(inner.shape[1], 1)), _MARGIN_PX)
    order = np.argsort(-strength[y, x], kind="stable")
    return np.column_stack([x, y])[order], strength[y, x][order].astype(float)


def futile_strength(strengths: Floats, lasted: NDArray[np.bool_]) -> float:
    """The strength below which new tracks nearly all died at once; 0 if there is none.

    Noise that is clipped at black, or compressed, is stronger than it looks from pixel to pixel.
    Its corners would take the target's share of the tracks.
    """
    order = np.argsort(strengths, kind="stable")
    waste = np.cumsum(np.where(lasted[order], -_DEATHS_TO_A_TRACK, 1))
    return float(strengths[order[waste.argmax()]]) if waste.max(initial=0) >= _LEAST_WASTE else 0.0


def spread(candidates: NDArray[np.intp] | Floats, taken: Floats, budget: int) -> NDArray[np.intp]:
    """The first candidate in each free cell, of the finest grid that keeps within `budget`."""
    points, cell_px = np.vstack([taken, candidates]), _LEAST_CELL_PX
    while True:
        cells = np.floor_divide(points, cell_px).astype(np.int64)
        _, first = np.unique(cells[:, 0] * 2**20 + cells[:, 1], return_index=True)
        if len(first) <= budget:
            return np.sort(first[first >= len(taken)]) - len(taken)
        cell_px *= _CELL_GROWTH


def backdrop_motion(before_px: Floats, now_px: Floats, shape: tuple[int, ...]) -> Floats:
    """The homography that most tracks near the border follow, as stars or the Earth would."""
    place = now_px / (shape[1], shape[0])
    outer = (np.abs(place - 0.5) > 0.5 - _BORDER).any(axis=1)
    moved = np.linalg.norm(now_px - before_px, axis=1)[outer]
    if len(moved) >= _LEAST_BACKDROP_TRACKS and np.median(moved) > _BACKDROP_PX / 3:
        found, agree = cv2.findHomography(
            before_px[outer], now_px[outer], cv2.RANSAC, _BACKDROP_PX, maxIters=200
        )
        if found is not None and agree.sum() >= max(_LEAST_BACKDROP_TRACKS, len(moved) / 2):
            return np.asarray(found, float)
    return np.eye(3)


def moving_parts(before: Grey, now: Grey, backdrop: Floats, noise: float) -> NDArray[np.bool_]:
    """Where the image has changed by more than noise and the backdrop's motion explain."""
    if not np.array_equal(backdrop, np.eye(3)):
        carried = cv2.warpPerspective(
            before, backdrop, now.shape[::-1], dst=now.copy(), borderMode=cv2.BORDER_TRANSPARENT
        )
        before = np.asarray(carried, np.float32)
    gx, gy = cv2.Sobel(now, -1, 1, 0, scale=1 / 8), cv2.Sobel(now, -1, 0, 1, scale=1 / 8)
    gain = float(now.mean()) / max(float(before.mean()), 1e-9)  # the exposure may have changed
    excess = (now - gain * before) ** 2 - _MOVED_PX**2 / 2 * (gx * gx + gy * gy)
    # Smoothing leaves a twelfth of the noise's variance in each image.
    return np.asarray(cv2.blur(excess, (2 * RADIUS_PX + 1,) * 2) > 0.4 * noise**2)
