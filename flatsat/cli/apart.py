"""`flatsat flight` and `flatsat ground`."""

import signal
import sys
import threading
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated

import typer

from flatsat.cli.connection_options import ConnectionOptions, with_connection
from flatsat.cli.options import ArchiveFile, ScenarioArgument
from flatsat_core.errors import InputError

FAILED = 1

State = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Keep state here, through a restart or to the next run."),
]
Stay = Annotated[bool, typer.Option("--stay", help="When a run ends, wait for the next one.")]


@with_connection
def flight(
    scenario: ScenarioArgument, where: ConnectionOptions, state: State = None, stay: Stay = False
) -> None:
    """Be the flight computer of a bench's run, until that ends."""
    _join("flight_computer", scenario, where, state, stay)


@with_connection
def ground(
    scenario: ScenarioArgument,
    where: ConnectionOptions,
    state: State = None,
    archive: ArchiveFile = None,
    stay: Stay = False,
) -> None:
    """Be the ground of a bench's run, and follow its procedure, until that ends."""
    _join("ground_segment", scenario, where, state, stay, archive)


def _say(line: str) -> None:
    with suppress(OSError):
        print(line, file=sys.stderr, flush=True)


def _join(
    table: str,
    scenario: str,
    where: ConnectionOptions,
    state: Path | None,
    stay: bool,
    archive: Path | None = None,
) -> None:
    stop = threading.Event()
    with ExitStack() as stack:
        for number in signal.SIGINT, signal.SIGTERM:
            stack.callback(signal.signal, number, signal.signal(number, lambda *_: stop.set()))

        from flatsat.apart.follower import Failed
        from flatsat.apart.joining import join
        from flatsat.loading import load_scenario
        from flatsat_core.link.board.messages import Peer

        plan = load_scenario(scenario)
        mission = plan.spacecraft.mission
        own = getattr(mission, table)
        # A topic in the file serves both ends, but a serial port there is the bench's end.
        if not (where.target or where.serial or where.mqtt or (own and own.mqtt)):
            way_out = "give this end's serial port" if own else "give --serial PORT or --mqtt TOPIC"
            raise InputError(f"{scenario}: no [{table}] table names an MQTT topic; {way_out}")
        connection, broker = where.resolve(own, mission.broker)
        peer = Peer.FLIGHT_COMPUTER if table == "flight_computer" else Peer.GROUND
        try:
            join(plan, peer, connection, broker, state, stay, stop, _say, archive)
        except Failed as failure:
            _say(str(failure))
            raise typer.Exit(FAILED) from None
