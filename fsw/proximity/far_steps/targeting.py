"""The burns, at given times, that reach a goal on the least Δv.

Clohessy and Wiltshire's solution says how each burn moves the arrival. The miss itself comes from
the nonlinear model, and is shot down to nothing. A time of flight at which one burn cannot move the
arrival in some direction is no special case: that part of the work falls to the other burns.
"""

from dataclasses import dataclass

import numpy as np

from flatsat_core.astro.relative import cw_transition
from flatsat_core.kernel import Floats
from fsw.proximity.far_steps.motion import Motion

_SHOTS = 20
_SHOTS_THAT_SHARE = 2  # after these, the burns keep their shares, so that the shooting settles
_REWEIGHTINGS = 25
_SMALLEST_SHARE = 1e-4
_MISS_M = 1e-3
_MISS_SHARE = 1e-7  # of the distance that it would miss by without a burn
_WEAK = 0.1  # of the reach that a burn has in a short flight, or in one radian of the orbit


class Unreachable(Exception):
    pass


@dataclass(frozen=True)
class Route:
    times_s: Floats
    burns_m_s: Floats
    """One for each time. The last time is the arrival."""

    @property
    def cost_m_s(self) -> float:
        return float(np.linalg.norm(self.burns_m_s, axis=1).sum())

    def states(self, motion: Motion) -> Floats:
        """Along the way, from the first burn."""
        span_s = self.times_s[-1] - self.times_s[0]
        between_s = motion.grid_s(span_s) - motion.at_s + self.times_s[0]
        times_s = np.concatenate([self.times_s, between_s])
        burns_m_s = np.vstack([self.burns_m_s, np.zeros((len(between_s), 3))])
        order = np.argsort(times_s, kind="stable")
        return motion.states(times_s[order], burns_m_s[order])


def burn_times_s(rate_rad_s: float, from_s: float, until_s: float, corrections: int) -> Floats:
    """The start, the corrections and the arrival. Corrections crowd toward the end."""
    span_s = until_s - from_s
    if not corrections:
        reach_s = np.linalg.svd(cw_transition(rate_rad_s, span_s)[:3, 3:], compute_uv=False)[-1]
        if reach_s > _WEAK * min(span_s, 1 / rate_rad_s):
            return np.array([from_s, until_s])
        corrections = 1
    last_s = min(span_s / (2 * corrections), 1.2 / rate_rad_s)
    return np.append(until_s - np.geomspace(span_s, last_s, corrections + 1), until_s)


def solve(motion: Motion, times_s: Floats, goal: Floats, first_m_s: Floats | None = None) -> Route:
    """`goal` is a position, or a state. With `first_m_s`, the first burn is given."""
    rows, span_s = len(goal), times_s[-1] - times_s[0]
    # A velocity counts as the distance that it makes in this time.
    weight_s = min(max(span_s, 1.0), 1 / motion.rate_rad_s)
    weights = np.array([1.0, 1.0, 1.0, weight_s, weight_s, weight_s])[:rows]
    effects = cw_transition(motion.rate_rad_s, times_s[-1] - times_s)[:, :rows, 3:]
    effects = effects * weights[:, None]
    burns_m_s = np.zeros((len(times_s), 3))
    free = slice(0 if first_m_s is None else 1, None)
    if first_m_s is not None:
        burns_m_s[0] = first_m_s
    effects, enough_m = effects[free], _MISS_M
    shares = np.ones(len(effects))
    for shot in range(_SHOTS):
        miss_m = weights * (goal - motion.states(times_s, burns_m_s)[-1, :rows])
        size_m = float(np.linalg.norm(miss_m))
        if size_m < enough_m:
            return Route(times_s, burns_m_s)
        if not size_m < np.linalg.norm(motion.pair[0]):
            break
        enough_m = max(enough_m, _MISS_SHARE * size_m)
        wanted_m = miss_m + np.einsum("kij,kj->i", effects, burns_m_s[free])
        if shot < _SHOTS_THAT_SHARE:
            shares = _cheapest_shares(effects, wanted_m)
        burns_m_s[free] = _shared(effects, wanted_m, shares)
    raise Unreachable


def _shared(effects: Floats, wanted_m: Floats, shares: Floats) -> Floats:
    """The burns with the least sum of squares, each divided by its share."""
    gram = np.einsum("k,kij,klj->il", shares, effects, effects)
    gram += np.eye(len(gram)) * (1e-14 * gram.trace() + 1e-30)
    burns_m_s: Floats = shares[:, None] * (np.linalg.solve(gram, wanted_m) @ effects)
    return burns_m_s


def _cheapest_shares(effects: Floats, wanted_m: Floats) -> Floats:
    """Iteratively reweighted least squares, which tends to the least sum of sizes."""
    shares = np.ones(len(effects))
    for _ in range(_REWEIGHTINGS):
        sizes = np.linalg.norm(_shared(effects, wanted_m, shares), axis=1)
        shares = np.maximum(sizes / (sizes.max() or 1.0), _SMALLEST_SHARE)
    return shares
