"""`flatsat run`."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from types import FrameType
from typing import Annotated

import typer

from flatsat.cli.options import (
    ArchiveFile,
    Duration,
    Json,
    Overwrite,
    RunFolder,
    ScenarioArgument,
    Seed,
    StateFolder,
)

CHECK_FAILED = 1
INTERRUPTED = 130  # as shells report SIGINT


def run(
    scenario: ScenarioArgument,
    seed: Seed = None,
    duration: Duration = None,
    out: RunFolder = None,
    overwrite: Overwrite = False,
    state: StateFolder = None,
    archive: ArchiveFile = None,
    speed: Annotated[
        float | None,
        typer.Option(metavar="X", help="Keep to X times real time; with boards, 1 by default."),
    ] = None,
    lockstep: Annotated[
        bool, typer.Option("--lockstep", help="Wait for every answer of every board.")
    ] = False,
    replay: Annotated[
        Path | None,
        typer.Option(metavar="RUN", help="Let an earlier run's recording stand for the boards."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Fly a scenario, judge it on truth, and write a report."""
    from flatsat.cli.terminal import flight_progress, print_verdict
    from flatsat.run_folder import result_json
    from flatsat.runner import run as fly

    try:
        # What a user's procedure or app prints is progress, and must not mix with the verdict.
        with _stoppable(), flight_progress() as (progress, say), redirect_stdout(sys.stderr):
            result = fly(
                scenario,
                seed=seed,
                duration_s=duration,
                out=out,
                overwrite=overwrite,
                state=state,
                archive=archive,
                speed=speed,
                lockstep=lockstep or None,
                replay=replay,
                progress=progress,
                say=say,
            )
    except KeyboardInterrupt as interrupt:
        print("Interrupted.", *getattr(interrupt, "__notes__", ()), file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None
    if as_json:
        print(result_json(result), end="")
    else:
        print_verdict(result)
    if not result.passed:
        raise typer.Exit(CHECK_FAILED)


@contextmanager
def _stoppable() -> Iterator[None]:
    """SIGTERM does as Ctrl-C does, so that boards are left safe and what was flown is written."""

    def interrupt(number: int, frame: FrameType | None) -> None:
        handler = signal.getsignal(signal.SIGINT)  # in flight, the loop's own
        (handler if callable(handler) else signal.default_int_handler)(signal.SIGINT, frame)

    before = signal.signal(signal.SIGTERM, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
