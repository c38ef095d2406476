"""`flatsat board watch`."""

import math
import signal
import sys
from typing import Annotated, Any

import typer

from flatsat.cli.connection_options import ConnectionOptions, with_connection
from flatsat.cli.options import Json
from flatsat_core.errors import InputError

_SLOWEST_HZ, _FASTEST_HZ = 0.01, 1000


@with_connection
def watch(
    where: ConnectionOptions,
    start: Annotated[
        bool, typer.Option("--start", help="Start the board's real units, and stop them after.")
    ] = False,
    rate: Annotated[float, typer.Option(metavar="HZ", help="Of reports, with --start.")] = 5.0,
    duration: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds to watch; until Ctrl-C without it.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Show a board's messages and text. It sends nothing, unless given --start."""
    if duration is not None and not duration > 0:
        raise InputError(f"--duration: must be above 0, not {duration:g}")
    if not _SLOWEST_HZ <= rate <= _FASTEST_HZ:
        raise InputError(f"--rate: must be from {_SLOWEST_HZ} to {_FASTEST_HZ}, not {rate:g}")
    connection, broker = where.resolve()

    import orjson

    from flatsat.watching.decoding import line
    from flatsat.watching.watch import Watch

    def show(record: dict[str, Any]) -> None:
        sys.stdout.write((orjson.dumps(record).decode() if as_json else line(record)) + "\n")
        sys.stdout.flush()

    signals: list[int] = []
    before = {
        number: signal.signal(number, lambda number, _: signals.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        watcher = Watch(connection, broker, show, 1 / rate if start else None)
        watcher.run(duration or math.inf, lambda: bool(signals))
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
