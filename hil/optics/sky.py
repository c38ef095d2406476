"""The stars, and the Sun with its glare. The stars are invented, in true numbers by magnitude."""

import math
from functools import cache

import cv2
import numpy as np

from flatsat_core.kernel import Floats
from hil.optics.earth import hides
from hil.optics.lens import Lens, speeds_px_s
from hil.optics.scene import Scene, axes_about
from hil.optics.spots import Spots
from vision.pose import Pose
from vision.raster import Singles, rasterise

_STARS, _FAINTEST, _BRIGHTEST = 5000, 6.0, -1.5
_DECADES_PER_MAGNITUDE = 0.48  # of the number of brighter stars
_SUN_MAGNITUDE = -26.74
_SUN_RAD = math.radians(0.2665)
_SUN_FLUX = math.pi  # radiance times solid angle
_GLARE_RAD = math.radians(1.0)  # the core of the halo, which falls as the angle cubed beyond it
_GLARE_STEP_PX = 4
_PROBE_PX = 8
_FAINTEST_E = 0.5  # a star that gives fewer electrons is left out


@cache
def catalogue() -> tuple[Floats, Floats]:
    """Each star's inertial direction and its flux, brightest first."""
    directions = np.random.default_rng(11).standard_normal((_STARS, 3))
    rank = (np.arange(_STARS) + 0.5) / _STARS
    magnitudes = np.maximum(_FAINTEST + np.log10(rank) / _DECADES_PER_MAGNITUDE, _BRIGHTEST)
    flux = _SUN_FLUX * 10 ** (0.4 * (_SUN_MAGNITUDE - magnitudes))
    return directions / np.linalg.norm(directions, axis=1, keepdims=True), flux


def stars(scene: Scene, lens: Lens, clear: Singles, planes: int, white_e: float) -> list[Spots]:
    """Those that show in an exposure in which a radiance of 1 gives `white_e` electrons."""
    if scene.stars is None:
        return []
    directions, flux = catalogue()
    count = np.count_nonzero(flux * lens.matrix[0, 0] ** 2 * white_e > _FAINTEST_E)
    directions = directions[:count] @ scene.stars.T
    chosen, places = lens.on_canvas(directions)
    if not len(chosen):
        return []
    directions = directions[chosen]
    x, y = np.rint(places).astype(int).T
    flux = flux[chosen] * clear[y, x] * ~hides(scene.earth, directions)
    pixels, derivatives = lens.project(directions)
    flux *= np.abs(np.linalg.det(derivatives)) / directions[:, 2] ** 3  # pixels in a steradian
    speeds = speeds_px_s(directions, np.cross(directions, scene.camera_omega_rad_s), derivatives)
    return [Spots(pixels, speeds, np.repeat(flux[:, None], planes, axis=1))]


def paint_sun(scene: Scene, glare: float, matrix: Floats, light: Singles, clear: Singles) -> bool:
    """Add its disc behind what is there, and its glare over all. False if it cannot show."""
    if scene.sun[2] <= 0 or scene.sunlit <= 0 or hides(scene.earth, scene.sun):
        return False
    height, width = clear.shape
    flux = _SUN_FLUX * scene.sunlit
    centre = (matrix @ scene.sun)[:2] / scene.sun[2]
    reach = matrix[0, 0] * _SUN_RAD / scene.sun[2] ** 2 + 2
    left, top = (centre - reach).clip(0, (width, height)).astype(int)
    right, bottom = (centre + reach + 1).clip(0, (width, height)).astype(int)
    angle = np.sqrt(_chords(scene.sun, matrix, np.arange(left, right), np.arange(top, bottom)))
    disc = (0.5 + (_SUN_RAD - angle) * matrix[0, 0]).clip(0, 1) * flux / (math.pi * _SUN_RAD**2)
    light[:, top:bottom, left:right] += disc * clear[top:bottom, left:right]
    # The lens catches less of a Sun that is off its axis.
    if scattered := glare * flux * scene.sun[2] * _sun_seen(scene):
        x, y = _coarse_centres(width), _coarse_centres(height)
        spread = (_chords(scene.sun, matrix, x, y) + _GLARE_RAD**2).astype(np.float32)
        halo = np.float32(scattered * _GLARE_RAD / (2 * math.pi)) / (spread * np.sqrt(spread))
        light += cv2.resize(halo, (width, height))
    return True


def _coarse_centres(side_px: int) -> Floats:
    count = max(side_px // _GLARE_STEP_PX, 1)
    return np.asarray((np.arange(count) + 0.5) * side_px / count - 0.5)


def _chords(sun: Floats, matrix: Floats, columns: Floats, rows: Floats) -> Floats:
    """The squared distance from each pixel's unit ray to the Sun's."""
    x, y = (columns - matrix[0, 2]) / matrix[0, 0], (rows[:, None] - matrix[1, 2]) / matrix[1, 1]
    cos = (x * sun[0] + (y * sun[1] + sun[2])) / np.sqrt(x * x + (y * y + 1))
    return np.asarray(np.maximum(2 - 2 * cos, 0))


def _sun_seen(scene: Scene) -> float:
    """The share of it that no body hides."""
    focal, middle = _PROBE_PX / (2 * _SUN_RAD), (_PROBE_PX - 1) / 2
    probe = np.array([[focal, 0, middle], [0, focal, middle], [0, 0, 1]])
    turn = Pose(axes_about(scene.sun), np.zeros(3))
    seen = np.ones((_PROBE_PX, _PROBE_PX), bool)
    for mesh, pose in scene.bodies:
        seen &= rasterise(mesh, turn @ pose, probe, _PROBE_PX, _PROBE_PX)[1] < 0
    return float(seen.mean())
