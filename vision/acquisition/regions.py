"""Where a spacecraft might be: lidar returns, light on the sky, straight edges on the Earth."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import map_coordinates

from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats
from vision.acquisition import edgels as edges
from vision.acquisition.edgels import NORMAL, OUTWARD, Singles
from vision.acquisition.sightlines import turns_towards
from vision.acquisition.survey import Survey
from vision.camera import Camera

LEAST_RADIUS_PX = 12.0
_WIDEST_RAD = np.radians(42)
_LIT_SIGMAS = 3.0  # of one pixel's noise; the smoothed image has a third of that
_LIT_SHARE = 0.005
_BLOOM_SHARE = 0.09
_SPECK_SHARE = 0.035  # of the group's extent; anything shorter may be a star
_SHARP_SHARE = 0.35  # of a piece's rim
_LIMB_PX = 22
_RUN_PX = (14.0, 34.0)  # an edge this long is not yet, and is surely, man-made
_SHARP_SLOPE = 0.04  # of the brightest parts, per pixel
_STEEP_SHARE = 0.4  # of an edge's fall over 10 pixels that lies within the middle 2
_CLUSTER_PX = 22
_LIT_GAP, _STRAIGHT_GAP, _CUT_GAP = 1.5, 0.5, 0.1
_STREAK_DISCOUNT = 0.75  # the edges of a streak of cloud all run one way
_STREAK_RAD = 0.17  # from the limb
_STREAK_COS = 0.9
_STRAIGHT_SHARE = 0.1
# The target's radius over the region's. Light may show only a part of the target.
_LIT_SIZES = 0.96 * 1.11 ** np.arange(8)
_EARTH_SIZES = 0.85 * 1.115 ** np.arange(10)
_LIDAR_SIZES = 0.96 * 1.11 ** np.arange(4)
_CUT_SIZES = 0.96 * 1.11 ** np.arange(10)


@dataclass(frozen=True, kw_only=True)
class Hint:
    """What is already known, as after losing track. Poses that disagree with it are not tried."""

    range_m: tuple[float, float] | None = None
    """The least and greatest distance to the middle of the mesh."""
    circle_px: tuple[float, float, float] | None = None
    """The x, y and radius of a circle in the image that holds the target."""

    def __post_init__(self) -> None:
        if self.range_m and not 0 <= self.range_m[0] < self.range_m[1]:
            raise InputError(f"hint: range_m is {self.range_m}; give the least, then the greatest")
        if self.circle_px and not (np.isfinite(self.circle_px).all() and self.circle_px[2] > 0):
            raise InputError(f"hint: circle_px is {self.circle_px}; give x, y and a radius above 0")


@dataclass(frozen=True, eq=False)
class Region:
    direction: Floats
    radius_rad: float
    sizes: Floats


def regions(scene: Survey, camera: Camera, returns_m: Floats, hint: Hint) -> Iterator[Region]:
    """Likeliest first."""
    if len(returns_m):
        ideal = returns_m[:, :2] / returns_m[:, 2:]
        limits = camera.normalise(np.array([[8, 8], [camera.width - 8, camera.height - 8]], float))
        cut = bool((ideal < limits[0]).any() or (ideal > limits[1]).any())
        yield from _around(ideal, camera, _CUT_SIZES if cut else _LIDAR_SIZES)
        return
    allowed = np.ones_like(scene.earth)
    if hint.circle_px:
        x, y = np.ogrid[: camera.width, : camera.height]
        middle_x, middle_y, radius = hint.circle_px
        allowed = np.ascontiguousarray((np.hypot(x - middle_x, y - middle_y) <= radius).T, np.uint8)
    smooth = cv2.GaussianBlur(scene.brightness, (5, 5), 1.0)
    groups = _lit_groups(scene, np.asarray(smooth, np.float32), allowed)
    clusters = _straight_clusters(scene, np.asarray(smooth, np.float32), allowed, camera.focal_px)
    for _ in range(2):
        found = []
        if (pixels := next(groups, None)) is not None:
            at_edge = pixels.min() < 2 or (pixels > [camera.width - 3, camera.height - 3]).any()
            x, y = pixels.astype(int).T
            if cv2.dilate(scene.earth, np.ones((9, 9)))[y, x].any():
                found.append((pixels, _CUT_SIZES))  # the straight edges may show more of it
            else:
                yield from _around(
                    camera.normalise(pixels), camera, _CUT_SIZES if at_edge else _LIT_SIZES
                )
        if (pixels := next(clusters, None)) is not None:
            found.insert(0, (pixels, _EARTH_SIZES))
        for pixels, sizes in found:
            yield from _around(camera.normalise(pixels), camera, sizes)


def contrasts(edgels: Floats, slopes: Floats, image: Singles, peak: float) -> Floats:
    """Slopes as shares of the brightest parts, with more credit for those in the dark."""
    x, y = np.rint(edgels[:, :2]).astype(int).T
    return np.asarray(slopes / np.sqrt(2 * peak * np.maximum(image[y, x], 0.02 * peak)))


def straightness(runs_px: Floats, slopes: Floats) -> Floats:
    """From 0 to 1, how unlike a cloud's an edge is. Slopes are those of `contrasts`."""
    straight = (runs_px - _RUN_PX[0]) / (_RUN_PX[1] - _RUN_PX[0])
    return np.asarray(straight.clip(0, 1) * (0.5 + 0.5 * slopes / _SHARP_SLOPE).clip(0, 1))


def limb_like(edgels: Floats, earth: NDArray[np.generic], scale: float) -> NDArray[np.bool_]:
    """Which edgels run along the Earth's limb, whose layers of air are as smooth as any panel."""
    if not earth.any():
        return np.zeros(len(edgels), bool)
    width = 2 * int(max(_LIMB_PX * scale, 4)) + 1
    soft = cv2.blur(earth.astype(np.float32), (width, width))
    x, y = np.rint(edgels[:, :2]).astype(int).clip(1, np.array(earth.shape[::-1]) - 2).T
    slope = np.column_stack([soft[y, x + 1] - soft[y, x - 1], soft[y + 1, x] - soft[y - 1, x]])
    across = np.abs((slope * edgels[:, NORMAL:OUTWARD]).sum(axis=1))
    return np.asarray(across > 0.93 * np.linalg.norm(slope, axis=1) + 1e-4)


def _around(ideal: Floats, camera: Camera, sizes: Floats) -> Iterator[Region]:
    """The region that holds the points, unless it is too small for a pose."""
    rays = np.column_stack([ideal, np.ones(len(ideal))])
    direction = rays.mean(axis=0)
    for _ in range(3):  # a circle on the sky is one in the image only when it is straight ahead
        turn = turns_towards(direction)
        turned = rays @ turn
        pixels = camera.focal_px * turned[:, :2] / turned[:, 2:].clip(0.1)
        middle_px, radius_px = cv2.minEnclosingCircle(pixels.astype(np.float32))
        direction = turn @ [*middle_px, camera.focal_px]
    direction /= np.linalg.norm(direction)
    radius_rad = float(np.arctan(radius_px / camera.focal_px))
    if radius_rad * camera.focal_px >= LEAST_RADIUS_PX:
        yield Region(direction, min(radius_rad, _WIDEST_RAD), sizes)


def _lit_groups(scene: Survey, smooth: Singles, allowed: NDArray[np.uint8]) -> Iterator[Floats]:
    """The outlines of lit pieces that lie near each other, the brightest group first."""
    sky = (scene.earth == 0) & (allowed > 0)
    peak = float(smooth.max(where=sky, initial=0))
    dark = max(_LIT_SIGMAS * scene.noise, _LIT_SHARE * peak)
    lit = sky & (smooth > dark + _BLOOM_SHARE * cv2.blur(smooth, (41, 41)))
    lit &= smooth > 0.3 * cv2.dilate(smooth, np.ones((5, 5)))
    count, labels, boxes, _ = cv2.connectedComponentsWithStats(lit.view(np.uint8))
    # Glare and the Earth's air are bright too, but have no sharp rim.
    rim = lit & (cv2.erode(lit.view(np.uint8), np.ones((3, 3))) == 0)
    high, low = (extreme(smooth, np.ones((5, 5)))[rim] for extreme in (cv2.dilate, cv2.erode))
    sharp = low < 0.4 * high - scene.noise
    strength = np.bincount(labels[rim], sharp * high**0.25, count)
    strength *= np.bincount(labels[rim], sharp - _SHARP_SHARE, count) > 0
    strength *= np.hypot(*boxes[:, 2:4].T) > LEAST_RADIUS_PX / 1.2
    cut = (boxes[:, :2] == 0).any(axis=1) | (boxes[:, :2] + boxes[:, 2:4] == lit.shape[::-1]).any(
        axis=1
    )
    for group in _groups(boxes, strength, _LIT_GAP, 0.0, cut):
        first, last = (
            boxes[group, :2].min(axis=0),
            (boxes[group, :2] + boxes[group, 2:4]).max(axis=0),
        )
        part = group[labels[first[1] : last[1], first[0] : last[0]]]
        hull = cv2.convexHull(cv2.findNonZero(part.view(np.uint8)))
        yield np.asarray(hull.reshape(-1, 2) + first, float)


def _groups(
    boxes: NDArray[Any],
    strength: NDArray[Any],
    gap: float,
    least_share: float,
    cut: NDArray[np.bool_],
) -> Iterator[NDArray[np.bool_]]:
    """Gathers pieces about the strongest, while they lie within `gap` of the group's extent.

    A piece that the frame has `cut` may be the Earth's, so it must lie nearer.
    """
    low, high = boxes[:, :2], boxes[:, :2] + boxes[:, 2:4]
    extents = np.hypot(*boxes[:, 2:4].T)
    free = strength > 0
    while free.any():
        group = joining = np.arange(len(free)) == np.argmax(strength * free)
        strong = free & (strength >= least_share * strength[group])
        while joining.any():
            first, last = low[group].min(axis=0), high[group].max(axis=0)
            extent = np.hypot(*(last - first))
            gaps = np.hypot(*np.maximum(first - high, low - last).clip(0).T)
            joining = strong & ~group & (extents > _SPECK_SHARE * extent)
            joining &= gaps < np.minimum(np.where(cut, _CUT_GAP, gap) * extent, 6 * extents)
            group = group | joining
        free &= ~group
        yield group


def _sharp(edgels: Floats, smooth: Singles) -> NDArray[np.bool_]:
    """Which edges are steep for their height. From low orbit, clouds are smooth but soft."""
    places = edgels[:, None, :2] + edgels[:, None, NORMAL:OUTWARD] * np.array(
        [[-5], [-1], [1], [5]]
    )
    values = map_coordinates(smooth, places.T[::-1], order=1, mode="nearest")
    return np.asarray(values[1] - values[2] > _STEEP_SHARE * (values[0] - values[3]))


def _streaks(edgels: Floats, disc: NDArray[np.uint8], focal_px: float) -> NDArray[np.bool_]:
    """Which edgels run level with the limb, where clouds are seen edge on and look sharp."""
    if disc.all() or not disc.any():
        return np.zeros(len(edgels), bool)
    depth_px = cv2.distanceTransform(disc, cv2.DIST_L2, cv2.DIST_MASK_5)
    step = edgels[:, NORMAL:OUTWARD] * _LIMB_PX / 2
    before, after = (
        map_coordinates(depth_px, (edgels[:, :2] + side).T[::-1], order=1, mode="nearest")
        for side in (-step, step)
    )
    edge_on = before < _STREAK_RAD * focal_px
    return np.asarray(edge_on & (np.abs(after - before) > _STREAK_COS * _LIMB_PX))


def _straight_clusters(
    scene: Survey, smooth: Singles, allowed: NDArray[np.uint8], focal_px: float
) -> Iterator[Floats]:
    """Straight edgels that lie near each other, on or beside the Earth, the strongest first."""
    if not (scene.earth & allowed).any():
        return
    peak = max(float(smooth.max()), 1e-6)
    edgels, slopes = edges.detect(smooth, scene.noise + 0.002 * peak + 0.02 * smooth)
    slopes = contrasts(edgels, slopes, smooth, peak)
    kept = ~limb_like(edgels, scene.disc, 2.5)
    edgels, slopes = edgels[kept], slopes[kept]
    worth = straightness(
        edges.straight_runs_px(edgels, edges.indexed(edgels, smooth.shape)), slopes
    )
    x, y = np.rint(edgels[:, :2]).astype(int).T
    kept = (worth > 0.6) & (allowed[y, x] > 0)
    kept[kept] = _sharp(edgels[kept], smooth)
    if not scene.distant:
        kept[kept] = ~_streaks(edgels[kept], scene.disc, focal_px)
    x, y, worth = x[kept], y[kept], worth[kept]
    marks = np.zeros_like(scene.earth)
    marks[y, x] = 1
    joined = cv2.dilate(marks, np.ones((_CLUSTER_PX, _CLUSTER_PX)))
    count, labels, boxes, _ = cv2.connectedComponentsWithStats(joined)
    owners = np.asarray(labels[y, x], np.intp)
    votes = worth**3 * slopes[kept].clip(0, 0.2)
    doubled = (edgels[kept, NORMAL] + 1j * edgels[kept, NORMAL + 1]) ** 2
    one_way = np.hypot(
        *(np.bincount(owners, votes * part, count) for part in (doubled.real, doubled.imag))
    )
    strength = np.bincount(owners, votes, count) - _STREAK_DISCOUNT * one_way
    for group in _groups(boxes, strength, _STRAIGHT_GAP, _STRAIGHT_SHARE, np.zeros(count, bool)):
        if scene.earth[y, x][group[owners]].any():
            yield np.column_stack([x, y])[group[owners]].astype(float)
