"""The ground under a contact plan. Three stations see the rig's spacecraft at about the same time:
site_0 from 320 to 890 s, and each of the others 34 s later than the one before.
"""

import asyncio

import pytest

from flatsat_core.mission.schema.mission import Environment
from flatsat_core.mission.schema.vehicle import Orbit
from fsw.services.files import Files
from ground.booked_plan import BookedPlan, Offer
from ground.errors import ProcedureTimeout
from ground.station_spans import StationSpan, without
from tests.flatsat_core.link.cfdp.cfdp_rig import octets
from tests.ground.ground_rig import Rig, equatorial_mission
from tests.ground.test_dumps import assert_every_second_is_there_once
from tests.ground.test_exactly_once import counting_rig, send_all
from tests.ground.test_pass_plan import ORBIT_REPORT, navigation_of


def three_sites(**contacts):
    return equatorial_mission(longitudes_deg=(-65, -63, -61), contacts=contacts)


def at(site, start_s, end_s):
    return StationSpan(f"site_{site}", start_s, end_s)


def fly_until(rig, source, end_s):
    """Gives the true links, to the half second."""
    links = []

    async def procedure(ground):
        while ground.now_s < end_s:
            await ground.sleep(0.5)
            if (station := rig.channel.link) is None:
                continue
            if links and links[-1].station == station and links[-1].end_s == ground.now_s - 0.5:
                links[-1] = links[-1]._replace(end_s=ground.now_s)
            else:
                links.append(StationSpan(station, ground.now_s, ground.now_s))

    rig.control.follow(source, 0.0)
    rig.fly(procedure)
    return links


def assert_linked(links, *spans):
    """The receiver takes 5 s to lock, and the channel looks once a second."""
    assert [link.station for link in links] == [span.station for span in spans]
    for link, span in zip(links, spans, strict=True):
        assert span.start_s + 5 <= link.start_s <= span.start_s + 8
        assert span.end_s - 1 <= link.end_s <= span.end_s


def outcomes(rig):
    return [(b.station, b.outcome) for b in rig.control.plan.bookings()]


class FirstFree:
    """Books the whole of each pass at the first station that has no outage in it."""

    end_s = 7200.0

    def __init__(self):
        self.asked = []

    def plan(self, now_s, passes, outages):
        self.asked.append((now_s, list(outages)))
        booked = []
        for found in sorted(passes, key=lambda p: p.station):
            span = StationSpan(found.station, found.aos_s, found.los_s)
            if without([span], booked, anywhere=True) == without([span], outages) == [span]:
                booked.append(span)
        return Offer(booked, {} if booked else {"a contact": "has none"})


@pytest.mark.slow
def test_it_works_only_its_bookings_and_procedures_know_them():
    rig = Rig(three_sites(), duration_s=1000)
    bookings = [at(2, 450.25, 500.25), at(0, 500.25, 560), at(0, 700, 760), at(1, 2e5, 2.001e5)]
    plan_links = fly_until(rig, bookings, 950)
    assert_linked(plan_links, *bookings[:3])
    ends_s = [contact.end_s for contact in rig.control.contacts]
    assert ends_s == pytest.approx([500.25, 560, 760], abs=0.01)
    assert [outcome for _, outcome in outcomes(rig)] == ["worked"] * 3 + ["booked"]
    assert not rig.control.plan_notes

    async def procedure(ground):
        assert [StationSpan(p.station, p.aos_s, p.los_s) for p in ground.passes if p.booked] == (
            bookings
        )
        first, rising = ground.passes[:2]
        assert (first.station, first.booked) == ("site_1", False)
        assert rising.tca_s == pytest.approx(rising.los_s, abs=0.01)
        assert 5 < rising.max_elevation_deg < 30
        with pytest.raises(ProcedureTimeout, match="the next booking is at site_2 at t = 450 s"):
            await ground.wait_contact(within_s=1)

    rig = Rig(three_sites(), duration_s=5)
    rig.control.follow(bookings, 0.0)
    rig.fly(procedure)


@pytest.mark.slow
def test_commands_dumps_and_files_go_on_from_slot_to_slot_with_a_fifth_of_frames_lost():
    rig, executed = counting_rig(three_sites(), duration_s=7100)
    rig.channel.lose_frames(uplink=0.2, downlink=0.2)
    slots = [at(n % 3, t_s + 40 * n, t_s + 40 * n + 30) for t_s in (400, 6480) for n in range(12)]
    rig.control.follow(slots, 0.0)
    up, down = octets(30_000, 1), octets(400_000, 2)
    store = rig.computer.flight.app(Files).store
    store.write("down.bin", down)

    async def procedure(ground):
        work = ground.download("down.bin"), ground.upload(up, "up.bin"), send_all(ground, 300)
        everything = asyncio.gather(*work)
        await ground.sleep(slots[0].end_s + 5)
        assert 0 < len(executed) < 300
        assert not any(transfer.done for transfer in ground.transfers)
        received, _, records = await everything
        await ground.wait_dump(1000)
        assert executed == list(range(300))
        assert {record.stage for record in records} == {"completed"}
        assert (received, store.read("up.bin")) == (down, up)
        assert_every_second_is_there_once(ground, 1000)

    rig.fly(procedure)


def test_a_fixed_plan_says_what_outages_cost_it():
    outages = [
        {"station": "site_0", "from_s": 440, "until_s": 470, "announced_s": 420},
        {"station": "site_1", "announced_s": 100},
        {"station": "site_2", "from_s": 640, "until_s": 800},
    ]
    rig = Rig(three_sites(outages=outages), duration_s=1000)
    bookings = [at(0, 400, 520), at(1, 530, 590), at(2, 600, 700), at(2, 720, 780), at(0, 930, 950)]
    links = fly_until(rig, bookings, 960)
    assert_linked(links, at(0, 400, 440), at(0, 470, 520), at(2, 600, 640))
    assert [outcome for _, outcome in outcomes(rig)] == [
        *("worked", "worked", "cancelled", "partly worked", "missed", "missed")
    ]
    misfit, *notes = rig.control.plan_notes
    assert "another orbit: in 1 of its first 5 bookings" in misfit
    assert notes == [
        "The contact plan lost 60 s at site_1 at t = 100 s, on news of an outage at site_1.",
        "The contact plan lost 30 s at site_0 at t = 420 s, on news of an outage at site_0.",
        "Only 33 s of 100 s was heard in the booking at site_2 from t = 600 s.",
        "Nothing was heard in the booking at site_2 from t = 720 s: 60 s of contact was lost.",
        "Nothing was heard in the booking at site_0 from t = 930 s: 20 s of contact was lost.",
    ]
    unseen = ["not in view" in booking.note for booking in rig.control.plan.bookings()]
    assert unseen == [False] * 5 + [True]


@pytest.mark.slow
def test_an_announced_outage_is_planned_around_from_when_it_is_announced():
    outage = {"station": "site_0", "from_s": 300, "until_s": 1000, "announced_s": 200}
    rig, planner = Rig(three_sites(outages=[outage]), duration_s=1000), FirstFree()
    links = fly_until(rig, planner, 990)
    assert planner.asked == [(0, []), (pytest.approx(200, abs=0.01), [at(0, 300, 1000)])]
    assert [link.station for link in links] == ["site_1"]
    assert outcomes(rig) == [("site_0", "cancelled"), ("site_1", "worked"), ("site_0", "booked")]


@pytest.mark.slow
def test_an_unannounced_outage_is_known_only_by_its_silence():
    contacts = {"outages": [{"station": "site_0", "from_s": 400}], "patience_s": 60, "avoid_s": 900}
    rig, planner = Rig(three_sites(**contacts), duration_s=1000), FirstFree()
    links = fly_until(rig, planner, 990)
    _, (replanned_s, [feared]) = planner.asked
    assert 460 <= replanned_s < 472
    assert feared == ("site_0", pytest.approx(400, abs=1), replanned_s + 900)
    assert [link.station for link in links] == ["site_0", "site_1"]
    assert links[1].start_s == pytest.approx(replanned_s + 7, abs=1)
    assert "as site_0 heard nothing" in rig.control.plan_notes[0]


def test_a_silent_spacecraft_costs_one_replan_and_not_every_station():
    rig, planner = Rig(three_sites(patience_s=60), duration_s=1000), FirstFree()
    rig.powered = False
    assert fly_until(rig, planner, 990) == []
    assert [[outage.station for outage in known] for _, known in planner.asked] == [[], ["site_0"]]


def test_a_doubted_station_is_still_tried_if_there_is_no_other():
    outage = {"station": "site_0", "until_s": 600}
    rig = Rig(equatorial_mission(contacts={"outages": [outage]}), duration_s=1000)
    (link,) = fly_until(rig, FirstFree(), 990)
    assert link.start_s == pytest.approx(606, abs=1)
    assert "The contact plan falls short of a contact: has none." in rig.control.plan_notes
    assert outcomes(rig) == [("site_0", "partly worked"), ("site_0", "booked")]


@pytest.mark.slow
def test_it_replans_when_telemetry_moves_the_passes():
    error = {"orbit_error": {"true_anomaly_deg": 8}}
    mission = equatorial_mission(data_handling=ORBIT_REPORT, contacts=error)
    rig = Rig(mission, [navigation_of(lambda: rig)], duration_s=7100)
    *_, link = fly_until(rig, FirstFree(), 7050)
    first, *_, last = rig.control.plan.bookings()
    assert first.heard_s == pytest.approx(first.span.length_s - 135, abs=15)
    assert_linked([link], last.span)
    assert any("telemetry has changed the orbit" in note for note in rig.control.plan_notes)


@pytest.mark.parametrize("body", ["earth", "moon"])
def test_bookings_outlive_a_predicted_impact(body):
    mission = three_sites().model_copy(update={"environment": Environment(central_body=body)})
    falling = Orbit(altitude_km=100, eccentricity=0.3, true_anomaly_deg=-110)
    mission = mission.model_copy(update={"orbit": falling})
    telemetry, notes = Rig(duration_s=1).control.telemetry, []
    plan = BookedPlan(mission, telemetry, [at(0, 6e4, 6.1e4)], 0.0, notes.append)
    for t_s in 0.0, 5e4:
        assert [p.span for p in plan.passes(t_s) if p.booked] == [at(0, 6e4, 6.1e4)]
    assert plan.choose(7e4, None, heard=False)[0] is None
    assert "not in view" in plan.bookings()[0].note
    assert "another orbit" in notes[0]


def test_a_ground_that_starts_late_takes_up_the_plan_where_it_stands():
    control = Rig(three_sites(), duration_s=1).control
    control.follow([at(0, 400, 450), at(1, 500, 600)], 550.0)
    assert control.plan.choose(550.0, None, heard=False) == ("site_1", 600)
    assert [booking.span for booking in control.plan.bookings()] == [at(1, 550, 600)]
