"""What lies behind a target: the sky's level and noise, the Earth, and glare.

A bright region is the Earth if much of its outline is a circle on the sky, or if it covers much of
the image's border. It is glare if it has no sharp outline. Anything else may be a body.
"""

from dataclasses import dataclass
from typing import TypeAlias

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from flatsat_core.kernel import Floats
from vision.camera import Camera
from vision.frame import Image
from vision.images import full_scale, grey

Mask: TypeAlias = NDArray[np.bool_]
Plane: TypeAlias = NDArray[np.float32]
Cone: TypeAlias = tuple[Floats, float]
"""A unit axis in the camera frame, and a half angle in radians."""

_TILE_PX, _CELL_PX = 16, 4
_DARKEST_SHARE = 0.1
_BRIGHT_SIGMAS = 2.0
_FLOOR_TILES, _FLOOR_ERROR = 19, 0.05
_STRUCTURE_SHARE, _SPACE_SHARE = 0.15, 0.02
# Of the Earth's brightness: what the lens may spill around it, and what its limb rises to at once.
_BLOOM, _LIMB_STEP = 0.04, 0.2
_SHARP_SIGMAS, _SHARP_RIM_SHARE, _LEAST_GLARE_TILES = 15.0, 0.15, 4
_EARTH_HALF_ANGLES_RAD = np.radians([3.0, 81.0])  # From 120,000 km down to 80 km.
_LEAST_EARTH_SHARE, _EARTH_BORDER_SHARE = 0.002, 0.35
_LIMB_TRIALS, _LIMB_CELLS, _LIMB_SHARE = 200, 1.5, 0.35
_ATMOSPHERE = 1.02  # Of the Earth's radius.


@dataclass(frozen=True, eq=False)
class Background:
    """Brightness is that of `vision.images.grey`, from 0 to 1."""

    sky: float
    noise: float
    """The standard deviation of one pixel of sky."""
    level: Plane
    """The sky at each pixel, carried on behind whatever hides it."""
    scatter: Plane
    """The noise at each pixel, which stray light raises."""
    earth: Mask
    """Its night side too, if its limb is known."""
    clutter: Mask
    """Where `level` and `scatter` do not describe the background: the Earth, glare and a margin."""
    limb: Cone | None


def find_background(image: Image, camera: Camera, earth: Cone | None = None) -> Background:
    """`earth` says where the Earth's disc is, in view or not. Without it, the image is searched."""
    plane = grey(image)
    tiles = _sorted_tiles(plane)
    medians = _quantile(tiles, 0.5)
    darkest = medians <= np.quantile(medians, _DARKEST_SHARE)
    sky = float(np.median(medians[darkest]))
    # From the upper side alone, since a sensor may clip the lower.
    one, two = _quantile(tiles, 0.841) - medians, (_quantile(tiles, 0.977) - medians) / 2
    spreads = np.maximum(one, two)
    spread = np.sort(spreads[darkest])
    noise = float(np.hypot(spread[: 1 + len(spread) * 9 // 10].mean(), _step(image) / 2))

    floor = _floor(medians)
    bright = medians > floor + _BRIGHT_SIGMAS * noise + _FLOOR_ERROR * (floor - sky).clip(0)
    nearest = ndimage.distance_transform_edt(bright, return_distances=False, return_indices=True)
    level = floor + cv2.medianBlur((medians - floor)[tuple(nearest)], 3)
    scatter = np.maximum(_floor(cv2.medianBlur(spreads, 5)), noise)
    glare = _glare(tiles, bright, floor, noise)

    shape = -(-np.array(plane.shape) // _CELL_PX)
    cells = cv2.resize(plane, tuple(shape[::-1].tolist()), interpolation=cv2.INTER_AREA)
    lit = np.zeros(shape, bool)
    raised = medians > sky + _BRIGHT_SIGMAS * noise
    # A glow that the floor follows is not the Earth, however much of the image it covers.
    if earth is None and bright.sum() > _STRUCTURE_SHARE * raised.sum():
        daylight = float(np.median(medians[bright])) - sky
        lit = _largest_region(cells > sky + max(_BRIGHT_SIGMAS * noise, _BLOOM * daylight))
        steep = cv2.dilate(cells, np.ones((7, 7), np.uint8)) > sky + _LIMB_STEP * daylight
        if limb := _limb(lit, steep, camera):
            # Where the Earth fills the image, the edge of a cloud can pass for a limb.
            space = cells[~_within((limb[0], _with_atmosphere(limb[1])), camera, lit.shape)]
            if space.size > _SPACE_SHARE * cells.size:
                earth = limb if np.quantile(space, 0.9) < _LIMB_STEP * daylight else None
    if earth is not None:
        disc = _within(earth, camera, lit.shape)
        near = _within((earth[0], _with_atmosphere(earth[1])), camera, lit.shape)
    elif _border(lit).mean() > _EARTH_BORDER_SHARE:
        disc, near = _hull(lit), np.ones(shape, bool)
    else:
        disc = near = np.zeros(shape, bool)
    near = near | (_enlarged(glare, _TILE_PX // _CELL_PX, cells) > 0)
    margin = cv2.dilate(near.astype(np.uint8), np.ones((7, 7), np.uint8))
    return Background(
        sky,
        noise,
        _enlarged(level, _TILE_PX, plane),
        _enlarged(scatter, _TILE_PX, plane),
        _enlarged(disc, _CELL_PX, plane) > 0.5,
        _enlarged(margin, _CELL_PX, plane) > 0.5,
        earth,
    )


def directions(camera: Camera, pixels: Floats) -> Floats:
    """The unit vectors that pixels look along."""
    rays = np.column_stack([camera.normalise(pixels), np.ones(len(pixels))])
    return np.asarray(rays / np.linalg.norm(rays, axis=1, keepdims=True))


def _step(image: Image) -> float:
    """One count of the sensor."""
    if image.dtype.kind != "u":
        return 2**-16
    used = int(np.bitwise_or.reduce(image, axis=None))
    return min((used & -used or 1) / full_scale(image), 1 / 255)


def _sorted_tiles(plane: Plane) -> Plane:
    below, right = -np.array(plane.shape) % _TILE_PX
    padded = np.pad(plane, ((0, below), (0, right)), "symmetric")
    rows, columns = np.array(padded.shape) // _TILE_PX
    tiles = padded.reshape(rows, _TILE_PX, columns, _TILE_PX).swapaxes(1, 2)
    return np.sort(tiles.reshape(rows, columns, -1), axis=2)


def _quantile(tiles: Plane, share: float) -> Plane:
    return np.ascontiguousarray(tiles[..., int(share * tiles.shape[2])])


def _enlarged(small: Image, factor: int, like: Image) -> Plane:
    large = cv2.resize(small.astype(np.float32), None, fx=factor, fy=factor)
    return np.asarray(large[: like.shape[0], : like.shape[1]], np.float32)


def _floor(medians: Plane) -> Plane:
    """Stray light, which changes slowly. Whatever a wide disc does not fit under is cut away."""
    side = _FLOOR_TILES
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (side, side))
    opened = cv2.morphologyEx(np.pad(medians, side, "edge"), cv2.MORPH_OPEN, disc)
    return np.asarray(opened[side:-side, side:-side], np.float32)


def _glare(tiles: Plane, bright: Mask, floor: Plane, noise: float) -> Mask:
    low, high = _quantile(tiles, 0.02), _quantile(tiles, 0.98)
    sharp = high - low > np.maximum(_SHARP_SIGMAS * noise, 0.7 * (high - floor))
    labels, count = ndimage.label(bright, np.ones((3, 3)))
    grown = ndimage.maximum_filter(labels, 3)
    rim = grown != ndimage.minimum_filter(labels, 3)
    rims = np.bincount(grown[rim], minlength=count + 1)
    soft = np.bincount(grown[rim & sharp], minlength=count + 1) < _SHARP_RIM_SHARE * rims
    large = np.bincount(labels.ravel()) >= _LEAST_GLARE_TILES
    return np.asarray(bright & (soft & large)[labels])


def _largest_region(lit: Image) -> Mask:
    opened = cv2.morphologyEx(lit.astype(np.uint8), cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
    labels = np.asarray(cv2.connectedComponents(opened)[1], np.intp)
    areas = np.bincount(labels.ravel())
    areas[0] = 0
    return np.asarray((labels == areas.argmax()) & (areas.max() > _LEAST_EARTH_SHARE * lit.size))


def _limb(lit: Mask, steep: Mask, camera: Camera) -> Cone | None:
    """The cone that holds the region and follows its outline farthest, if any does well enough."""
    if not lit.any():
        return None
    outline, hull = _outline(lit), _outline(_hull(lit))
    outline = outline[steep[tuple(outline.T)]]
    if len(outline) < 3:
        return None
    rays = directions(camera, _pixels(outline))
    a, b, c = rays[np.random.default_rng(0).integers(len(rays), size=(3, _LIMB_TRIALS))]
    axes = np.cross(b - a, c - a)
    axes /= np.linalg.norm(axes, axis=1, keepdims=True).clip(1e-30)
    axes *= np.sign((axes * a).sum(axis=1, keepdims=True))
    halves = np.arccos((axes * a).sum(axis=1).clip(-1, 1))
    beyond = np.arccos((axes @ rays.T).clip(-1, 1)) - halves[:, None]
    on = np.abs(beyond) < (tolerance := _LIMB_CELLS * _CELL_PX / camera.focal_px)
    low, high = _EARTH_HALF_ANGLES_RAD
    possible = (low < halves) & (halves < high) & ((beyond > 2 * tolerance).mean(axis=1) < 0.3)
    best = (votes := on.sum(axis=1) * possible).argmax()
    if votes[best] < max(_LIMB_SHARE * len(hull), 3):
        return None
    arc = rays[on[best]]
    plane = np.linalg.lstsq(arc, np.ones(len(arc)))[0]
    axis = plane / np.linalg.norm(plane)
    half_rad = float(np.arccos((arc @ axis).mean().clip(-1, 1)))
    # A body's straight edge fits a wide cone too, but then stops short of the border.
    around = arc - np.outer(arc @ axis, axis)
    curls = np.linalg.norm(around.mean(axis=0)) < 0.85 * np.sin(half_rad)
    return (axis, half_rad) if low < half_rad < high and (curls or _border(lit).any()) else None


def _with_atmosphere(half_rad: float) -> float:
    return float(np.arcsin(min(np.sin(half_rad) * _ATMOSPHERE, 1)))


def _within(cone: Cone, camera: Camera, shape: tuple[int, ...]) -> Mask:
    # The lens model is slow, and a direction changes smoothly.
    coarse = _TILE_PX // _CELL_PX
    y, x = (np.indices(-(-np.array(shape) // coarse)) + 0.5) * _TILE_PX - 0.5
    cosines = directions(camera, np.column_stack([x.ravel(), y.ravel()])) @ cone[0]
    return _enlarged(cosines.reshape(x.shape), coarse, np.empty(shape)) > float(np.cos(cone[1]))


def _outline(region: Mask) -> NDArray[np.intp]:
    """The (row, column) of its outer edge's cells, but for those on the image's border."""
    filled = ndimage.binary_fill_holes(region)
    return np.argwhere(filled & ~ndimage.binary_erosion(filled, border_value=1))


def _pixels(cells: NDArray[np.intp]) -> Floats:
    return np.asarray((cells[:, ::-1] + 0.5) * _CELL_PX - 0.5)


def _hull(region: Mask) -> Mask:
    filled = np.zeros(region.shape, np.uint8)
    cv2.fillConvexPoly(filled, cv2.convexHull(cv2.findNonZero(region.astype(np.uint8))), [1])
    return filled > 0


def _border(region: Mask) -> Mask:
    return np.concatenate([region[0], region[-1], region[:, 0], region[:, -1]])
