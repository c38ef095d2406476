"""The wording that the table, the calendar and the picture share."""

from datetime import datetime, timedelta

from flatsat.passes.forecast import Forecast, Sighting

_BEGINNINGS = {
    "window": "under way at the start",
    "data": "orbit data begin",
    "moon": "from behind the Moon",
    "terrain": "clears terrain",
}
_ENDINGS = {
    "window": "still in view at the end",
    "data": "orbit data end",
    "decay": "decays",
    "moon": "goes behind the Moon",
    "terrain": "lost to terrain",
}


def moment(forecast: Forecast, t_s: float) -> datetime:
    """To the nearest second."""
    return (forecast.epoch.to_datetime(t_s) + timedelta(seconds=0.5)).replace(microsecond=0)


def duration(span_s: float) -> str:
    if span_s < 1.0:
        return f"{span_s:.2f} s"
    minutes, seconds = divmod(round(span_s), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}h{minutes:02}m{seconds:02}s" if hours else f"{minutes}m{seconds:02}s"


def note(sighting: Sighting) -> str:
    if sighting.causes == ("window", "window"):
        return "always in view"
    parts = _BEGINNINGS.get(sighting.causes[0]), _ENDINGS.get(sighting.causes[1])
    return "; ".join(part for part in parts if part)


def subject(forecast: Forecast) -> str:
    """Which spacecraft, over which stations."""
    orbits, stations = forecast.request.orbits, forecast.request.stations
    what = orbits[0].name if len(orbits) == 1 else f"{len(orbits)} satellites"
    where = next(iter(stations)) if len(stations) == 1 else f"{len(stations)} stations"
    return f"{what} over {where}"


def window(forecast: Forecast) -> str:
    stations = forecast.request.stations.values()
    masks_deg = sorted({station.mask_deg for station in stations})
    masks = f"{masks_deg[0]:g}" + (f" to {masks_deg[-1]:g}" if masks_deg[1:] else "")
    terrain = " and terrain" if any(station.terrain for station in stations) else ""
    start, end = (moment(forecast, t_s) for t_s in (0.0, forecast.request.span_s))
    return f"{start:%Y-%m-%d %H:%M:%S} to {end:%Y-%m-%d %H:%M:%S} UTC, above {masks}°{terrain}"


def tally(forecast: Forecast) -> str:
    count, shortest_s = len(forecast.sightings), forecast.request.shortest_s
    passes = f"{count or 'No'} pass{'es' * (count != 1)}"
    passes += f" of at least {shortest_s:g} s" if shortest_s else ""
    total_s = sum(sighting.duration_s for sighting in forecast.sightings)
    return f"{passes}, {duration(total_s)} in all" if count else passes
