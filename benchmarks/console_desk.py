"""What the console's views cost the flight, in processor time. No server or browser is running."""

import asyncio
import pickle
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import flatsat
from benchmarks.figures import Figure
from flatsat.rehearsal import operations
from flatsat.rehearsal.flying import fly
from flatsat.rehearsal.line import Setup
from ground.console.contract import Handlers, Role, Who

SCENARIO, SKIPPED_S = "horus/pointing", 7200.0
DRILL, IN_CONTACT_S, WATCHED_S = "horus/drill-safe-mode", 150.0, 10.0

_INSTRUCTOR = Who("instructor", Role.INSTRUCTOR)


class _Line:
    """Skips to a time, and then flies on at speed 1 for a while."""

    def __init__(self, skip_to_s: float, watched_s: float) -> None:
        self.skip_cpu_s = self.watch_cpu_s = 0.0
        self._skip_to_s, self._watched_s = skip_to_s, watched_s

    def publish(self, topic: Any, view: Any, /) -> None:
        pickle.dumps(view)

    def serve(self, handlers: Handlers, on_hangup: Callable[[], None]) -> None:
        self._handlers, self._hang_up = handlers, on_hangup

    def ready(self, folder: Path, archive: Path) -> None:
        self._task = asyncio.create_task(self._instruct())

    def stop_serving(self) -> None:
        pass

    async def _instruct(self) -> None:
        began_s = time.process_time()
        self._handlers[operations.SKIP](operations.Skip(to_s=self._skip_to_s), _INSTRUCTOR)
        await asyncio.sleep(self._skip_to_s)
        self.skip_cpu_s = time.process_time() - began_s
        await asyncio.sleep(self._watched_s)
        self.watch_cpu_s = time.process_time() - began_s - self.skip_cpu_s
        self._hang_up()


def _alone_cpu_s(folder: Path) -> float:
    """From the first block of truth to the last, scaled to the whole flight."""
    marks: list[tuple[float, float]] = []
    flatsat.run(
        SCENARIO,
        duration_s=SKIPPED_S,
        out=folder,
        overwrite=True,
        progress=lambda progress: marks.append((progress.simulated_s, time.process_time())),
    )
    (first_s, first_cpu_s), (last_s, last_cpu_s) = marks[0], marks[-1]
    return (last_cpu_s - first_cpu_s) * SKIPPED_S / (last_s - first_s)


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        alone_s = _alone_cpu_s(folder)
        skipping, watching = _Line(SKIPPED_S, 0.0), _Line(IN_CONTACT_S, WATCHED_S)
        fly(Setup(SCENARIO, duration_s=SKIPPED_S + 1, out=folder, overwrite=True), skipping)
        fly(Setup(DRILL, out=folder, overwrite=True), watching)
    speeds = SKIPPED_S / skipping.skip_cpu_s, SKIPPED_S / alone_s
    yield Figure(
        "console: speed of a skip / of flatsat run",
        speeds[0] / speeds[1],
        at_least=0.7,
        detail="{:.0f} and {:.0f} times real time".format(*speeds),
    )
    yield Figure(
        "console: share of a core at speed 1, in contact",
        watching.watch_cpu_s / WATCHED_S,
        at_most=0.1,
        detail="the flight, the archive and the views",
    )
