"""`flatsat console`."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from flatsat.cli.options import ArchiveFile, Duration, Overwrite, RunFolder, Seed, StateFolder
from flatsat.cli.output import say
from flatsat_core.errors import InputError

_SQLITE = b"SQLite format 3"


def console(
    scenario: Annotated[
        str,
        typer.Argument(
            metavar="SCENARIO",
            help="A scenario, by file or bundled name; or a run folder or archive to replay.",
        ),
    ],
    port: Annotated[
        int | None, typer.Option(metavar="N", help="By default 8350 if it is free; 0 for any.")
    ] = None,
    speed: Annotated[
        float | None, typer.Option(metavar="X", help="Start at X times real time.")
    ] = None,
    paused: Annotated[bool, typer.Option("--paused", help="Start paused.")] = False,
    seed: Seed = None,
    duration: Duration = None,
    out: RunFolder = None,
    overwrite: Overwrite = False,
    state: StateFolder = None,
    archive: ArchiveFile = None,
    run: Annotated[
        int | None, typer.Option(metavar="N", help="Replay this run of an archive, not its latest.")
    ] = None,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Beyond loopback, tokens are demanded.")
    ] = "127.0.0.1",
    allow_host: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A further name of this machine, or of its proxy."),
    ] = None,
    tokens: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Demand these tokens: lines of ROLE TOKEN [NAME]."),
    ] = None,
    tls_certificate: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Serve HTTPS, with this PEM certificate.")
    ] = None,
    tls_key: Annotated[Path | None, typer.Option(metavar="FILE", help="Its private key.")] = None,
) -> None:
    """Rehearse in a browser, with an instructor; or replay an archive."""
    import asyncio

    from flatsat.rehearsal.line import Setup
    from flatsat.rehearsal.serving import rehearse, replay
    from flatsat_core.pacing import Pace
    from ground.console.web.listening import listen

    setup = Setup(scenario, seed, duration, speed, paused, out, overwrite, state, archive)
    replaying = _is_archive(Path(scenario))
    if replaying and setup != Setup(scenario, speed=speed, paused=paused):
        raise InputError(f"{scenario}: is replayed, so it takes no option that sets up a flight")
    if run is not None and not replaying:
        raise InputError(f"--run: goes with an archive, which {scenario} is not")
    checked_speed = Pace(1.0 if speed is None else speed).speed
    listener = listen(host, port, allow_host or (), tokens, tls_certificate, tls_key)

    def announce() -> None:
        say(f"The console is at {listener.url}")
        for token, grant in listener.made_tokens.items():
            say(f"  {grant.role.label + ' token:':18}{token}")
        if listener.in_the_clear:
            _note("Without --tls-certificate, tokens and commands cross the network unencrypted.")
        _note("Ctrl-C ends the session.")

    with listener.socket:
        asyncio.run(
            replay(Path(scenario), run, checked_speed, paused, listener, announce)
            if replaying
            else rehearse(setup, listener, announce, _note)
        )


def _is_archive(path: Path) -> bool:
    with suppress(OSError, ValueError):
        if path.is_dir():
            return any(path.glob("*.sqlite"))
        if path.is_file():
            with path.open("rb") as file:
                if file.read(len(_SQLITE)) == _SQLITE:
                    return True
    return path.suffix.lower() == ".sqlite"


def _note(text: str) -> None:
    with suppress(OSError):  # the terminal has been closed
        print(text, file=sys.stderr, flush=True)
