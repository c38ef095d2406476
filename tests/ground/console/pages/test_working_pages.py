"""What the drill in the browser does not reach: other roles, long histories and races."""

import asyncio
from dataclasses import replace

import pytest
from nicegui import ui

from ground.console import operations, topics, views
from ground.console.contract import Role
from ground.console.pages import commanding, events, files, passes, procedures, schedule
from ground.console.pages.lanes import Lanes, ticks
from ground.console.pages.procedures_run import steps_to_come
from tests.page_rig import EPOCH, hub_in_flight, opened, record, set_clock

pytestmark = pytest.mark.anyio

PING = views.CommandSpec("test.ping", "Are you there?", False, [])
RESET = views.CommandSpec("boot.reset", "Reset the computer.", True, [])
QUEUED = views.CommandView(1, "test.ping", "test.ping", "Bo", "queued", {"queued": 5.0})
ALARM = views.AlarmView(1, "event", "fdir.decided", "high", "It broke", 10.0, 20.0)
RUN = views.RunView(1, "p", "Bo", 0.0, "waiting", [], views.Prompt(7, "Is it safe?", "go"))
RISING = views.TransferView("up", "b", "active", 100, 400, 50.0)
CHANGES = {
    commanding: {"Withdraw", "Queue for the next pass"},
    events: {"Acknowledge", "Acknowledge all"},
    schedule: {"Delete", "Request a listing", "Time-tag a command"},
    files: {"Download", "Request a listing", "Upload a file", "Cancel"},
    procedures: {"Go", "No-go", "Abort", "Start"},
}


def busy_hub(**session):
    hub = hub_in_flight(**session)
    offers = [views.ProcedureView(name, name.upper(), "", []) for name in "qp"]
    hub.publish(topics.DICTIONARY, views.DictionaryView("0", [], [PING, RESET]))
    hub.publish(topics.COMMANDS, views.Commands([QUEUED]))
    hub.publish(topics.ALARMS, views.Alarms([ALARM]))
    hub.publish(topics.SCHEDULE, views.OnboardSchedule([views.ScheduleEntry(500, "x", 3)], None))
    hub.publish(topics.FILES, views.Files([views.FileView("/a", None)], None, [], [RISING]))
    hub.publish(topics.PROCEDURES, views.Procedures(offers, [RUN]))
    if not session.get("replay"):
        for operation in operations.ALL:
            record(hub, operation)
        record(hub, operations.CHECK_COMMAND, checked)
    return hub


def checked(ask):
    return views.CheckedCommand(ask.name, [ask.name] if ask.name == RESET.name else [])


def buttons(screen, in_dialog=False):
    return {
        each.text or each.props.get("aria-label"): each
        for each in screen.shown(ui.button)
        if [it.value for it in each.ancestors() if isinstance(it, ui.dialog)] == [True] * in_dialog
    }


def usable(screen):
    rows = [row for each in screen.shown() for row in getattr(each, "rows", [])]
    actions = {cell.text for row in rows for cell in row.cells if getattr(cell, "action", "")}
    return actions | {name for name, button in buttons(screen).items() if button.enabled}


def column(table, number):
    return [getattr(row.cells[number], "text", row.cells[number]) for row in table.rows]


def control(screen, name):
    return next(each for each in screen.shown() if each.props.get("aria-label") == name)


@pytest.mark.parametrize("page", CHANGES, ids=lambda page: page.PAGE.title)
async def test_only_an_operator_in_a_live_flight_can_change_anything(page):
    async def offered(screen):
        if page is commanding:
            await screen.fire(screen.table("Commands"), "pick", {"key": PING.name})
        return usable(screen) & CHANGES[page]

    hub = busy_hub()
    async with opened(hub, page.PAGE, Role.VIEWER) as screen:
        assert not await offered(screen)
    async with opened(busy_hub(replay=True), page.PAGE) as screen:
        assert not await offered(screen)
    async with opened(hub, page.PAGE) as screen:
        assert await offered(screen) == CHANGES[page]
        set_clock(hub, 101.0, "ended")
        screen.refresh()
        assert not await offered(screen)


async def test_clicks_before_the_answer_share_a_key_and_a_later_one_does_not():
    hub = busy_hub()
    sent = record(hub, operations.SEND_COMMAND, lambda ask: QUEUED)
    answer = hub.performers[operations.SEND_COMMAND]

    async def slowly(ask, who):
        await released.wait()
        return await answer(ask, who)

    released, hub.performers[operations.SEND_COMMAND] = asyncio.Event(), slowly
    async with opened(hub, commanding.PAGE) as screen:
        await screen.fire(screen.table("Commands"), "pick", {"key": PING.name})
        send = buttons(screen)["Queue for the next pass"]
        await screen.fire(send, "click")
        await screen.fire(send, "click")
        released.set()
        await until(lambda: len(sent) == 2)
        await screen.fire(send, "click")
        await until(lambda: len(sent) == 3)
    assert sent[0].key == sent[1].key != sent[2].key


async def test_a_hazardous_command_goes_only_once_confirmed_and_is_asked_about_each_time():
    hub = busy_hub()
    sent = record(hub, operations.SEND_COMMAND, lambda ask: QUEUED)
    async with opened(hub, commanding.PAGE) as screen:
        await screen.fire(screen.table("Commands"), "pick", {"key": RESET.name})
        for last, count in (("Cancel", 0), ("Arm and queue", 1)):
            await screen.fire(buttons(screen)["Queue for the next pass"], "click")
            await until(lambda: buttons(screen, in_dialog=True))
            assert not screen.one("Arm and queue").enabled
            screen.one("I have checked this command, and mean to send it").set_value(True)
            await screen.fire(buttons(screen, in_dialog=True)[last], "click")
            await until(lambda count=count: len(sent) == count)
    assert [(ask.name, ask.confirmed) for ask in sent] == [(RESET.name, True)]


async def test_a_time_tag_that_the_clock_overtakes_cannot_be_sent():
    hub = busy_hub()
    async with opened(hub, commanding.PAGE) as screen:
        await screen.fire(screen.table("Commands"), "pick", {"key": PING.name})
        control(screen, "When it runs").set_value("At UTC")
        control(screen, "Time tag").set_value("12:05")
        await until(lambda: "test.ping\nto run at 2027-03-01 12:05:00 UTC" in screen.words())
        set_clock(hub, 301.0)
        screen.refresh()
        assert "time tag: must be in the future" in screen.words()
        assert "Queue for the next pass" not in usable(screen)


async def test_from_the_schedule_a_command_starts_with_a_time_tag():
    async with opened(busy_hub(), schedule.PAGE) as screen:
        path, query = screen.one("Time-tag a command").props["href"].split("?")
    assert path == commanding.PAGE.path
    async with opened(busy_hub(), commanding.PAGE, query=query) as screen:
        await screen.fire(screen.table("Commands"), "pick", {"key": PING.name})
        await until(lambda: any(words.startswith("time tag:") for words in screen.words()))
        assert "Queue for the next pass" not in usable(screen)


async def test_the_history_hides_automatic_commands_and_shows_an_answer():
    hub = busy_hub()
    done = replace(QUEUED, stage="completed", stages={"queued": 5.0, "completed": 9.0})
    report = replace(done, id=2, text="report at t = 60.0 s", at_s=60.0, answer=[{"a": [1, 2.5]}])
    hub.publish(topics.COMMANDS, views.Commands([replace(done, automatic=True), report]))
    async with opened(hub, commanding.PAGE) as screen:
        history = screen.table("Command history")
        assert column(history, 1) == ["report at 12:01:00"]
        await screen.fire(history, "pick", {"key": 2})
        assert column(screen.table("Answer"), 0) == ["1, 2.5"]
        screen.one("Automatic too").set_value(True)
        assert column(history, 1) == ["report at 12:01:00", "test.ping"]


async def test_an_alarm_raised_behind_the_dialog_is_not_acknowledged_unseen():
    hub = busy_hub()
    asked = record(hub, operations.ACKNOWLEDGE)
    async with opened(hub, events.PAGE) as screen:
        await screen.fire(screen.one("Acknowledge all"), "click")
        hub.publish(topics.ALARMS, views.Alarms([ALARM, replace(ALARM, id=2)]))
        screen.refresh()
        await screen.fire(buttons(screen, in_dialog=True)["Acknowledge"], "click")
    assert [ask.ids for ask in asked] == [[1]]


async def test_older_events_come_from_the_archive_a_page_at_a_time():
    hub = busy_hub()
    past = [views.EventView(n, n, "e", "low" if n else "high", f"No. {n}") for n in range(250)]
    hub.publish(topics.EVENTS, views.Events(past[-2:]))
    record(hub, operations.PAST_EVENTS, lambda ask: views.Events(past[-ask.limit :]))
    async with opened(hub, events.PAGE) as screen:
        table = screen.table("Events")
        assert column(table, 4) == ["No. 249", "No. 248"]
        control(screen, "Source of events").set_value("Archive")
        await until(lambda: "1–100 of 250" in screen.words())
        await screen.fire(buttons(screen)["Older events"], "click")
        assert column(table, 4)[0] == "No. 149"
        control(screen, "Severity").set_value(2)
        assert column(table, 4) == ["No. 0"]


async def test_a_transfer_keeps_its_button_as_it_progresses():
    hub = busy_hub()
    cancelled = record(hub, operations.CANCEL_TRANSFER)
    async with opened(hub, files.PAGE) as screen:
        cancel = buttons(screen)["Cancel"]
        hub.publish(topics.FILES, views.Files([], None, [], [replace(RISING, progress=300)]))
        screen.refresh()
        assert control(screen, "Progress of b").props["value"] == 75
        await screen.fire(cancel, "click")
        ended = replace(RISING, stage="failed", failure="cancelled")
        hub.publish(topics.FILES, views.Files([], None, [], [ended]))
        screen.refresh()
        assert "cancelled" in screen.words()
        assert "failed" not in screen.words()
    assert cancelled == [operations.OfTransfer(way="up", path="b")]


async def test_passes_show_what_is_booked_and_what_is_not_heard():
    hub = busy_hub()
    predicted = [
        views.PassView("kourou", 0, 90, 180, 40),
        views.PassView("troll", 360, 500, 720, 9, booked=False),
        views.PassView("kourou", 1800, 1900, 2160, 20),
    ]
    hub.publish(topics.PASSES, views.Passes(predicted, [views.ContactView("kourou", 36, 72, 5)]))
    async with opened(hub, passes.PAGE) as screen:
        assert column(screen.table("Passes"), 7) == ["not heard", "not booked", "after the session"]
        (drawn,) = screen.shown(Lanes)
        assert {
            lane["name"]: [(mark["kind"], mark["at"], mark["width"]) for mark in lane["marks"]]
            for lane in drawn.props["lanes"]
        } == {
            "kourou": [("booked", 0, 5), ("contact", 1, 1), ("booked", 50, 10)],
            "troll": [("unbooked", 10, 10)],
        }
        set_clock(hub, 100.0, "ended")
        screen.refresh()
        assert column(screen.table("Passes"), 7)[0] == "session ended"


def test_ticks_fall_on_round_times_and_midnight_gives_its_date():
    found = ticks(EPOCH.replace(hour=23, minute=47), 0, 3600)
    assert found[:4] == [(180, "23:50"), (480, "23:55"), (780, "2027-03-02"), (1080, "00:05")]


def test_steps_to_come_follow_the_last_one_reached():
    steps = [views.StepView(title, "done", 0) for title in ("a", "made up in flight", "c")]
    assert steps_to_come(replace(RUN, steps=steps), ["a", "b", "c", "a"]) == ["a"]
    assert steps_to_come(replace(RUN, state="completed"), ["a"]) == []


async def until(holds):
    for _ in range(100):
        if holds():
            return
        await asyncio.sleep(0)
    raise AssertionError("it never came about")
