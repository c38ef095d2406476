"""Finds whatever stands out from an image's background: stars, a distant point, or a small body."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import cv2
import numpy as np
from numpy.typing import NDArray

from flatsat_core.kernel import Floats
from vision.background import Background, Mask, Plane
from vision.clutter import above_clutter
from vision.spikes import despiked

MAX_SPOTS = 300

_PEAK_SIGMAS, _EDGE_SIGMAS, _FAINT_SIGMAS, _HAZE_SIGMAS = 6.5, 3.5, 20.0, 8.0
_SIGMA_PER_DEVIATION, _LEAST_GRAIN = 1.3, 1 / 512
_MATCHED_BLUR_PX = 0.8
_WINDOW_STEPS = 3
_RESOLVED_PX, _LEAST_BODY_PX = 6.0, 10
_EDGE_SHARE = 0.45  # Of a body's contrast: the least by which its edge rises in two pixels.
# Stars that touch are wide, but have few lit pixels. These are for a lens that blurs by 1 px.
_LIT_SHARE, _LEAST_LIT_PX2, _SURELY_LIT_PX2 = 0.03, 70, 500
# Of a body's size: the gap that a shadow or an unseen strut can leave.
_JOINING_SHARE, _POINT_JOINING_SHARE = 0.6, 0.25
_PIECE_SHARE = 0.05  # Of a body's light. A fainter point beside it is left for a star.


@dataclass(frozen=True, eq=False)
class Spot:
    pixel: Floats
    spread_px2: Floats
    """2 × 2: the second moments of its light, with the lens's blur taken out."""
    noise_px2: Floats
    """2 × 2: the covariance that the background's noise gives `pixel`."""
    flux: float
    """Its summed contrast, in saturated pixels."""
    filled: bool
    """It covers more pixels than a few stars would."""
    on_clutter: bool
    cut_off: bool
    """By the image's border."""

    @property
    def size_px(self) -> float:
        """The length of an evenly lit bar with the same spread."""
        return float(np.sqrt(12 * np.linalg.eigvalsh(self.spread_px2)[-1]))

    @property
    def resolved(self) -> bool:
        return self.filled and self.size_px > _RESOLVED_PX


def find_spots(plane: Plane, background: Background, blur_px: float) -> list[Spot]:
    """The brightest first. `plane` is from `vision.images.grey`."""
    local = np.asarray(cv2.medianBlur(plane, 5), np.float32)
    # Where the Earth fills the image, its texture is counted in the background's noise.
    grain = _SIGMA_PER_DEVIATION * float(cv2.norm(plane, local, cv2.NORM_L1)) / plane.size
    noise = min(background.noise, max(grain, _LEAST_GRAIN))
    if blur_px > 0:
        plane = despiked(plane, local, noise, blur_px)
    contrast = plane - background.level
    seen, sure, clutter = _above_sky(contrast, background)
    if clutter.any():
        standing, against = above_clutter(plane, local, noise)
        standing &= clutter
        background = replace(background, clutter=clutter)
        seen, sure = seen | standing, sure | standing
        contrast = np.where(clutter, against, contrast)
    _, cores, stats, _ = cv2.connectedComponentsWithStats(seen.view(np.uint8))
    # Each takes in the pixels around it, which hold the fringe of its light.
    labels = cv2.dilate(cores.astype(np.float32), np.ones((3, 3), np.uint8)).astype(np.intp)
    seen = labels > 0
    fluxes = np.bincount(labels[seen], contrast[seen], len(stats))
    kept = np.unique(labels[sure])
    kept = kept[np.argsort(-fluxes[kept], kind="stable")[:MAX_SPOTS]]
    boxes = np.hstack([stats[kept, :2] - 1, stats[kept, :2] + stats[kept, 2:4] + 1]).clip(0)

    def measured(members: list[int]) -> Spot | None:
        (left, top), (right, bottom) = boxes[members, :2].min(0), boxes[members, 2:].max(0)
        patch = labels[top:bottom, left:right]
        y, x = np.nonzero(
            patch == kept[members[0]] if len(members) == 1 else np.isin(patch, kept[members])
        )
        y, x = y + top, x + left
        if contrast[y, x].sum() <= 0 or _hazy(plane, contrast, x, y, background, blur_px):
            return None
        return _measured(x, y, contrast[y, x].astype(float), background, blur_px)

    pieces = {place: spot for place in range(len(kept)) if (spot := measured([place]))}
    wholes = (pieces[g[0]] if len(g) == 1 else measured(g) for g in _joined(pieces, boxes))
    spots = [spot for spot in wholes if spot]
    return sorted(spots, key=lambda spot: -spot.flux)


def _above_sky(contrast: Plane, background: Background) -> tuple[Mask, Mask, Mask]:
    """The pixels that may belong to something, those that surely do, and those left undecided."""
    taps = cv2.getGaussianKernel(5, _MATCHED_BLUR_PX)
    smooth = cv2.sepFilter2D(contrast, -1, taps, taps, borderType=cv2.BORDER_CONSTANT)
    sigma = background.scatter * float((taps**2).sum())
    seen = np.asarray(smooth > _EDGE_SIGMAS * sigma)
    clutter = background.clutter
    if clutter.any():
        # What reaches into the clutter may be part of it.
        count, labels = cv2.connectedComponents(seen.view(np.uint8))
        reaching = np.bincount(labels[seen & clutter], minlength=count) > 0
        clutter = clutter | reaching[np.asarray(labels, np.int32)]
        seen &= ~clutter
    return seen, seen & (smooth > _PEAK_SIGMAS * sigma), clutter


def _joined(pieces: dict[int, Spot], boxes: NDArray[np.int32]) -> Iterator[list[int]]:
    """Gathers the pieces of each body. A box is left, top, right and bottom."""
    free = sorted(pieces, key=lambda place: -pieces[place].size_px)
    while free:
        group = [free.pop(0)]
        first, count = pieces[group[0]], 0
        while first.resolved and count < (count := len(group)):
            low, high = boxes[group, :2].min(axis=0), boxes[group, 2:].max(axis=0)
            gaps = np.maximum(boxes[:, :2] - high, low - boxes[:, 2:]).max(axis=1)
            # The reach does not grow as pieces join, or it could gather the whole sky.
            group += [
                place
                for place in free
                if gaps[place] < first.size_px * _reach(pieces[place], first)
            ]
            free = [place for place in free if place not in group]
        yield group


def _reach(piece: Spot, body: Spot) -> float:
    if piece.resolved:
        return _JOINING_SHARE
    return _POINT_JOINING_SHARE if piece.flux > _PIECE_SHARE * body.flux else -np.inf


def _hazy(
    plane: Plane,
    contrast: Plane,
    x: NDArray[np.intp],
    y: NDArray[np.intp],
    background: Background,
    blur_px: float,
) -> bool:
    """Whether it is wide and has no edge as steep as the lens would give a body."""
    if min(np.ptp(x), np.ptp(y)) < _LEAST_BODY_PX:
        return False
    patch = plane[y.min() : y.max() + 1, x.min() : x.max() + 1]
    steepest = cv2.morphologyEx(patch, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)).max()
    edge = _EDGE_SHARE * contrast[y, x].max() / max(blur_px, 1)
    return bool(steepest < max(edge, _HAZE_SIGMAS * background.scatter[y, x].max()))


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
    moments = offsets.T * weights @ offsets / weights.sum()
    noise = float(background.scatter[y, x].mean())
    slopes = offsets / weights.sum()
    faint = light.sum() < _FAINT_SIGMAS * noise * np.sqrt(len(x))
    if len(x) < _SURELY_LIT_PX2 * blur_px**2 and (faint or np.trace(moments) < 3 * blur_px**2):
        pixel, moments, slopes = _windowed(places, light, 2 * blur_px) or (pixel, moments, slopes)
    variances, axes = np.linalg.eigh(moments - blur_px**2 * np.eye(2))
    lit, blur2 = (light > _LIT_SHARE * light.max()).sum(), max(blur_px, 0.5) ** 2
    height, width = background.level.shape
    return Spot(
        pixel,
        axes * variances.clip(0) @ axes.T,
        slopes.T @ slopes * noise**2,
        float(light.sum()),
        bool(lit > _LEAST_LIT_PX2 * blur2 or len(x) > _SURELY_LIT_PX2 * blur2),
        bool(background.clutter[y, x].any()),
        bool(min(x.min(), y.min(), width - 1 - x.max(), height - 1 - y.max()) == 0),
    )


def _windowed(
    places: Floats, light: Floats, sigma_px: float
) -> tuple[Floats, Floats, Floats] | None:
    """A point's centre under a Gaussian window, which shuts out most of the noise around it.

    Also its second moments, and the centre's slope with each pixel. None if it is no point.
    """
    pixel = places[light.argmax()]
    for _ in range(_WINDOW_STEPS):
        offsets = places - pixel
        window = np.exp(-(offsets**2).sum(axis=1) / (2 * sigma_px**2))
        weights = window * light
        moments = offsets.T * weights @ offsets
        stiffness = weights.sum() * np.eye(2) - moments / sigma_px**2
        if not np.linalg.eigvalsh(stiffness)[0] > 0.3 * weights.sum() > 0:
            return None
        slopes = offsets * window[:, None] @ (give := np.linalg.inv(stiffness))
        pixel = pixel + light @ slopes
    return pixel, give @ moments, slopes
