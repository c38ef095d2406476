"""`flatsat passes`."""

from pathlib import Path
from typing import Annotated

import typer

from flatsat.cli.options import Json, option
from flatsat.cli.output import remark, warn


def passes(
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="[MISSION]",
            help="A mission or scenario, as a file or a bundled name such as horus. It gives the "
            "orbit, the stations and the radio, unless options replace them.",
            show_default=False,
        ),
    ] = None,
    elements: Annotated[
        list[Path] | None,
        option("--elements", "FILE", "TLE, OMM (XML, KVN, JSON, CSV) or OEM. May be repeated."),
    ] = None,
    satellite: Annotated[
        list[str] | None,
        option("--satellite", "NAME", "A name, number or pattern; else all. May be repeated."),
    ] = None,
    station: Annotated[
        list[str] | None,
        option(
            "--station",
            "[NAME=]LAT,LON,ALT_M",
            "Degrees north and east, and metres; or the NAME of one of the mission's or the "
            "file's stations. May be repeated.",
        ),
    ] = None,
    stations: Annotated[
        list[str] | None, option("--stations", "FILE", "Stations as TOML or CSV, or a mission's.")
    ] = None,
    mask: Annotated[
        float | None, option("--mask", "DEG", "The lowest elevation; else each station's, or 5.")
    ] = None,
    terrain: Annotated[
        list[str] | None,
        option("--terrain", "[NAME=]FILE", "A station's skyline: azimuths and elevations."),
    ] = None,
    start: Annotated[
        str | None,
        option("--start", "T", "ISO 8601, now (for TLE and OMM) or epoch (for the others)."),
    ] = None,
    hours: Annotated[float, option("--hours", "H", "The window's length; else 24.")] = 24.0,
    shortest: Annotated[float, option("--min-duration", "S", "Leave out shorter passes.")] = 0.0,
    step: Annotated[
        float | None, option("--step", "S", "Add a pointing table along each pass.")
    ] = None,
    frequency: Annotated[
        float | None, option("--frequency-mhz", "F", "The downlink's, for Doppler.")
    ] = None,
    eirp: Annotated[
        float | None, option("--eirp-dbw", "P", "The spacecraft's, for the link margin.")
    ] = None,
    g_over_t: Annotated[
        float | None, option("--g-over-t", "DB_K", "The stations'; else from their dishes.")
    ] = None,
    rate: Annotated[float | None, option("--rate", "BIT_S", "The data rate.")] = None,
    loss: Annotated[
        float | None, option("--loss-db", "L", "All but free space's; else the radio's, or 0.")
    ] = None,
    required: Annotated[
        float | None, option("--required-db", "E", "Eb/N0 needed; else the radio's, or 9.6.")
    ] = None,
    ignore_checksums: Annotated[
        bool, typer.Option("--ignore-checksums", help="Take TLEs that were edited by hand.")
    ] = False,
    out: Annotated[
        list[Path] | None,
        option("--out", "FILE", "Write .txt, .json, .csv, .ics, .png, .svg or .pdf. Repeatable."),
    ] = None,
    form: Annotated[
        str | None, option("--format", "FORM", "What to print: table, json, csv or ics.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Predict passes over ground stations, from a mission or from orbital elements."""
    from flatsat.passes import outputs, words
    from flatsat.passes.forecast import forecast_of
    from flatsat.passes.link import Link
    from flatsat.passes.request import Options, request_of

    printed = outputs.printed_form(form, as_json)
    options = Options(
        source=source,
        elements=elements or (),
        satellites=satellite or (),
        checksums=not ignore_checksums,
        stations=station or (),
        station_files=stations or (),
        mask_deg=mask,
        terrains=terrain or (),
        start=start,
        hours=hours,
        shortest_s=shortest,
        step_s=step,
        link=Link(frequency, eirp, g_over_t, rate, loss, required),
    )
    request, files = request_of(options), [path.expanduser() for path in out or ()]
    outputs.check_files(files, request.inputs)
    forecast = forecast_of(request, keep_surveys=any(map(outputs.is_picture, files)))
    for path in files:
        outputs.write_file(forecast, path)
        remark(f"Wrote {path}: {words.tally(forecast).lower()}")
    if form or as_json or not files:
        outputs.print_form(forecast, printed)
    # Last, so that a long table does not scroll them away.
    warn(forecast.warnings, "narrow the choice with --satellite")
