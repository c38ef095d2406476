"""A scanning lidar. Its points are in its own frame: x right, y down and z forward.

Each beam is a ray with one return. A scan sees the bodies where they are at one instant.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats, kernel
from hil.optics.scene import Body, unit
from vision.raster import BOTTOM, PLANE, TOP, outline, span, triangles

_MAX_BEAMS = 10_000_000
_CELLS = 128  # a side of the grid into which beams are sorted
_GOLDEN = (math.sqrt(5) - 1) / 2
_PRISM_TURNS_S = (121.6, -77.7)  # no small common multiple, so that the rosette does not repeat


@dataclass(kw_only=True, eq=False)
class Lidar:
    field_deg: tuple[float, float] = (60.0, 60.0)
    """Its full width and height."""
    points_per_s: float = 120_000.0
    """Beams sent. Only those that meet a body return."""
    pattern: Literal["raster", "rosette"] = "raster"
    noise_m: float = 0.02
    bias_m: float = 0.0
    min_range_m: float = 0.3
    max_range_m: float = 500.0
    grazing_deg: float = 80.0
    """Beyond this angle of incidence, returns thin out to none at 90°."""
    dropouts: float = 0.01
    """The share of the other returns that is lost."""
    strays: float = 0.002
    """The share of returns with a false range, within `stray_m` of the true one."""
    stray_m: float = 3.0
    seed: int = 0

    def __post_init__(self) -> None:
        rules = {
            "field_deg must be above 0 and at most 160": all(0 < a <= 160 for a in self.field_deg),
            "points_per_s must be above 0": 0 < self.points_per_s < math.inf,
            "pattern must be raster or rosette": self.pattern in ("raster", "rosette"),
            "noise_m and stray_m must not be negative": self.noise_m >= 0 and self.stray_m >= 0,
            "bias_m must be finite": math.isfinite(self.bias_m),
            "min_range_m must be from 0 to max_range_m": 0 <= self.min_range_m < self.max_range_m,
            "grazing_deg must be from 0 to 90": 0 <= self.grazing_deg <= 90,
            "dropouts must be from 0 to 1": 0 <= self.dropouts <= 1,
            "strays must be from 0 to 1": 0 <= self.strays <= 1,
        }
        for rule, kept in rules.items():
            if not kept:
                raise InputError(f"lidar: {rule}")
        self._random = np.random.default_rng([self.seed, int.from_bytes(b"lidar")])
        self._scans = 0
        self._elapsed_s = 0.0

    def scan(
        self, bodies: Sequence[Body], duration_s: float, window: tuple[Floats, float] | None = None
    ) -> Floats:
        """The returns, one a row.

        `window` is a direction and a half-angle in degrees, on which to spend all the beams.
        """
        if not 0 <= duration_s * self.points_per_s <= _MAX_BEAMS:
            raise InputError(
                f"lidar: a scan of {duration_s} s must have from 0 to {_MAX_BEAMS:,} beams"
            )
        slopes = self._beams(duration_s, window)
        depth_m, normals = _cast(bodies, slopes)
        hit = np.isfinite(depth_m)
        rays = np.column_stack([slopes[hit], np.ones(np.count_nonzero(hit))])
        length = np.linalg.norm(rays, axis=1)
        rays /= length[:, None]
        range_m = depth_m[hit] * length
        count, random = len(rays), self._random
        incidence = np.abs(np.einsum("ij,ij->i", rays, normals[hit]))
        strength = np.minimum(incidence / math.cos(math.radians(self.grazing_deg)), 1)
        kept = random.random(count) < strength * (1 - self.dropouts)
        range_m += self.bias_m + self.noise_m * random.standard_normal(count)
        stray = random.random(count) < self.strays
        range_m[stray] += random.uniform(-self.stray_m, self.stray_m, np.count_nonzero(stray))
        kept &= (range_m >= self.min_range_m) & (range_m <= self.max_range_m)
        return np.asarray(rays[kept] * range_m[kept, None])

    def _beams(self, duration_s: float, window: tuple[Floats, float] | None) -> Floats:
        """Each beam's (x/z, y/z)."""
        high = np.radians(self.field_deg) / 2
        low = -high
        if window is not None:
            direction, half_rad = unit(window[0]), math.radians(window[1])
            centre = np.arctan2(direction[:2], direction[2])
            reach = half_rad / np.hypot(direction[1::-1], direction[2]).clip(1e-9)
            low, high = np.maximum(low, centre - reach), np.minimum(high, centre + reach)
        count = round(duration_s * self.points_per_s) if (low < high).all() else 0
        beam = np.arange(count)
        if self.pattern == "rosette":
            t_s = self._elapsed_s + beam / self.points_per_s
            tip = sum(np.exp(2j * np.pi * turns * t_s) for turns in _PRISM_TURNS_S)
            shares = np.column_stack([np.real(tip), np.imag(tip)]) / 4 + 0.5
        else:
            width, height = high - low
            lines = max(round(math.sqrt(count * height / width)), 1) if count else 1
            # Each scan falls between the lines and beams of those before it.
            line, along = np.divmod((beam + self._scans * math.sqrt(2) % 1) * lines / count, 1)
            shares = np.column_stack([along, (line + (0.5 + self._scans * _GOLDEN) % 1) / lines])
        self._scans += 1
        self._elapsed_s += duration_s
        return np.asarray(np.tan(low + shares * (high - low)))


def _cast(bodies: Sequence[Body], slopes: Floats) -> tuple[Floats, Floats]:
    """The z at which each beam first meets a body, or inf, and the surface's normal there."""
    nearness, normals = np.zeros(len(slopes)), np.zeros((len(slopes), 3))
    if len(slopes):
        low = np.array([slopes[:, 0].min(), slopes[:, 1].min()])
        high = np.array([slopes[:, 0].max(), slopes[:, 1].max()])
        scale = (_CELLS - 1) / (high - low).clip(1e-6)
        to_grid = np.eye(3)
        to_grid[:2] = np.column_stack([np.diag(scale), -low * scale])
        places = (slopes - low) * scale
        cells = (np.floor(places + 0.5) @ [1, _CELLS]).astype(np.uint16)
        order = np.argsort(cells, kind="stable")
        starts = np.concatenate([[0], np.bincount(cells, minlength=_CELLS**2).cumsum()])
        for mesh, pose in bodies:
            corners = pose.apply(mesh.vertices_m) @ to_grid.T
            table = triangles(corners, np.ones(len(corners)), mesh.faces, _CELLS, _CELLS)
            face = np.full(len(slopes), -1)
            _meet(table, places, order, starts, nearness, face)
            normals[face >= 0] = mesh.normals[face[face >= 0]] @ pose.rotation.T
    with np.errstate(divide="ignore"):
        return 1 / nearness, normals


@kernel
def _meet(
    table: Floats,
    places: Floats,
    order: NDArray[np.int64],
    starts: NDArray[np.int64],
    nearness: Floats,
    face: NDArray[np.int64],
) -> None:
    for f in range(len(table)):
        for row in range(int(table[f, TOP]), int(table[f, BOTTOM])):
            left, right = span(outline(table, f), float(row), 0.5)
            for i in range(starts[row * _CELLS + left], starts[row * _CELLS + right]):
                beam = order[i]
                x, y = places[beam, 0], places[beam, 1]
                inside = True
                for k in range(0, PLANE, 3):
                    inside &= table[f, k] * x + table[f, k + 1] * y + table[f, k + 2] >= 0
                value = table[f, PLANE] * x + table[f, PLANE + 1] * y + table[f, PLANE + 2]
                if inside and value > nearness[beam]:
                    nearness[beam], face[beam] = value, f
