"""Divides a table of states into the stretches through which a polynomial can be trusted.

Writers mark a burn with two states at one time, or a moment apart, or with a run of short steps,
and leave out what they do not know, often all in one segment. A polynomial through such uneven
times swings by thousands of kilometres, so none is taken across a sharp change of step.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from flatsat_core.astro.bodies import CentralBody
from flatsat_core.kernel import Floats
from ground.orbits.course import JOIN_S

_SHARP = 10.0  # the ratio of one step to the next
_GAP_RAD = 1.0  # of a circular orbit; a cubic across more is out by over 1/384 of the radius


def stretches(body: CentralBody, t_s: Floats, states: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Times and states, in order. Neighbours share a state, unless a gap lies between them."""
    table = np.column_stack((t_s, states))
    table = table[np.diff(table, axis=0, prepend=np.nan).any(axis=1)]  # less repeated lines
    if len(table) < 2:
        return
    steps_s = np.diff(table[:, 0])
    sharp = (steps_s[1:] > _SHARP * steps_s[:-1]) | (steps_s[:-1] > _SHARP * steps_s[1:])
    for first, last in pairwise((0, *(np.flatnonzero(sharp) + 1), len(steps_s))):
        rows = table[first : last + 1]
        span_s = rows[-1, 0] - rows[0, 0]
        radius_m = np.linalg.norm(rows[:, 1:4], axis=1).min()
        lone_step = len(rows) == 2 < len(table)
        is_gap = lone_step and circular_rate_rad_s(body, radius_m) * span_s > _GAP_RAD
        # A pass is joined across what is too brief to keep.
        if span_s > 0.5 * JOIN_S and not is_gap:
            yield rows[:, 0], rows[:, 1:]


def circular_rate_rad_s(body: CentralBody, radius_m: Floats) -> Floats:
    return np.asarray(np.sqrt(body.mu_m3_s2 / radius_m**3))
