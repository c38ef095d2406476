"""Peak memory of a run, beside that of one ten times as long."""

import tempfile
from collections.abc import Iterator

from benchmarks.figures import Figure
from benchmarks.process import cost_of

SHORT_S = 21_600


def _peak_mb(duration_s: int) -> float:
    with tempfile.TemporaryDirectory() as out:
        run = ("run", "horus/pointing", f"--duration={duration_s}", "--out", out)
        return cost_of("-m", "flatsat", *run).peak_mb


def measure() -> Iterator[Figure]:
    _peak_mb(1)  # compiles, if that is needed
    short_mb, long_mb = _peak_mb(SHORT_S), _peak_mb(10 * SHORT_S)
    yield Figure("60 h of horus/pointing, peak MB", long_mb, at_most=500)
    detail = f"{long_mb:.0f} against {short_mb:.0f} MB"
    yield Figure("Peak memory of 60 h over 6 h", long_mb / short_mb, at_most=1.05, detail=detail)
