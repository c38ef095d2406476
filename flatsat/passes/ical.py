"""Passes as an iCalendar file (RFC 5545).

An event's UID comes from the satellite, the station and the hour of the pass's peak. So the same
pass from newer elements, or from another window, replaces its event instead of doubling it.
"""

import hashlib
from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timedelta

from flatsat.passes import words
from flatsat.passes.forecast import Forecast, Sighting

_LINE_OCTETS = 75  # section 3.1
_ESCAPES = str.maketrans({"\\": "\\\\", ";": "\\;", ",": "\\,", "\n": "\\n"})
# A calendar must hold some component, even when there are no passes.
UTC_ZONE = (
    *("BEGIN:VTIMEZONE", "TZID:UTC", "BEGIN:STANDARD", "DTSTART:19700101T000000"),
    *("TZOFFSETFROM:+0000", "TZOFFSETTO:+0000", "END:STANDARD", "END:VTIMEZONE"),
)


def as_calendar(forecast: Forecast) -> Iterator[str]:
    return map(folded, _lines(forecast))


def _lines(forecast: Forecast) -> Iterator[str]:
    yield from ("BEGIN:VCALENDAR", "VERSION:2.0", "PRODID:-//flatsat//passes//EN")
    yield f"X-WR-CALNAME:{escaped(words.subject(forecast))}"
    peaks: Counter[str] = Counter()
    for sighting in forecast.sightings:
        orbit, found = sighting.orbit, sighting.found
        station = forecast.request.stations[found.station]
        hour = f"{words.moment(forecast, found.tca_s):%Y%m%dT%H}"
        whose = hashlib.sha256(f"{orbit.number or orbit.name}\n{found.station}".encode())
        peaks[peak := f"{hour}-{whose.hexdigest()[:16]}"] += 1
        aos = words.moment(forecast, found.aos_s)
        los = max(words.moment(forecast, found.los_s), aos + timedelta(seconds=1))
        summary = f"{orbit.name} over {found.station}, {found.max_elevation_deg:.0f}°"
        yield "BEGIN:VEVENT"
        yield f"UID:{peak}-{peaks[peak]}@flatsat"
        yield f"DTSTAMP:{stamp(orbit.epoch)}"  # newer elements make a newer event
        yield f"DTSTART:{stamp(aos)}"
        yield f"DTEND:{stamp(los)}"
        yield f"SUMMARY:{escaped(summary)}"
        yield f"LOCATION:{escaped(found.station)}"
        yield f"GEO:{station.latitude_deg:.6f};{(station.longitude_deg + 180) % 360 - 180:.6f}"
        yield "DESCRIPTION:" + escaped("\n".join(_details(forecast, sighting)))
        yield from ("TRANSP:TRANSPARENT", "END:VEVENT")
    yield from () if forecast.sightings else UTC_ZONE
    yield "END:VCALENDAR"


def _details(forecast: Forecast, sighting: Sighting) -> Iterator[str]:
    found = sighting.found
    moments = {"AOS": found.aos_s, "TCA": found.tca_s, "LOS": found.los_s}
    for (name, t_s), azimuth_deg in zip(moments.items(), sighting.azimuths_deg, strict=True):
        yield f"{name} {words.moment(forecast, t_s):%H:%M:%S} UTC, azimuth {azimuth_deg:.0f}°"
    yield f"Highest elevation {found.max_elevation_deg:.1f}°"
    yield f"Least range {sighting.range_m[0] / 1e3:.0f} km"
    if sighting.doppler_hz:
        yield "Doppler {1:+.0f} to {0:+.0f} Hz".format(*sighting.doppler_hz)
    if sighting.margin_db:
        yield "Downlink margin {:.1f} to {:.1f} dB".format(*sighting.margin_db)
    if note := words.note(sighting):
        yield note[0].upper() + note[1:]
    yield from (f"Warning: {line}" for line in sighting.warnings)


def escaped(text: str) -> str:
    return text.translate(_ESCAPES)


def stamp(when: datetime) -> str:
    return f"{when:%Y%m%dT%H%M%SZ}"


def folded(line: str) -> str:
    """Broken between characters, never inside one."""
    rest, pieces = line.encode(), []
    while len(rest) > _LINE_OCTETS:
        head = rest[:_LINE_OCTETS].decode(errors="ignore")
        pieces.append(head)
        rest = b" " + rest[len(head.encode()) :]
    return "\r\n".join([*pieces, rest.decode()]) + "\r\n"
