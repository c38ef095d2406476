"""Finds whatever stands out from an image's background: stars, a distant point, or a small body.

Against the sky, that is anything well above the noise. Against the Earth or glare, it is anything,
bright or dark, whose contrast far exceeds all that a ring around it holds.
"""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from flatsat_core.kernel import Floats
from vision.background import Background, Mask, Plane

MAX_SPOTS = 300

_PEAK_SIGMAS, _EDGE_SIGMAS, _SPIKE_SIGMAS = 6.5, 3.5, 5.0
_MATCHED_BLUR_PX = 0.8
# What a pixel's two neighbours hold of what the lens must give them, below which it is a defect.
_SPIKE_SHARE = 0.5
_TILE_PX = 4
_LEVELS = 5
_CLUTTER_RATIO, _EXTENT_RATIO = 3.0, 1.2
_GUARD_TILES, _RING_TILES = 5, 13
_LEAST_BODY_PX = 10
_JOINING_SHARE = 0.6  # Of a body's size: the gap that a shadow or an unseen strut can leave.
_WINDOW_PX = 1


@dataclass(frozen=True, eq=False)
class Spot:
    pixel: Floats
    spread_px2: Floats
    """2 × 2: the second moments of its light, with the lens's blur taken out."""
    noise_px2: Floats
    """2 × 2: the covariance that the background's noise gives `pixel`."""
    flux: float
    """Its summed contrast, in saturated pixels."""
    on_clutter: bool
    cut_off: bool
    """By the image's border."""

    @property
    def size_px(self) -> float:
        """The length of an evenly lit bar with the same spread."""
        return float(np.sqrt(12 * np.linalg.eigvalsh(self.spread_px2)[-1]))


def find_spots(plane: Plane, background: Background, blur_px: float) -> list[Spot]:
    """The brightest first. `plane` is from `vision.images.grey`."""
    plane, local = _despiked(plane, background.noise, blur_px)
    contrast = plane - background.level
    seen, sure = _above_sky(contrast, background)
    if background.clutter.any():
        standing = _above_clutter(plane, local, background.noise) & background.clutter
        seen, sure = seen | standing, sure | standing
        contrast = np.where(background.clutter, np.abs(plane - local), contrast)
    seen = cv2.dilate(seen.view(np.uint8), np.ones((2 * _WINDOW_PX + 1,) * 2, np.uint8)) > 0
    _, labels, stats, _ = cv2.connectedComponentsWithStats(seen.view(np.uint8))
    fluxes = np.bincount(labels[seen], contrast[seen], len(stats))
    kept = np.unique(labels[sure])
    kept = kept[np.argsort(-fluxes[kept], kind="stable")[:MAX_SPOTS]]
    boxes = np.column_stack([stats[kept, :2], stats[kept, :2] + stats[kept, 2:4]])
    spots = []
    for group, (left, top, right, bottom) in _joined(boxes):
        y, x = np.nonzero(np.isin(labels[top:bottom, left:right], kept[group]))
        y, x = y + top, x + left
        if contrast[y, x].sum() > 0:
            spots.append(_measured(x, y, contrast[y, x].astype(float), background, blur_px))
    return sorted(spots, key=lambda spot: -spot.flux)


def _despiked(plane: Plane, noise: float, blur_px: float) -> tuple[Plane, Plane]:
    """Without hot pixels and particle tracks, which are sharper than any light through the lens.

    Also each pixel's local median.
    """
    local = np.asarray(cv2.medianBlur(plane, 5), np.float32)
    if blur_px <= 0:
        return plane, local
    excess = np.pad(plane - local, 1, "reflect")
    y, x = np.nonzero(excess[1:-1, 1:-1] > _SPIKE_SIGMAS * noise)
    y, x = y + 1, x + 1
    # A wider blur is partly lost to the median.
    share = np.exp(-0.5 / min(blur_px, 0.65) ** 2)
    for _ in range(3):
        spike = np.zeros(len(x), bool)
        for dy, dx in ((0, 1), (1, 0), (1, 1), (1, -1)):
            steps = dy * dy + dx * dx
            beside = excess[y + dy, x + dx] + excess[y - dy, x - dx] + 4 * noise * (steps - 1)
            spike |= beside < 2 * _SPIKE_SHARE * share**steps * excess[y, x]
        # Within a body, the median is no guide to what lies under a pixel.
        spike &= local[y - 1, x - 1] < 2 * excess[y, x]
        excess[y[spike], x[spike]] = 0
        y, x = y[~spike], x[~spike]
    return local + excess[1:-1, 1:-1], local


def _above_sky(contrast: Plane, background: Background) -> tuple[Mask, Mask]:
    """The pixels that may belong to something, and those that surely do."""
    taps = cv2.getGaussianKernel(5, _MATCHED_BLUR_PX)
    smooth = cv2.sepFilter2D(contrast, -1, taps, taps, borderType=cv2.BORDER_CONSTANT)
    sigma = background.noise * float((taps**2).sum())
    seen = np.asarray(smooth > _EDGE_SIGMAS * sigma)
    if background.clutter.any():
        # What reaches into the clutter is probably part of it.
        count, labels = cv2.connectedComponents(seen.view(np.uint8))
        clear = np.bincount(labels[seen & background.clutter], minlength=count) == 0
        seen &= clear[labels]
    return seen, seen & (smooth > _PEAK_SIGMAS * sigma)


def _above_clutter(plane: Plane, local: Plane, noise: float) -> Mask:
    """Tries ever larger rings, on the finest detail and on detail of each ring's own scale."""
    finest = np.abs(plane - local)
    standing = np.zeros(plane.shape, bool)
    small, peaks = plane, _pooled(finest, _TILE_PX)
    for level in range(_LEVELS):
        scale = 2**level
        if min(peaks.shape) < _RING_TILES:
            break
        _mark(standing, finest, peaks, scale * _TILE_PX, 1, 2.5 * noise)
        if level:
            small = np.asarray(cv2.pyrDown(small), np.float32)
            detail = np.abs(small - cv2.medianBlur(small, 5))
            _mark(standing, detail, _pooled(detail, _TILE_PX), _TILE_PX, scale, 2.5 * noise / scale)
        peaks = _pooled(peaks, 2)
    return standing


def _mark(standing: Mask, detail: Plane, peaks: Plane, tile: int, scale: int, least: float) -> None:
    ring = np.ones((_RING_TILES, _RING_TILES), np.uint8)
    inner = (_RING_TILES - _GUARD_TILES) // 2
    ring[inner:-inner, inner:-inner] = 0
    around = np.maximum(cv2.dilate(peaks, ring), least)
    reach = _GUARD_TILES // 2
    out = peaks > _CLUTTER_RATIO * around
    # At the border, the ring cannot show that a thing ends.
    out[:1] = out[-1:] = out[:, :1] = out[:, -1:] = False
    for row, column in np.argwhere(out)[:MAX_SPOTS]:
        top, left = max(row - reach, 0) * tile, max(column - reach, 0) * tile
        window = detail[top : (row + reach + 1) * tile, left : (column + reach + 1) * tile]
        y, x = np.nonzero(window > max(_EXTENT_RATIO * around[row, column], window.max() / 8))
        standing[(y + top) * scale, (x + left) * scale] = True
        if scale > 1:
            for at_y, at_x in zip((y + top) * scale, (x + left) * scale, strict=True):
                half = scale // 2
                standing[max(at_y - half, 0) : at_y + half, max(at_x - half, 0) : at_x + half] = (
                    True
                )


def _pooled(plane: Plane, side: int) -> Plane:
    highest = cv2.dilate(plane, np.ones((side, side), np.uint8), anchor=(0, 0))
    return np.ascontiguousarray(highest[::side, ::side], np.float32)


def _joined(boxes: NDArray[np.int32]) -> list[tuple[list[int], NDArray[np.int32]]]:
    """Gathers the pieces of each body. A box is left, top, right and bottom."""
    free = np.ones(len(boxes), bool)
    groups = []
    for first in np.argsort(-(boxes[:, 2:] - boxes[:, :2]).max(axis=1), kind="stable"):
        if not free[first]:
            continue
        free[first], members, box = False, [int(first)], boxes[first]
        # The reach does not grow as pieces join, or it would gather the whole sky.
        size = (box[2:] - box[:2]).max()
        gaps = np.maximum(boxes[:, :2] - box[2:], box[:2] - boxes[:, 2:]).max(axis=1)
        if size >= _LEAST_BODY_PX:
            near = np.flatnonzero(free & (gaps < _JOINING_SHARE * size))
            free[near] = False
            members += near.tolist()
        corners = boxes[members]
        groups.append((members, np.append(corners[:, :2].min(axis=0), corners[:, 2:].max(axis=0))))
    return groups


def _measured(
    x: NDArray[np.intp], y: NDArray[np.intp], light: Floats, background: Background, blur_px: float
) -> Spot:
    places = np.column_stack([x, y]).astype(float)
    weights = light
    if np.ptp(places, axis=0).max() >= _LEAST_BODY_PX:
        # A body's place is better told by its outline than by its glints.
        weights = np.minimum(light, max(np.quantile(light, 0.7), 5 * background.noise)).clip(0)
    pixel = weights @ places / weights.sum()
    offsets = places - pixel
    moments = offsets.T * weights @ offsets / weights.sum() - blur_px**2 * np.eye(2)
    variances, axes = np.linalg.eigh(moments)
    height, width = background.level.shape
    return Spot(
        pixel,
        axes * variances.clip(0) @ axes.T,
        offsets.T @ offsets * (background.noise / weights.sum()) ** 2,
        float(light.sum()),
        bool(background.clutter[y, x].any()),
        bool(min(x.min(), y.min(), width - 1 - x.max(), height - 1 - y.max()) == 0),
    )
