"""The radiance of runs of pixels: Lambert's law, Blinn-Phong glints, shadows and textures.

Light is worked out at the two ends of a short piece of a run, and interpolated between them.
Shadows and textures are looked up at every pixel, with correct perspective.
"""

import math

import numpy as np
from numpy.typing import NDArray

from flatsat_core.kernel import Floats, kernel
from hil.optics.coverage import FACE, LENGTH, SHARE, X, Y
from hil.optics.shadows import FIRST_TEXEL, HEIGHT, WIDTH
from hil.optics.surfaces import COLOUR, FIRST_LEVEL, LEVELS, SHININESS, SPECULAR
from vision.raster import BOTTOM, Indices, Singles

# A face's row opens with (a, b, c) for each of 1/z, u/z, v/z and the normal's three parts over z.
# Then come its own normal's cosine to the Sun, its shadow bias and the length of its pieces.
_U, _V, _NORMAL, _SUN_COS, _BIAS, _PIECE, COLUMNS = 3, 6, 9, 18, 19, 20, 21
# The lights: two unit vectors, the Earth's angular radius as a sine, and strengths in Suns.
SUN, NADIR, EARTH_SINE, SUNLIT, EARTHSHINE, AMBIENT, LAMP, LIGHTS = 0, 3, 6, 7, 8, 9, 10, 11

MAX_PIECE = 32
_PIECE_RAD = 0.03  # the most that the normal or the line of sight may turn within a piece
_MAX_TAPS = 4  # along the long axis of a pixel's footprint on a texture
_SHARPEN_LEVELS = 0.3  # a mip level is blurred once more when it is interpolated
_TERMINATOR = 4.0  # smoothed light fades out where the facet itself turns from the Sun


@kernel
def prepare(
    table: Floats,
    pixels: Floats,
    faces: Indices,
    body: Indices,
    corners: Singles,
    rotations: Floats,
    matrix: Floats,
    lights: Floats,
    rows: Floats,
) -> None:
    """Fill in the rows, which start as zeros, of the faces in view."""
    for f in range(len(faces)):
        if table[f, BOTTOM] == 0:
            continue
        b, depth = body[f], 0.0
        for k in range(3):
            i = faces[f, k]
            depth += pixels[i, 2] / 3
            size = 0.0
            for j in range(3):
                size += table[f, 3 * k + j] * pixels[i, j]
            for q in range(6):
                value = 1.0 if q == 0 else corners[f, k, q - 1]
                if q >= 3:
                    value = 0.0
                    for j in range(3):
                        value += rotations[b, q - 3, j] * corners[f, k, 2 + j]
                for j in range(3):
                    rows[f, 3 * q + j] += value / size * table[f, 3 * k + j]
        # The plane of 1/z, taken back through the camera, is the normal on the side that it sees.
        x = -rows[f, 0] * matrix[0, 0]
        y = -rows[f, 1] * matrix[1, 1]
        z = -rows[f, 0] * matrix[0, 2] - rows[f, 1] * matrix[1, 2] - rows[f, 2]
        cos = (x * lights[SUN] + y * lights[SUN + 1] + z * lights[SUN + 2]) / math.sqrt(
            x * x + y * y + z * z
        )
        rows[f, _SUN_COS] = cos
        rows[f, _BIAS] = 1 + math.sqrt(2 * max(1 - cos * cos, 0.0)) / max(cos, 1e-3)
        side, turn = 0.0, 1 / matrix[0, 0]
        for j in range(3):
            normal = 0.0
            for k in range(3):
                normal += rotations[b, j, k] * corners[f, 0, 2 + k]
            side += normal * (x if j == 0 else y if j == 1 else z)
            turn += abs((rows[f, _NORMAL + 3 * j] - normal * rows[f, 0]) * depth) / 2
        if side < 0:
            for j in range(_NORMAL, _NORMAL + 9):
                rows[f, j] = -rows[f, j]
        rows[f, _PIECE] = min(max(_PIECE_RAD / turn, 2.0), MAX_PIECE)


@kernel
def _at(rows: Floats, f: np.uint64, column: int, x: float, y: float) -> float:
    return float(rows[f, column] * x + rows[f, column + 1] * y + rows[f, column + 2])


@kernel
def _glint(cos: float, shininess: float) -> float:
    """Normalised, so that a sharper glint is brighter."""
    if shininess * (1 - cos) > 12 or cos <= 0:
        return 0.0
    return (shininess + 8) / 8 * math.exp(shininess * math.log(cos))


@kernel
def _light(
    normal: tuple[float, float, float],
    point: tuple[float, float, float],
    facet_cos: float,
    specular: float,
    shininess: float,
    lights: Floats,
) -> tuple[float, float, float, float]:
    """The Sun's diffuse light and glint, and then those of all that casts no shadow."""
    nx, ny, nz = normal
    scale = 1 / math.sqrt(nx * nx + ny * ny + nz * nz + 1e-300)
    nx, ny, nz = nx * scale, ny * scale, nz * scale
    sx, sy, sz = lights[SUN], lights[SUN + 1], lights[SUN + 2]
    sun_cos = nx * sx + ny * sy + nz * sz
    sun = max(min(sun_cos, _TERMINATOR * facet_cos), 0.0) * lights[SUNLIT]
    # A wide source lights a surface fully until it starts to set, and then fades as a parabola.
    down = nx * lights[NADIR] + ny * lights[NADIR + 1] + nz * lights[NADIR + 2]
    sine = lights[EARTH_SINE]
    if down < sine:
        down = max(down + sine, 0.0) ** 2 / (4 * sine)
    rest = lights[AMBIENT] + lights[EARTHSHINE] * down
    sun_glint, lamp_glint = 0.0, 0.0
    if specular * sun > 0 or lights[LAMP] > 0:
        px, py, pz = point
        inverse = 1 / math.sqrt(px * px + py * py + pz * pz)
        eye_cos = -(nx * px + ny * py + nz * pz) * inverse
        lamp = lights[LAMP] * inverse * inverse * max(eye_cos, 0.0)
        rest += lamp
        if specular * lamp > 0:
            lamp_glint = specular * lamp * _glint(eye_cos, shininess)
        if specular * sun > 0:
            half = math.sqrt(max(2 - 2 * (sx * px + sy * py + sz * pz) * inverse, 1e-12))
            sun_glint = specular * sun * _glint(min((sun_cos + eye_cos) / half, 1.0), shininess)
    return sun, sun_glint, rest, lamp_glint


@kernel
def _on_map(
    maps: Floats, b: np.uint64, level: int, point: tuple[float, float, float]
) -> tuple[float, float, float, bool]:
    x, y, z = point
    column = maps[b, level, 0] * x + maps[b, level, 1] * y + maps[b, level, 2] * z
    row = maps[b, level, 4] * x + maps[b, level, 5] * y + maps[b, level, 6] * z
    tall = maps[b, level, 8] * x + maps[b, level, 9] * y + maps[b, level, 10] * z
    column, row = column + maps[b, level, 3], row + maps[b, level, 7]
    inside = (column > 0.5) & (column < maps[b, level, WIDTH] - 1.5)
    inside &= (row > 0.5) & (row < maps[b, level, HEIGHT] - 1.5)
    return column, row, tall + maps[b, level, 11], inside


@kernel
def shade(
    runs: Floats,
    rows: Floats,
    body: Indices,
    material: Indices,
    shown: NDArray[np.bool_],
    materials: Floats,
    levels: NDArray[np.int64],
    texels: Singles,
    maps: Floats,
    heights: Singles,
    matrix: Floats,
    lights: Floats,
    origin: tuple[int, int],
    scratch: Singles,
    light: Singles,
    clear: Singles,
) -> None:
    """Add the runs to `light`, and take their share from `clear`. Their pixel 0 is at `origin`."""
    single, index = np.float32, np.uint64
    along, lit, albedo = 0, 1, 2  # the rows of `scratch`
    per_x, per_y, centre_x, centre_y = (
        1 / matrix[0, 0],
        1 / matrix[1, 1],
        matrix[0, 2],
        matrix[1, 2],
    )
    for run in range(len(runs)):
        f = index(int(runs[run, FACE]))
        b, m = index(body[f]), index(material[f])
        if not shown[b]:
            continue
        y, share = runs[run, Y], single(runs[run, SHARE])
        line, ray_y = index(int(y + 0.5) + origin[1]), (y - centre_y) * per_y
        specular, shininess = materials[m, SPECULAR], materials[m, SHININESS]
        done, length = 0, int(runs[run, LENGTH])
        while done < length:
            count = min(int(rows[f, _PIECE]), length - done)
            x0 = runs[run, X] + done
            x1, left = x0 + count - 1, int(x0 + 0.5) + origin[0]
            done += count
            w0, w1 = _at(rows, f, 0, x0, y), _at(rows, f, 0, x1, y)
            if not min(w0, w1) > 0:
                continue
            z0, z1 = 1 / w0, 1 / w1
            p0 = (x0 - centre_x) * per_x * z0, ray_y * z0, z0
            p1 = (x1 - centre_x) * per_x * z1, ray_y * z1, z1
            first = last = (0.0, 0.0, 0.0, 0.0)
            for end in range(min(count, 2)):
                x = x1 if end else x0
                normal = (
                    _at(rows, f, _NORMAL, x, y),
                    _at(rows, f, _NORMAL + 3, x, y),
                    _at(rows, f, _NORMAL + 6, x, y),
                )
                first = last
                last = _light(
                    normal, p1 if end else p0, rows[f, _SUN_COS], specular, shininess, lights
                )
            if count == 1:
                first = last

            # How far along the piece each pixel is, on the surface.
            start, step = single(max(count - 1, 1) * w0 * z1), single(1 - w0 * z1)
            for i in range(count):
                place = single(np.int32(i))
                scratch[along, i] = place / (start + step * place)
                scratch[lit, i] = 1
                clear[line, index(left + i)] -= share

            if first[0] + last[0] > 0:
                for level in range(1, -1, -1):
                    if maps[b, level, WIDTH] == 0:
                        continue
                    c0, r0, h0, inside0 = _on_map(maps, b, level, p0)
                    c1, r1, h1, inside1 = _on_map(maps, b, level, p1)
                    if not (inside0 and inside1):
                        continue
                    base, stride = int(maps[b, level, FIRST_TEXEL]), int(maps[b, level, WIDTH])
                    biased = h0 + rows[f, _BIAS]
                    for i in range(count):
                        t = scratch[along, i]
                        column = single(c0) + t * single(c1 - c0)
                        row = single(r0) + t * single(r1 - r0)
                        tall = single(biased) + t * single(h1 - h0)
                        at = base + int(row) * stride + int(column)
                        upper0, upper1 = heights[index(at)], heights[index(at + 1)]
                        lower0, lower1 = (
                            heights[index(at + stride)],
                            heights[index(at + stride + 1)],
                        )
                        if max(max(upper0, upper1), max(lower0, lower1)) > tall:
                            right, down = column - np.floor(column), row - np.floor(row)
                            upper = _mix(single(upper0 <= tall), single(upper1 <= tall), right)
                            lower = _mix(single(lower0 <= tall), single(lower1 <= tall), right)
                            scratch[lit, i] = _mix(upper, lower, down)
                    break

            mips, taps, mip, blend = int(materials[m, LEVELS]), 0, 0, 0.0
            u0 = v0 = u1 = v1 = long_u = long_v = 0.0
            if mips:
                mip = int(materials[m, FIRST_LEVEL])
                u0, v0 = _at(rows, f, _U, x0, y) * z0, _at(rows, f, _V, x0, y) * z0
                u1, v1 = _at(rows, f, _U, x1, y) * z1, _at(rows, f, _V, x1, y) * z1
                u, v, z = (u0 + u1) / 2, (v0 + v1) / 2, (z0 + z1) / 2
                taps, long_u, long_v, blend = _footprint(
                    (rows[f, _U] - u * rows[f, 0]) * z,
                    (rows[f, _V] - v * rows[f, 0]) * z,
                    (rows[f, _U + 1] - u * rows[f, 1]) * z,
                    (rows[f, _V + 1] - v * rows[f, 1]) * z,
                    float(levels[mip, 1]),
                    float(levels[mip, 2]),
                )
                blend = min(blend, mips - 1.0)
                mip += int(blend)
                # Only the middle half of the way between two levels needs both.
                blend = min(max(2 * (blend - int(blend)) - 0.5, 0.0), 1.0)

            for plane in range(len(light)):
                plain = single(0.0 if mips else materials[m, COLOUR + plane])
                for i in range(count):
                    scratch[albedo, i] = plain
                for tap in range(2 * taps):
                    weight = single((blend if tap & 1 else 1 - blend) / taps)
                    if weight == 0:
                        continue
                    used = index(mip + (tap & 1))
                    base, stride = levels[used, 0], levels[used, 1] + 2
                    wide, high = single(levels[used, 1]), single(levels[used, 2])
                    offset = ((tap >> 1) + 0.5) / taps - 0.5
                    start_u, start_v = u0 + offset * long_u, v0 + offset * long_v
                    start_u, start_v = start_u - np.floor(start_u), start_v - np.floor(start_v)
                    for i in range(count):
                        column = single(start_u) + scratch[along, i] * single(u1 - u0)
                        row = single(start_v) + scratch[along, i] * single(v1 - v0)
                        column = (column - np.floor(column)) * wide + single(0.5)
                        row = (row - np.floor(row)) * high + single(0.5)
                        at = base + int(row) * stride + int(column)
                        right, down = column - np.floor(column), row - np.floor(row)
                        upper = _mix(texels[plane, index(at)], texels[plane, index(at + 1)], right)
                        at += stride
                        lower = _mix(texels[plane, index(at)], texels[plane, index(at + 1)], right)
                        scratch[albedo, i] += weight * _mix(upper, lower, down)
                for i in range(count):
                    t, colour = scratch[along, i], scratch[albedo, i]
                    sun = colour * _mix(single(first[0]), single(last[0]), t)
                    sun += _mix(single(first[1]), single(last[1]), t)
                    rest = colour * _mix(single(first[2]), single(last[2]), t)
                    rest += _mix(single(first[3]), single(last[3]), t)
                    light[plane, line, index(left + i)] += share * (sun * scratch[lit, i] + rest)


@kernel
def _mix(a: np.float32, b: np.float32, share: np.float32) -> np.float32:
    return a + (b - a) * share


@kernel
def _footprint(
    right_u: float, right_v: float, down_u: float, down_v: float, width: float, height: float
) -> tuple[int, float, float, float]:
    """From a pixel's sides on a texture: the taps to take, the line they lie on, and their level."""
    right = (right_u * width) ** 2 + (right_v * height) ** 2
    down = (down_u * width) ** 2 + (down_v * height) ** 2
    long, short = max(right, down), max(min(right, down), 1.0)
    if not long > 1:
        return 1, 0.0, 0.0, 0.0
    taps = int(min(math.sqrt(long / short) + 0.4, _MAX_TAPS))
    level = max(math.log2(max(long / (taps * taps), short)) / 2 - _SHARPEN_LEVELS, 0.0)
    return (taps, right_u, right_v, level) if right > down else (taps, down_u, down_v, level)
