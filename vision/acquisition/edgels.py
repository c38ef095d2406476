"""Edge elements: where an image's brightness steps, and tables for finding them again."""

import math
from typing import TypeAlias

import cv2
import numpy as np
from numpy.typing import NDArray

from flatsat_core.kernel import Floats, kernel

Indices: TypeAlias = NDArray[np.int32]
Singles: TypeAlias = NDArray[np.float32]

# An edgel's row: x, y, the unit normal towards its darker side, and its worth as a match for a
# silhouette whose outside is that darker side, for one the other way round, and for an inner edge.
NORMAL, OUTWARD, INWARD, INNER, COLUMNS = 2, 4, 5, 6, 7

_ALIGNED_COS = math.cos(math.radians(28))
_SCAN_PX = 1.4  # edgels are indexed two pixels thick
_STRAIGHT_COS = math.cos(math.radians(14))
_STRAIGHT_PX = 0.55
_MOST_GAPS = 2  # to each side, where other edges meet it
_LONGEST_RUN_PX = 24  # to each side
_CANNY_STEPS = 8000  # Canny takes 16-bit slopes


def detect(image: Singles, least_slope: Singles | float) -> tuple[Floats, Floats]:
    """Edgels with no worth yet, and the brightness per pixel by which each falls."""
    dx = cv2.Sobel(image, cv2.CV_32F, 1, 0, scale=1 / 8)
    dy = cv2.Sobel(image, cv2.CV_32F, 0, 1, scale=1 / 8)
    slope = cv2.magnitude(dx, dy)
    gain = (slope > least_slope) * np.float32(_CANNY_STEPS / max(float(slope.max()), 1e-9))
    ridges = cv2.Canny((dx * gain).astype(np.int16), (dy * gain).astype(np.int16), 1, 1, None, True)
    y, x = np.nonzero(ridges[2:-2, 2:-2])
    y, x = y + 2, x + 2
    peak = slope[y, x].astype(float)
    nx, ny = -dx[y, x] / peak, -dy[y, x] / peak
    across = np.abs(nx) > np.abs(ny)
    step_x, step_y = across.astype(int), (~across).astype(int)
    before, after = slope[y - step_y, x - step_x], slope[y + step_y, x + step_x]
    shift = (0.5 * (after - before) / (2 * peak - before - after).clip(1e-9)).clip(-0.9, 0.9)
    edgels = np.zeros((len(x), COLUMNS))
    edgels[:, :OUTWARD] = np.column_stack([x + shift * step_x, y + shift * step_y, nx, ny])
    return edgels, peak


def indexed(edgels: Floats, shape: tuple[int, ...]) -> Indices:
    """For normals near +x, +y, -x and -y in turn, the edgel at each pixel, or -1."""
    index = np.full((4, *shape), -1, np.int32)
    _index(edgels, index)
    return index


def straight_runs_px(edgels: Floats, index: Indices) -> Floats:
    """How far each edgel's edge runs straight. Clouds and coasts seldom do for long."""
    runs = np.zeros(len(edgels))
    _runs(edgels, index, runs)
    return runs


@kernel
def _layer(nx: float, ny: float) -> int:
    if abs(nx) > abs(ny):
        return 0 if nx > 0 else 2
    return 1 if ny > 0 else 3


@kernel
def _index(edgels: Floats, index: Indices) -> None:
    for e in range(len(edgels)):
        x, y, nx, ny = edgels[e, 0], edgels[e, 1], edgels[e, NORMAL], edgels[e, NORMAL + 1]
        if not (0 <= x < index.shape[2] - 1 and 0 <= y < index.shape[1] - 1):
            continue
        for turn in (-0.5, 0.5):
            layer = _layer(nx - turn * ny, ny + turn * nx)
            for corner in range(4):  # two pixels thick, so that no diagonal scan slips through
                index[layer, int(y) + corner // 2, int(x) + corner % 2] = e


@kernel
def _runs(edgels: Floats, index: Indices, runs: Floats) -> None:
    for e in range(len(edgels)):
        x, y = edgels[e, 0], edgels[e, 1]
        layer = _layer(edgels[e, NORMAL], edgels[e, NORMAL + 1])
        for attempt in range(-2, 3):
            nx = edgels[e, NORMAL] - 0.04 * attempt * edgels[e, NORMAL + 1]
            ny = edgels[e, NORMAL + 1] + 0.04 * attempt * edgels[e, NORMAL]
            run = 0
            for sense in (-1, 1):
                missed = 0
                for k in range(2, _LONGEST_RUN_PX + 1, 2):
                    u, v = int(x + sense * k * ny + 0.5), int(y - sense * k * nx + 0.5)
                    if missed > _MOST_GAPS or not (
                        0 <= u < index.shape[2] and 0 <= v < index.shape[1]
                    ):
                        break
                    m = index[layer, v, u]
                    if (
                        m >= 0
                        and abs((edgels[m, 0] - x) * nx + (edgels[m, 1] - y) * ny) < _STRAIGHT_PX
                        and edgels[m, NORMAL] * nx + edgels[m, NORMAL + 1] * ny > _STRAIGHT_COS
                    ):
                        run += 2
                    else:
                        missed += 1
            if run > runs[e]:
                runs[e] = run


@kernel
def nearest(
    x: float,
    y: float,
    nx: float,
    ny: float,
    silhouette: bool,
    edgels: Floats,
    index: Indices,
    reach: float,
) -> tuple[float, float]:
    """The distance along a normal to the best edgel within reach, and its worth from there."""
    best, distance = 0.0, 0.0
    layer, steps, most = _layer(nx, ny), reach + 1, 1.0 if silhouette else 0.7
    if not (steps < x < index.shape[2] - steps - 1 and steps < y < index.shape[1] - steps - 1):
        return distance, best
    for k in range(2 * int(reach / _SCAN_PX) + 1):
        along = _SCAN_PX * ((k + 1) // 2)
        if best > 0 and best > (1 - ((along - 1) / reach) ** 2) ** 2 * most:
            break
        along = along if k % 2 else -along
        u, v = np.uint64(int(x + along * nx + 0.5)), np.uint64(int(y + along * ny + 0.5))
        for flip in range(2):
            m = index[np.uint64(layer ^ (2 * flip)), v, u]
            if m < 0 or abs(edgels[m, NORMAL] * nx + edgels[m, NORMAL + 1] * ny) < _ALIGNED_COS:
                continue
            gap = (edgels[m, 0] - x) * nx + (edgels[m, 1] - y) * ny
            near = 1 - (gap / reach) ** 2
            worth = edgels[m, OUTWARD + flip if silhouette else INNER] * near * abs(near)
            if worth > best:
                best, distance = worth, gap
    return distance, best


@kernel
def matches(queries: Floats, edgels: Floats, index: Indices, reach: float, worth: Floats) -> None:
    """The worth of each query's match. A query's fifth column says that it is a silhouette."""
    for i in range(len(queries)):
        worth[i] = nearest(
            queries[i, 0], queries[i, 1], queries[i, 2], queries[i, 3], queries[i, 4] > 0,
            edgels, index, reach,
        )[1]  # fmt: skip
