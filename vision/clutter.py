"""Finds small things, bright or dark, before the Earth or in glare.

Clouds follow no simple statistics, so a thing's contrast must far exceed the highest in a ring
around it. An edge, such as a coast or the limb, runs on through the ring and is not taken.
"""

from collections.abc import Iterator

import cv2
import numpy as np

from vision.background import Mask, Plane

_Window = tuple[slice, slice]

_TILE_PX, _LEVELS = 4, 5
_GUARD_TILES, _RING_TILES = 5, 13
_MOST_TILES = 300
_CLUTTER_RATIO, _EXTENT_RATIO = 3.0, 1.2
_NOISE_PEAK = 2.5  # In sigmas: the least that a ring of noise is taken to reach.
_SHARP_SHARE = 0.2  # Of a body's contrast: what its finest detail must reach.


def above_clutter(plane: Plane, local: Plane, noise: float) -> tuple[Mask, Plane]:
    """The pixels that stand out, and every pixel's contrast.

    Ever larger rings are tried, on the finest detail and on detail of each ring's own scale.
    """
    finest = np.abs(plane - local)
    standing, contrast = np.zeros(plane.shape, bool), finest.copy()
    small, peaks = local, _pooled(finest, _TILE_PX)
    for level in range(_LEVELS):
        scale = 2**level
        if min(peaks.shape) < _RING_TILES:
            break
        for window, around in _isolated(peaks, scale * _TILE_PX, _NOISE_PEAK * noise):
            standing[window] |= finest[window] > max(around, finest[window].max() / 8)
        peaks = _pooled(peaks, 2)
        if not level:
            continue
        small = np.asarray(cv2.pyrDown(small), np.float32)
        behind = cv2.medianBlur(small, 5)
        coarse = _pooled(np.abs(small - behind), _TILE_PX)
        for window, around in _isolated(coarse, scale * _TILE_PX, _NOISE_PEAK * noise / scale):
            shift = np.array([[1, 0, window[1].start], [0, 1, window[0].start]]) / scale
            flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
            size = plane[window].shape[::-1]
            under = cv2.warpAffine(behind, shift, size, None, flags, cv2.BORDER_REPLICATE)
            against = np.abs(plane[window] - under)
            if finest[window].max() > _SHARP_SHARE * against.max() > 2 * noise:
                body = against > max(3 * around, against.max() / 3)
                standing[window] |= body
                contrast[window] = np.where(body, against, contrast[window])
    return standing, contrast


def _isolated(peaks: Plane, tile_px: int, least: float) -> Iterator[tuple[_Window, float]]:
    """The pixels about each tile that far exceeds its ring, and the contrast to exceed there."""
    ring = np.ones((_RING_TILES, _RING_TILES), np.uint8)
    inner = (_RING_TILES - _GUARD_TILES) // 2
    ring[inner:-inner, inner:-inner] = 0
    around = np.maximum(cv2.dilate(peaks, ring), least)
    reach = _GUARD_TILES // 2
    out = peaks > _CLUTTER_RATIO * around
    # At the border, the ring cannot show that a thing ends.
    out[:1] = out[-1:] = out[:, :1] = out[:, -1:] = False
    for tile in np.argwhere(out)[:_MOST_TILES]:
        rows, columns = (
            slice(max(i - reach, 0) * tile_px, (i + reach + 1) * tile_px) for i in tile
        )
        yield (rows, columns), _EXTENT_RATIO * float(around[tuple(tile)])


def _pooled(plane: Plane, side: int) -> Plane:
    highest = cv2.dilate(plane, np.ones((side, side), np.uint8), anchor=(0, 0))
    return np.ascontiguousarray(highest[::side, ::side], np.float32)
