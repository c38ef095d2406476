"""What further vehicles add to a control cycle: stowed and off, and free and flying."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import flatsat
from benchmarks.figures import Figure
from flatsat.results import RunProgress

SIMULATED_S = 300.0
ROUNDS = 3
STOWED = 5

_FREE = "relative.position_m = [0, {}000, 0]"
_STOWED = "berth.position_m = [{}, 0, 2]"


def _cycle_s(count: int, place: str) -> float:
    """CPU time for each cycle of horus/pointing, with this many more of HORUS."""
    text = 'extends = "horus/pointing"\nchecks = []\ntruth_period_s = 60\n'
    for i in range(1, count + 1):
        text += f'[overrides.vehicles.horus_{i}]\nmission = "horus"\n{place.format(i)}\n'
        text += f'overrides = {{ link.spacecraft_id = {100 + i}, boot_mode = "imaging" }}\n'
    marks: list[tuple[float, float]] = []

    def mark(progress: RunProgress) -> None:
        marks.append((progress.simulated_s, time.process_time()))

    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "scenario.toml").write_text(text, encoding="utf-8")
        duration_s = SIMULATED_S * (1 if count else 10)
        result = flatsat.run(path, duration_s=duration_s, out=Path(folder) / "run", progress=mark)
    (first_s, began_s), (last_s, ended_s) = marks[0], marks[-1]
    cycles = result.control_cycles * (last_s - first_s) / result.simulated_s
    return (ended_s - began_s) / cycles


def measure() -> Iterator[Figure]:
    cases = (0, _FREE), (STOWED, _STOWED), (4, _FREE), (19, _FREE)
    rounds = [[_cycle_s(*case) for case in cases] for _ in range(ROUNDS)]
    alone_s, stowed_s, five_s, twenty_s = map(min, zip(*rounds, strict=True))
    for name, each_s in (
        ("a stowed vehicle that is off", (stowed_s - alone_s) / STOWED),
        ("each of 5 free vehicles", five_s / 5),
        ("each of 20 free vehicles", twenty_s / 20),
    ):
        detail = f"{each_s * 1e6:.0f} against {alone_s * 1e6:.0f} us a cycle"
        yield Figure(f"{name}, over one alone", each_s / alone_s, detail=detail)
