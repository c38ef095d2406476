import csv
import io
import json
import math
import os
import re
import sys
from contextlib import redirect_stderr
from datetime import datetime, timedelta
from unittest.mock import Mock

import numpy as np
import pytest
from icalendar import Calendar
from PIL import Image
from typer.testing import CliRunner

from flatsat.cli import app, main
from flatsat_core.astro.timescales import Epoch
from flatsat_core.errors import InputError
from flatsat_core.link.link_budget import downlink_margin_db
from flatsat_core.mission.schema.devices import Radio
from ground.passes import predict_passes
from tests.ground.orbits import orbit_rig as rig

NAME = "=Ünï; a,b \\ $x^$ " + "衛星" * 20
POLAR = "--elements polar.tle --station=-35.4,149,690 --mask 10 --start 2006-06-27T00:00:00Z"
LINK = "--frequency-mhz 2200 --eirp-dbw 3 --g-over-t 12 --rate 1e6 --loss-db 2"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "polar.tle").write_text(rig.tle(rig.POLAR, NAME), encoding="utf-8")
    (tmp_path / "geo.txt").write_text(rig.tle(rig.GEO))
    (tmp_path / "falling.tle").write_text(rig.tle(rig.DECAYING))
    (tmp_path / "hills.csv").write_text("0,30\n180,30\n180,0\n360,0\n")
    (tmp_path / "sites.csv").write_text("name,lat,lon,terrain\nA,-35.4,149,hills.csv\nB,78,15,\n")


def run(words):
    result = CliRunner().invoke(app, ["passes", *words.split()], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def passes(words):
    return json.loads(run(f"{words} --json").stdout)


def seconds(a, b):
    return (datetime.fromisoformat(a) - datetime.fromisoformat(b)).total_seconds()


def test_skyfields_published_passes_of_the_space_station(reference, tmp_path):
    case = json.loads((reference / "orbits" / "skyfield_iss.json").read_text())
    (tmp_path / "iss.tle").write_text("\n".join(case["tle"]))
    station = f"--station={case['lat_deg']},{case['lon_deg']},{case['alt_m']}"
    found = passes(f"--elements iss.tle {station} --start 2014-01-23 --hours 24 --mask 30")
    for ours, theirs in zip(found, case["passes"], strict=True):
        assert all(abs(seconds(ours[key], theirs[key])) <= 1 for key in theirs)


def test_pointing_doppler_and_margin_are_skyfields_and_the_link_equations():
    found = passes(f"{POLAR} {LINK} --step 20")[0]
    rows = found["pointing"]
    assert (rows[0]["time"], rows[-1]["time"]) == (found["aos"], found["los"])
    assert {row["time"][-7:] for row in rows[1:-1]} == {"00.000Z", "20.000Z", "40.000Z"}
    site = rig.site(rig.STATIONS["canberra"])
    times = rig.timescale().from_datetimes([datetime.fromisoformat(row["time"]) for row in rows])
    sight = (rig.satellite(rig.POLAR) - site).at(times)
    elevation, azimuth, distance, _, _, rate = sight.frame_latlon_and_rates(site)
    loss_db = 32.448 + 20 * np.log10(distance.km * 2200)
    margin_db = 3 - loss_db - 2 + 12 + 228.599 - 60 - 9.6
    for key, expected, within in (
        ("azimuth_deg", azimuth.degrees, 0.002),
        ("elevation_deg", elevation.degrees, 0.002),
        ("range_km", distance.km, 0.005),
        ("doppler_hz", -2200e6 * rate.m_per_s / 299_792_458, 0.5),
        ("margin_db", margin_db, 0.01),
    ):
        assert [row[key] for row in rows] == pytest.approx(expected, abs=within)
    assert found["min_margin_db"] == pytest.approx(margin_db.min(), abs=0.01)
    assert found["max_doppler_hz"] == rows[0]["doppler_hz"] > 0
    assert found["los_azimuth_deg"] == rows[-1]["azimuth_deg"]


def test_the_least_range_of_an_eccentric_orbit_is_skyfields(tmp_path):
    (tmp_path / "vanguard.tle").write_text(rig.tle(5))
    found = passes("vanguard.tle --station 5.2,-52.8,10 --start epoch")
    sight = rig.satellite(5) - rig.site(rig.STATIONS["kourou"])
    for one in found[:3]:
        t_s = np.linspace(0.0, one["duration_s"], 600)
        range_km = sight.at(rig.instants(datetime.fromisoformat(one["aos"]), t_s)).distance().km
        assert one["min_range_km"] == pytest.approx(range_km.min(), abs=0.03)
    assert len(found) >= 3


def test_warnings_that_nobody_reads_spoil_neither_the_json_nor_the_status(capsys, monkeypatch):
    words = "flatsat passes polar.tle --station 0,0 --start 2007-01-01 --json"
    monkeypatch.setattr("sys.argv", words.split())
    monkeypatch.setattr("flatsat.cli.gc", Mock())
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as unread:
        for stream in unread, None:
            with redirect_stderr(stream), pytest.raises(SystemExit) as ended:
                try:
                    main()
                finally:
                    if stream is None:
                        sys.stderr.close()
            assert ended.value.code == 0 and json.loads(capsys.readouterr().out)


def test_a_geostationary_satellite_is_always_in_view_or_never():
    words = "geo.txt --start epoch --hours 48"
    (found,) = passes(f"{words} --station 5,-52")
    assert found["duration_s"] == 48 * 3600 and found["partial"]
    assert "always in view" in run(f"{words} --station 5,-52").stdout
    assert passes(f"{words} --station 5,100") == []


def test_a_pass_under_way_is_cut_and_marked():
    whole = passes(POLAR)[1]
    (found,) = passes(f"{POLAR} --start {whole['tca']} --hours 0.5")
    assert not whole["partial"] and abs(seconds(found["los"], whole["los"])) < 0.01
    assert (found["aos"], found["aos_cause"], found["partial"]) == (whole["tca"], "window", True)


def test_a_decay_cuts_a_pass_and_warnings_go_to_standard_error():
    result = run("falling.tle --station 5,-8 --start epoch --hours 48 --json")
    assert json.loads(result.stdout)[-1]["los_cause"] == "decay"
    assert result.stderr.startswith("warning: 28350: decayed by")
    result = run("polar.tle --station 0,0 --json")
    assert json.loads(result.stdout) and "stale elements" in result.stderr


def test_terrain_a_shortest_pass_and_choice_of_stations():
    words = "polar.tle --stations sites.csv --start 2006-06-27 --hours 72"
    both, masked = passes(words), passes(f"{words} --station a")
    assert {p["station"] for p in both} == {"A", "B"}
    assert masked == [p for p in both if p["station"] == "A"]
    alone = "polar.tle --start 2006-06-27 --hours 72 --station A=-35.4,149 --terrain hills.csv"
    assert passes(alone) == masked
    causes = {(p["aos_azimuth_deg"] < 180.1, p["aos_cause"]) for p in masked}
    assert (
        (True, "terrain") in causes and (False, "mask") in causes and (True, "mask") not in causes
    )
    long = passes(f"{words} --min-duration 600")
    assert long == [p for p in both if p["duration_s"] >= 600] and 0 < len(long) < len(both)


@pytest.mark.slow
def test_a_mission_gives_the_grounds_own_passes_and_its_radios_margin(horus):
    found = passes("horus --hours 6")
    state = horus.orbit.state(horus.body)
    own = predict_passes(horus.body, Epoch(horus.epoch), 0.0, *state, horus.stations, 6 * 3600.0)
    assert [(p["station"], p["aos"]) for p in found] == [
        (p.station, Epoch(horus.epoch).iso(p.aos_s)) for p in own
    ]
    (radio,), first = horus.devices_of(Radio).values(), found[0]
    margin_db = downlink_margin_db(
        radio, horus.stations[first["station"]], first["min_range_km"] * 1e3
    )
    assert first["max_margin_db"] == pytest.approx(margin_db, abs=0.01)
    assert passes("horus/leop --hours 6")[0]["aos"] != first["aos"]  # it overrides the orbit
    slower = passes(f"horus --hours 6 --rate {radio.downlink_bit_s / 2}")[0]
    assert slower["max_margin_db"] == pytest.approx(margin_db + 10 * math.log10(2), abs=0.01)


def test_the_moon_hides_a_lunar_orbiter_for_part_of_each_orbit():
    first, second = passes("arch-e --station svalbard --hours 4")
    assert first["los_cause"] == second["aos_cause"] == "moon"
    assert 30 < seconds(second["aos"], first["los"]) / 60 < 47


def test_csv_holds_the_jsons_figures_and_no_formula():
    rows = list(csv.DictReader(io.StringIO(run(f"{POLAR} {LINK} --format csv").stdout)))
    for row, found in zip(rows, passes(f"{POLAR} {LINK}"), strict=True):
        spelt = {"satellite": f"'{NAME}", "partial": str(found["partial"]).lower()}
        assert row == {key: str(value) for key, value in found.items()} | spelt
    table = list(csv.DictReader(io.StringIO(run(f"{POLAR} --step 60 --format csv").stdout)))
    assert table[-1]["pass"] == str(len(rows)) and table[-1]["time"] == rows[-1]["los"]


def test_the_table_shows_each_pass_and_its_pointing():
    text = run(f"{POLAR} {LINK} --step 60").stdout
    for found in passes(POLAR):
        aos = datetime.fromisoformat(found["aos"]) + timedelta(seconds=0.5)
        assert re.search(rf"{aos:%Y-%m-%d %H:%M:%S} .* {found['max_elevation_deg']:.1f}°", text)
        assert found["los"][11:-1] in text


def test_the_calendar_is_valid_and_its_events_keep_their_uids():
    raw = run(f"{POLAR} --format ics").stdout_bytes
    lines = raw.split(b"\r\n")
    assert all(len(line) <= 75 and "\n" not in line.decode() for line in lines)
    events = Calendar.from_ical(raw).events
    for event, found in zip(events, passes(POLAR), strict=True):
        assert event["SUMMARY"].startswith(f"{NAME} over 35.4S 149E") and not event.errors
        assert abs(seconds(event.start.isoformat(), found["aos"])) <= 0.5
        assert abs(seconds(event.end.isoformat(), found["los"])) <= 0.5
    uids = {event["UID"] for event in events}
    wider = run(f"{POLAR} --format ics --start 2006-06-26T11:11:11Z --hours 48 --mask 5")
    assert len(uids) == len(events) > 2
    assert uids < {event["UID"] for event in Calendar.from_ical(wider.stdout_bytes).events}
    empty = Calendar.from_ical(run(f"{POLAR} --mask 89.9 --format ics").stdout_bytes)
    assert empty.subcomponents and not empty.events


@pytest.mark.slow
def test_pictures_show_the_terrain_and_repeat_their_bytes(tmp_path):
    words = "polar.tle --stations sites.csv --station a --start 2006-06-27"
    assert not run(f"{words} --out new/a.png --out a.svg --out b.svg --out a.pdf").stdout
    assert (tmp_path / "a.svg").read_bytes() == (tmp_path / "b.svg").read_bytes()
    pixels = np.asarray(Image.open(tmp_path / "new" / "a.png").convert("RGB"))
    west, east = np.array_split((pixels == (0xCB, 0xBF, 0xA8)).all(axis=2), 2, axis=1)
    assert east.sum() > 4 * west.sum() > 0
    run(f"{words} --mask 89.9 --out none.png")
    run("geo.txt --elements polar.tle --stations sites.csv --start epoch --out many.png")


@pytest.mark.parametrize("name", ["geo.txt", "sites.csv", "./hills.csv", "link.csv"])
def test_an_input_is_never_overwritten(tmp_path, name):
    (tmp_path / "link.csv").hardlink_to(tmp_path / "geo.txt")
    before = (tmp_path / name).read_bytes()
    with pytest.raises(InputError, match="is an input"):
        run(f"geo.txt --stations sites.csv --out {name}")
    assert (tmp_path / name).read_bytes() == before


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--station 1,2", "give a mission"),
        ("polar.tle", "give a station"),
        ("--elements absent.tle --station 1,2", "absent.tle: no such file"),
        (f"{POLAR} --station 91,0,0", "latitude_deg: must be at most 90"),
        (f"{POLAR} --station 50,1,5,2,0", "write LAT,LON,ALT_M"),
        (f"{POLAR} --station nan,0,0", "must be a number"),
        (f"{POLAR} --stations sites.csv --station aa", "did you mean A?"),
        (f"{POLAR} --mask 90", "--mask: mask_deg: must be less than 90"),
        (f"{POLAR} --hours 0", "--hours"),
        (f"{POLAR} --hours nan", "--hours"),
        (f"{POLAR} --hours 1e9", "--hours"),
        (f"{POLAR} --start 01/02/2024", "ambiguous"),
        (f"{POLAR} --start 9999-12-31", "the years 1957 to 2199"),
        (f"{POLAR} --step 0", "--step"),
        ("geo.txt --station 5,-52 --start epoch --step 0.01", "limit of 2,000,000 rows"),
        (f"{POLAR} --rate 9600", "also needs --frequency-mhz and --eirp-dbw and --g-over-t"),
        (f"{POLAR} --frequency-mhz 2.2e9", "--frequency-mhz: must be from 1"),
        (f"{POLAR} --station 1,2 --terrain hills.csv", "write --terrain NAME=FILE"),
        (f"{POLAR} --json --format csv", "both want standard output"),
        (f"{POLAR} --format png", "--out FILE.png"),
        (f"{POLAR} --out a.toml", "--out takes"),
        (f"{POLAR} --out polar.tle/a.csv", "cannot be written"),
        ("horus --start 2040-01-01", "within 400 days of the mission's epoch"),
    ],
)
def test_bad_input_is_refused_with_its_cause(words, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        run(words)
