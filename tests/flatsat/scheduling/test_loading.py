from itertools import pairwise

import pytest

from flatsat.scheduling.loading import load_problem
from flatsat_core.errors import InputError
from ground.scheduling.planner import plan
from ground.scheduling.problem import Contacts, Site, Volume
from tests.ground.scheduling import scheduling_rig as rig

FLEET = """start = 2026-01-01T00:00:00Z
hours = 3
[stations.pole]
latitude_deg = 90
longitude_deg = 0
[spacecraft.sat]
orbit = { altitude_km = 600, inclination_deg = 90 }
"""
ISS = """ISS (ZARYA)
1 25544U 98067A   08264.51782528 -.00002182  00000-0 -11606-4 0  2927
2 25544  51.6416 247.4627 0006703 130.5360 325.0288 15.72125391563537
"""


def load(folder, text, **more):
    (folder / "fleet.toml").write_text(text, encoding="utf-8")
    return load_problem("fleet.toml", folder, **more)


def test_a_walker_pattern_crosses_the_pole_at_even_intervals(tmp_path):
    problem = load(tmp_path, FLEET + "walker = { total = 4, planes = 2, phasing = 1 }")
    assert list(problem.spacecraft) == ["sat_1", "sat_2", "sat_3", "sat_4"]
    rises_s = sorted(v.aos_s for c in problem.spacecraft.values() for v in c.views if v.aos_s)
    period_s = 5801  # by Kepler's third law
    assert [b - a for a, b in pairwise(rises_s)][:5] == pytest.approx([period_s / 4] * 5, abs=15)


def test_needs_repeat_over_the_span_and_one_member_can_differ(tmp_path):
    text = """walker = { total = 2 }
    downlink_bit_s = 1e6
    contacts = [{ count = 2, per_s = 7200, length_s = 90 }, { per_s = 86400 }]
    data = [
        { name = "log", volume_mb = 1, release_s = 600, every_s = 3600, priority = 2 },
        { name = "late", volume_mb = 1, deadline = 2026-02-01 },
    ]
    [spacecraft.SAT_2]
    data = []
    """
    problem = load(tmp_path, FLEET + text)
    contacts = Contacts(2, 0, 7200, 90), Contacts(1, 7200, 10800, 90)
    logs = Volume("log 1", 1, 600, 4200, 2), Volume("log 2", 1, 4200, 7800, 2)
    assert [craft.needs for craft in problem.spacecraft.values()] == [contacts + logs, contacts]
    assert problem.warnings == tuple(
        f"sat: {name} is not due within this plan, and is left out"
        for name in ("contacts[1]", "late")
    )


def test_too_large_a_fleet_is_refused_before_the_rest_of_it_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr("ground.scheduling.windows.MAX_WINDOWS", 1)
    later = "[spacecraft.b]\norbit = { altitude_km = 600 }\nstations = ['unknown']"
    with pytest.raises(InputError, match="more than 1 passes"):
        load(tmp_path, FLEET + later)


def test_a_misspelt_station_to_amend_gets_a_suggestion(tmp_path):
    with pytest.raises(InputError, match=r":2: stations.svalbrd: .*did you mean svalbard"):
        load(
            tmp_path,
            "stations_from = 'horus'\nstations.svalbrd.antennas = 2\n"
            + "spacecraft.a.mission = 'horus'",
        )


def test_elements_and_a_station_file_lie_beside_the_fleet_file(tmp_path):
    (tmp_path / "iss.tle").write_text(ISS)
    (tmp_path / "sites.csv").write_text(
        "name,latitude_deg,longitude_deg\nRedu,50,5\nKourou,5,-53\n"
    )
    text = """stations_from = "sites.csv"
    stations.redu = { antennas = 2, setup_s = 10, bands = ["X"] }
    spacecraft.iss = { elements = "iss.tle", satellites = [25544], stations = ["redu"] }
    """
    problem = load(tmp_path, text)
    assert problem.stations == {"Redu": Site(2, 10, ("x",)), "Kourou": Site()}
    assert f"{problem.start:%F %T}" == "2008-09-20 12:25:40"
    assert {view.station for view in problem.spacecraft["iss"].views} == {"Redu"}


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("priorty = 1", ":8: spacecraft.sat.priorty: unknown key; did you mean priority"),
        ("stations = ['pol']", r":8: spacecraft.sat.stations\[0\]: unknown station pol"),
        ("data = [{ volume_mb = 1 }]", ":8: spacecraft.sat.data: needs a rate"),
        ("walker = { total = 5, planes = 2 }", ":8: .*planes: must divide total"),
        ("contacts = [{ per_s = 1, length_s = 1 }]", ":8: .*more than 1000"),
        ("[spacecraft.sat2]\npriority = 1", ":8: .*has no orbit.*did you mean sat"),
        (
            "walker.total = 1\ndownlink_bit_s.s = 1\n[spacecraft.sat_1]\nbands = ['x']",
            ":11: .*names the",
        ),
        ("[spacecraft.b]\nelements = 'no.tle'", ":9: .*no.tle: no such file"),
        ("[[outages]]\nstation = 'pole'\nantenna = 2", ":10: .*pole has only 1"),
        ("[shared.g]\nspacecraft = ['sat']\nslot_s = 30", ":10: .*leaves 30 s"),
    ],
)
def test_a_mistake_is_placed_by_line_and_key(tmp_path, more, words):
    with pytest.raises(InputError, match=words):
        load(tmp_path, FLEET + more)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "size"), [("horus/constellation", (20, 25)), ("reaver/tugs", (6, 2))]
)
def test_a_bundled_fleet_meets_its_needs_within_the_rules(name, size):
    problem = load_problem(name, span_s=11 * 3600)
    assert (len(problem.spacecraft), len(problem.stations)) == size
    rig.check(problem, made := plan(problem))
    assert made.quality.needs_met == made.quality.needs > 10
