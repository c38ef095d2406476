"""`flatsat board`."""

import typer

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None)


@app.callback()
def _board() -> None:
    """Find, watch, emulate and check boards."""
