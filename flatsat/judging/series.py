"""Thins the true signals into a fixed number of time bins, keeping every peak."""

from collections.abc import Iterable

import numpy as np

from flatsat.judging.signals import Values
from flatsat.results import Series
from flatsat_core.kernel import Floats

BINS = 900


class SeriesBins:
    """Without a duration, the bins double in length whenever they run out."""

    def __init__(self, names: Iterable[str], duration_s: float | None, cycle_s: float) -> None:
        self._names = list(names)
        self._grows = duration_s is None
        self._bin_s = max((duration_s or 0.0) / BINS, cycle_s)
        self._low = np.full((len(self._names), BINS), np.nan)
        self._high = self._low.copy()
        self._touched = np.zeros(BINS, bool)

    def add(self, values: Values, t_s: Floats | None = None) -> None:
        t_s = values.t_s if t_s is None else t_s
        while self._grows and t_s[-1] > BINS * self._bin_s:
            self._double()
        bins = np.minimum(t_s / self._bin_s + 1e-9, BINS - 1).astype(int)
        starts = np.flatnonzero(np.diff(bins, prepend=-1))
        touched = bins[starts]
        table = np.array([values[name] for name in self._names])
        for extreme, kept in ((np.fmin, self._low), (np.fmax, self._high)):
            kept[:, touched] = extreme(kept[:, touched], extreme.reduceat(table, starts, axis=1))
        self._touched[touched] = True

    def series(self) -> Series:
        """A bin that fell between two samples of a coast is left out."""
        used = np.flatnonzero(self._touched)
        return Series(
            t_s=(used + 0.5) * self._bin_s,
            low=dict(zip(self._names, self._low[:, used], strict=True)),
            high=dict(zip(self._names, self._high[:, used], strict=True)),
        )

    def _double(self) -> None:
        self._bin_s *= 2
        for extreme, kept in ((np.fmin, self._low), (np.fmax, self._high)):
            kept[:, : BINS // 2] = extreme(kept[:, ::2], kept[:, 1::2])
            kept[:, BINS // 2 :] = np.nan
        self._touched[: BINS // 2] = self._touched[::2] | self._touched[1::2]
        self._touched[BINS // 2 :] = False
