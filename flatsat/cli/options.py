"""Arguments, options and an exit status that several subcommands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

BAD_INPUT = 2  # the exit status

ScenarioArgument = Annotated[
    str, typer.Argument(help="A scenario file, or a bundled name such as horus/leop.")
]
RunFolder = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The run folder; by default a new one under runs/."),
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace a run that is already in --out.")
]
StateFolder = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Keep on-board state here, from one run to the next."),
]
ArchiveFile = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Continue this archive, and its queue of commands."),
]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.")]
Seed = Annotated[int | None, typer.Option(help="In place of the scenario's seed.")]
Duration = Annotated[
    float | None, typer.Option(metavar="S", help="Seconds to fly, in place of the scenario's.")
]


def option(name: str, metavar: str, text: str) -> Any:
    """One whose help says what its default is."""
    return typer.Option(name, metavar=metavar, help=text, show_default=False)
