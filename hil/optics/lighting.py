"""The light on runs of pixels: Lambert's law and Blinn-Phong glints, from smoothed normals."""

import math

import numpy as np
from numpy.typing import NDArray

from flatsat_core.kernel import Floats, kernel
from hil.optics import coverage, pieces
from hil.optics.surfaces import SHININESS, SPECULAR
from vision.raster import BOTTOM, Indices, Singles

# A face's row opens with (a, b, c) for each of 1/z, u/z, v/z and the normal's three parts over z.
# Then come its own normal's cosine to the Sun, its shadow bias and the length of its pieces.
U, V, _NORMAL, _SUN_COS, BIAS, _PIECE, COLUMNS = 3, 6, 9, 18, 19, 20, 21
# The lights: two unit vectors, the Earth's angular radius as a sine, and strengths in Suns.
SUN, NADIR, EARTH_SINE, SUNLIT, EARTHSHINE, AMBIENT, LAMP, LIGHTS = 0, 3, 6, 7, 8, 9, 10, 11

_PIECE_RAD = 0.06  # the most that the normal or the line of sight may turn within a piece
_FARTHEST = 1e-12  # in 1/m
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
    lights: tuple[float, ...],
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
        rows[f, BIAS] = 1 + math.sqrt(2 * max(1 - cos * cos, 0.0)) / max(cos, 1e-3)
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
        rows[f, _PIECE] = max(
            int(min(_PIECE_RAD / turn, pieces.MAX_PIXELS)) & -pieces.LANES, pieces.LANES
        )


@kernel
def plane_at(rows: Floats, f: np.uint64, column: int, x: float, y: float) -> float:
    return float(rows[f, column] * x + rows[f, column + 1] * y + rows[f, column + 2])


@kernel
def _glint(cos: float, shininess: float) -> float:
    """Normalised, so that a sharper glint is brighter. Five squarings stand in for the power."""
    lobe = max(1 - shininess * (1 - cos) / 32, 0.0)
    for _ in range(5):
        lobe *= lobe
    return (shininess + 8) / 8 * lobe


@kernel
def _light(
    normal: tuple[float, float, float],
    point: tuple[float, float, float],
    facet_cos: float,
    specular: float,
    shininess: float,
    lights: tuple[float, ...],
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
def light_runs(
    runs: Floats,
    rows: Floats,
    shown: NDArray[np.bool_],
    material: Indices,
    materials: Floats,
    matrix: Floats,
    lights: tuple[float, ...],
    lit: Floats,
) -> int:
    """Cut the runs of the faces that are `shown` into lit pieces, and count those."""
    per_x, per_y, made = 1 / matrix[0, 0], 1 / matrix[1, 1], 0
    for run in range(len(runs)):
        f = np.uint64(int(runs[run, coverage.FACE]))
        if not shown[f]:
            continue
        m, y = np.uint64(material[f]), runs[run, coverage.Y]
        done, count, length = 0, 0, int(runs[run, coverage.LENGTH])
        x1, z1, last = 0.0, 0.0, (0.0, 0.0, 0.0, 0.0)
        while done < length:
            x0, z0, first = x1, z1, last
            x1 = runs[run, coverage.X] + min(done + count, length - 1)
            z1 = 1 / max(plane_at(rows, f, 0, x1, y), _FARTHEST)
            last = _light(
                (
                    plane_at(rows, f, _NORMAL, x1, y),
                    plane_at(rows, f, _NORMAL + 3, x1, y),
                    plane_at(rows, f, _NORMAL + 6, x1, y),
                ),
                ((x1 - matrix[0, 2]) * per_x * z1, (y - matrix[1, 2]) * per_y * z1, z1),
                rows[f, _SUN_COS],
                materials[m, SPECULAR],
                materials[m, SHININESS],
                lights,
            )
            if not count:  # that was the run's first pixel
                count = min(int(rows[f, _PIECE]), length)
                if length > 1:
                    continue
                x0, z0, first = x1, z1, last
            p = np.uint64(made)
            lit[p, pieces.FACE], lit[p, pieces.Y], lit[p, pieces.COUNT] = f, y, count
            lit[p, pieces.X0], lit[p, pieces.X1] = x0, x1
            lit[p, pieces.Z0], lit[p, pieces.Z1] = z0, z1
            lit[p, pieces.SHARE] = runs[run, coverage.SHARE]
            for k in range(4):
                lit[p, pieces.SUN_DIFFUSE + 2 * k] = first[k]
                lit[p, pieces.SUN_DIFFUSE + 2 * k + 1] = last[k]
            made += 1
            done += count
            count = min(count, length - done)
    return made
