"""Takes the sky and its glare out of an image, and marks where the Earth is.

The target may be as large and as bright as the Earth, and may touch it, so the Earth is known by
its limb: a sharp step along a long arc of one circle on the sky.
"""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from flatsat_core.kernel import Floats
from vision.acquisition.edgels import Singles
from vision.background import find_background
from vision.camera import Camera
from vision.frame import Image
from vision.images import grey

_CELL_PX = 4
_LEAST_CELLS = 256  # across the frame
_COARSE = 4  # cells
_GLARE_SPAN = 0.45  # of the frame's shorter side; light that is this wide all over is background
_LIT_SIGMAS = 2.5
_BLOOM_SHARE = 0.07  # of the brightest parts
_HALF_ANGLES_RAD = np.radians([6.0, 80.0])  # from 55,000 km down to 100 km
_DISTANT_RAD = np.radians(25.0)  # from 8,700 km
_TRIALS = 300
_LEAST_ARC_CELLS = 25
_LIMB_CELLS = 1.0
_AIR_CELLS = 2.5
_BORDER_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Survey:
    brightness: Singles
    """Above the sky's, as a share of full scale."""
    noise: float
    earth: NDArray[np.uint8]
    """1 where the background is not plain sky."""
    disc: NDArray[np.uint8]
    """1 within the Earth's limb, if that is in view."""
    distant: bool
    """The Earth is so small that its clouds are as sharp as the lens allows."""


def survey(image: Image, camera: Camera) -> Survey:
    # The brightest channel, since solar cells are nearly black in all but blue.
    plane = image if image.ndim == 2 else np.maximum.reduce(cv2.split(image)[:3])
    if plane.dtype.kind == "f":
        plane = np.nan_to_num(plane, posinf=0, neginf=0)
    behind = find_background(plane, camera)
    brightness = grey(plane) - np.float32(behind.sky)
    cell_px = min(max(camera.width // _LEAST_CELLS, 1), _CELL_PX)
    shape = np.maximum(np.array([camera.width, camera.height]) // cell_px, 1)
    cells = np.asarray(cv2.resize(brightness, shape, interpolation=cv2.INTER_AREA), np.float32)
    rays = _rays(camera, cells.shape)
    floor = _LIT_SIGMAS * behind.noise
    levels = {floor, max(floor, _BLOOM_SHARE * float(np.percentile(cells, 99.5)))}
    cell_rad = cell_px / camera.focal_px
    arcs = [_limb(cells, rays, level, cell_rad) for level in sorted(levels)]
    _, within, half_rad = max(arcs, key=lambda arc: arc[0])
    disc = earth = within > -_AIR_CELLS * cell_rad
    glare = _glare(cells, disc)
    lit = (cells - glare > floor + 0.1 * glare) & ~disc
    border = np.concatenate([lit[0], lit[-1], lit[:, 0], lit[:, -1]])
    if border.mean() > _BORDER_SHARE:
        earth, glare = np.ones_like(disc), 0 * glare
    size = camera.width, camera.height
    earths, discs = (
        np.asarray(cv2.resize(mask.astype(np.uint8), size), np.uint8) for mask in (earth, disc)
    )
    brightness -= cv2.resize(glare, size)
    return Survey(brightness, behind.noise, earths, discs, bool(half_rad < _DISTANT_RAD))


def _rays(camera: Camera, shape: tuple[int, ...]) -> Singles:
    """Each cell's unit direction. The lens model is slow, so most are interpolated."""
    rows, columns = (side // _COARSE + 2 for side in shape)
    steps = np.array([camera.width / shape[1], camera.height / shape[0]])
    coarse = np.indices((columns, rows)).T.reshape(-1, 2) * _COARSE
    ideal = camera.normalise((coarse + 0.5) * steps - 0.5).reshape(rows, columns, 2)
    dense = cv2.warpAffine(ideal.astype(np.float32), np.eye(2, 3) * _COARSE, shape[::-1])
    rays = np.dstack([dense, np.ones(shape, np.float32)])
    return np.asarray(rays / np.linalg.norm(rays, axis=2, keepdims=True), np.float32)


def _glare(cells: Singles, disc: NDArray[np.bool_]) -> Singles:
    """An opening, which keeps wide slopes of light and removes what stands on them."""
    span = np.ones((2 * int(_GLARE_SPAN * min(cells.shape) / 2) + 1,) * 2, np.uint8)
    sky = np.where(disc, np.float32(2), cv2.blur(cells, (3, 3)))
    lowest = cv2.erode(sky, span)
    opened = cv2.dilate(np.where(disc, np.float32(0), lowest), span)
    return np.asarray(cv2.blur(opened.clip(0) * ~disc, (5, 5)), np.float32)


def _limb(
    cells: Singles, rays: Singles, level: float, cell_rad: float
) -> tuple[int, Floats, float]:
    """The length of the best limb around light above `level`, each cell's angle within it,
    and the Earth's angular radius.
    """
    nothing = 0, np.full(cells.shape, -np.inf), np.inf
    lit = cv2.morphologyEx((cells > level).view(np.uint8), cv2.MORPH_OPEN, np.ones((2, 2)))
    outlines = cv2.findContours(lit, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
    outlines = [line[:, 0] for line in outlines if len(line) > 2 * _LEAST_ARC_CELLS]
    if not outlines:
        return nothing
    x, y = np.concatenate(outlines).T
    around = np.ones((7, 7))
    high, low = cv2.dilate(cells, around)[y, x], cv2.erode(cells, around)[y, x]
    framed = (x > 1) & (y > 1) & (x < cells.shape[1] - 2) & (y < cells.shape[0] - 2)
    points = rays[y, x][framed & (high > 3 * low + level)].astype(float)
    if len(points) < _LEAST_ARC_CELLS:
        return nothing
    random = np.random.default_rng(0)
    spans = np.geomspace(_LEAST_ARC_CELLS / 3, len(points) / 3 + 9, _TRIALS).astype(int)
    a, b, c = points[
        (random.integers(len(points), size=_TRIALS) + np.outer([-1, 0, 1], spans)) % len(points)
    ]
    axes = np.cross(b - a, c - a)
    axes /= np.linalg.norm(axes, axis=1, keepdims=True).clip(1e-30)
    axes *= np.sign((axes * a).sum(axis=1, keepdims=True))
    halves = np.arccos((axes * a).sum(axis=1).clip(-1, 1))
    tolerance = _LIMB_CELLS * cell_rad
    on = np.abs(axes @ points.T - np.cos(halves)[:, None]) < tolerance * np.sin(halves)[:, None]
    votes = on.sum(axis=1) * (halves > _HALF_ANGLES_RAD[0]) * (halves < _HALF_ANGLES_RAD[1])
    for trial in np.argsort(-votes, kind="stable")[:12:3]:
        if votes[trial] < _LEAST_ARC_CELLS:
            break
        arc = points[on[trial]]
        for _ in range(2):
            plane = np.linalg.lstsq(arc, np.ones(len(arc)))[0]
            axis = plane / np.linalg.norm(plane)
            half = float(np.arccos((arc @ axis).mean().clip(-1, 1)))
            near = np.abs(points @ axis - np.cos(half)) <= tolerance * np.sin(half)
            arc = points[near]
        within = half - np.arccos((rays @ axis.astype(np.float32)).clip(-1, 1))
        ring = np.count_nonzero(np.abs(within) < cell_rad / 2)
        stretch = np.ones((int(np.clip(0.16 * ring, 15, 41)), 1))  # only unbroken ones count
        arc = points[
            cv2.morphologyEx(near.view(np.uint8)[:, None], cv2.MORPH_OPEN, stretch).ravel() > 0
        ]
        rim = (within > cell_rad) & (within < 4 * cell_rad)
        # A body's edges follow a circle here and there; a limb does wherever it is lit.
        followed = len(arc) / max(ring * float(lit[rim].mean()), 1) if rim.any() else 0
        curved = half < np.radians(25) or lit[within > 0].mean() > 0.3
        if (
            len(arc) > 0.22 * ring
            and followed > 0.45
            and curved
            and _HALF_ANGLES_RAD[0] < half < _HALF_ANGLES_RAD[1]
        ):
            return len(arc), within, half
    return nothing
