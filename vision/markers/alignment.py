"""Places a marker's corners by fitting its whole blurred pattern to the pixels.

A corner detector sees the black square shrink with blur and overexposure, which reads as range.
The pattern has edges of both signs, so here that cancels. The fit's unknowns are a homography,
the blur along each axis, and the lighting.
"""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from flatsat_core.kernel import Floats
from vision.camera import Camera

_SQUARE = np.array([[-1.0, -1], [1, -1], [1, 1], [-1, 1]])  # the marker, x right and y down
_MARGIN_CELLS = 0.5
_MAX_PIXELS, _QUICK_PIXELS = 2500, 400
_EDGE_REACH_PX = 6.0
_BLUR_PX = (0.35, 0.9, 8.0)  # least, first guess, most
_STEPS = 12
_SETTLED_PX = 0.003
_OUTLIER_SIGMAS = 3.0
_LEAST_MISFIT = 0.01  # of the contrast, since no blur is quite a Gaussian
_MOST_MISFIT = 0.25
_MOST_SHIFT_CELLS = 1.0


@dataclass(frozen=True, eq=False)
class Aligned:
    corners: Floats
    """4 × (x/z, y/z), with the lens's distortion taken out."""
    covariance: Floats
    """8 × 8."""


def align(
    brightness: NDArray[np.float32],
    camera: Camera,
    cells: NDArray[np.uint8],
    rough_px: Floats,
    quick: bool = False,
) -> Aligned | None:
    """None if the pixels are not this marker's. If `quick`, few of them are used."""
    rough = camera.normalise(rough_px)
    pixels, rays = _samples(camera, rough, len(cells), _QUICK_PIXELS if quick else _MAX_PIXELS)
    values = brightness[pixels[:, 1], pixels[:, 0]].astype(float)
    if len(values) < len(cells) ** 2:
        return None
    sides_px = np.linalg.norm(rough_px - np.roll(rough_px, -1, axis=0), axis=1)
    pixel = 4 / (sides_px[:2] + sides_px[2:])  # its size along the marker's x and y
    try:
        aligned = _fit(values, rays, cells < 128, _homography(rough, _SQUARE), pixel)
    except np.linalg.LinAlgError:
        return None
    reach = max(_MOST_SHIFT_CELLS * sides_px.max() / len(cells), 2.0) / camera.focal_px
    return aligned if aligned and np.abs(aligned.corners - rough).max() < reach else None


def _fit(
    values: Floats, rays: Floats, dark: NDArray[np.bool_], to_marker: Floats, pixel: Floats
) -> Aligned | None:
    blur, weights = _BLUR_PX[1] * pixel, np.ones(len(values))
    for _ in range(_STEPS):
        places = _mapped(to_marker, rays)
        ink, slopes, softening = _pattern(dark, places, blur)
        # The second term takes up gamma and saturation, which move every edge towards one side.
        shading = np.column_stack([ink, ink * (1 - ink), np.ones(len(ink))])
        shading = np.hstack([shading, places, places * ink[:, None]])
        weighted = shading.T * weights
        light = np.linalg.solve(weighted @ shading, weighted @ values)
        if (contrast := -light[0]) <= 0:
            return None
        misfit = values - shading @ light
        gain = (light[0] + light[1] * (1 - 2 * ink) + places @ light[5:])[:, None]
        moves = np.einsum("ni,nij->nj", slopes * gain, _warp_jacobian(places))
        jacobian = np.hstack([moves, softening * gain, shading])
        spread = max(1.48 * float(np.median(np.abs(misfit))), _LEAST_MISFIT * contrast)
        weights = 1 / (1 + (misfit / (_OUTLIER_SIGMAS * spread)) ** 2)
        weighted = jacobian.T * weights
        inverse = np.linalg.inv(weighted @ jacobian)
        step = inverse @ (weighted @ misfit)
        to_marker = (np.eye(3) + np.append(step[:8], 0).reshape(3, 3)) @ to_marker
        blur = (blur * np.exp(step[8:10].clip(-0.5, 0.5))).clip(*np.outer(_BLUR_PX[::2], pixel))
        if np.abs(step[:8]).max() < _SETTLED_PX * pixel.min():
            break
    if not np.sqrt(np.mean(misfit**2)) < _MOST_MISFIT * contrast:
        return None
    # Neighbouring pixels err together, so each cell counts as one witness (a sandwich estimate).
    count = len(dark) + 2
    column, row = np.floor((places.T + 1) * len(dark) / 2 + 1.5).clip(0, count - 1).astype(int)
    pulls = np.zeros((count**2, len(step)))
    np.add.at(pulls, row * count + column, (weighted * misfit).T)
    warp = inverse[:8] @ pulls.T
    to_image = np.asarray(np.linalg.inv(to_marker), float)
    corners = _mapped(to_image, _SQUARE)
    depths = _SQUARE @ to_image[2, :2] + to_image[2, 2]
    stretch = (to_image[:2, :2] - corners[:, :, None] * to_image[2, :2]) / depths[:, None, None]
    spreads = (stretch @ _warp_jacobian(_SQUARE)).reshape(8, 8) @ warp
    return Aligned(corners, spreads @ spreads.T)


def _pattern(
    dark: NDArray[np.bool_], places: Floats, blur: Floats
) -> tuple[Floats, Floats, Floats]:
    """Darkness from 0 to 1, and how it changes with place and with the blur's logarithm."""
    past = (places.T[:, :, None] - np.linspace(-1, 1, len(dark) + 1)) / blur[:, None, None]
    bell = np.exp(-0.5 * past**2) / np.sqrt(2 * np.pi)
    share, slope, soft = (
        -np.diff(f) for f in (ndtr(past), bell / blur[:, None, None], -past * bell)
    )
    across = np.stack([share[1] @ dark, share[0] @ dark.T])
    ink = np.einsum("nc,nc->n", share[0], across[0])
    return ink, np.einsum("anc,anc->na", slope, across), np.einsum("anc,anc->na", soft, across)


def _warp_jacobian(places: Floats) -> Floats:
    """N × 2 × 8: how places move with the entries of a homography near the identity."""
    x, y = places.T
    one, zero = np.ones(len(x)), np.zeros(len(x))
    along_x = [x, y, one, zero, zero, zero, -x * x, -x * y]
    along_y = [zero, zero, zero, x, y, one, -x * y, -y * y]
    return np.array([along_x, along_y]).transpose(2, 0, 1)


def _samples(
    camera: Camera, rough: Floats, cells: int, pixels_wanted: int
) -> tuple[NDArray[np.intp], Floats]:
    """Pixels of the marker and its margin, near its cells' edges, and where each looks."""
    reach = 1 + 2 * _MARGIN_CELLS / cells
    outline = _mapped(_homography(_SQUARE, rough), _SQUARE * reach)
    outline_px = camera.project(np.column_stack([outline, np.ones(4)]))
    last = (camera.width - 1, camera.height - 1)
    low, high = (np.rint(f(outline_px, axis=0)).clip(0, last).astype(int) for f in (np.min, np.max))
    width, height = high - low + 1
    cell_px = np.sqrt(abs(cv2.contourArea(outline_px.astype(np.float32)))) / (cells * reach)
    most = int(2 * pixels_wanted * max(1, cell_px / (4 * _EDGE_REACH_PX)))
    chosen = np.arange(width * height)
    if len(chosen) > most:  # scattered, since a grid could fall in step with the edges
        chosen = np.random.default_rng(0).choice(len(chosen), most, replace=False)
    pixels = np.column_stack(np.divmod(chosen, width)[::-1]) + low
    rays = camera.normalise(pixels.astype(float))
    places = _mapped(_homography(rough, _SQUARE), rays)
    in_cells = (places + 1) * cells / 2
    near_edge = np.abs(in_cells - np.rint(in_cells)).min(axis=1) * cell_px < _EDGE_REACH_PX
    kept = near_edge & (np.abs(places).max(axis=1) < reach)
    return pixels[kept], rays[kept]


def _homography(start: Floats, end: Floats) -> Floats:
    return np.asarray(cv2.getPerspectiveTransform(start.astype("f4"), end.astype("f4")), float)


def _mapped(homography: Floats, points: Floats) -> Floats:
    mapped = points @ homography[:, :2].T + homography[:, 2]
    return mapped[:, :2] / mapped[:, 2:]
