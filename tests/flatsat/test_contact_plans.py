"""Scenarios that name a contact plan or a fleet, or give the ground a wrong orbit."""

import json
from dataclasses import replace

import pytest

import flatsat
from flatsat.judging.bookings import with_bookings
from flatsat.loading import load_scenario
from flatsat.results import Span
from flatsat_core.errors import InputError

# The flight starts over the station "below", which sees it for three minutes.
SCENARIO = """extends = "horus/pointing"
duration_s = {duration_s}
{top}
[overrides.stations.below]
latitude_deg = 3
longitude_deg = -55
[overrides.contacts]
{contacts}
"""


def booking(start, end, spacecraft="horus", station="below", day="2026-01-01"):
    times = {"start": f"{day}T00:{start}Z", "end": f"{day}T00:{end}Z"}
    return {"spacecraft": spacecraft, "station": station, **times}


@pytest.fixture
def write(tmp_path):
    def write(contacts='plan = "plan.json"', bookings=(), top="", duration_s=150):
        (tmp_path / "plan.json").write_text(json.dumps({"bookings": bookings}), "utf-8-sig")
        path = tmp_path / "scenario.toml"
        path.write_text(SCENARIO.format(contacts=contacts, top=top, duration_s=duration_s))
        return path

    return write


@pytest.mark.slow
def test_a_plan_drives_the_run_and_its_report(write, tmp_path):
    contacts = 'plan = "plan.json"\nspacecraft = "Tug 1"\n'
    contacts += 'outages = [{station = "below", from_s = 95}]'
    bookings = [
        booking("00:20", "00:50", "TUG 1", "Below"),
        booking("00:50", "01:40", "tug 2"),
        booking("01:40", "02:10", "TUG 1"),
    ]
    path = write(contacts, bookings)
    result = flatsat.run(path, out=tmp_path / "run")
    assert result.passed
    worked, missed = json.loads((result.folder / "result.json").read_bytes())["bookings"]
    assert (worked["outcome"], worked["linked_s"]) == ("worked", pytest.approx(24, abs=1.5))
    assert (missed["outcome"], missed["linked_s"], missed["station_out_s"]) == ("missed", 0, 30)
    page = (result.folder / "report.html").read_text("utf-8")
    assert all(text in page for text in ('id="bookings"', "Missed", "30 s of contact was lost"))
    assert "The contact plan ends at t = 130 s, before the run does." in result.notes

    bare, stray = replace(result, checks=()), Span(60, 70, "below")
    (check,) = with_bookings(bare, load_scenario(path), result.bookings, [stray]).checks
    assert (check.verdict, check.note) == ("fail", "below had a link at 60.0 s, without a booking.")


@pytest.mark.slow
def test_telemetry_mends_the_prediction_of_a_ground_with_a_wrong_orbit(write, tmp_path):
    (tmp_path / "watch.py").write_text(
        "import json, pathlib\n"
        "async def watch(ground):\n"
        "    def set_s():\n"
        "        return next(p.los_s for p in ground.passes if p.station == 'ahead')\n"
        "    before_s = set_s()\n"
        "    await ground.sleep(260)\n"
        "    pathlib.Path(__file__).with_name('sets').write_text(json.dumps([before_s, set_s()]))\n"
    )
    check = "checks = [{id = 'link', measure = 'charge', when = ['in_contact > 0'], at_least = 0}]"
    top = f'procedure = "watch.py:watch"\n{check}'
    ahead = "[overrides.stations.ahead]\nlatitude_deg = 32\nlongitude_deg = -52"
    ahead += "\n[overrides.devices.radio]\nhalf_field_of_view_deg = 90  # no blind spot astern"
    path = write(f"orbit_error.true_anomaly_deg = 6\n{ahead}", top=top, duration_s=700)
    result = flatsat.run(path, out=tmp_path / "run")
    true_s = result.checks[0].spans[-1].end_s
    before_s, after_s = json.loads((tmp_path / "sets").read_text())
    # 6° is 90 s of this orbit.
    assert (before_s - true_s, after_s - true_s) == pytest.approx((-90, 0), abs=3)


@pytest.mark.slow
def test_the_bundled_scenario_replans_around_two_outages(tmp_path):
    result = flatsat.run("horus/station-outage", out=tmp_path / "run")
    assert [check.id for check in result.checks if check.verdict != "pass"] == []
    assert [(each.station, each.outcome) for each in result.bookings] == [
        ("bulgaria", "partly worked"),
        ("redu", "worked"),
        ("svalbard", "worked"),
        ("poker_flat", "booked"),
    ]


@pytest.mark.parametrize(
    ("fleet", "message"),
    [
        ('[spacecraft.horus_1]\nmission = "horus"', "has no spacecraft horus; .* mean horus_1"),
        ('start = 2025-01-01\n[spacecraft.horus]\nmission = "horus"', "covers 2025-01-01T"),
        (
            '[spacecraft.horus]\nmission = "horus"\n'
            "[stations.kourou]\nlatitude_deg = 5\nlongitude_deg = -53",
            "gives horus the station kourou, which the mission lacks",
        ),
    ],
)
def test_a_fleet_that_does_not_fit_is_refused(write, tmp_path, fleet, message):
    (tmp_path / "fleet.toml").write_text(f"hours = 1\n{fleet}")
    with pytest.raises(InputError, match=f"scenario.toml:8: contacts.fleet: {message}"):
        load_scenario(write('fleet = "fleet.toml"'))


@pytest.mark.parametrize(
    ("bookings", "message"),
    [
        ([booking("00:20", "00:50", "horus_1")], "has no spacecraft horus; .* mean horus_1"),
        ([booking("00:20", "00:50", station="belov")], "belov, which the mission lacks; .* below"),
        (
            [booking("00:20", "00:50", day="2027-03-04")],
            "covers 2027-03-04T00:00:20Z to .*, but the run goes from 2026-01-01T00:00:00Z",
        ),
        (
            [booking("00:20", "00:50"), booking("00:40", "00:55", station="redu")],
            "books horus twice at 2026-01-01T00:00:40Z, at below and redu",
        ),
        ([{"station": "below"}], r"plan.json: bookings\[0\].start: missing"),
    ],
)
def test_a_plan_that_does_not_fit_is_refused_at_its_line(write, bookings, message):
    with pytest.raises(InputError, match=f"scenario.toml:8: contacts.plan: .*{message}"):
        load_scenario(write(bookings=bookings))


@pytest.mark.parametrize(
    ("contacts", "message"),
    [
        ('plan = "none.json"', "plan: .*none.json"),
        ('plan = "plan.json"\nfleet = "f.toml"', "fleet: give either plan or fleet"),
        ('spacecraft = "horus_2"', "spacecraft: .* give plan or fleet too"),
        ('outages = [{station = "rebu"}]', r"outages\[0\].station: .* did you mean redu"),
        ('outages = [{station = "redu", from_s = 9, until_s = 9}]', "must be after from_s"),
        ("orbit_error.eccentricity = -0.1", "makes the eccentricity -0.1"),
        ("orbit_error.semi_major_axis_km = -300", "below the surface"),
    ],
)
def test_bad_settings_are_refused(write, contacts, message):
    with pytest.raises(InputError, match=rf"scenario.toml:\d+: contacts.*{message}"):
        load_scenario(write(contacts))
