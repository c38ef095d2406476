"""Passes and pointing tables as aligned text, for a terminal."""

from collections.abc import Collection, Iterator, Sequence

from flatsat.passes import words
from flatsat.passes.forecast import Forecast, Sighting
from flatsat.passes.records import pointing_records

_TEXT_COLUMNS = ("Satellite", "Station", "AOS", "TCA", "LOS", "Note", "Time")
_POINTING_COLUMNS = {
    "azimuth_deg": ("Azimuth", "{:.2f}°"),
    "elevation_deg": ("Elevation", "{:.2f}°"),
    "range_km": ("Range km", "{:.1f}"),
    "range_rate_km_s": ("Rate km/s", "{:+.4f}"),
    "doppler_hz": ("Doppler Hz", "{:+.0f}"),
    "margin_db": ("Margin dB", "{:.1f}"),
}


def as_table(forecast: Forecast) -> Iterator[str]:
    yield f"{words.subject(forecast)}, {words.window(forecast)}\n"
    if link := forecast.request.link.summary:
        yield f"{link}\n"
    if forecast.sightings:
        yield "\n"
        yield from aligned([_row(forecast, sighting) for sighting in forecast.sightings])
    for sighting in forecast.sightings:
        if sighting.pointing:
            yield f"\n{sighting.orbit.name} over {sighting.found.station}\n"
            yield from aligned(
                [
                    {"Time": record.pop("time").replace("T", " ").rstrip("Z")}
                    | {h: f.format(record[k]) for k in record for h, f in [_POINTING_COLUMNS[k]]}
                    for record in pointing_records(forecast.epoch, sighting.pointing)
                ]
            )
    yield f"\n{words.tally(forecast)}.\n"


def _row(forecast: Forecast, sighting: Sighting) -> dict[str, str]:
    found = sighting.found
    aos = words.moment(forecast, found.aos_s)

    def later(t_s: float) -> str:
        when = words.moment(forecast, t_s)
        days = (when.date() - aos.date()).days
        return f"{when:%H:%M:%S}" + (f"+{days}" if days else "")

    row = {"Satellite": sighting.orbit.name} if len(forecast.request.orbits) > 1 else {}
    row |= {"Station": found.station} if len(forecast.request.stations) > 1 else {}
    row |= {
        "AOS": f"{aos:%Y-%m-%d %H:%M:%S}",
        "TCA": later(found.tca_s),
        "LOS": later(found.los_s),
        "Duration": words.duration(sighting.duration_s),
        "Max el": f"{found.max_elevation_deg:.1f}°",
        "Azimuths": " ".join(f"{round(a) % 360:3}°" for a in sighting.azimuths_deg),
        "Range km": f"{sighting.range_m[0] / 1e3:.0f}",
    }
    if sighting.doppler_hz:
        least_khz, most_khz = (shift_hz / 1e3 for shift_hz in sighting.doppler_hz)
        row["Doppler kHz"] = f"{most_khz:+z.1f} {least_khz:+z5.1f}"
    if sighting.margin_db:
        row["Margin dB"] = "{:z.1f} {:z4.1f}".format(*sighting.margin_db)
    return row | {"Note": words.note(sighting)}


def aligned(
    rows: Sequence[dict[str, str]], text_columns: Collection[str] = _TEXT_COLUMNS
) -> Iterator[str]:
    """Under their keys as headings. A column with nothing in it is left out."""
    widths = {heading: max(len(row[heading]) for row in rows) for heading in rows[0]}
    shapes = {
        heading: f"{'<' if heading in text_columns else '>'}{max(width, len(heading))}"
        for heading, width in widths.items()
        if width
    }
    for row in ({heading: heading for heading in shapes}, *rows):
        yield "  ".join(format(row[key], shape) for key, shape in shapes.items()).rstrip() + "\n"
