import csv
import json
from datetime import UTC, datetime
from pathlib import Path

import pytest
from icalendar import Calendar
from PIL import Image

from flatsat.cli import app
from flatsat_core.errors import InputError

FLEET = """start = 2026-01-01T00:00:00Z
hours = 2.5
step_s = 120
stations."Ny-Ålesund, 1" = { latitude_deg = 79, longitude_deg = 12 }
stations.troll = { latitude_deg = -72, longitude_deg = 2.5 }
[spacecraft."=sat"]
orbit = { altitude_km = 600, inclination_deg = 90 }
walker = { total = 2, spacing_deg = 10 }
contacts = [{ count = 3 }]
"""


@pytest.fixture
def schedule(tmp_path, monkeypatch, capfd):
    """The exit status and standard output, with all that the solver itself may have printed."""
    monkeypatch.chdir(tmp_path)
    Path("fleet.toml").write_text(FLEET, encoding="utf-8")

    def run(*words):
        status = app(["schedule", *words], standalone_mode=False)
        return status or 0, capfd.readouterr().out

    return run


def test_every_form_holds_the_same_plan_each_time(schedule):
    status, text = schedule("fleet.toml", "--json", "--out", "p.csv", "--out", "p.ics")
    assert (status, text) == schedule("fleet.toml", "--json") == (0, text)
    bookings = [(b["start"], b["end"], b["station"]) for b in json.loads(text)["bookings"]]
    rows = list(csv.DictReader(Path("p.csv").read_text(encoding="utf-8").splitlines()))
    events = Calendar.from_ical(Path("p.ics").read_bytes()).walk("VEVENT")
    assert len(bookings) == 6
    assert [(row["start"], row["end"], row["station"]) for row in rows] == bookings
    assert [(f"{e.start:%FT%TZ}", f"{e.end:%FT%TZ}", e["LOCATION"]) for e in events] == bookings
    assert {row["spacecraft"] for row in rows} == {"'=sat_1", "'=sat_2"}


def test_a_replan_lists_its_changes_cancels_events_and_fails_on_an_unmet_need(schedule):
    schedule("fleet.toml", "--out", "p.json")
    words = "--replan", "p.json", "--now", "2026-01-01T01:30", "--outage", "ny-ålesund, 1"
    status, text = schedule("fleet.toml", *words, "--out", "q.ics")
    assert status == 1
    assert "2 changes" in text
    assert "Ny-Ålesund, 1 is out from 01:30:00 to 02:30:00" in text
    events = Calendar.from_ical(Path("q.ics").read_bytes()).walk("VEVENT")
    assert [event["STATUS"] for event in events] == ["CANCELLED"] * 2 + ["CONFIRMED"] * 4


def test_a_plan_may_start_now_and_warns_of_an_outage_that_it_misses(tmp_path, capfd):
    before = datetime.now(UTC).replace(microsecond=0)
    fleet = FLEET.replace("start = 2026-01-01T00:00:00Z", f"start = {before:%F}")
    (path := tmp_path / "fleet.toml").write_text(fleet, encoding="utf-8")
    words = "--start", "now", "--hours", "0.1", "--outage", "troll,2190-01-01", "--json"
    app(["schedule", str(path), *words], standalone_mode=False)
    out, err = capfd.readouterr()
    assert before <= datetime.fromisoformat(json.loads(out)["start"]) <= datetime.now(UTC)
    assert "warning: --outage troll,2190-01-01 lies outside the plan" in err


@pytest.mark.slow
def test_the_picture_colours_each_spacecraft(schedule):
    schedule("fleet.toml", "--out", "p.png")
    with Image.open("p.png") as picture:
        colours = {
            colour for count, colour in picture.convert("RGB").getcolors(1 << 24) if count > 999
        }
    assert {(31, 119, 180), (255, 127, 14)} <= colours


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["horus"], "is a mission, not a fleet"),
        (["reaver/tugz"], "did you mean reaver/tugs"),
        (["fleet.toml", "--replan", "p.json"], "needs --now"),
        (["fleet.toml", "--hours", "nan"], "--hours: must be more than 0"),
        (["fleet.toml", "--outage", "troll:2"], "troll has no antenna 2"),
        (["fleet.toml", "--outage", "troll,noon"], "is not ISO 8601"),
        (["fleet.toml", "--out", "fleet.toml"], "is an input"),
    ],
)
def test_bad_options_name_their_cause(schedule, words, cause):
    with pytest.raises(InputError, match=cause):
        schedule(*words)
