"""`flatsat archive`."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Annotated, Any

import typer

from flatsat.cli.output import remark, say
from flatsat.writing import ReaderGone, standard_output, whole_file
from flatsat_core.errors import InputError

INTERRUPTED = 130  # as shells report SIGINT

_FORMS = ("csv", "parquet", "jsonl", "ccsds")
_TABLES = "telemetry, events, alarms, commands, packets, contacts or journal"


def _value(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def archive(
    path: Annotated[Path, typer.Argument(help="An archive, a run folder or a state folder.")],
    table: Annotated[
        str | None, typer.Argument(help=f"{_TABLES}. Without one, a summary.", show_default=False)
    ] = None,
    start: Annotated[str | None, _value("T", "ISO 8601, or seconds since the epoch.")] = None,
    end: Annotated[str | None, _value("T", "The same; it is included.")] = None,
    name: Annotated[
        list[str] | None, _value("LIST", "Only these, as power.charge,adcs.*; * and ? match.")
    ] = None,
    run: Annotated[int | None, _value("N", "Of several runs; by default the latest.")] = None,
    out: Annotated[
        Path | None, _value("FILE", "Export to .csv, .parquet or .jsonl; packets also to .ccsds.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace --out.")] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print JSON: the summary, or a line for each row.")
    ] = False,
) -> None:
    """Summarise, query or export what the ground has archived."""
    from ground.archive import Archive
    from ground.archive.export import write_table
    from ground.archive.summary import summarise, summary_lines
    from ground.archive.tables import Selection, open_table

    form = _form(out, as_csv, as_json)
    reader = Archive(path, run)
    if not (table or start or end or name or out or as_csv):
        summary = summarise(reader)
        say(json.dumps(summary, indent=2) if as_json else "\n".join(summary_lines(summary)))
        return
    table = (table or ("packets" if form == "ccsds" else "telemetry")).lower()
    if form == "ccsds" and table != "packets":
        raise InputError(f"{out}: only packets can be exported as .ccsds")
    if run is None and len(runs := reader.runs) > 1:
        remark(f"Run {runs[-1].number}, the latest of {len(runs)}; see --run.")
    names = [each.strip() for given in name or () for each in given.split(",") if each.strip()]
    try:
        with (
            open_table(reader, table, Selection(start, end, names)) as opened,
            _exported(out, overwrite, reader.path) if out else _printed() as file,
        ):
            rows = write_table(opened, form, file)
    except KeyboardInterrupt:
        raise typer.Exit(INTERRUPTED) from None
    except ReaderGone:
        return
    if out:
        remark(f"Wrote {rows:,} row{'s' * (rows != 1)} of {table} to {out}.")
    elif not rows:
        remark(f"No row of {table} matches.")


def _form(out: Path | None, as_csv: bool, as_json: bool) -> str:
    if as_csv and as_json:
        raise InputError("--csv: cannot go with --json")
    asked = "csv" if as_csv else "jsonl" if as_json else None
    if out is None:
        return asked or "text"
    if (form := out.suffix.lower()[1:]) not in _FORMS:
        raise InputError(f"{out}: its name must end in .csv, .parquet, .jsonl or .ccsds")
    if asked not in (None, form):
        raise InputError(f"{out}: its name gives the format; leave out --csv and --json")
    return form


@contextmanager
def _exported(out: Path, overwrite: bool, source: Path) -> Iterator[IO[bytes]]:
    with whole_file(out) as file:
        if out.exists() and out.samefile(source):
            raise InputError(f"{out}: is the archive itself; give --out another name")
        if out.exists() and not overwrite:
            raise InputError(f"{out}: already exists; choose another name, or --overwrite")
        yield file


@contextmanager
def _printed() -> Iterator[IO[bytes]]:
    with standard_output() as out:
        yield out.buffer
