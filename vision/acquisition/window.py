"""A region as a pinhole camera turned towards it would see it, and the edges found there."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import map_coordinates

from flatsat_core.kernel import Floats
from vision.acquisition import edgels as edges
from vision.acquisition.edgels import INNER, INWARD, NORMAL, OUTWARD, Indices, Singles
from vision.acquisition.regions import Region, contrasts, limb_like, straightness
from vision.acquisition.sightlines import pinhole, turns_towards
from vision.acquisition.survey import Survey
from vision.camera import Camera

_RADIUS_PX = 110.0  # of the region, at most
_LEAST_RADIUS_PX = 45.0
_MOST_MAGNIFIED = 1.6
_MARGIN = 2.0  # the window's half width in region radii, for the parts that lie in shadow
_OUTLINE_RADII, _STRAIGHT_RADII = 1.7, 1.25  # edges farther out need no explaining
_GRID_PX = 8
_DARK_SIGMAS = 4.0
_DARK_SHARE = 0.006  # of the brightest parts
_BLOOM_SHARE, _BLOOM_PX = 0.09, 21
_GLOW_SHARE, _GLOW_PX = 0.035, 75
_RUN_CREDIT_PX = 8  # within a region, an edge is likelier to be the target's
_SLOPE_SIGMAS = 1.8
_SLOPE_SHARE = 0.035  # of the brightness nearby, per pixel
_PROFILE_PX = 5  # to each side of an edge
_SHARPEST_PERCENTILE = 98
_CRISP_SHARES = (0.55, 0.8)  # of their steepness: a cloud's, and surely a target's


@dataclass(frozen=True, eq=False)
class Window:
    turn: Floats
    """From the window's axes to the camera's."""
    focal_px: float
    radius_px: float
    magnification: float
    tone: Singles
    """Brightness from 0 for the sky to 1, compressed so that dark paint is far from black."""
    lit: Singles
    """1 where something stands out from the sky."""
    gradient: Singles
    """The brightness's gradient, with a last axis of x and y, scaled to a length of about 1."""
    earth: NDArray[np.bool_]
    inside: NDArray[np.bool_]
    """Of the frame."""
    edgels: Floats
    index: Indices
    outline: Floats
    """The edgels that part light from darkness."""
    straight: Floats
    """The straight edgels before the Earth."""

    @property
    def size_px(self) -> int:
        return len(self.tone)

    @property
    def matrix(self) -> Floats:
        return pinhole(self.focal_px, self.size_px)


def at(image: NDArray[np.generic], pixels: Floats) -> NDArray[np.float64]:
    """The nearest pixels' values."""
    x, y = np.rint(pixels).astype(int).clip(0, len(image) - 1).T
    return np.asarray(image[y, x], float)


def cut_out(survey: Survey, camera: Camera, region: Region) -> Window:
    native_px = camera.focal_px * np.tan(region.radius_rad)
    scale = min(_RADIUS_PX / native_px, np.clip(_LEAST_RADIUS_PX / native_px, 1, _MOST_MAGNIFIED))
    size = 2 * int(_MARGIN * native_px * scale) + 24
    turn, focal = turns_towards(region.direction), camera.focal_px * scale
    source = _source_pixels(camera, turn, focal, size)
    image = _resampled(survey.brightness, source, scale)
    inside = cv2.inRange(source, (0, 0), (camera.width - 1, camera.height - 1)) > 0
    earth, disc = (
        cv2.remap(mask, source, None, cv2.INTER_NEAREST, borderMode=cv2.BORDER_REPLICATE) > 0
        for mask in (survey.earth, survey.disc)
    )

    smooth = np.asarray(cv2.GaussianBlur(image, (0, 0), 0.7 * max(scale, 1)), np.float32)
    top = float(smooth.max())
    peak = float(np.percentile(smooth[smooth >= 0.02 * top], 95)) if top > 0 else 1.0
    noise = survey.noise * min(scale, 1) / 2
    dark = _darkness(smooth, peak, noise, bool(earth.any()))
    lit = (smooth > dark) & (smooth > 0.3 * cv2.dilate(smooth, np.ones((3, 3)))) & ~earth & inside

    least = _SLOPE_SIGMAS * noise + 0.2 * dark + _SLOPE_SHARE * cv2.blur(smooth, (5, 5))
    edgels, slopes = edges.detect(smooth, np.asarray(least / max(scale, 1), np.float32))
    kept = at(cv2.erode(inside.astype(np.uint8), np.ones((7, 7))), edgels[:, :2]) > 0
    kept &= ~limb_like(edgels, disc, scale)
    edgels, slopes = edgels[kept], slopes[kept]
    index = edges.indexed(edgels, image.shape)
    runs = edges.straight_runs_px(edgels, index)

    places, normals = edgels[:, :2], edgels[:, NORMAL:OUTWARD] * max(scale, 1)
    beyond = np.minimum(*(at(smooth - dark, places + k * normals) for k in (2.5, 4)))
    before_earth = at(earth, places + 2.5 * normals) > 0
    outline = (beyond < 0.1 * slopes) & (at(smooth - dark, places - normals) > 0)
    outline &= ~before_earth & (runs >= 4)
    man_made = straightness(runs + _RUN_CREDIT_PX, contrasts(edgels, slopes, smooth, peak))
    if not survey.distant:
        man_made[before_earth] *= _crispness(edgels[before_earth], survey.brightness, source, scale)
    worth = 0.22 + 0.78 * man_made
    edgels[:, OUTWARD] = np.where(before_earth, worth, np.where(outline, 1.0, 0.3))
    edgels[:, INWARD] = np.where(at(earth, places - 2.5 * normals) > 0, worth, 0.0)
    edgels[:, INNER] = np.where(
        before_earth, 0.8 * worth, np.where(outline, 1.0, 0.15 + 0.5 * worth)
    )
    reach = np.hypot(*(places - (size - 1) / 2).T) / (native_px * scale)
    dx, dy = (cv2.Sobel(smooth, cv2.CV_32F, *order, scale=1 / 8) for order in ((1, 0), (0, 1)))
    gradient = np.dstack([dx, dy]) / cv2.sqrt(dx * dx + dy * dy + (0.25 * least) ** 2)[..., None]
    tone = np.sqrt(((image - dark * ~earth) / np.float32(peak)).clip(0, 1))
    return Window(
        turn=turn,
        focal_px=focal,
        radius_px=native_px * scale,
        magnification=scale,
        tone=tone,
        lit=lit.astype(np.float32),
        gradient=np.asarray(gradient, np.float32),
        earth=earth,
        inside=inside,
        edgels=edgels,
        index=index,
        outline=edgels[outline & (reach < _OUTLINE_RADII)],
        straight=edgels[before_earth & (worth > 0.75) & (reach < _STRAIGHT_RADII)],
    )


def _crispness(edgels: Floats, brightness: Singles, source: Singles, scale: float) -> Floats:
    """From 0 to 1, how sharp each edge is beside the window's sharpest, in the camera's own pixels.

    Towards the limb, clouds are drawn out into straight streaks, and shrinking makes them sharp.
    """
    if not len(edgels):
        return np.empty(0)
    steps = np.arange(-_PROFILE_PX, _PROFILE_PX + 1)[:, None] * scale
    places = (edgels[:, None, :2] + edgels[:, None, NORMAL:OUTWARD] * steps).T[::-1]
    pixels = [map_coordinates(source[..., k], places, order=1, mode="nearest") for k in (1, 0)]
    profiles = map_coordinates(brightness, pixels, order=1, mode="nearest")
    middle = profiles[_PROFILE_PX - 2 : _PROFILE_PX + 3]
    steepness = (middle[:-2] - middle[2:]).max(axis=0) / (np.ptp(profiles, axis=0) + 1e-9)
    share = steepness / max(np.percentile(steepness, _SHARPEST_PERCENTILE), 1e-9)
    return np.asarray(np.interp(share, _CRISP_SHARES, (0, 1)))


def _darkness(smooth: Singles, peak: float, noise: float, near_earth: bool) -> Singles:
    """The brightness up to which each pixel may be sky."""
    bloom = cv2.blur(cv2.blur(smooth.clip(0, peak), (_BLOOM_PX,) * 2), (_BLOOM_PX,) * 2)
    dark = max(_DARK_SIGMAS * noise, _DARK_SHARE * peak) + _BLOOM_SHARE * bloom
    if near_earth:  # its glow reaches far into the sky
        glow = cv2.morphologyEx(cv2.blur(smooth, (5, 5)), cv2.MORPH_OPEN, np.ones((_GLOW_PX,) * 2))
        dark += 1.3 * glow.clip(0, _GLOW_SHARE * peak)
    return np.asarray(dark, np.float32)


def _source_pixels(camera: Camera, turn: Floats, focal_px: float, size: int) -> Singles:
    steps = (np.arange(size // _GRID_PX + 2) * _GRID_PX - (size - 1) / 2) / focal_px
    x, y = np.meshgrid(steps, steps)
    rays = np.column_stack([x.ravel(), y.ravel(), np.ones(x.size)]) @ turn.T
    # Far outside the frame, a lens's polynomial turns back on itself.
    corners = np.array([[0, 0], [1, 0], [0, 1], [1, 1]]) * [camera.width, camera.height]
    widest = 1.1 * np.linalg.norm(camera.normalise(corners.astype(float)), axis=1).max()
    rays[:, 2] = np.maximum(rays[:, 2], np.hypot(rays[:, 0], rays[:, 1]) / widest)
    grid = camera.project(rays).reshape(*x.shape, 2).astype(np.float32)
    spread = np.eye(2, 3) * _GRID_PX
    return np.asarray(cv2.warpAffine(grid, spread, (size, size)), np.float32)


def _resampled(image: Singles, source: Singles, scale: float) -> Singles:
    if scale < 0.8:
        shrink = min(1.3 * scale, 0.8)
        image = np.asarray(
            cv2.resize(image, None, None, shrink, shrink, cv2.INTER_AREA), np.float32
        )
        source = (source + 0.5) * np.float32(shrink) - np.float32(0.5)
    warped = cv2.remap(image, source, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return np.asarray(warped, np.float32)
