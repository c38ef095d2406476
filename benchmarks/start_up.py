"""How long the command takes to start, beside importing the libraries that it cannot do without."""

import tempfile
from collections.abc import Iterator
from statistics import median

from benchmarks.figures import Figure
from benchmarks.process import cost_of


def _median_s(*arguments: str, **environment: str) -> float:
    return median(cost_of(*arguments, **environment).wall_s for _ in range(5))


def measure() -> Iterator[Figure]:
    baseline_s = _median_s("-c", "import numba, pydantic.main, matplotlib.figure")

    def figure(name: str, wall_s: float, limit_s: float) -> Figure:
        detail = f"{wall_s / baseline_s:.2f} x importing Numba, pydantic and matplotlib"
        return Figure(f"{name}, s", wall_s, at_most=limit_s, detail=detail)

    with tempfile.TemporaryDirectory() as cache, tempfile.TemporaryDirectory() as out:
        run = (
            "-m",
            "flatsat",
            "run",
            "horus/pointing",
            "--duration=1",
            "--overwrite",
            "--out",
            out,
        )
        first = cost_of(*run, FLATSAT_CACHE_DIR=cache)
        yield figure("First run, with compilation", first.wall_s, 40)
        yield Figure("First run, peak MB", first.peak_mb, at_most=500)
        yield figure(
            "A later one-second run, report included", _median_s(*run, FLATSAT_CACHE_DIR=cache), 3
        )
    yield figure("--help", _median_s("-m", "flatsat", "--help"), 0.5)
