"""The `flatsat` command. Each subcommand imports what it needs when it runs, so help is quick."""

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

from flatsat import __version__
from flatsat.cli import (
    apart,
    archive,
    board,
    broker,
    calibrate,
    console,
    decode,
    dictionary,
    faults,
    fly,
    listing,
    marker,
    matrix,
    passes,
    pose,
    render,
    run,
    schedule,
    tumble,
)
from flatsat.cli.options import BAD_INPUT
from flatsat_core.errors import InputError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # importing rich would double the time that help takes
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit status: 0 passed, 1 a check failed, 2 bad input.",
)
app.command("run")(run.run)
app.command("console")(console.console)
app.command("fly")(fly.fly)
app.command("flight")(apart.flight)
app.command("ground")(apart.ground)
app.command("passes")(passes.passes)
app.command("schedule")(schedule.schedule)
app.command("archive")(archive.archive)
app.command("decode")(decode.decode)
app.command("dictionary")(dictionary.dictionary)
app.command("list")(listing.scenarios)
app.command("faults")(faults.faults)
app.command("fdir-matrix")(matrix.fdir_matrix)
app.command("pose")(pose.pose)
app.command("tumble")(tumble.tumble)
app.command("render")(render.render)
app.command("calibrate")(calibrate.calibrate)
app.command("marker")(marker.marker)
app.add_typer(board.app, name="board")
app.command("broker")(broker.broker)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"flatsat {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """A whole spacecraft on a desk: flight software, its hardware and physics, and the ground."""


def main() -> None:
    # Imports and compilation make millions of objects that live to the end. Searching them for
    # cycles as often as Python would, and again at exit, takes a fifth of a short run.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    for name in ("stdout", "stderr"):
        # With no standard error, `print` would put warnings among the results.
        if (stream := getattr(sys, name)) is None:
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: SIM115, PTH123
        # A redirected stream on Windows may have no way to spell a character.
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="replace")
    try:
        app(prog_name="flatsat")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(BAD_INPUT)
