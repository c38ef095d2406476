from dataclasses import replace

import pytest

from ground.console import operations, topics, views
from ground.console.contract import Role
from ground.console.pages.overview import PAGE
from tests.page_rig import hub_in_flight, opened, record, set_clock

pytestmark = pytest.mark.anyio


def telemetry(stale):
    return views.Telemetry(
        {
            "modes.current": views.Reading("safe", 40.0, stale),
            "power.charge": views.Reading(0.153, 40.0, stale, "low"),
        }
    )


def alarm(number, severity, **more):
    return replace(views.AlarmView(number, "event", "x", severity, f"alarm {number}", 1, 2), **more)


async def test_it_opens_for_a_mission_at_the_moon_that_reports_nothing():
    async with opened(hub_in_flight(parameters=[], body="moon"), PAGE) as screen:
        assert {"This mission reports none", "No prediction"} <= set(screen.words())
        assert "kourou" not in screen.words()
        assert not [element for element in screen.shown() if "fs-land" in element.classes]


async def test_values_are_marked_when_beyond_a_limit_and_when_stale():
    hub = hub_in_flight()
    hub.publish(topics.TELEMETRY, telemetry(stale=False))
    async with opened(hub, PAGE) as screen:
        mode, charge = screen.one("safe"), screen.one("15.3 %")
        assert (mode.props["data-tone"], charge.props["data-tone"]) == ("", "bad")
        assert not [words for words in screen.words() if "Stale" in words]
        hub.publish(topics.TELEMETRY, telemetry(stale=True))
        screen.refresh()
        assert mode.props["data-tone"] == charge.props["data-tone"] == "stale"
        assert charge.props["data-icon"] == "south"
        assert screen.words().count("Stale · 1 min 00 s") == 2


async def test_a_flight_that_ends_in_contact_leaves_nothing_live():
    hub = hub_in_flight()
    record(hub, operations.ACKNOWLEDGE)
    contact = views.ContactView("kourou", 0, None, 5)
    hub.publish(topics.LINK, views.Link(contact, None, None, 40, 5, None, {}, []))
    hub.publish(topics.TELEMETRY, telemetry(stale=False))
    hub.publish(topics.ALARMS, views.Alarms([alarm(1, "low"), alarm(2, "low")]))
    async with opened(hub, PAGE) as screen:
        assert {"In contact", "Acknowledge all"} <= set(screen.words())
        set_clock(hub, 100.0, "ended")
        screen.refresh()
        assert not {"In contact", "Acknowledge all"} & set(screen.words())
        assert screen.one("safe").props["data-tone"] == "stale"


async def test_alarms_come_gravest_first_and_none_is_acknowledged_unseen():
    hub = hub_in_flight()
    asked = record(hub, operations.ACKNOWLEDGE)
    alarms = [
        alarm(1, "high"),
        alarm(2, "high", kind="limit", acknowledged_s=3.0),
        alarm(3, "low"),
        alarm(4, "high", acknowledged_s=3.0, cleared_s=3.0),
    ]
    hub.publish(topics.ALARMS, views.Alarms(alarms))
    async with opened(hub, PAGE) as screen:
        table = screen.table("Open alarms")
        assert [row.key for row in table.rows] == [1, 3, 2]
        assert "2 new alarms" in screen.words()
        hub.publish(topics.ALARMS, views.Alarms([*alarms, alarm(5, "high")]))
        await screen.fire(table, "action", {"action": "acknowledge", "key": 3})
        await screen.fire(screen.one("Acknowledge all"), "click")
    assert [ask.ids for ask in asked] == [[3], [1, 3]]
    async with opened(hub, PAGE, Role.VIEWER) as screen:
        assert "Acknowledge all" not in screen.words()
        assert not any(row.cells[-1].action for row in screen.table("Open alarms").rows)


async def test_the_map_places_the_spacecraft_between_the_points_of_its_track():
    hub = hub_in_flight()
    points = [(0.0, 0.0, 178.0, 400e3), (200.0, 0.0, -174.0, 420e3)]
    hub.publish(topics.TRACK, views.Track(points, (0.0, 0.0), None))
    async with opened(hub, PAGE) as screen:
        assert "Predicted: 0.0° N, 178.0° W, 410 km" in screen.words()
