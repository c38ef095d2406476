"""Control cycles a second of horus/pointing, beside Basilisk's four-wheel pointing loop."""

import tempfile
from collections.abc import Iterator
from statistics import median

import flatsat
from benchmarks import basilisk_pointing
from benchmarks.figures import Figure

SIMULATED_S = 10_800.0
ROUNDS = 5


def _cycles_per_second() -> float:
    with tempfile.TemporaryDirectory() as folder:
        result = flatsat.run("horus/pointing", duration_s=SIMULATED_S, out=folder)
    if not result.passed:
        raise AssertionError("horus/pointing failed its checks")
    return result.control_cycles / result.wall_s


def measure() -> Iterator[Figure]:
    # In turns, so that a change in the machine's load falls on both.
    rounds = [
        (_cycles_per_second(), basilisk_pointing.cycles_per_second(SIMULATED_S))
        for _ in range(ROUNDS)
    ]
    ours, theirs = (median(rates) for rates in zip(*rounds, strict=True))
    detail = f"{1e6 / ours:.1f} against {1e6 / theirs:.1f} us a cycle"
    yield Figure(
        "horus/pointing, cycles a second over Basilisk's", ours / theirs, 1 / 6, None, detail
    )
    yield Figure("horus/pointing, times real time", ours / basilisk_pointing.RATE_HZ)
