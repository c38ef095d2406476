"""Thins the true signals into a fixed number of time bins, keeping every peak."""

from collections.abc import Iterable

import numpy as np

from flatsat.judging.signals import Values
from flatsat.results import Series

BINS = 900


class SeriesBins:
    def __init__(self, names: Iterable[str], duration_s: float, cycle_s: float) -> None:
        self._names = list(names)
        self._bin_s = max(duration_s / BINS, cycle_s)
        self._low = np.full((len(self._names), BINS), np.nan)
        self._high = self._low.copy()
        self._used = 0

    def add(self, values: Values) -> None:
        bins = np.minimum(values.t_s / self._bin_s + 1e-9, BINS - 1).astype(int)
        starts = np.flatnonzero(np.diff(bins, prepend=-1))
        touched = bins[starts]
        table = np.array([values[name] for name in self._names])
        for extreme, kept in ((np.fmin, self._low), (np.fmax, self._high)):
            kept[:, touched] = extreme(kept[:, touched], extreme.reduceat(table, starts, axis=1))
        self._used = touched[-1] + 1

    def series(self) -> Series:
        used = self._used
        return Series(
            t_s=(np.arange(used) + 0.5) * self._bin_s,
            low=dict(zip(self._names, self._low[:, :used], strict=True)),
            high=dict(zip(self._names, self._high[:, :used], strict=True)),
        )
