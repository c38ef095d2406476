"""`flatsat run`."""

from pathlib import Path
from typing import Annotated

import typer

from flatsat.cli.options import Duration, Json, ScenarioArgument, Seed

CHECK_FAILED = 1


def run(
    scenario: ScenarioArgument,
    seed: Seed = None,
    duration: Duration = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The run folder; by default a new one under runs/."),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace a run that is already in --out.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Fly a scenario in closed loop, judge it on truth, and write a report."""
    from flatsat.cli.terminal import flight_progress, print_verdict
    from flatsat.run_folder import result_json
    from flatsat.runner import run as fly

    with flight_progress() as progress:
        result = fly(
            scenario,
            seed=seed,
            duration_s=duration,
            out=out,
            overwrite=overwrite,
            progress=progress,
        )
    if as_json:
        print(result_json(result), end="")
    else:
        print_verdict(result)
    if not result.passed:
        raise typer.Exit(CHECK_FAILED)
