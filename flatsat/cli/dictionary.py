"""`flatsat dictionary`."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from flatsat.cli.options import Json
from flatsat_core.errors import InputError


def dictionary(
    mission: Annotated[
        str, typer.Argument(help="A mission or scenario file, or a bundled name such as horus.")
    ],
    xtce: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Write XTCE 1.2 to a file; - for standard output."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Show a mission's commands, telemetry and events, or export them as XTCE."""
    from flatsat import reference
    from flatsat_core.mission.xtce import to_xtce

    if xtce == "-" and as_json:
        raise InputError("--xtce - and --json both want standard output; give --xtce a file")
    spacecraft = reference.load_spacecraft(mission)
    name, entries = spacecraft.mission.name, spacecraft.dictionary
    if xtce == "-":
        sys.stdout.buffer.write(to_xtce(entries, name))
    elif xtce is not None:
        _write(Path(xtce).expanduser(), to_xtce(entries, name))
        print(f"Wrote {xtce}: {reference.summary(entries, name)}", file=sys.stderr)
    if as_json:
        print(json.dumps(reference.as_json(entries, name), allow_nan=False))
    elif xtce is None:
        reference.print_tables(entries, name)


def _write(path: Path, document: bytes) -> None:
    if path.suffix.lower() in (".toml", ".py"):
        raise InputError(f"{path}: looks like a mission's own file; name an .xml file for --xtce")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(document)
    except OSError as error:
        raise InputError(f"{path}: cannot write the XTCE: {error.strerror or error}") from None
