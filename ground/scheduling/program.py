"""A mixed-integer linear program, built row by row and solved in part or whole by HiGHS."""

import copy
import os
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csc_array, vstack

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

_SCALE = 1000.0  # brings the worth of a second well above the solver's tolerances
_RELAXATION = {"presolve": False, "simplex_iteration_limit": 30_000}
# The node limit does not count the searches that these start, and they take most of the time.
_LEAN_SEARCH = {
    "mip_rel_gap": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
}
_STDOUT, _STDOUT_LOCK = 1, threading.Lock()


class Solution(NamedTuple):
    values: Floats
    bound: float
    """On the objective."""


class _Arrays(NamedTuple):
    matrix: Any
    limits: Floats
    upper: Floats
    whole: NDArray[np.bool_]


class Program:
    """Maximises over variables that start from 0, subject to rows of the form `sum <= limit`."""

    def __init__(self) -> None:
        self.upper: list[float] = []
        self.whole: list[bool] = []
        self._limits: list[float] = []
        self._equations: list[int] = []
        self._built: _Arrays | None = None
        self._rows: list[ArrayLike] = []
        self._columns: list[ArrayLike] = []
        self._values: list[ArrayLike] = []

    def copy(self) -> "Program":
        other = Program()
        vars(other).update({name: copy.copy(value) for name, value in vars(self).items()})
        return other

    def variable(self, upper: float = 1.0, whole: bool = False) -> int:
        self.upper.append(upper)
        self.whole.append(whole)
        return len(self.upper) - 1

    def row(self, terms: Iterable[tuple[int, float]], limit: float = 0.0) -> None:
        if terms := list(terms):
            columns, values = zip(*terms, strict=True)
            self._rows.append([len(self._limits)] * len(terms))
            self._columns.append(columns)
            self._values.append(values)
            self._limits.append(limit)

    def equation(self, terms: Iterable[tuple[int, float]], total: float = 0.0) -> None:
        self._equations.append(len(self._limits))
        self.row(terms, total)

    def at_most_one(self, sets: Indices, columns: Indices) -> None:
        """A row for each distinct value in `sets`, over the columns that stand beside it."""
        distinct, rows = np.unique(sets, return_inverse=True)
        self._rows.append(rows + len(self._limits))
        self._columns.append(columns)
        self._values.append(np.ones(len(columns)))
        self._limits += [1.0] * len(distinct)

    def _arrays(self) -> _Arrays:
        shape = len(self._limits), len(self.upper)
        if self._built is not None and self._built.matrix.shape == shape:
            return self._built
        rows, columns, values = (
            np.concatenate([[], *parts]) for parts in (self._rows, self._columns, self._values)
        )
        matrix = csc_array((values, (rows.astype(np.int32), columns.astype(np.int32))), shape)
        self._built = _Arrays(matrix, *map(np.array, (self._limits, self.upper, self.whole)))
        return self._built

    def solve(
        self,
        objective: Floats,
        *,
        held: Floats | None = None,
        floors: Sequence[tuple[Floats, float]] = (),
        nodes: int = 0,
        slack: float = 0.0,
    ) -> Solution | None:
        """With `nodes`, search that many for whole values; without, solve the relaxation.

        Variables keep their value in `held`, except where it is NaN. Each of `floors` is another
        objective and the least it may be. The search ends within `slack` of the best.
        """
        free = np.ones(len(objective), bool) if held is None else np.isnan(held)
        values = np.zeros(len(objective)) if held is None else np.nan_to_num(held)
        matrix, limits, upper, whole = self._arrays()
        if floors:
            matrix = vstack([matrix, csc_array(-np.array([row for row, _ in floors]))], "csc")
            limits = np.append(limits, [-floor for _, floor in floors])
        limits, matrix = limits - matrix @ values, matrix[:, free].tocsr()
        live = np.diff(matrix.indptr) > 0
        least = np.full(len(limits), -np.inf)
        least[self._equations] = limits[self._equations]
        constant = float(objective @ values)
        if not free.any():
            return Solution(values, constant)
        search = {**_LEAN_SEARCH, "node_limit": nodes, "mip_abs_gap": _SCALE * slack}
        options = search if nodes else _RELAXATION
        with _silence(), warnings.catch_warnings():
            # SciPy warns of each option that it hands to HiGHS without knowing it.
            warnings.filterwarnings("ignore", "Unrecognized options")
            result = milp(
                -_SCALE * objective[free],
                constraints=LinearConstraint(matrix[live], least[live], limits[live]),
                integrality=whole[free] & bool(nodes),
                bounds=Bounds(0.0, upper[free]),
                options=options,
            )
        if result.x is None or not (nodes or result.success):
            return None
        values[free] = result.x
        bound = result.mip_dual_bound if nodes else None
        return Solution(values, constant - (result.fun if bound is None else bound) / _SCALE)


@contextmanager
def _silence() -> Iterator[None]:
    """HiGHS 1.12 prints a line of debugging now and then, whatever its options say."""
    with _STDOUT_LOCK, ExitStack() as stack:
        with suppress(OSError):  # there may be no standard output
            stack.callback(os.close, saved := os.dup(_STDOUT))
            stack.callback(os.close, null := os.open(os.devnull, os.O_WRONLY))
            stack.callback(os.dup2, saved, _STDOUT)
            os.dup2(null, _STDOUT)
        yield
