"""An exact solver for the small linear programmes of thruster allocation.

It minimises cost·x, where the columns times x sum to zero and 0 ≤ x ≤ high. Since every unknown is
bounded, any basis is dual feasible once each of the others lies at its cheaper bound, so the dual
simplex method needs no first phase. The first basis is of artificial unknowns, held at zero.
"""

import math

import numpy as np

from flatsat_core.kernel import Records, kernel

ROWS = 6
COLUMN = np.dtype(
    [
        ("effect", "f8", ROWS),  # `solve` spoils this and the cost
        ("cost", "f8"),
        ("high", "f8"),
        ("x", "f8"),
        ("basic", "?"),
    ],
    align=True,
)
ROW = np.dtype([("column", "i8"), ("value", "f8")], align=True)

_MOST_PIVOTS = 400
_LEAST_PIVOT = 1e-9
_ARTIFICIAL = -1


@kernel
def _leaving(columns: Records, count: int, rows: Records, tolerance: float) -> int:
    """Work out the basic unknowns, and return the row of the one furthest out of bounds, or -1."""
    worst, found = tolerance, -1
    for r in range(ROWS):
        value = 0.0
        for j in range(count):
            if not columns[j].basic:
                value -= columns[j].effect[r] * columns[j].x
        rows[r].value = value
        high = 0.0 if rows[r].column == _ARTIFICIAL else columns[rows[r].column].high
        excess = -value if value < 0.0 else value - high
        if excess > worst:
            worst, found = excess, r
    return found


@kernel
def _entering(columns: Records, count: int, r: int, sense: float) -> int:
    """The unknown that moves row `r`'s this way at the least cost, or -1."""
    least, found = math.inf, -1
    for j in range(count):
        column = columns[j]
        if column.basic or column.high <= 0.0:
            continue
        gain = sense * column.effect[r] * (1.0 if column.x > 0.0 else -1.0)
        if gain > _LEAST_PIVOT and abs(column.cost) < least * gain:
            least, found = abs(column.cost) / gain, j
    return found


@kernel
def solve(columns: Records, count: int, rows: Records, tolerance: float) -> bool:
    """Set `x` of the first `count` columns. False, with all zero, if it has not converged."""
    for j in range(count):
        columns[j].basic = False
        columns[j].x = columns[j].high if columns[j].cost < 0.0 else 0.0
    for r in range(ROWS):
        rows[r].column = _ARTIFICIAL
    for _ in range(_MOST_PIVOTS):
        r = _leaving(columns, count, rows, tolerance)
        if r < 0:
            for k in range(ROWS):
                if rows[k].column != _ARTIFICIAL:
                    columns[rows[k].column].x = rows[k].value if rows[k].value > 0.0 else 0.0
            return True
        low = rows[r].value < 0.0
        new = _entering(columns, count, r, 1.0 if low else -1.0)
        if new < 0:
            break
        if rows[r].column != _ARTIFICIAL:
            old = columns[rows[r].column]
            old.basic, old.x = False, 0.0 if low else old.high
        pivot = columns[new]
        for j in range(count):
            if j != new:
                column = columns[j]
                factor = column.effect[r] / pivot.effect[r]
                for k in range(ROWS):
                    column.effect[k] -= factor * pivot.effect[k]
                column.effect[r] = factor
                column.cost -= factor * pivot.cost
        for k in range(ROWS):
            pivot.effect[k] = 1.0 if k == r else 0.0
        pivot.cost, pivot.basic, rows[r].column = 0.0, True, new
    for j in range(count):
        columns[j].x = 0.0
    return False
