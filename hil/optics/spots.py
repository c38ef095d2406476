"""Light too small for the pixel grid: stars, and the cells of a distant body.

Each spot is blurred first and then integrated over the pixels, which keeps its flux and its place.
"""

import math
from dataclasses import dataclass

import numpy as np

from flatsat_core.kernel import Floats, kernel
from vision.raster import Singles

_REACH_SIGMAS = 4.0
_STEP_PX = 0.5
_MAX_STEPS = 4096


@dataclass(frozen=True, eq=False)
class Spots:
    pixels: Floats
    speeds_px_s: Floats
    flux: Floats
    """Spots × planes: radiance times area in pixels."""
    size_px: float = 0.0
    """The standard deviation of each one's own extent."""
    area_px: Floats | None = None
    """How much of what lies behind it each one hides."""

    def trail_px(self, exposure_s: float) -> float:
        return float(np.abs(self.speeds_px_s).max(initial=0)) * exposure_s

    def hide(self, light: Singles, blur_px: float, exposure_s: float) -> None:
        if self.area_px is not None:
            under = np.rint(self.pixels).astype(int)
            margin = math.ceil(_REACH_SIGMAS * self._sigma_px(blur_px) + self.trail_px(exposure_s))
            left, top = np.maximum(under.min(axis=0) - margin - 1, 0)
            right, bottom = np.maximum(under.max(axis=0) + margin + 2, 0)
            behind = light[:, top:bottom, left:right]
            cover = np.zeros((1, *behind.shape[1:]), np.float32)
            self._splat(
                self.pixels - (left, top), self.area_px[:, None], cover, blur_px, exposure_s
            )
            behind *= 1 - cover.clip(0, 1)

    def add(self, light: Singles, blur_px: float, exposure_s: float) -> None:
        self._splat(self.pixels, self.flux, light, blur_px, exposure_s)

    def _sigma_px(self, blur_px: float) -> float:
        return max(math.hypot(blur_px, self.size_px), 1e-3)

    def _splat(
        self, pixels: Floats, flux: Floats, light: Singles, blur_px: float, exposure_s: float
    ) -> None:
        rows = np.ascontiguousarray(np.hstack([pixels, self.speeds_px_s * exposure_s, flux]))
        _splat(rows, self._sigma_px(blur_px), np.empty(light.shape[2]), light)


@kernel
def _below(distance: float, sigma: float) -> float:
    return math.erf(distance / (sigma * math.sqrt(2))) / 2


@kernel
def _splat(spots: Floats, sigma: float, shares: Floats, light: Singles) -> None:
    """A spot's row holds its x and y, its travel in each, and its flux in each plane."""
    planes, height, width = light.shape
    reach = _REACH_SIGMAS * sigma
    for spot in range(len(spots)):
        steps = int(min(max(abs(spots[spot, 2]), abs(spots[spot, 3])) / _STEP_PX + 1, _MAX_STEPS))
        for step in range(steps):
            moment = (step + 0.5) / steps - 0.5
            x, y = (
                spots[spot, 0] + moment * spots[spot, 2],
                spots[spot, 1] + moment * spots[spot, 3],
            )
            left, right = max(int(x - reach + 0.5), 0), min(int(x + reach + 1.5), width)
            before = _below(left - 0.5 - x, sigma)
            for column in range(left, right):
                after = _below(column + 0.5 - x, sigma)
                shares[column], before = (after - before) / steps, after
            top, bottom = max(int(y - reach + 0.5), 0), min(int(y + reach + 1.5), height)
            before = _below(top - 0.5 - y, sigma)
            for row in range(top, bottom):
                after = _below(row + 0.5 - y, sigma)
                for plane in range(planes):
                    flux = (after - before) * spots[spot, 4 + plane]
                    for column in range(left, right):
                        light[plane, row, column] += flux * shares[column]
                before = after
