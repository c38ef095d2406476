"""Passes and pointing tables as JSON and as CSV, which share their keys."""

import csv
import io
import json
from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np

from flatsat.passes.forecast import Forecast, Samples, Sighting
from flatsat.passes.link import Link
from flatsat_core.astro.timescales import Epoch

Record: TypeAlias = dict[str, Any]

_PASS_KEYS = (
    *("satellite", "number", "station", "aos", "tca", "los", "duration_s", "max_elevation_deg"),
    *("aos_azimuth_deg", "tca_azimuth_deg", "los_azimuth_deg", "min_range_km", "max_range_km"),
    *("partial", "aos_cause", "los_cause"),
)
_POINTING_KEYS = ("time", "azimuth_deg", "elevation_deg", "range_km", "range_rate_km_s")
_FORMULA_STARTS = ("=", "+", "-", "@")


def as_json(forecast: Forecast) -> Iterator[str]:
    """A list, with a line for each pass."""
    last = len(forecast.sightings)
    yield "[\n" if last else "["
    for count, (sighting, record) in enumerate(_passes(forecast), 1):
        if sighting.pointing:
            record["pointing"] = list(pointing_records(forecast.epoch, sighting.pointing))
        yield json.dumps(record, allow_nan=False) + (",\n" if count < last else "\n")
    yield "]\n"


def as_csv(forecast: Forecast) -> Iterator[str]:
    """A row for each pass or, if a step was asked for, for each time."""
    link_keys = _link_keys(forecast.request.link)
    if forecast.request.step_s is None:
        extremes = [f"{end}_{key}" for key in link_keys for end in ("min", "max")]
        yield csv_lines([[*_PASS_KEYS, *extremes]])
        yield from (csv_lines([record.values()]) for _, record in _passes(forecast))
        return
    yield csv_lines([["pass", "satellite", "station", *_POINTING_KEYS, *link_keys]])
    for count, sighting in enumerate(forecast.sightings, 1):
        if sighting.pointing:
            whose = count, sighting.orbit.name, sighting.found.station
            records = pointing_records(forecast.epoch, sighting.pointing)
            yield csv_lines([*whose, *record.values()] for record in records)


def pointing_records(epoch: Epoch, samples: Samples) -> Iterator[Record]:
    figures = (
        np.round(np.round(samples.azimuth_deg, 3) % 360.0, 3),
        np.round(samples.elevation_deg, 3),
        np.round(samples.range_m / 1e3, 3),
        np.round(samples.range_rate_m_s / 1e3, 6),
    )
    columns = dict(zip(_POINTING_KEYS[1:], figures, strict=True))
    if samples.doppler_hz is not None:
        columns["doppler_hz"] = np.round(samples.doppler_hz, 1)
    if samples.margin_db is not None:
        columns["margin_db"] = np.round(samples.margin_db, 2)
    keys, lists = ("time", *columns), ((column + 0.0).tolist() for column in columns.values())
    for row in zip(epoch.iso(samples.t_s), *lists, strict=True):
        yield dict(zip(keys, row, strict=True))


def _link_keys(link: Link) -> list[str]:
    return ["doppler_hz"] * bool(link.frequency_mhz) + ["margin_db"] * bool(link.rate_bit_s)


def _passes(forecast: Forecast) -> Iterator[tuple[Sighting, Record]]:
    for sighting in forecast.sightings:
        found = sighting.found
        values = (
            *(sighting.orbit.name, sighting.orbit.number, found.station),
            *forecast.epoch.iso(np.array([found.aos_s, found.tca_s, found.los_s])),
            *(round(sighting.duration_s, 3), round(found.max_elevation_deg, 4)),
            *(round(azimuth_deg, 3) % 360.0 for azimuth_deg in sighting.azimuths_deg),
            *(round(range_m / 1e3, 3) for range_m in sighting.range_m),
            *(sighting.partial, *sighting.causes),
        )
        record: Record = dict(zip(_PASS_KEYS, values, strict=True))
        if sighting.doppler_hz:
            least, most = (round(shift_hz, 1) for shift_hz in sighting.doppler_hz)
            record |= {"min_doppler_hz": least, "max_doppler_hz": most}
        if sighting.margin_db:
            least, most = (round(margin_db, 2) for margin_db in sighting.margin_db)
            record |= {"min_margin_db": least, "max_margin_db": most}
        yield sighting, record


def csv_lines(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value
