import pytest
from nicegui import ui

from ground.console import operations, topics, views
from ground.console.contract import Conflict, Role, Who
from ground.console.hub import Hub, Seat
from ground.console.pages import Page, live, overview, telemetry
from ground.console.pages.widgets import attempt, text
from tests.page_rig import hub_in_flight, opened, record, set_clock

pytestmark = pytest.mark.anyio

BLANK = Page("/blank", "Blank", "home", Role.VIEWER, lambda seat: None)
SECRET = Page("/secret", "Secret", "lock", Role.INSTRUCTOR, lambda seat: text("the truth"))
DEBRIEF = Page("/debrief", "Debrief", "flag", Role.VIEWER, lambda seat: None)


async def test_a_page_beyond_the_role_is_neither_offered_nor_built():
    async with opened(hub_in_flight(), BLANK, others=[SECRET]) as screen:
        assert "Blank" in screen.words()
        assert "Secret" not in screen.words()
    async with opened(hub_in_flight(), SECRET) as screen:
        assert "the truth" not in screen.words()
        assert screen.client.status_code == 403
    async with opened(hub_in_flight(), SECRET, Role.INSTRUCTOR) as screen:
        assert "the truth" in screen.words()


async def test_a_page_waits_for_the_flight_and_tells_why_it_did_not_start():
    hub = Hub()
    async with opened(hub, overview.PAGE) as screen:
        assert "Starting the flight" in screen.words()
        set_clock(hub, 0.0, "ended", "the disk is full")
        screen.refresh()
        assert {"The flight did not start", "the disk is full"} <= set(screen.words())


async def test_the_bar_follows_the_clock_the_pass_the_prompts_and_the_crew():
    hub = hub_in_flight()
    coming = views.PassView("kourou", 400, 600, 800, 45)
    run = views.RunView(1, "p", "Ada", 0, "waiting", [], views.Prompt(1, "Go?", "go"))
    async with opened(hub, BLANK) as screen:
        with hub.present(Who("Grace", Role.VIEWER)):
            set_clock(hub, 130.0, "paused")
            hub.publish(topics.LINK, views.Link(None, None, coming, None, 0, None, {}, []))
            hub.publish(topics.PROCEDURES, views.Procedures([], [run]))
            screen.refresh()
        told = {"12:02:10", "Paused", "No contact · kourou in 04:30", "Go/no-go waiting", "Grace"}
        assert told <= set(screen.words())


async def test_the_end_of_the_flight_is_announced_and_leads_to_the_debrief():
    hub = hub_in_flight()
    async with opened(hub, BLANK, others=[DEBRIEF]) as screen:
        assert "Read the debrief" not in screen.words()
        set_clock(hub, 900.0, "ended", "Ian ended the session at 900.0 s.")
        screen.refresh()
        assert "Ian ended the session at 12:15:00." in screen.words()
        assert screen.one("Read the debrief").props["href"] == "/debrief"


@pytest.mark.parametrize("page", [overview.PAGE, telemetry.PAGE], ids=lambda page: page.title)
async def test_nothing_is_sent_unless_the_browser_asks_and_something_has_changed(page):
    hub = hub_in_flight()
    async with opened(hub, page) as screen:
        outbox = screen.client.outbox
        outbox.updates.clear()
        set_clock(hub, 100.0)
        screen.refresh()
        assert not outbox.updates
        outbox.messages.clear()
        for t_s in range(101, 200):
            set_clock(hub, t_s)
        assert not outbox.updates
        assert not outbox.messages
        screen.refresh()
        assert [element.text for element in outbox.updates.values()] == ["12:03:19"]


async def test_a_follower_ends_with_its_container():
    hub, seen = hub_in_flight(), []
    async with opened(hub, BLANK) as screen:
        with ui.element() as box:
            live.follow(Seat(hub, Who("Ada", Role.VIEWER)), topics.CLOCK, seen.append)
        set_clock(hub, 101)
        screen.refresh()
        box.delete()
        set_clock(hub, 102)
        screen.refresh()
    assert [clock.t_s for clock in seen] == [100, 101]


async def test_a_refusal_and_a_bad_argument_are_told_to_the_user():
    def refuse(ask):
        raise Conflict("Grace was first")

    hub = hub_in_flight()
    record(hub, operations.WITHDRAW, refuse)
    seat = Seat(hub, Who("Ada", Role.OPERATOR))
    async with opened(hub, BLANK) as screen:
        assert await attempt(seat, operations.WITHDRAW, operations.ById(id=1)) is None
        assert await attempt(seat, operations.WITHDRAW, lambda: operations.ById(id=-1)) is None
        told = [data["message"] for _, _, data in screen.client.outbox.messages]
    assert told == ["Grace was first", "id: Input should be greater than or equal to 0"]


async def test_the_transport_seeks_only_when_it_is_used():
    hub = hub_in_flight(replay=True)
    asked = record(hub, operations.SEEK)
    async with opened(hub, BLANK) as screen:
        (scrubber,), (speeds,) = screen.shown(ui.slider), screen.shown(ui.toggle)
        set_clock(hub, 200.0)
        screen.refresh()
        assert scrubber.value == 200
        await screen.fire(scrubber, "pan", "start")
        set_clock(hub, 300.0)
        screen.refresh()
        assert scrubber.value == 200
        await screen.fire(scrubber, "change", 50)
        speeds.set_value(60.0)
        await screen.fire(screen.one("Pause"), "click")
    Seek = operations.Seek
    assert asked == [Seek(t_s=50), Seek(speed=60), Seek(paused=True)]
    async with opened(hub, BLANK, Role.VIEWER) as screen:
        assert not screen.one("Pause").enabled
