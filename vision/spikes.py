"""Takes hot pixels and particle tracks out of an image."""

import numpy as np

from vision.background import Plane

_SPIKE_SIGMAS = 5.0
_SHOT_SHARE = 0.02  # Of a bright background: a few times its shot noise.
# What a pixel's neighbours hold of what the lens must give them, below which it is a defect.
_SPIKE_SHARE = 0.5


def despiked(plane: Plane, local: Plane, noise: float, blur_px: float) -> Plane:
    """Whatever is sharper than light through the lens becomes `local`, the median around it."""
    excess, base = np.pad(plane - local, 1, "reflect"), np.pad(local, 1, "reflect")
    y, x = np.nonzero(excess[1:-1, 1:-1] > _SPIKE_SIGMAS * noise + _SHOT_SHARE * local)
    y, x = y + 1, x + 1
    # A spot on a slope lifts the median, which robs the spot's fringe.
    slopes = np.abs(base[y + 1, x] - base[y - 1, x]) + np.abs(base[y, x + 1] - base[y, x - 1])
    doubts = 2.5 * (noise + _SHOT_SHARE / _SPIKE_SIGMAS * base[y, x]) + slopes / 2
    # A wider blur is partly lost to the median.
    share = np.exp(-0.5 / min(blur_px, 0.65) ** 2)
    for _ in range(3):
        across, down, falling, rising = (
            excess[y + dy, x + dx] + excess[y - dy, x - dx]
            for dy, dx in ((0, 1), (1, 0), (1, 1), (1, -1))
        )
        least = 2 * _SPIKE_SHARE * share * excess[y, x]
        spike = across + down + doubts / 2 < 2 * least
        spike |= np.minimum(across, down) + doubts < least
        spike |= np.minimum(falling, rising) + 2 * doubts < least * share
        excess[y[spike], x[spike]] = 0
        y, x, doubts = y[~spike], x[~spike], doubts[~spike]
    return local + excess[1:-1, 1:-1]
