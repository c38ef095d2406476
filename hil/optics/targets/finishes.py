"""The surfaces of spacecraft, as textures that are drawn from random numbers and that repeat."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.random import Generator
from scipy.spatial import KDTree

from flatsat_core.kernel import Floats
from vision.mesh import Material

Colour: TypeAlias = tuple[float, float, float]

GOLD: Colour = (0.85, 0.62, 0.2)
SILVER: Colour = (0.75, 0.76, 0.78)
WHITE: Colour = (0.85, 0.85, 0.82)
BLACK: Colour = (0.12, 0.12, 0.13)
_TEXELS = 256


@dataclass(frozen=True, eq=False)
class Finish:
    material: Material
    repeat_m: float = 1.0
    """The side of the square that the texture covers."""


def metal(reflectance: float = 0.5) -> Finish:
    return Finish(Material((reflectance, reflectance, reflectance), specular=0.3, shininess=30))


def foil(rng: Generator, colour: Colour = GOLD, repeat_m: float = 3.0) -> Finish:
    """Multi-layer insulation: crumpled facets of two sizes, and taped seams."""
    shade = 0.66 + 0.11 * _facets(rng, 90) + 0.08 * _facets(rng, 700) + 0.04 * _noise(rng, 20)
    shade[_lines(2, 2)[:, None] | _lines(3, 2)] *= 0.7
    return _finish(shade, colour, repeat_m, specular=0.35, shininess=25)


def cells(rng: Generator, repeat_m: float = 2.0) -> Finish:
    """Solar cells in strings, on a pale substrate that shows between them."""
    shade = 0.3 + 0.025 * _blocks(rng, 16, 32) + 0.03 * _blocks(rng, 4, 2)
    shade[_lines(16, 1)[:, None] | _lines(32, 1)] = 0.45
    shade[_lines(4, 3)[:, None] | _lines(2, 3)] = 0.95
    return _finish(shade, (0.3, 0.36, 0.7), repeat_m, specular=0.5, shininess=200)


def radiator(rng: Generator, repeat_m: float = 2.4) -> Finish:
    """Mirror tiles, unevenly aged."""
    shade = 0.8 + 0.06 * _blocks(rng, 16, 16) + 0.05 * _noise(rng, 25)
    shade[_lines(16, 1)[:, None] | _lines(16, 1)] *= 0.7
    return _finish(shade, (0.7, 0.73, 0.78), repeat_m, specular=0.6, shininess=300)


def insulation(rng: Generator, colour: Colour, repeat_m: float = 4.0) -> Finish:
    """Foam panels on a cryogenic tank, stained by years of sunlight."""
    shade = 0.78 + 0.05 * _blocks(rng, 4, 8) + 0.06 * _noise(rng, 12) + 0.04 * _noise(rng, 2)
    shade[_lines(4, 2)[:, None] | _lines(8, 1)] *= 0.65
    return _finish(shade, colour, repeat_m, specular=0.03)


def tiles(rng: Generator, colour: Colour = BLACK, repeat_m: float = 2.4) -> Finish:
    """Thermal protection, laid like bricks."""
    rows = 8
    shade = 0.75 + 0.09 * _blocks(rng, rows, rows) + 0.03 * _noise(rng, 3)
    shade[_lines(rows, 2)[:, None] | _lines(rows, 2)] *= 0.5
    odd = np.arange(_TEXELS) * rows // _TEXELS % 2 == 1
    shade[odd] = np.roll(shade[odd], _TEXELS // rows // 2, axis=1)
    return _finish(shade, colour, repeat_m, specular=0.05)


def paint(rng: Generator, colour: Colour = WHITE, repeat_m: float = 3.0) -> Finish:
    shade = 0.88 + 0.04 * _noise(rng, 15) + 0.02 * _noise(rng, 2)
    return _finish(shade, colour, repeat_m, specular=0.08)


def ribbed(rng: Generator, colour: Colour, repeat_m: float = 2.0) -> Finish:
    """A skin with stringers, or the back of a solar panel with its harness."""
    shade = 0.8 + 0.06 * _noise(rng, 14) + 0.04 * _blocks(rng, 2, 16)
    shade[_lines(2, 3)[:, None] | _lines(16, 3)] *= 0.6
    return _finish(shade, colour, repeat_m, specular=0.15)


def _finish(
    shade: Floats, colour: Colour, repeat_m: float, specular: float, shininess: float = 20
) -> Finish:
    texture = np.dstack([np.rint(255 * shade.clip(0.05, 1)).astype(np.uint8)] * 3)
    return Finish(Material(colour, texture, specular, shininess), repeat_m)


def _noise(rng: Generator, blur_texels: float) -> Floats:
    """Smooth, with unit variance."""
    frequency = np.hypot(np.fft.fftfreq(_TEXELS)[:, None], np.fft.rfftfreq(_TEXELS))
    spectrum = np.fft.rfft2(rng.normal(size=(_TEXELS, _TEXELS)))
    noise = np.fft.irfft2(spectrum * np.exp(-2 * (np.pi * blur_texels * frequency) ** 2))
    return np.asarray((noise - noise.mean()) / noise.std())


def _facets(rng: Generator, count: int) -> Floats:
    """Voronoi cells, each of one shade."""
    texels = np.indices((_TEXELS, _TEXELS)).reshape(2, -1).T / _TEXELS
    _, nearest = KDTree(rng.random((count, 2)), boxsize=1).query(texels)
    return np.asarray(rng.normal(size=count)[nearest].reshape(_TEXELS, _TEXELS))


def _blocks(rng: Generator, rows: int, columns: int) -> Floats:
    shades = rng.normal(size=(rows, columns))
    return shades.repeat(_TEXELS // rows, axis=0).repeat(_TEXELS // columns, axis=1)


def _lines(count: int, width_texels: int) -> np.typing.NDArray[np.bool_]:
    return np.arange(_TEXELS) % (_TEXELS / count) < width_texels
