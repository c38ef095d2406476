"""horus/inspection: its errors over seeds, and the control cycle's jitter with vision on and off.

`python -m benchmarks.vision_in_flight [--seeds N] [--duration S]` runs it alone.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import flatsat
from benchmarks.figures import Figure

SEEDS, FIRST_SEED, DURATION_S = 10, 1000, 60.0
JITTER_MS, TIMES_WITHOUT = 2.0, 2.0
_PACED = """
extends = "horus/inspection"
remove = ["procedure"]
overrides.control_rate_hz = 100
overrides.vision.on_at_boot = {on}
checks = [
    {{ id = "late", measure = "vision_late_results", at_most = 0 }},
    {{ id = "used", measure = "vision_frames_used", statistic = "final", at_least = 0 }},
]
"""


def _fly(text: str, **options: Any) -> flatsat.RunResult:
    with tempfile.TemporaryDirectory() as name:
        (scenario := Path(name) / "scenario.toml").write_text(text, "utf-8")
        return flatsat.run(scenario, out=Path(name) / "run", say=lambda line: None, **options)


def errors(seeds: int) -> Iterator[Figure]:
    runs, spent_s = [], []
    for seed in range(FIRST_SEED, FIRST_SEED + seeds):
        began_s = time.process_time()
        runs.append(_fly('extends = "horus/inspection"', seed=seed))
        spent_s.append(time.process_time() - began_s)
    failed = [str(run.seed) for run in runs if not run.passed]
    detail = f"of {seeds}: {', '.join(failed)}"
    yield Figure("Seeds of horus/inspection that fail", len(failed), at_most=0, detail=detail)
    for checks in zip(*(run.checks for run in runs), strict=False):
        if (check := checks[0]).measure.startswith("vision_"):
            values = [np.inf if each.measured is None else each.measured for each in checks]
            name = f"Inspection, {check.id}, worst seed {check.unit}"
            yield Figure(name, max(values), None, check.limit, f"median {np.median(values):.3g}")
    yield Figure("Inspection, processor time, s", float(np.median(spent_s)), at_most=60)


def jitter(duration_s: float) -> Iterator[Figure]:
    limit_ms = None
    for on, words in ("false", "vision stopped"), ("true", "vision on"):
        result = _fly(_PACED.format(on=on), speed=1, duration_s=duration_s)
        timing = result.timing
        assert timing and timing.jitter and timing.busy
        for name, spread, most_ms in (
            ("Jitter", timing.jitter, limit_ms),
            ("Busy", timing.busy, None),
        ):
            detail = f"50% {spread.p50_ms:.3g}, max {spread.max_ms:.3g}"
            yield Figure(
                f"{name} at 100 Hz, {words}, 99%, ms", spread.p99_ms, None, most_ms, detail
            )
        detail = f"of {timing.jitter.count:,} cycles"
        yield Figure(f"Overruns, {words}", timing.overruns or 0, detail=detail)
        limit_ms = max(JITTER_MS, TIMES_WITHOUT * timing.jitter.p99_ms)
    late, used = (check.measured or 0 for check in result.checks[:2])
    yield Figure("Late results of vision", late, detail=f"of {used:.0f}")


def measure(seeds: int = SEEDS, duration_s: float = DURATION_S) -> Iterator[Figure]:
    if seeds:
        yield from errors(seeds)
    if duration_s:
        yield from jitter(duration_s)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=SEEDS, help="0 leaves the errors out")
    parser.add_argument("--duration", type=float, default=DURATION_S, help="of each paced flight")
    arguments = parser.parse_args()
    missed = False
    for figure in measure(arguments.seeds, arguments.duration):
        print(figure, flush=True)
        missed |= not figure.met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
