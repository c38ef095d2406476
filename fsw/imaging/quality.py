"""Whether a frame can be a true view of anything."""

from zlib import crc32

import cv2
import numpy as np

from flatsat_core.kernel import Floats
from fsw.imaging.jobs import Quality
from vision.frame import Image

_SAMPLE_STRIDE = 8
_FULL = 0.99  # of full scale
_SATURATED_SHARE = 0.98
# Anything fainter than both of these, above the median, is taken for noise.
_CONTRAST = 0.01  # of full scale
_DEVIATIONS = 6.0
_FEWEST_RETURNS = 3


class Inspector:
    """A sensor's noise never repeats, so the same bytes twice are a frozen frame."""

    def __init__(self) -> None:
        self._checksums: dict[str, int] = {}

    def image(self, unit: str, image: Image) -> Quality:
        repeated = self._repeats(unit, image.tobytes())
        full_scale = np.iinfo(image.dtype).max
        sample = image[::_SAMPLE_STRIDE, ::_SAMPLE_STRIDE].astype(np.float32)
        if np.mean(sample >= _FULL * full_scale) >= _SATURATED_SHARE:
            return "saturated"
        low, median = np.percentile(sample, (16, 50))
        # The least of each four pixels, so that a hot one is not a sign of light.
        peak = float(cv2.erode(image, np.ones((2, 2), np.uint8))[1:, 1:].max())
        floor = median - low
        if max(peak - median, floor) < _CONTRAST * full_scale or (
            floor < _CONTRAST * full_scale and peak - median < _DEVIATIONS * floor
        ):
            return "blank"
        return "frozen" if repeated else "good"

    def points(self, unit: str, points_m: Floats) -> Quality:
        repeated = self._repeats(unit, points_m.tobytes())
        return "blank" if len(points_m) < _FEWEST_RETURNS else "frozen" if repeated else "good"

    def _repeats(self, unit: str, data: bytes) -> bool:
        before, self._checksums[unit] = self._checksums.get(unit), crc32(data)
        return before == self._checksums[unit]
