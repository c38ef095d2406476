"""How a target may move: a torque-free turn about a centre that follows a polynomial.

A motion is a vector of parameters. Its frame is inertial, with z towards the target, and is the
body's frame at the middle of the window. Time runs from -1 to 1, and the centre's z is then 1.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flatsat_core.kernel import Floats
from vision.tumble.kernels import tumble_freely

OMEGA, CENTRE, PATH, INERTIA = slice(0, 3), slice(3, 5), slice(5, 14), slice(14, 19)
PARAMETERS = 19
# The logarithm of the inertia tensor has no trace, since its size has no effect.
_INERTIA_BASIS = np.array(
    [
        [[1, 0, 0], [0, -1, 0], [0, 0, 0]],
        [[0.6, 0, 0], [0, 0.6, 0], [0, 0, -1.2]],
        [[0, 1, 0], [1, 0, 0], [0, 0, 0]],
        [[0, 0, 1], [0, 0, 0], [1, 0, 0]],
        [[0, 0, 0], [0, 0, 1], [0, 1, 0]],
    ]
)
_LONGEST_STEP = 1 / 32  # across a gap in the frames, such as an eclipse
_MIRRORED = [0, 1, 17, 18]


class Model(NamedTuple):
    """Which parameters are free."""

    degree: int = 0
    """Of the centre's path: 0 fixed, 1 drifting, up to 3."""
    nutates: bool = False
    turns: bool = True

    @property
    def free(self) -> NDArray[np.intp]:
        free = np.zeros(PARAMETERS, bool)
        free[OMEGA], free[CENTRE], free[INERTIA] = self.turns, True, self.nutates
        free[PATH.start : PATH.start + 3 * self.degree] = True
        return np.flatnonzero(free)


@dataclass(frozen=True, eq=False)
class Stage:
    """When each frame was taken and which way it looked."""

    times_s: Floats
    cameras: Floats
    """Each frame's camera axes from the motion's."""
    radius: float
    """The target's apparent radius, in radians."""
    focal_px: float

    @property
    def half_span_s(self) -> float:
        return float(self.times_s[-1] - self.times_s[0]) / 2

    def scaled(self, times_s: Floats) -> Floats:
        return np.asarray((times_s - self.times_s[0]) / self.half_span_s - 1)

    def poses(self, motions: Floats) -> Floats:
        """Camera from body, 3 × 4, by motion and then by frame."""
        times = self.scaled(self.times_s)
        turns, _ = spin(motions, times)
        placed = np.concatenate([turns, centres(motions, times)[..., None]], axis=3)
        return np.asarray(self.cameras @ placed)

    def omegas_rad_s(self, motions: Floats, times_s: Floats) -> Floats:
        """In the motion's frame, by motion and then by time."""
        turns, rates = spin(motions, self.scaled(times_s))
        return np.asarray((turns @ rates[..., None])[..., 0] / self.half_span_s)


def spin(motions: Floats, times: Floats) -> tuple[Floats, Floats]:
    """Attitudes and body rates at rising `times`."""
    if motions[:, INERTIA].any() and np.diff(times).max(initial=0) > 2 * _LONGEST_STEP:
        steps = np.union1d(times, np.arange(-1, 1, _LONGEST_STEP))
        turns, rates = _integrate(motions, steps)
        return turns[:, np.searchsorted(steps, times)], rates[:, np.searchsorted(steps, times)]
    return _integrate(motions, times)


def _integrate(motions: Floats, times: Floats) -> tuple[Floats, Floats]:
    logarithms, axes = np.linalg.eigh(
        (motions[:, INERTIA] @ _INERTIA_BASIS.reshape(5, 9)).reshape(-1, 3, 3)
    )
    moments = np.exp(logarithms.clip(-3, 3))[:, None]
    back = axes.transpose(0, 2, 1)
    turns = np.empty((len(motions), len(times), 3, 3))
    rates = np.empty(turns.shape[:3])
    omegas = np.ascontiguousarray(motions[:, OMEGA])
    tumble_freely(omegas, (axes * moments) @ back, (axes / moments) @ back, times, turns, rates)
    return turns, rates


def centres(motions: Floats, times: Floats) -> Floats:
    path = times[:, None] ** (1, 2, 3) @ motions[:, PATH].reshape(-1, 3, 3)
    path[..., :2] += motions[:, None, CENTRE]
    path[..., 2] += 1
    return np.asarray(path)


def mirrored(motion: Floats) -> Floats:
    """The twin whose depths are reversed, which looks the same from far away."""
    twin = motion.copy()
    twin[_MIRRORED] *= -1
    return twin
