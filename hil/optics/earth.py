"""An invented Earth on a true sphere: land, sea, ice, cloud, haze and the Sun's glint on water.

The ground is fixed to the Earth's axes, so it moves as the geometry says. It is layers of one
tile of noise, each finer than the last, and each fades out before it would alias.
"""

import math
from functools import cache

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from flatsat_core.kernel import Floats, kernel
from hil.optics.scene import Earth
from hil.optics.surfaces import GREY
from vision.raster import Singles

_ALBEDO, _AIRLESS_ALBEDO = 0.3, 0.12
_AIR_RADII = 0.005  # the height of the bright air on the limb
_TWILIGHT = 0.04  # the sine of the depth at which a set Sun still lights the clouds
_TILE = 512
_WAVELENGTHS = (8, 128)  # in texels
_LAYERS, _FINER, _WEAKER = 4, 8.0, 0.5
_TEXELS_PER_RADIUS = 190.0
_FADE_TEXELS = (3.0, 9.0)  # a pixel's footprints between which a layer fades out
_COAST = 0.45
# Reflectances in blue, green and red: sea, forest, desert, cloud and air.
_PALETTE = np.array(
    [[0.06, 0.03, 0.015], [0.04, 0.10, 0.05], [0.16, 0.27, 0.36], [0.8, 0.8, 0.8], [0.6, 0.36, 0.2]]
)
_SEA, _FOREST, _DESERT, _CLOUD, _AIR = range(5)
_STRIP = 64  # pixels worked on together, in arrays that start at these places
_U, _V, _SIZE, _DAY, _DISC, _HAZE, _GLINT, _POLE = range(0, 8 * _STRIP, _STRIP)
_GROUND, _WEATHER, _AT, _UPPER, _UPPER_RIGHT, _LOWER, _LOWER_RIGHT, _WORK = range(
    8 * _STRIP, 16 * _STRIP, _STRIP
)


def earthshine(earth: Earth, sun: Floats) -> float:
    """The light, in Suns, on a surface that faces the Earth.

    It runs from the ground right below, in a low orbit, to Lambert's phase law far away.
    """
    distance_m = float(np.linalg.norm(earth.centre_m))
    sine = earth.radius_m / distance_m
    cos = float(np.clip(-earth.centre_m @ sun / distance_m, -1, 1))
    phase = math.acos(cos)
    far = 2 / 3 * (math.sin(phase) + (math.pi - phase) * cos) / math.pi
    albedo = _AIRLESS_ALBEDO if earth.airless else _ALBEDO
    return albedo * sine**2 * (sine * max(cos, 0) + (1 - sine) * far)


def hides(earth: Earth | None, directions: Floats) -> NDArray[np.bool_]:
    """Whether it stands in each unit direction."""
    if earth is None:
        return np.zeros(directions.shape[:-1], bool)
    tangent_m = math.sqrt(earth.centre_m @ earth.centre_m - earth.radius_m**2)
    return np.asarray(directions @ earth.centre_m > tangent_m)


def paint_earth(earth: Earth, sun: Floats, matrix: Floats, light: Singles, clear: Singles) -> bool:
    """Add it behind what is there, at half the resolution. False if it is out of view."""
    planes, height, width = light.shape
    half = np.array([[0.5, 0, -0.25], [0, 0.5, -0.25], [0, 0, 1]]) @ matrix
    to_ray = np.linalg.inv(half)
    distance = float(np.linalg.norm(earth.centre_m)) / earth.radius_m
    widest = math.hypot(*np.maximum(half[:2, 2], np.divide((width, height), 2) - half[:2, 2]))
    reach = math.atan(widest / min(half[0, 0], half[1, 1])) + math.asin(1 / distance) + 0.1
    if earth.centre_m[2] / (distance * earth.radius_m) < math.cos(min(reach, math.pi)):
        return False
    size = width // 2, height // 2
    open_sky = cv2.dilate(cv2.resize(clear, size, interpolation=cv2.INTER_AREA), np.ones((3, 3)))
    palette = _PALETTE if planes == 3 else _PALETTE @ GREY[:, None]
    cover = ndtri(np.clip(earth.cloud_cover, 1e-9, 1 - 1e-9))
    if earth.airless:
        palette = np.outer([0.6, 0.9, 1.4, 0, 0], np.full(planes, _AIRLESS_ALBEDO))
    small = np.zeros((planes, size[1], size[0]), np.float32)
    _draw(
        np.ascontiguousarray(earth.rotation.T @ to_ray, np.float32),
        np.array([earth.centre_m / -earth.radius_m, sun] @ earth.rotation, np.float32),
        np.float32(1 / half[0, 0]),
        np.float32(cover),
        np.float32(not earth.airless),
        palette.astype(np.float32),
        _tile(),
        np.asarray(open_sky, np.float32),
        np.zeros(_WORK, np.float32),
        small,
    )
    for plane, drawn in zip(light, small, strict=True):
        cv2.accumulateProduct(cv2.resize(drawn, (width, height)), clear, plane)
    return True


@cache
def _tile() -> Singles:
    """Ground and weather, of unit variance. The first row and column come again at the end."""
    random = np.random.default_rng(7)
    frequency = np.hypot(np.fft.fftfreq(_TILE)[:, None], np.fft.rfftfreq(_TILE)).clip(1e-9)
    shortest, longest = _WAVELENGTHS
    band = np.exp(-((frequency * shortest) ** 4) - (frequency * longest * 1.5) ** -4)
    spectrum = np.fft.rfft2(random.standard_normal((2, _TILE, _TILE))) * band * frequency**-1.4
    fields = np.fft.irfft2(spectrum)
    fields /= fields.std(axis=(1, 2), keepdims=True)
    padded = np.pad(fields, ((0, 0), (0, 1), (0, 1)), "wrap")
    return np.ascontiguousarray(padded.transpose(1, 2, 0), np.float32).ravel()


@kernel
def _ramp(value: np.float32) -> np.float32:
    return min(max(value, np.float32(0)), np.float32(1))


@kernel
def _draw(
    to_ray: Singles,
    places: Singles,
    pixel_rad: np.float32,
    cover: np.float32,
    air: np.float32,
    palette: Singles,
    tile: Singles,
    open_sky: Singles,
    work: Singles,
    light: Singles,
) -> None:
    """`places` holds the camera, in radii, and the Sun's direction, both in the Earth's axes."""
    for y in range(light.shape[1]):
        for left in range(0, light.shape[2], _STRIP):
            count, wanted = min(_STRIP, light.shape[2] - left), 0
            for x in range(count):
                wanted += open_sky[y, np.uint64(left + x)] > 0
            if wanted:
                _meet(to_ray, places, pixel_rad, air, y, left, count, work)
                if _survey(tile, count, work):
                    for plane in range(len(light)):
                        _colour(palette, cover, air, work, plane, y, left, count, light)


@kernel
def _meet(
    to_ray: Singles,
    places: Singles,
    pixel_rad: np.float32,
    air: np.float32,
    y: int,
    left: int,
    count: int,
    work: Singles,
) -> None:
    """Where a strip's rays meet the sphere, and the light and air there."""
    single, one = np.float32, np.float32(1)
    cx, cy, cz = places[0, 0], places[0, 1], places[0, 2]
    sx, sy, sz = places[1, 0], places[1, 1], places[1, 2]
    ax, ay, az = to_ray[0, 0], to_ray[1, 0], to_ray[2, 0]
    bx = to_ray[0, 1] * single(y) + to_ray[0, 2]
    by = to_ray[1, 1] * single(y) + to_ray[1, 2]
    bz = to_ray[2, 1] * single(y) + to_ray[2, 2]
    for x in range(count):
        column = single(np.int32(left + x))
        dx, dy, dz = ax * column + bx, ay * column + by, az * column + bz
        scale = one / np.sqrt(dx * dx + dy * dy + dz * dz)
        dx, dy, dz = dx * scale, dy * scale, dz * scale
        closest = max(-(cx * dx + cy * dy + cz * dz), single(1e-6))
        px, py, pz = cx + closest * dx, cy + closest * dy, cz + closest * dz
        miss = px * px + py * py + pz * pz
        steep = np.sqrt(max(one - miss, single(0)))  # the cosine of the angle from the vertical
        px, py, pz = px - steep * dx, py - steep * dy, pz - steep * dz
        above, blur = np.sqrt(miss) - one, closest * pixel_rad
        disc = _ramp(single(0.5) - above / blur)
        # Each hemisphere's stereographic map, sheared so that they are not mirror images.
        flat = single(_TEXELS_PER_RADIUS) / (one + abs(pz))
        work[_U + x] = px * flat + pz * single(0.35 * _TEXELS_PER_RADIUS)
        work[_V + x] = py * flat + pz * single(0.2 * _TEXELS_PER_RADIUS)
        work[_SIZE + x] = (closest - steep) * pixel_rad * flat / max(steep, single(0.01))
        day = px * sx + py * sy + pz * sz
        dusk = single(_TWILIGHT) * air
        work[_DAY + x] = max(day, single(0.5) * (day + dusk), single(0))
        work[_DISC + x] = disc
        thickness = single(_AIR_RADII) + blur
        glow = _ramp(one - above / thickness)
        glow *= glow * single(_AIR_RADII) / thickness
        haze = single(0.06) / (steep + single(0.075))
        work[_HAZE + x] = air * (disc * haze + (one - disc) * glow * single(0.8))
        mirror = dx * sx + dy * sy + dz * sz + single(2) * steep * day
        sheen = _ramp(one - (one - mirror) * single(6))
        work[_GLINT + x] = air * single(0.25) * (sheen * sheen) * (sheen * sheen)
        work[_POLE + x] = abs(pz)
        work[_GROUND + x], work[_WEATHER + x] = 0, 0


@kernel
def _survey(tile: Singles, count: int, work: Singles) -> bool:
    """Add up the layers of ground and weather. False if nothing in the strip is lit."""
    single, index = np.float32, np.uint64
    lit = 0
    for x in range(count):
        lit += work[_DAY + x] * (work[_DISC + x] + work[_HAZE + x]) > 0
    if not lit:
        return False
    weight, (sharp, gone) = single(1), _FADE_TEXELS
    # Each layer is turned as well, so that their repeats do not line up.
    cos, sin = single(0.8 * _FINER), single(0.6 * _FINER)
    for _ in range(_LAYERS):
        showing = 0
        for x in range(count):
            u, v, size = work[_U + x], work[_V + x], work[_SIZE + x]
            strength = weight * _ramp((single(gone) - size) * single(1 / (gone - sharp)))
            showing += int(strength > 0)
            left, top = np.floor(u), np.floor(v)
            lower = (v - top) * strength
            upper = strength - lower
            work[_UPPER_RIGHT + x], work[_UPPER + x] = (
                upper * (u - left),
                upper - upper * (u - left),
            )
            work[_LOWER_RIGHT + x], work[_LOWER + x] = (
                lower * (u - left),
                lower - lower * (u - left),
            )
            row, column = np.int32(top) & (_TILE - 1), np.int32(left) & (_TILE - 1)
            work[_AT + x] = np.int32(2 * (row * (_TILE + 1) + column))
            work[_U + x], work[_V + x] = cos * u - sin * v, sin * u + cos * v
            work[_SIZE + x] = size * single(_FINER)
        if not showing:
            break
        for x in range(count):
            above = int(work[_AT + x])
            below = above + 2 * (_TILE + 1)
            a, b = work[_UPPER + x], work[_UPPER_RIGHT + x]
            c, d = work[_LOWER + x], work[_LOWER_RIGHT + x]
            ground = a * tile[index(above)] + b * tile[index(above + 2)]
            ground += c * tile[index(below)] + d * tile[index(below + 2)]
            weather = a * tile[index(above + 1)] + b * tile[index(above + 3)]
            weather += c * tile[index(below + 1)] + d * tile[index(below + 3)]
            work[_GROUND + x] += ground
            work[_WEATHER + x] += weather
        weight *= single(_WEAKER)
    return True


@kernel
def _colour(
    palette: Singles,
    cover: np.float32,
    air: np.float32,
    work: Singles,
    plane: int,
    y: int,
    left: int,
    count: int,
    light: Singles,
) -> None:
    single, one = np.float32, np.float32(1)
    sea, forest, desert = (
        palette[_SEA, plane],
        palette[_FOREST, plane],
        palette[_DESERT, plane],
    )
    white, sky = palette[_CLOUD, plane], palette[_AIR, plane]
    for x in range(count):
        ground, weather, day = work[_GROUND + x], work[_WEATHER + x], work[_DAY + x]
        land = _ramp((ground - single(_COAST)) * single(12))
        dry = _ramp((ground - single(_COAST)) * single(0.7) - weather * single(0.15))
        dry *= single(0.6) + abs(ground - np.floor(ground) - single(0.5))
        water = sea + work[_GLINT + x]
        surface = water + land * (forest + dry * (desert - forest) - water)
        ice = _ramp((work[_POLE + x] + ground * single(0.015) - single(0.95)) * single(80))
        depth = weather + cover + single(0.15)
        cloud = _ramp(depth * single(2.5)) * (
            single(0.5) + single(0.5) * _ramp(depth * single(0.5))
        )
        surface += air * max(ice, cloud) * (white - surface)
        haze = work[_HAZE + x]
        light[plane, y, np.uint64(left + x)] = day * (
            surface * work[_DISC + x] * (one - haze) + haze * sky
        )
