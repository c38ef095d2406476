"""reaver/capture over seeds: passes, safe aborts, the worst errors at capture, and its time.

`python -m benchmarks.capture [--seeds N] [--first-seed N]` runs it alone. A seed takes a minute.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import flatsat
from benchmarks.figures import Figure

SEEDS, FIRST_SEED = 20, 1000
SEEDS_TO_A_MISS, LONGEST_S = 20, 180.0
_SHOWN = ("REQ-ACS-M3", "REQ-ACS-M7", "REQ-ACS-M8", "REQ-ACS-M9", "REQ-ACS-M10", "delta-v")
# A flight that does not pass is safe if these hold. "flight" appears only after a collision.
_SAFE = ("go-first", "kos1", "retreat", "apps")


def failures(run: flatsat.RunResult) -> list[str]:
    return [check.id for check in run.checks if check.verdict == "fail"]


def is_safe_abort(run: flatsat.RunResult) -> bool:
    failed = set(failures(run))
    return "captured" in failed and not failed & {"flight", *_SAFE}


def measure(
    seeds: int = SEEDS, first_seed: int = FIRST_SEED, say: Callable[[str], None] = lambda _: None
) -> Iterator[Figure]:
    runs, spent_s = [], []
    for seed in range(first_seed, first_seed + seeds):
        began_s = time.process_time()
        with tempfile.TemporaryDirectory() as folder:
            runs.append(run := flatsat.run("reaver/capture", seed=seed, out=Path(folder) / "run"))
        spent_s.append(time.process_time() - began_s)
        say(f"seed {seed}: {spent_s[-1]:.0f} s, {', '.join(failures(run)) or 'passed'}")
    passed = [run for run in runs if run.passed]
    aborted = [run.seed for run in runs if is_safe_abort(run)]
    others = [run.seed for run in runs if not run.passed and run.seed not in aborted]
    least = seeds - seeds // SEEDS_TO_A_MISS
    yield Figure("Seeds of reaver/capture that pass", len(passed), least, detail=f"of {seeds}")
    yield Figure("Seeds that end in a safe abort", len(aborted), detail=str(aborted or ""))
    yield Figure("Seeds that do neither", len(others), at_most=0, detail=str(others or ""))
    captures = [run for run in runs if "captured" not in failures(run)]
    for check in captures[0].checks if captures else ():
        if check.id.startswith(_SHOWN):
            found = [
                each.measured for run in captures for each in run.checks if each.id == check.id
            ]
            values = [np.inf if value is None else value for value in found]
            name = f"Capture, {check.id}, worst seed, {check.unit}"
            yield Figure(name, max(values), None, check.limit, f"median {np.median(values):.3g}")
    detail = f"median {np.median(spent_s):.0f}"
    yield Figure("Capture, processor time, worst seed, s", max(spent_s), None, LONGEST_S, detail)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=SEEDS)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    arguments = parser.parse_args()
    if arguments.seeds < 1:
        parser.error("--seeds must be at least 1")
    missed = False
    for figure in measure(arguments.seeds, arguments.first_seed, lambda s: print(s, flush=True)):
        print(figure, flush=True)
        missed |= not figure.met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
