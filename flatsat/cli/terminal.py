"""What a run shows in the terminal: progress on standard error, the verdict on standard output."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn
from rich.table import Table
from rich.text import Text

from flatsat.report import wording
from flatsat.results import RunProgress, RunResult
from flatsat_core.kernel import on_first_compile

_COLOURS = {"pass": "green", "fail": "bold red", "expected-fail": "yellow"}
_LOG_PERIOD_S = 10.0


@contextmanager
def flight_progress() -> Iterator[Callable[[RunProgress], None]]:
    """A live bar in a terminal; in a log, a line at each change of mode and every few seconds."""
    console = Console(stderr=True, markup=False, highlight=False)
    bar = Progress(
        BarColumn(bar_width=30),
        TaskProgressColumn(),
        TextColumn("{task.description}", markup=False),
        console=console,
        transient=True,
        disable=not console.is_terminal,
        refresh_per_second=5,
    )
    task = bar.add_task("starting", total=1.0)
    logged = ("", 0.0)

    def show(progress: RunProgress) -> None:
        nonlocal logged
        speed = progress.simulated_s / max(progress.wall_s, 1e-9)
        text = f"{wording.clock(progress.simulated_s)}  {progress.mode}  {speed:,.0f}x real time"
        done = progress.simulated_s / progress.duration_s
        bar.update(task, completed=done, description=text)
        now_s = time.monotonic()
        if bar.disable and (progress.mode != logged[0] or now_s - logged[1] > _LOG_PERIOD_S):
            logged = (progress.mode, now_s)
            console.print(f"{done:4.0%}  {text}")

    def announce() -> None:
        console.print("Compiling for this machine. This happens once, and takes up to a minute.")

    with on_first_compile(announce), bar:
        yield show


def print_verdict(result: RunResult) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    table = Table("Check", "Measured", "Limit", "Verdict", box=box.SIMPLE_HEAD, pad_edge=False)
    for check in result.checks:
        limit = wording.limit(check).replace("≤", "<=").replace("≥", ">=")
        verdict = Text(check.verdict, _COLOURS[check.verdict])
        table.add_row(wording.writable(check.id), wording.measured(check), limit, verdict)
    console.print(table if result.checks else "The scenario has no checks, so nothing was judged.")
    notes = [f"{check.id}: {check.note}" for check in result.checks if check.note]
    for note in (*notes, *result.notes):
        console.print(wording.writable(note), soft_wrap=True)
    speed = result.simulated_s / max(result.wall_s, 1e-9)
    console.print(
        Text("PASSED", "bold green") if result.passed else Text("FAILED", "bold red"),
        f"{result.scenario}, seed {result.seed}: flew {wording.clock(result.simulated_s)} "
        f"in {result.wall_s:.1f} s, {speed:,.0f}x real time",
        soft_wrap=True,
    )
    console.print(f"Report: {result.folder / 'report.html'}", soft_wrap=True)
