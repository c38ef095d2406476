"""`flatsat board`."""

import typer

from flatsat.cli.board import check
from flatsat.cli.board.emulate import emulate
from flatsat.cli.board.firmware import firmware
from flatsat.cli.board.ports import ports
from flatsat.cli.board.watch import watch

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
app.command()(ports)
app.command()(watch)
app.command()(emulate)
app.command()(firmware)
app.command("check")(check.check)


@app.callback()
def _board() -> None:
    """Find, watch, emulate and check boards."""
