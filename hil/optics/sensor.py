"""From light to counts: exposure, shot and read noise, hot pixels, saturation and quantisation.

The model is EMVA 1288's linear camera, with shot noise taken as Gaussian.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flatsat_core.errors import InputError
from flatsat_core.kernel import kernel
from vision.frame import Image
from vision.raster import Singles

_MAX_BLUR_PX = 20.0
_POOL = 1 << 17  # normal deviates; small enough to stay in the processor's cache
_HOT_WELLS_S = (0.5, 50.0)  # the range of a hot pixel's dark current, in full wells a second
_HOT_OFFSET_WELLS = (0.02, 0.5)  # what it gathers while it waits to be read
_METER_WELLS = 0.75
_METER_PERCENTILE = 98
_METER_FLOOR = 0.03  # of the peak; darker pixels are background
_METER_WHITE = 1.0  # anything brighter is a glint or the Sun, and is left to saturate
_METER_PIXELS = 20_000


@dataclass(frozen=True, kw_only=True)
class Sensor:
    bits: int = 12
    """8 gives uint8. More, up to 16, give uint16 with the counts in its top bits."""
    colour: bool = False
    exposure_s: float | None = None
    """None sets it for each frame, from that frame's light."""
    max_exposure_s: float = 0.05
    blur_px: float = 0.6
    """The standard deviation of the optics' Gaussian spot."""
    white_e_s: float = 1e9
    """A pixel's electrons a second from a white surface facing the Sun: 5.5 µm at about f/2.8."""
    full_well_e: float = 20_000.0
    read_noise_e: float = 12.0
    shot_noise: bool = True
    black_level: float = 0.004
    """The output without light, as a share of full scale."""
    hot_pixels: float = 1e-5
    """Their share of all pixels."""
    glare: float = 0.01
    """The share of the Sun's light that the lens scatters over the image."""

    def __post_init__(self) -> None:
        limits = {
            "bits": (8, 16),
            "exposure_s": (1e-9, 1e3),
            "max_exposure_s": (1e-9, 1e3),
            "blur_px": (0, _MAX_BLUR_PX),
            "white_e_s": (1, 1e15),
            "full_well_e": (1, 1e9),
            "read_noise_e": (0, 1e9),
            "black_level": (0, 0.5),
            "hot_pixels": (0, 0.1),
            "glare": (0, 1),
        }
        for name, (low, high) in limits.items():
            if (value := getattr(self, name)) is not None and not low <= value <= high:
                raise InputError(f"sensor: {name} is {value}; it must be from {low:g} to {high:g}")

    @classmethod
    def ideal(cls, **changes: Any) -> "Sensor":
        """16 bits without noise, blur or glare; a radiance of 1 is full scale."""
        perfect: dict[str, Any] = {
            "bits": 16,
            "exposure_s": cls.full_well_e / cls.white_e_s,
            "blur_px": 0.0,
            "read_noise_e": 0.0,
            "shot_noise": False,
            "black_level": 0.0,
            "hot_pixels": 0.0,
            "glare": 0.0,
        }
        return cls(**perfect | changes)


def metered_exposure_s(sensor: Sensor, radiance: Singles) -> float:
    """The exposure that nearly fills the wells in the bright parts of whatever is lit."""
    peak = min(float(radiance.max()), _METER_WHITE)
    if peak <= 0:
        return sensor.max_exposure_s
    values = radiance.ravel()
    lit = values > peak * _METER_FLOOR
    stride = np.count_nonzero(lit) // _METER_PIXELS | 1
    sample = values[::stride][lit[::stride]]
    level = min(float(np.percentile(sample, _METER_PERCENTILE)), peak) if len(sample) else peak
    wanted_s = _METER_WELLS * sensor.full_well_e / (sensor.white_e_s * level)
    return min(wanted_s, sensor.max_exposure_s)


class Readout:
    """One chip: its hot pixels stay where they are, and its noise is new in each frame."""

    def __init__(self, sensor: Sensor, width: int, height: int, seed: int) -> None:
        self._sensor = sensor
        self._random = np.random.default_rng([seed, int.from_bytes(b"chip")])
        size = width * height * (3 if sensor.colour else 1)
        count = round(sensor.hot_pixels * size)
        self._hot = self._random.choice(size, count, replace=False)
        self._hot_wells_s, self._hot_wells = (
            low * (high / low) ** self._random.random(count)
            for low, high in (_HOT_WELLS_S, _HOT_OFFSET_WELLS)
        )

    def read(self, radiance: Singles, exposure_s: float) -> Image:
        """The image for planes × rows × columns of radiance, which it overwrites."""
        sensor = self._sensor
        planes, height, width = radiance.shape
        electrons = sensor.white_e_s * exposure_s
        hot_e = (self._hot_wells + self._hot_wells_s * exposure_s) * sensor.full_well_e
        radiance.reshape(-1)[self._hot] += hot_e / electrons
        full_scale = 2**sensor.bits - 1
        counts = np.empty(radiance.shape, np.uint16)
        _convert(
            radiance.reshape(-1, width),
            _deviates(),
            self._random.integers(0, _POOL - width, (planes * height, 2)),
            electrons,
            float(sensor.shot_noise),
            float(sensor.read_noise_e**2),
            full_scale * (1 - sensor.black_level) / sensor.full_well_e,
            full_scale * sensor.black_level,
            float(full_scale),
            0 if sensor.bits == 8 else 16 - sensor.bits,
            counts.reshape(-1, width),
        )
        image = counts.astype(np.uint8) if sensor.bits == 8 else counts
        return np.dstack(list(image)) if sensor.colour else np.asarray(image[0])


@cache
def _deviates() -> Singles:
    """Each row's noise is the sum of two random stretches of these.

    A million fresh deviates would take as long as the rest of the frame.
    """
    pool = np.random.default_rng(0).standard_normal(_POOL)
    return np.asarray((pool - pool.mean()) / pool.std() / math.sqrt(2), np.float32)


@kernel
def _convert(
    radiance: Singles,
    deviates: Singles,
    starts: NDArray[np.int64],
    electrons: float,
    shot: float,
    read_variance: float,
    gain: float,
    black: float,
    full_scale: float,
    shift: int,
    counts: NDArray[np.uint16],
) -> None:
    single = np.float32
    for y in range(len(radiance)):
        first, second = starts[y, 0], starts[y, 1]
        for x in range(radiance.shape[1]):
            signal = max(radiance[y, x] * single(electrons), single(0))
            noise = deviates[np.uint64(first + x)] + deviates[np.uint64(second + x)]
            signal += noise * np.sqrt(signal * single(shot) + single(read_variance))
            level = max(signal * single(gain) + single(black + 0.5), single(0))
            counts[y, x] = np.int32(min(level, single(full_scale))) << shift
