"""The rig's spacecraft and a rival in the same orbit, planned by the real scheduler."""

from dataclasses import replace
from datetime import timedelta

import pytest

from ground.fleet_planner import FleetPlanner
from ground.scheduling.problem import Contacts, Craft, Problem, Site, Slots, View
from tests.ground.ground_rig import Rig, equatorial_mission
from tests.ground.test_booked_plan import assert_linked, fly_until

EARLY_S = 1000  # the plan starts this long before the run


def planner_of(mission, own, rival):
    seen = View("Site_0", 320 + EARLY_S, 890 + EARLY_S)
    spacecraft = {"own": own, "rival": replace(rival, views=(seen,))}
    sites = {name.title(): Site(setup_s=20) for name in mission.stations}
    start = mission.epoch - timedelta(seconds=EARLY_S)
    return FleetPlanner(Problem("pair", start, 3000, spacecraft, sites), "own", mission.epoch)


def test_it_keeps_to_its_turn_in_shared_slots():
    rig = Rig(duration_s=1000)
    own, rival = (Craft((), shortest_s=50, slots=Slots("tugs", n, 2, 100, 10)) for n in range(2))
    links = fly_until(rig, planner_of(rig.mission, own, rival), 900)
    spans = [booking.span for booking in rig.control.plan.bookings()]
    assert [span.start_s for span in spans] == [410, 610, 810]
    assert [span.end_s for span in spans[:2]] == [500, 700]
    assert_linked(links[:2], *spans[:2])


@pytest.mark.slow
def test_it_moves_to_the_rivals_station_when_its_own_falls_silent():
    contacts = {"outages": [{"station": "site_1"}], "patience_s": 40}
    rig = Rig(equatorial_mission(longitudes_deg=(-65, -63), contacts=contacts), duration_s=1000)
    own = Craft((), (Contacts(1, 0, 3000, 200, priority=1),))
    rival = Craft((), (Contacts(1, 0, 3000, 560, priority=2),))
    (link,) = fly_until(rig, planner_of(rig.mission, own, rival), 990)
    assert link.station == "site_0"
    assert link.length_s > 190
    assert "as site_1 heard nothing" in rig.control.plan_notes[0]


@pytest.mark.slow
def test_a_station_that_comes_back_is_booked_again():
    outage = {"station": "site_0", "until_s": 600}
    rig = Rig(equatorial_mission(contacts={"outages": [outage]}), duration_s=1000)
    own = Craft((), (Contacts(2, 0, 9000, 200),))
    problem = Problem("one", rig.mission.epoch, 9000, {"own": own}, {"site_0": Site()})
    fly_until(rig, FleetPlanner(problem, "own", rig.mission.epoch), 990)
    coming = rig.control.plan.bookings()[-1]
    assert (coming.outcome, coming.span.length_s) == ("booked", pytest.approx(570, abs=20))
    assert any("falls short of 2 contacts" in note for note in rig.control.plan_notes)
