from collections import Counter
from dataclasses import replace

import pytest

from flatsat_core.errors import InputError
from ground.scheduling.plan import Outage
from ground.scheduling.planner import plan, replan
from ground.scheduling.problem import Contacts, Craft, LongestGap, Site, Slots, View, Volume
from tests.ground.scheduling import scheduling_rig as rig

ONE_CONTACT = Contacts(1, 0, 3600, 240)
PASS = (View("redu", 600, 900),)


def craft(views=PASS, *needs, **more):
    return Craft(tuple(views), needs, **{"rates_bit_s": {"s": rig.MB_A_MINUTE}} | more)


def planned(spacecraft, stations=None, **more):
    problem = rig.problem_of(spacecraft, stations, **{"step_s": 60} | more)
    rig.check(problem, made := plan(problem))
    return problem, made


def times_s(made):
    totals = Counter()
    for booking in made.bookings:
        totals[booking.spacecraft] += booking.duration_s
    return totals


def test_a_need_of_the_last_priority_comes_before_a_wish_of_the_first():
    needy = craft(PASS, replace(ONE_CONTACT, priority=9), priority=9)
    assert times_s(planned({"keen": craft(priority=1), "needy": needy})[1]) == {"needy": 300}


def test_a_fleet_that_is_always_in_view_shares_an_antenna_by_priority():
    always = [View("redu", 0, 43200)]
    fleet = {name: craft(always, priority=n) for name, n in {"a": 1, "b": 2, "c": 2}.items()}
    totals = times_s(planned(fleet, span_s=43200, step_s=1200)[1])
    assert [totals[name] / 43200 for name in "abc"] == pytest.approx([0.5, 0.25, 0.25], abs=0.05)


def test_slots_follow_each_other_on_one_antenna_with_only_their_guards():
    fleet = {
        name: craft([View("redu", 0, 600)], slots=Slots("tugs", turn, 2, 150, 10))
        for turn, name in enumerate("ab")
    }
    contacts = rig.contacts_of(planned(fleet, {"redu": Site(setup_s=300)})[1])
    expected = [("a", 10, 150), ("b", 160, 300), ("a", 310, 450), ("b", 460, 600)]
    assert [(c.craft, c.start, c.end) for c in contacts] == expected


@pytest.mark.parametrize(
    ("mine", "more", "cause", "words"),
    [
        (craft((), ONE_CONTACT), {}, "no_pass", "never passes over any station"),
        (craft(PASS, Volume("v", 1, 0, 500)), {}, "no_pass", "the next is over redu at 00:10:00"),
        (craft(PASS, LongestGap(1000)), {}, "no_pass", "from 00:15:00 to 01:00:00"),
        (craft(PASS, ONE_CONTACT), {"stations": {"redu": Site(bands=("x",))}}, "band", "no S band"),
        (
            craft(PASS, ONE_CONTACT),
            {"outages": (Outage("redu", rig.at(700), rig.at(800)),)},
            "outage",
            "redu is out from 00:11:40 to 00:13:20",
        ),
        (craft(PASS, ONE_CONTACT, slots=Slots("g", 0, 2, 120, 0)), {}, "slots", "every 4 min"),
        (craft(PASS, Volume("v", 6, 0, 3600)), {}, "too_little_time", "at most 5 MB"),
    ],
)
def test_an_unmet_need_names_its_cause(mine, more, cause, words):
    (unmet,) = planned({"mine": mine}, **more)[1].unmet
    assert unmet.cause == cause
    assert words in unmet.explanation


def test_a_need_that_loses_names_who_has_the_antenna():
    first = craft(PASS, replace(ONE_CONTACT, priority=1))
    (unmet,) = planned({"mine": craft(PASS, ONE_CONTACT), "first": first})[1].unmet
    assert (unmet.spacecraft, unmet.cause) == ("mine", "contention")
    assert "redu serves first" in unmet.explanation


@pytest.fixture(scope="module")
def rivals():
    urgent = craft([*PASS, View("kourou", 1800, 2040)], replace(ONE_CONTACT, priority=1))
    idle = craft([View("kourou", 0, 300), View("kourou", 1800, 2040), View("kourou", 3000, 3300)])
    return planned({"urgent": replace(urgent, wanted_s=300), "idle": idle})


def test_a_replan_moves_only_what_a_need_takes(rivals):
    made = replan(*rivals, [Outage("redu")], rig.at(400))
    assert not made.unmet
    assert [(c.kind, (c.before or c.after).spacecraft, c.reason) for c in made.changes] == [
        ("dropped", "urgent", "redu is out"),
        ("dropped", "idle", "makes room for urgent"),
        ("added", "urgent", "makes up for lost time"),
    ]
    again = replan(rivals[0], made, [], rig.at(500))
    assert (again.bookings, again.changes, again.outages) == (made.bookings, (), made.outages)


def test_an_outage_that_is_reported_late_takes_back_what_was_not_served(rivals):
    made = replan(*rivals, [Outage("redu", rig.at(700))], rig.at(2500))
    assert [(c.start, c.end) for c in rig.contacts_of(made) if c.craft == "urgent"] == [(600, 700)]
    assert [unmet.cause for unmet in made.unmet] == ["past"]
    assert "redu is out from 00:11:40" in made.unmet[0].explanation


def test_a_need_that_a_change_of_antenna_costs_is_put_down_to_that_antenna():
    mine = craft(PASS, Volume("v", 5, 0, 3600))
    problem, first = planned({"mine": mine}, {"redu": Site(antennas=2)})
    made = replan(problem, first, [Outage("redu", antenna=1)], rig.at(720))
    assert [(c.antenna, c.start, c.end) for c in rig.contacts_of(made)] == [
        (1, 600, 720),
        (2, 780, 900),
    ]
    assert made.changes[0].reason == "antenna 1 of redu is out"
    assert made.unmet[0].cause == "outage"
    assert "antenna 1 of redu is out from 00:12:00" in made.unmet[0].explanation


def test_a_second_antenna_is_used_only_when_the_first_is_busy():
    fleet = {
        name: craft([View("redu", 0, 1800)], slots=Slots("tugs", turn, 3, 120, 60))
        for turn, name in enumerate("abc")
    }
    assert {b.antenna for b in planned(fleet, {"redu": Site(antennas=3)})[1].bookings} == {1}


@pytest.mark.parametrize(
    ("outage", "now_s", "words"),
    [
        (Outage("reddu"), 0, "did you mean redu"),
        (Outage("redu", antenna=2), 0, "no antenna 2"),
        (Outage("redu", end=rig.at(5)), 10, "must end after it starts"),
        (Outage("redu"), 4000, "outside the plan"),
    ],
)
def test_a_replan_refuses_what_cannot_be(rivals, outage, now_s, words):
    with pytest.raises(InputError, match=words):
        replan(*rivals, [outage], rig.at(now_s))


def test_too_fine_a_grid_is_refused():
    with pytest.raises(InputError, match="step_s: 1 cuts the passes into more than 200,000"):
        planned({"mine": craft([View("redu", 0, 300_000)])}, span_s=300_000, step_s=1)
