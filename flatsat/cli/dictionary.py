"""`flatsat dictionary`."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from flatsat.cli.fly import Frames, KeyFile, NoSecurity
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
    yamcs: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write a Yamcs configuration to a folder.")
    ] = None,
    ports: Annotated[
        str | None,
        typer.Option(
            metavar="A,B,C", help="Yamcs's web port and its links' two: 8090,10015,10025."
        ),
    ] = None,
    frames: Frames = False,
    cltus: Annotated[bool, typer.Option("--cltus", help="Frames, with CLTUs up.")] = False,
    keys: KeyFile = None,
    no_security: NoSecurity = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier Yamcs configuration.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Show a mission's commands, telemetry and events, or export them as XTCE or for Yamcs."""
    from flatsat import reference
    from flatsat_core.mission.xtce import to_xtce

    if xtce == "-" and as_json:
        raise InputError("--xtce - and --json both want standard output; give --xtce a file")
    if yamcs is None and (ports or frames or cltus or keys or no_security):
        raise InputError("--ports, --frames, --cltus, --keys and --no-security go with --yamcs DIR")
    spacecraft = reference.load_spacecraft(mission)
    name, entries = spacecraft.mission.name, spacecraft.dictionary
    if xtce == "-":
        sys.stdout.buffer.write(to_xtce(entries, name))
    elif xtce is not None:
        _write(Path(xtce).expanduser(), to_xtce(entries, name))
        print(f"Wrote {xtce}: {reference.summary(entries, name)}", file=sys.stderr)
    if yamcs is not None:
        from flatsat.link_options import LinkOptions
        from flatsat.yamcs import Ports, write_configuration
        from flatsat.yamcs.next_steps import next_steps
        from ground.front_end import Layers

        link = LinkOptions(Layers(frames, cltus), keys, no_security)
        folder, chosen = yamcs.expanduser(), Ports.parse(ports) if ports else Ports()
        flown = link.apply(spacecraft.mission)
        write_configuration(folder, flown, entries, link.layers, chosen, overwrite)
        steps = next_steps(folder, mission, flown, link, chosen)
        print(steps, file=sys.stderr if as_json or xtce == "-" else sys.stdout)
    if as_json:
        print(json.dumps(reference.as_json(entries, name), allow_nan=False))
    elif xtce is None and yamcs is None:
        reference.print_tables(entries, name)


def _write(path: Path, document: bytes) -> None:
    if path.suffix.lower() in (".toml", ".py"):
        raise InputError(f"{path}: looks like a mission's own file; name an .xml file for --xtce")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(document)
    except OSError as error:
        raise InputError(f"{path}: cannot write the XTCE: {error.strerror or error}") from None
