"""`flatsat board check`."""

import json
import signal
import sys
import time
from collections import Counter
from typing import TYPE_CHECKING, Annotated

import typer

from flatsat.cli.connection_options import ConnectionOptions, validated, with_connection
from flatsat.cli.options import Json
from flatsat_core.errors import InputError

if TYPE_CHECKING:
    from flatsat_core.link.transports.wire import Wire
    from hil.boards.check import Findings, Verdict

CHECK_FAILED = 1

# What is left out for these reasons is everything else, and not worth a line each.
_FATAL = ("`hello`", "`version`", "`sync`", "`units`", "the board stopped")
_WORDS = {"pass": "pass", "fail": "FAIL", "left-out": "left out", "not-applicable": "n/a"}
_COLOURS = {"pass": "green", "fail": "red", "left-out": "yellow"}


@with_connection
def check(
    where: ConnectionOptions,
    listen: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Of the broker that is started if none is given."),
    ] = None,
    port: Annotated[int | None, typer.Option(metavar="N", help="Its port, if not 1883.")] = None,
    move: Annotated[
        bool, typer.Option("--move", help="Let actuators move, to check that they go safe.")
    ] = False,
    wait: Annotated[float, typer.Option(metavar="S", help="For the board to appear.")] = 10.0,
    patience: Annotated[float, typer.Option(metavar="S", help="For each answer.")] = 5.0,
    clock_tolerance: Annotated[
        float, typer.Option(metavar="SHARE", help="By which its clock's rate may be off.")
    ] = 0.25,
    as_json: Json = False,
) -> None:
    """Check a board against the board protocol."""
    limits = {"wait": wait, "patience": patience, "clock-tolerance": clock_tolerance}
    for name, value in limits.items():
        if not 0 < value <= 3600:
            raise InputError(f"--{name}: must be above 0 and at most 3600, not {value:g}")
    connection, broker = where.resolve()
    if listen is not None or port is not None:
        if connection.serial or broker.host:
            raise InputError("--listen and --port are for --mqtt without a broker of your own")
        settings = broker.model_dump() | {"listen": listen, "port": port}
        broker = validated(type(broker), settings, port="port")

    from contextlib import ExitStack

    from flatsat_core.link.transports.broker import serving
    from flatsat_core.link.transports.opening import open_wire
    from hil.boards.check import Options, check_board

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the board is stopped
    with ExitStack() as stack:
        if connection.mqtt and not broker.host:
            broker = stack.enter_context(serving(broker))
            _say(f"Started a broker on {listen or broker.host}, port {broker.port}.")
        wire = stack.enter_context(open_wire(connection, broker, bench=True))
        if peer_port := getattr(wire, "peer_port", None):
            _say(f"The board's end is {peer_port}")
        else:
            _await_opening(wire, wait)
        options = Options(move, wait, patience, clock_tolerance)
        findings = check_board(wire, options, lambda verdict: _show(verdict, as_json))
    typer.echo(_summary(findings), err=as_json)
    if as_json:
        print(json.dumps(findings.as_json()))
    if not findings.passed:
        raise typer.Exit(CHECK_FAILED)


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def _await_opening(wire: "Wire", wait_s: float) -> None:
    began_s, told = time.monotonic(), False
    while problem := wire.problem:
        waited_s = time.monotonic() - began_s
        if waited_s > wait_s:
            raise InputError(f"{wire.place}: {problem}")
        if waited_s > 0.5 and not told:
            _say(f"{wire.place}: {problem}. Trying for {wait_s:g} s.")
            told = True
        time.sleep(0.02)


def _show(verdict: "Verdict", on_standard_error: bool) -> None:
    if verdict.verdict == "left-out" and verdict.seen.startswith(_FATAL):
        return
    word = typer.style(f"{_WORDS[verdict.verdict]:8}", fg=_COLOURS.get(verdict.verdict))
    typer.echo(f"{word}  {verdict.id:20}  {verdict.seen}", err=on_standard_error)
    if verdict.advice:
        typer.echo(f"{'':32}{verdict.advice}", err=on_standard_error)


def _summary(findings: "Findings") -> str:
    counts = Counter(check.verdict for check in findings.checks)
    return (
        f"{'PASSED' if findings.passed else 'FAILED'} {findings.place}: {counts['pass']} passed, "
        f"{counts['fail']} failed, {counts['left-out']} left out"
    )
