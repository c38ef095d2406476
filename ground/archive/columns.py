"""A column of one batch of a table, in which cells may be empty."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ground.archive.series import Array

TEXT, OCTETS = "text", "octets"  # the types that are not NumPy's
BATCH_ROWS = 2048


class Column(NamedTuple):
    values: Array
    present: Array


def as_array(cells: Sequence[Any], kind: str) -> Array:
    return np.fromiter(cells, object if kind in (TEXT, OCTETS) else kind, len(cells))


def empty_column(kind: str, rows: int) -> Column:
    values = np.full(rows, None) if kind in (TEXT, OCTETS) else np.zeros(rows, kind)
    return Column(values, np.zeros(rows, bool))
