"""`python -m benchmarks [NAME...]`: runs the benchmarks; exit status 1 if a target is missed."""

import importlib
import platform
import sys
from concurrent.futures import ProcessPoolExecutor

from benchmarks.figures import Figure

BENCHMARKS = (
    "pointing",
    "start_up",
    "memory",
    "decoding",
    "cadus",
    "clock",
    "real_time",
    "false_alarms",
    "passes",
    "scheduling",
    "archive",
    "console_desk",
    "console_clients",
    "rendering",
    "meshes",
    "bearing",
    "markers",
    "acquisition",
    "tracking",
    "pose_accuracy",
    "tumble_accuracy",
    "vision_in_flight",
    "close_vision",
    "relative_orbit",
    "allocation",
    "mating",
    "vehicles",
    "coasting",
    "capture",
    "sroc",
)


def _measure(name: str) -> list[Figure]:
    return list(importlib.import_module(f"benchmarks.{name}").measure())


def main(names: list[str]) -> int:
    if unknown := set(names) - set(BENCHMARKS):
        print(f"unknown benchmark {min(unknown)}; choose from {', '.join(BENCHMARKS)}")
        return 2
    print(f"Python {platform.python_version()} on {platform.platform()}")
    missed = False
    for name in names or BENCHMARKS:
        # Each in a new process, since a child's peak memory starts from its parent's.
        with ProcessPoolExecutor(1) as process:
            figures = process.submit(_measure, name).result()
        for figure in figures:
            print(figure, flush=True)
            missed |= not figure.met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
