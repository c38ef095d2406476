"""Chooses which of a coast's steps are judged: some at regular times, and each extreme."""

import numpy as np

from flatsat_core.kernel import Floats, Records

# Shares of the time since the epoch, so that the number of samples grows with its logarithm.
_SPACING_SHARE = 1 / 2000
_RECORD_SHARE = 1 / 1000


class Sampler:
    """That of one coast. `vehicles` holds how many thermal nodes there are, by row."""

    def __init__(self, vehicles: dict[int, int], from_s: float) -> None:
        self._vehicles = vehicles
        self._sampled_s = from_s
        self._records: Floats | None = None
        self._forget_s = from_s
        self._samples: list[Records] = []
        self._spans_s: list[float] = []

    def __len__(self) -> int:
        return len(self._spans_s)

    def add(self, trail: Records, is_last: bool) -> None:
        t_s = trail["t_s"][:, 0]
        spans_s = dict.fromkeys(self._extremes(trail), 0.0)
        for step, at_s in enumerate(t_s.tolist()):
            is_due = at_s - self._sampled_s >= _SPACING_SHARE * at_s
            if is_due or (is_last and step == len(t_s) - 1):
                spans_s[step], self._sampled_s = at_s - self._sampled_s, at_s
        steps = sorted(spans_s)
        self._samples.append(_octets(trail)[steps].view(trail.dtype))
        self._spans_s += [spans_s[step] for step in steps]

    def take(self) -> tuple[Records, Floats]:
        """Those chosen so far, and the time that each stands for: none, for a mere extreme."""
        samples = np.concatenate([_octets(each) for each in self._samples])
        taken = samples.view(self._samples[0].dtype), np.array(self._spans_s)
        self._samples, self._spans_s = [], []
        return taken

    def _extremes(self, trail: Records) -> list[int]:
        """The steps at which a range, an altitude, the power or a temperature beat its record."""
        r_m, columns = trail["r_m"], [trail["altitude_m"]]
        for row, nodes in self._vehicles.items():
            apart_m = r_m - r_m[:, row, None]
            columns.append(np.einsum("ijk,ijk->ij", apart_m, apart_m))
            columns += [trail[name][:, row, None] for name in ("charge", "battery_v", "load_w")]
            columns.append(trail["temperature_c"][:, row, :nodes])
        table = np.concatenate(columns, axis=1)
        steps = np.concatenate((table.argmax(axis=0), table.argmin(axis=0)))
        peaks = np.concatenate((table.max(axis=0), -table.min(axis=0)))
        if self._records is None or trail["t_s"][0, 0] >= self._forget_s:
            self._records = np.full(len(peaks), -np.inf)
            self._forget_s = float(trail["t_s"][0, 0]) * (1 + _RECORD_SHARE)
        beaten: list[int] = steps[peaks > self._records].tolist()
        self._records = np.maximum(self._records, peaks)
        return beaten


def _octets(records: Records) -> Records:
    """NumPy copies records field by field, which is many times slower."""
    return records.view(np.uint8)
