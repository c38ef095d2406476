"""Aligns each track's first patch with a new image, by inverse-compositional Gauss-Newton."""

import math

import numpy as np
from numpy.typing import NDArray

from flatsat_core.kernel import Floats, kernel

TERMS = 12  # six of the affine warp, then six of lighting
_ITERATIONS = 12
_SETTLED_PX = 0.004
_UNSETTLED_PX = 0.05
_SLOWING = 0.6


@kernel
def align(
    image: NDArray[np.float32],
    offsets: Floats,
    anchors: Floats,
    bases: NDArray[np.float32],
    inverses: Floats,
    which: NDArray[np.intp],
    warps: Floats,
    misfits: Floats,
) -> None:
    """Refines `warps` (x, y and a 2 × 2 matrix), which has a row for each patch in `which`.

    A misfit is the share of the patch's variance that is left unexplained; 1 if it is lost.
    """
    count = len(offsets)
    seen = np.empty(count)
    pull = np.empty(TERMS)
    step = np.empty(TERMS)
    for row in range(len(which)):
        patch, w = which[row], warps[row]
        basis = bases[patch]
        misfit, moved, pace, last_x, last_y = 1.0, 1.0, 1.0, 0.0, 0.0
        for _ in range(_ITERATIONS):
            mean, gain = 0.0, 0.0
            for k in range(count):
                u, v = offsets[k, 0] - anchors[patch, 0], offsets[k, 1] - anchors[patch, 1]
                x, y = w[0] + w[2] * u + w[3] * v, w[1] + w[4] * u + w[5] * v
                if not (0 <= x < image.shape[1] - 1 and 0 <= y < image.shape[0] - 1):
                    gain = 0.0
                    break
                i, j = int(y), int(x)
                top = image[i, j] + (x - j) * (image[i, j + 1] - image[i, j])
                low = image[i + 1, j] + (x - j) * (image[i + 1, j + 1] - image[i + 1, j])
                seen[k] = top + (y - i) * (low - top)
                mean += seen[k] / count
                gain += seen[k] * basis[k, 6] / count
            if gain <= 1e-9:
                moved = 1.0
                break
            total = 0.0
            for a in range(TERMS):
                pull[a] = 0.0
            for k in range(count):
                error = (seen[k] - mean) / gain - basis[k, 6]
                total += error * error
                for a in range(TERMS):
                    pull[a] += basis[k, a] * error
            for a in range(TERMS):
                step[a] = 0.0
                for b in range(TERMS):
                    step[a] += inverses[patch, a, b] * pull[b]
                total -= step[a] * pull[a]
            misfit = total / count
            # Differences understate a fine texture's slopes, so whole steps would swing for ever.
            if step[0] * last_x + step[1] * last_y < -0.5 * (last_x * last_x + last_y * last_y):
                pace *= _SLOWING
            last_x, last_y = step[0], step[1]
            for a in range(6):
                step[a] *= pace
            det = (1 + step[2]) * (1 + step[5]) - step[3] * step[4]
            for a in range(2):
                p, q = w[2 + 2 * a], w[3 + 2 * a]
                w[2 + 2 * a] = (p * (1 + step[5]) - q * step[4]) / det
                w[3 + 2 * a] = (q * (1 + step[2]) - p * step[3]) / det
                w[a] -= w[2 + 2 * a] * step[0] + w[3 + 2 * a] * step[1]
            moved = math.sqrt(last_x * last_x + last_y * last_y)
            if moved < _SETTLED_PX:
                break
        misfits[row] = misfit if moved < _UNSETTLED_PX else 1.0
