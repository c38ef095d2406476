"""Orbit files written by other code: Vallado's cases as sgp4 ships them, and OEMs from Skyfield."""

from datetime import UTC, timedelta
from functools import cache
from pathlib import Path

import numpy as np
import sgp4
from sgp4.exporter import export_omm
from skyfield import framelib, sgp4lib
from skyfield.api import EarthSatellite, load, wgs84

from flatsat_core.mission.schema.stations import Station
from ground.orbits import read_orbits

VALLADO = Path(sgp4.__path__[0], "SGP4-VER.TLE")
LOW, POLAR, MOLNIYA, GEO, DECAYING = 6251, 28057, 9880, 28626, 28350
DAY_S = 86400.0
STATIONS = {
    "svalbard": Station(latitude_deg=78.2, longitude_deg=15.4, altitude_m=500, mask_deg=0),
    "kourou": Station(latitude_deg=5.2, longitude_deg=-52.8, altitude_m=10, mask_deg=5),
    "canberra": Station(latitude_deg=-35.4, longitude_deg=149.0, altitude_m=690, mask_deg=10),
    "ohio": Station(latitude_deg=40.9, longitude_deg=276.1, mask_deg=30),
}
FRAMES = {
    "GCRF": framelib.ICRS,
    "EME2000": framelib.ICRS,  # a metre apart
    "TEME": sgp4lib.TEME,
    "TOD": framelib.true_equator_and_equinox_of_date,
    "MOD": framelib.mean_equator_and_equinox_of_date,
    "ITRF-93": framelib.itrs,
}
timescale = cache(load.timescale)


@cache
def lines(number):
    found = [line[:69] for line in VALLADO.read_text().splitlines() if line[2:7] == f"{number:05}"]
    return found[0], found[1]


def tle(number, name=""):
    return "".join(f"{line}\n" for line in (name, *lines(number)) if line)


def satellite(number):
    return EarthSatellite(*lines(number), ts=timescale())


def site(station):
    return wgs84.latlon(station.latitude_deg, station.longitude_deg, station.altitude_m)


def instants(start, t_s):
    whole = (start.year, start.month, start.day, start.hour, start.minute)
    return timescale().utc(*whole, start.second + start.microsecond / 1e6 + np.asarray(t_s))


def vallado(number):
    return read_orbits(VALLADO, [str(number)], checksums=False)[0]


def read(folder, text, *wanted):
    path = folder / "orbit.txt"
    path.write_text(text, encoding="utf-8")
    return read_orbits(path, wanted)


def edges_s(orbit, start, span_s=DAY_S):
    return np.array([(p.aos_s, p.los_s) for p in orbit.passes(STATIONS, start, span_s)])


def omm_fields(number, name="DELTA 1 DEB"):
    return export_omm(satellite(number).model, name)


def omm_kvn(fields):
    return "".join(f"{key} = {value}\n" for key, value in fields.items() if value is not None)


def omm_xml(*records):
    def message(fields):
        tags = (f"<{k}>{v}</{k}>\n" for k, v in fields.items() if v is not None and "VERS" not in k)
        return f"<omm><body><segment><data>\n{''.join(tags)}</data></segment></body></omm>\n"

    return f'<?xml version="1.0"?>\n<ndm>\n{"".join(map(message, records))}</ndm>\n'


def state_lines(number, start, t_s, frame="GCRF", ahead_s=0.0, form="%Y-%m-%dT%H:%M:%S.%f"):
    r, v = satellite(number).at(instants(start, t_s)).frame_xyz_and_velocity(FRAMES[frame])
    shown = (start.astimezone(UTC) + timedelta(seconds=float(t) + ahead_s) for t in t_s)
    return [
        f"{when:{form}} " + " ".join(f"{value:.9f}" for value in state)
        for when, state in zip(shown, np.vstack((r.km, v.km_per_s)).T, strict=True)
    ]


def _metadata(changes):
    usual = {"OBJECT_NAME": "SAT", "OBJECT_ID": "1962-025E", "CENTER_NAME": "EARTH"}
    return usual | {"REF_FRAME": "GCRF", "TIME_SYSTEM": "UTC"} | changes


def oem_kvn(*segments, **metadata):
    head = "CCSDS_OEM_VERS = 2.0\nCOMMENT a test\nCREATION_DATE = 2006-176T00:00:00\n"
    covariance = (
        "COVARIANCE_START\nEPOCH = 2006-176T00:00:00\n3.3e-04\n4.6e-04 6.7e-04\nCOVARIANCE_STOP\n"
    )
    return head + "".join(
        f"\nMETA_START\n{omm_kvn(_metadata(metadata))}META_STOP\nCOMMENT km\n"
        + "".join(f"{line}\n" for line in states)
        + covariance
        for states in segments
    )


def oem_xml(*segments, **metadata):
    def tags(pairs):
        return "".join(f"<{key}>{value}</{key}>" for key, value in pairs)

    keys = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
    body = "".join(
        f"<segment><metadata>{tags(_metadata(metadata).items())}</metadata><data>\n"
        + "".join(
            f"<stateVector>{tags(zip(keys, line.split(), strict=True))}</stateVector>\n"
            for line in states
        )
        + "<covarianceMatrix><EPOCH>2006-176T00:00:00</EPOCH><CX_X>1</CX_X></covarianceMatrix>"
        + "</data></segment>\n"
        for states in segments
    )
    return f'<oem xmlns="urn:ccsds:schema:ndmxml" version="2.0"><body>\n{body}</body></oem>\n'
