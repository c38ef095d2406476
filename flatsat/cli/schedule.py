"""`flatsat schedule`."""

from pathlib import Path
from typing import Annotated

import typer

from flatsat.cli.options import Json, option
from flatsat.cli.output import remark, warn
from flatsat.cli.run import CHECK_FAILED


def schedule(
    fleet: Annotated[
        str, typer.Argument(help="A fleet file, or horus/constellation or reaver/tugs.")
    ],
    start: Annotated[
        str | None, option("--start", "TIME", "In place of the fleet's; ISO 8601, or now.")
    ] = None,
    hours: Annotated[float | None, option("--hours", "H", "In place of the fleet's.")] = None,
    outage: Annotated[
        list[str] | None,
        option(
            "--outage",
            "STATION[:ANTENNA][,START[,END]]",
            "A station or antenna that is out; by default from now on. May be repeated.",
        ),
    ] = None,
    replan: Annotated[
        Path | None, option("--replan", "PLAN", "Change this plan file as little as can be.")
    ] = None,
    now: Annotated[
        str | None, option("--now", "TIME", "For --replan: what lies before it stays.")
    ] = None,
    form: Annotated[
        str | None, option("--format", "FORM", "To print: table, json, csv or ics.")
    ] = None,
    out: Annotated[
        list[Path] | None,
        option("--out", "FILE", "A .json, .csv, .ics, .txt, .png, .svg or .pdf. May be repeated."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Assign the antennas of many stations to a fleet. Exit status 1 if a need is not met."""
    from flatsat.passes import outputs
    from flatsat.scheduling import texts
    from flatsat.scheduling.request import planned

    printed = outputs.printed_form(form, as_json)
    files = [path.expanduser() for path in out or ()]
    plan, problem = planned(fleet, start, hours, outage or (), replan, now, files)
    for path in files:
        if outputs.is_picture(path):
            from flatsat.scheduling.gantt import as_picture

            outputs.write_whole(path, [as_picture(plan, problem, outputs.form_of(path))])
        else:
            outputs.write_whole(path, map(str.encode, texts.FORMS[outputs.form_of(path)](plan)))
        remark(f"Wrote {path}")
    if files and not (form or as_json):
        outputs.print_pieces(texts.findings(plan), "table")
    else:
        outputs.print_pieces(texts.FORMS[printed](plan), printed)
        if printed != "table":
            remark("".join(texts.findings(plan)).rstrip())
    warn(problem.warnings)
    if plan.unmet:
        raise typer.Exit(CHECK_FAILED)
