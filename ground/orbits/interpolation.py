"""Lagrange and Hermite interpolation of a table of states, at many times at once."""

import numpy as np

from flatsat_core.kernel import Floats

_BLOCK = 4096  # times at once, which bounds the memory


def interpolate(nodes_s: Floats, states: Floats, t_s: Floats, count: int, hermite: bool) -> Floats:
    """Rows of position and velocity, each from the `count` nearest rows of `states`.

    Lagrange's polynomial takes the two apart; Hermite's fits both, with twice the degree.
    """
    count = min(count, len(nodes_s))
    blocks = np.split(t_s, range(_BLOCK, len(t_s), _BLOCK))
    return np.vstack([_newton(nodes_s, states, block, count, hermite) for block in blocks])


def _newton(nodes_s: Floats, states: Floats, t_s: Floats, count: int, hermite: bool) -> Floats:
    first = np.clip(np.searchsorted(nodes_s, t_s) - count // 2, 0, len(nodes_s) - count)
    rows = first + np.arange(count).repeat(2 if hermite else 1)[:, None]
    since_s = (t_s - nodes_s[rows])[..., None]
    differences = states[rows, :3] if hermite else states[rows]
    for order in range(1, len(rows)):
        spans_s = since_s[:-order] - since_s[order:]
        changes = differences[order:] - differences[order - 1 : -1]
        if hermite and order == 1:
            spans_s[::2], changes[::2] = 1.0, states[rows[::2], 3:]
        differences[order:] = changes / spans_s
    value, rate = differences[-1], np.zeros_like(differences[-1])
    for order in range(len(rows) - 2, -1, -1):
        value, rate = value * since_s[order] + differences[order], rate * since_s[order] + value
    return np.hstack((value, rate)) if hermite else np.asarray(value)
