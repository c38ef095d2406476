"""Tries every stored view at every roll, size and offset against a coarse map of the edges.

The map says what an edge of each direction would gain in each cell. It is laid out so that one
template point's gains at all offsets are adjacent in memory. A
silhouette loses much by cutting through light, and little by lying in what may be shadow.
"""

import math

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from flatsat_core.kernel import Floats, kernel
from vision.acquisition.contours import SILHOUETTE, TANGENT, WEIGHT, projected
from vision.acquisition.edgels import INNER, INWARD, NORMAL, OUTWARD, Indices, Singles
from vision.acquisition.model import NEAR_RADII, Model
from vision.acquisition.sightlines import turns_towards
from vision.acquisition.window import Window
from vision.frame import Image

_ROLLS = 36
_SECTORS = 18  # of a silhouette's normal; inner edges have half as many, having no outside
_CHANNELS = _SECTORS + _SECTORS // 2
_RADIUS_CELLS = 13
_OFFSETS = 16
_SPAN = 2 * _RADIUS_CELLS + 2
_CELLS = _SPAN + _OFFSETS
_REACH_CELLS = 1.6
_REACH_SECTORS = 1.7
_GAIN_STEPS, _WEIGHT_STEPS = 30, 3  # so that a template's sum fits 16 bits
_NEAREST_RADII = 1.15


def search(
    model: Model, window: Window, sizes: Floats, distances: tuple[float, float], count: int
) -> Floats:
    """The best `count` poses, as 3 × 4 matrices. `sizes` are multiples of the region's radius."""
    found = [_at_size(model, window, size * window.radius_px, distances) for size in sizes]
    scores, distance, middle, offset = (np.array(part) for part in zip(*found, strict=True))
    # Neighbouring sizes lead to the same pose, so only the better of them is kept.
    padded = np.pad(scores, ((1, 1), (0, 0), (0, 0)), constant_values=-np.inf)
    scores = np.where((scores >= padded[2:]) & (scores > padded[:-2]), scores, -np.inf)
    best = np.argsort(-scores, axis=None, kind="stable")[:count]
    size, view, roll = np.unravel_index(best[scores.flat[best] > 0], scores.shape)
    if not len(size):
        return np.empty((0, 3, 4))
    rolls = Rotation.from_rotvec(np.outer(roll * 2 * np.pi / _ROLLS, [0, 0, 1])).as_matrix()
    ahead = np.ones((len(size), 1))
    centred = turns_towards(np.hstack([middle[size, view], ahead])).transpose(0, 2, 1)
    turn = turns_towards(np.hstack([offset[size, view, roll], ahead])) @ rolls @ centred
    t = turn[:, :, 2:] * distance[size, view][:, None, None]
    return np.concatenate([turn @ model.rotations[view], t], axis=2)


def _at_size(
    model: Model, window: Window, radius_px: float, distances: tuple[float, float]
) -> tuple[Floats, Floats, Floats, Floats]:
    """Each view's score at each roll, its distance, its middle, and where that best lies."""
    cell_px = radius_px / _RADIUS_CELLS
    wanted = radius_px / window.focal_px
    distance = np.full(len(model.rotations), max(1 / wanted, 2.0))
    rows = (model.near if distance[0] < 1.3 * NEAR_RADII else model.far).templates
    turned = model.rotations @ rows[..., :TANGENT].transpose(0, 2, 1)
    for attempt in range(4):
        ideal = turned[:, :2] / (turned[:, 2:] + distance[:, None, None])
        middle = (ideal.min(axis=2) + ideal.max(axis=2)) / 2
        ideal -= middle[..., None]
        radius = np.sqrt((ideal[:, 0] ** 2 + ideal[:, 1] ** 2).max(axis=1)).clip(1e-9)
        if attempt < 3:
            distance = np.maximum(distance * (radius / wanted) ** 0.9, _NEAREST_RADII)
    normals = projected(rows, model.rotations, distance[:, None, None] * [0, 0, 1])[1]
    lengths = rows[..., WEIGHT] * (_RADIUS_CELLS / radius / distance)[:, None]
    weights = np.rint(_WEIGHT_STEPS * lengths.clip(0, 4)).astype(np.int16)
    weights[(distance < distances[0]) | (distance > distances[1]) | (radius > 1.2 * wanted)] = 0
    sectors = np.arctan2(normals[..., 1], normals[..., 0]) * _SECTORS / (2 * np.pi) + _SECTORS
    ideal *= _RADIUS_CELLS / radius[:, None, None]
    points = np.dstack([ideal[:, 0], ideal[:, 1], sectors, rows[..., SILHOUETTE]])
    scores = np.zeros((len(rows), _ROLLS), np.int32)
    places = np.zeros_like(scores)
    _slide(
        points,
        weights,
        _strips(window, cell_px),
        np.empty(rows.shape[1], np.uint64),
        np.empty(_OFFSETS**2, np.int16),
        scores,
        places,
    )
    cells = np.dstack([places % _OFFSETS, places // _OFFSETS]) - _OFFSETS / 2
    return scores.astype(float) * cell_px, distance, middle, cells * cell_px / window.focal_px


def _strips(window: Window, cell_px: float) -> NDArray[np.int16]:
    """Gains by channel, first column, row and column offset, flattened."""
    centre = (window.size_px - 1) / 2
    corner = centre - (_CELLS - 1) / 2 * cell_px
    width = int(cell_px / 2) * 2 + 1
    lit = cv2.blur(window.lit, (width, width))

    def cells(image: Image, shift: tuple[float, float] = (0, 0)) -> Singles:
        place = np.array([[cell_px, 0, corner + shift[0]], [0, cell_px, corner + shift[1]]])
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return np.asarray(cv2.warpAffine(image, place, (_CELLS, _CELLS), flags=flags), np.float32)

    gains = np.zeros((_CHANNELS, _CELLS, _CELLS), np.float32)
    _spread(window.edgels, corner, cell_px, gains)
    earth = cells(window.earth.astype(np.float32))
    gains -= 0.12 + 0.15 * earth - 0.06 * (1 - cells(window.inside.astype(np.float32)))
    for sector, angle in enumerate(np.arange(_SECTORS) * 2 * np.pi / _SECTORS):
        gains[sector] -= 0.8 * cells(
            lit, (1.3 * cell_px * np.cos(angle), 1.3 * cell_px * np.sin(angle))
        )
    gains[_SECTORS:] = 0.6 * (gains[_SECTORS:] - 0.15 * cells(lit))
    steps = np.rint(gains * _GAIN_STEPS).astype(np.int16)
    strips = np.lib.stride_tricks.sliding_window_view(steps, _OFFSETS, axis=2)[:, :, :_SPAN]
    return np.ascontiguousarray(strips.transpose(0, 2, 1, 3)).ravel()


@kernel
def _spread(edgels: Floats, corner: float, cell: float, gains: Singles) -> None:
    for e in range(len(edgels)):
        x, y = (edgels[e, 0] - corner) / cell, (edgels[e, 1] - corner) / cell
        if not (1 <= x < _CELLS - 2 and 1 <= y < _CELLS - 2):
            continue
        sector = (
            math.atan2(edgels[e, NORMAL + 1], edgels[e, NORMAL]) * _SECTORS / math.tau + _SECTORS
        )
        for s in range(int(sector) - 1, int(sector) + 3):
            aligned = 1 - ((s - sector) / _REACH_SECTORS) ** 2
            if aligned <= 0:
                continue
            same, opposite = s % _SECTORS, (s + _SECTORS // 2) % _SECTORS
            inner = _SECTORS + s % (_SECTORS // 2)
            for v in range(int(y) - 1, int(y) + 3):
                for u in range(int(x) - 1, int(x) + 3):
                    near = aligned * (1 - ((u - x) ** 2 + (v - y) ** 2) / _REACH_CELLS**2)
                    gains[same, v, u] = max(gains[same, v, u], near * edgels[e, OUTWARD])
                    gains[opposite, v, u] = max(gains[opposite, v, u], near * edgels[e, INWARD])
                    gains[inner, v, u] = max(gains[inner, v, u], near * edgels[e, INNER])


@kernel
def _slide(
    points: Floats,
    weights: NDArray[np.int16],
    strips: NDArray[np.int16],
    firsts: NDArray[np.uint64],
    sums: NDArray[np.int16],
    scores: Indices,
    places: Indices,
) -> None:
    for view in range(len(points)):
        for roll in range(_ROLLS):
            cos, sin = math.cos(roll * math.tau / _ROLLS), math.sin(roll * math.tau / _ROLLS)
            for k in range(len(sums)):
                sums[k] = 0
            for p in range(points.shape[1]):
                px, py = points[view, p, 0], points[view, p, 1]
                u, v = int(cos * px - sin * py + _SPAN / 2), int(sin * px + cos * py + _SPAN / 2)
                channel = int(points[view, p, 2] + roll * _SECTORS / _ROLLS + 0.5) % _SECTORS
                if points[view, p, 3] == 0:
                    channel = _SECTORS + channel % (_SECTORS // 2)
                firsts[p] = ((channel * _SPAN + u) * _CELLS + v) * _OFFSETS
            for p in range(0, points.shape[1], 4):  # four at once, to spare loads and stores
                w, x, y, z = (
                    weights[view, p],
                    weights[view, p + 1],
                    weights[view, p + 2],
                    weights[view, p + 3],
                )
                if w == 0 and x == 0 and y == 0 and z == 0:
                    continue
                a, b, c, d = firsts[p], firsts[p + 1], firsts[p + 2], firsts[p + 3]
                for k in range(len(sums)):
                    i = np.uint64(k)  # an unsigned index lets the loop be vectorised
                    sums[i] += (
                        w * strips[a + i]
                        + x * strips[b + i]
                        + y * strips[c + i]
                        + z * strips[d + i]
                    )
            best = np.int32(0)
            for k in range(len(sums)):
                best = max(best, np.int32(np.int32(sums[k]) * 256 + k))
            scores[view, roll], places[view, roll] = best >> 8, best & 255
