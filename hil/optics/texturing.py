"""Colours lit pieces and adds them to the canvas.

Textures are filtered by mip maps, with several taps along a pixel's footprint where it is long.
"""

import numpy as np
from numpy.typing import NDArray

from flatsat_core.kernel import Floats, kernel
from hil.optics.lighting import U, V, plane_at
from hil.optics.pieces import (
    COUNT,
    DIFFUSE,
    FACE,
    GLINT,
    MAX_PIXELS,
    SHARE,
    SUN_DIFFUSE,
    SUN_GLINT,
    X0,
    X1,
    Z0,
    Z1,
    Y,
    along,
    bounded,
    mix,
    padded,
    perspective,
)
from hil.optics.surfaces import COLOUR, FIRST_LEVEL, LEVELS
from vision.raster import Indices, Singles

# Where each working array starts. Offsets known when compiling let the loops be vectorised.
_ALONG, _DIFFUSE, _GLINT, _RIGHT, _DOWN, _ALBEDO, _WORK = range(0, 7 * MAX_PIXELS, MAX_PIXELS)
_MAX_TAPS = 4
_SHARES = 1 / np.arange(_MAX_TAPS + 1).clip(1)
_SHARPEN = 0.66  # of a footprint's area, since a mip level is blurred again by interpolation
_BLEND_AREAS = (2**0.5, 2**1.5)  # in texels: only footprints between these need two mip levels


def work_arrays() -> tuple[Singles, Indices]:
    return np.zeros(_WORK, np.float32), np.zeros(MAX_PIXELS, np.int32)


@kernel
def colour_in(
    pieces: Floats,
    lit: Singles,
    rows: Floats,
    material: Indices,
    materials: Floats,
    levels: NDArray[np.int64],
    texels: Singles,
    origin: tuple[int, int],
    work: Singles,
    places: Indices,
    light: Singles,
    clear: Singles,
) -> None:
    """Add the pieces to `light`, and take their share from `clear`. Pixel 0 is at `origin`."""
    single, index = np.float32, np.uint64
    done = 0
    for p in range(len(pieces)):
        f, count, share = index(int(pieces[p, FACE])), int(pieces[p, COUNT]), pieces[p, SHARE]
        m, y, terms = index(material[f]), pieces[p, Y], perspective(pieces, p)
        line, left = index(int(y + 0.5) + origin[1]), int(pieces[p, X0] + 0.5) + origin[0]
        sun, sun_glint = _ends(pieces, p, SUN_DIFFUSE), _ends(pieces, p, SUN_GLINT)
        rest, rest_glint = _ends(pieces, p, DIFFUSE), _ends(pieces, p, GLINT)
        for i in range(padded(count)):
            t, sunny = along(terms, i), lit[index(done + i)]
            work[_ALONG + i] = t
            work[_DIFFUSE + i] = sunny * mix(sun[0], sun[1], t) + mix(rest[0], rest[1], t)
            glint = mix(rest_glint[0], rest_glint[1], t)
            work[_GLINT + i] = sunny * mix(sun_glint[0], sun_glint[1], t) + glint
        done += count

        mips, taps, mip, blend = int(materials[m, LEVELS]), 0, int(materials[m, FIRST_LEVEL]), 0.0
        u0 = v0 = u1 = v1 = long_u = long_v = 0.0
        if mips:
            x0, x1, z0, z1 = pieces[p, X0], pieces[p, X1], pieces[p, Z0], pieces[p, Z1]
            u0, v0 = plane_at(rows, f, U, x0, y) * z0, plane_at(rows, f, V, x0, y) * z0
            u1, v1 = plane_at(rows, f, U, x1, y) * z1, plane_at(rows, f, V, x1, y) * z1
            u, v, z = (u0 + u1) / 2, (v0 + v1) / 2, (z0 + z1) / 2
            taps, long_u, long_v, area = _footprint(
                ((rows[f, U] - u * rows[f, 0]) * z, (rows[f, V] - v * rows[f, 0]) * z),
                ((rows[f, U + 1] - u * rows[f, 1]) * z, (rows[f, V + 1] - v * rows[f, 1]) * z),
                float(levels[mip, 1]),
                float(levels[mip, 2]),
            )
            coarsest = mip + mips - 1
            while area >= _BLEND_AREAS[1] and mip < coarsest:
                mip, area = mip + 1, area / 4
            if area > _BLEND_AREAS[0] and mip < coarsest:
                blend = (area - _BLEND_AREAS[0]) / (_BLEND_AREAS[1] - _BLEND_AREAS[0])

        for plane in range(len(light)):
            for i in range(padded(count)):
                work[_ALBEDO + i] = 0.0 if mips else materials[m, COLOUR + plane]
            for tap in range(0, 2 * taps, 1 if blend > 0 else 2):
                level = index(mip + (tap & 1))
                stride = levels[level, 1] + 2
                wide, high = single(levels[level, 1]), single(levels[level, 2])
                offset = ((tap >> 1) + 0.5) * _SHARES[taps] - 0.5
                u, v = u0 + offset * long_u, v0 + offset * long_v
                for i in range(padded(count)):
                    column = _texel(u, u1 - u0, work[_ALONG + i], wide)
                    row = _texel(v, v1 - v0, work[_ALONG + i], high)
                    places[i] = np.int32(row) * np.int32(stride) + np.int32(column)
                    work[_RIGHT + i], work[_DOWN + i] = (
                        column - np.floor(column),
                        row - np.floor(row),
                    )
                weight = single((blend if tap & 1 else 1 - blend) * _SHARES[taps])
                first = levels[level, 0]
                for i in range(count):
                    at, right = first + places[i], work[_RIGHT + i]
                    upper = mix(texels[plane, index(at)], texels[plane, index(at + 1)], right)
                    at += stride
                    lower = mix(texels[plane, index(at)], texels[plane, index(at + 1)], right)
                    work[_ALBEDO + i] += weight * mix(upper, lower, work[_DOWN + i])
            covered = single(share if plane == 0 else 0.0)
            for i in range(count):
                value = work[_ALBEDO + i] * work[_DIFFUSE + i] + work[_GLINT + i]
                light[plane, line, index(left + i)] += single(share) * value
                clear[line, index(left + i)] -= covered


@kernel
def _ends(pieces: Floats, p: int, column: int) -> tuple[np.float32, np.float32]:
    return np.float32(pieces[p, column]), np.float32(pieces[p, column + 1])


@kernel
def _texel(start: float, change: float, t: np.float32, size: np.float32) -> np.float32:
    """Counted from the centre of the border's texel."""
    place = np.float32(start - np.floor(start)) + t * np.float32(change)
    return np.float32(bounded(place - np.floor(place)) * size + np.float32(0.5))


@kernel
def _footprint(
    right: tuple[float, float], down: tuple[float, float], width: float, height: float
) -> tuple[int, float, float, float]:
    """From a pixel's two sides in (u, v): the taps to take, their line, and each one's area."""
    across = (right[0] * width) ** 2 + (right[1] * height) ** 2
    upright = (down[0] * width) ** 2 + (down[1] * height) ** 2
    long, short = max(across, upright), max(min(across, upright), 1.0)
    taps = 1
    while taps < _MAX_TAPS and long > short * (taps + 0.6) ** 2:
        taps += 1
    u, v = right if across > upright else down
    return taps, u, v, max(long * _SHARES[taps] ** 2, short) * _SHARPEN
