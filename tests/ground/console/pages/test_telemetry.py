from urllib.parse import parse_qs, parse_qsl, urlsplit

import pytest
from nicegui import ui

from ground.console import operations, topics, views
from ground.console.pages.selection import Selection
from ground.console.pages.telemetry import PAGE
from tests.page_rig import PARAMETERS, hub_in_flight, opened, record, set_clock


def names(screen):
    return [row.key for row in screen.table("Parameters").rows]


def stored(hub, packets):
    hub.publish(topics.LINK, views.Link(None, None, None, None, packets, None, {}, []))


@pytest.mark.anyio
async def test_parameters_are_found_by_words_group_and_limit():
    hub = hub_in_flight()
    hub.publish(
        topics.TELEMETRY,
        views.Telemetry({"power.battery_v": views.Reading(35.0, 10, True, "high")}),
    )
    async with opened(hub, PAGE, query="q=BATTERY") as screen:
        assert names(screen) == ["power.charge", "power.battery_v"]
        (search,), (group,) = screen.shown(ui.input), screen.shown(ui.select)
        search.set_value("state battery")
        assert names(screen) == ["power.charge"]
        search.set_value(None)
        group.set_value("modes")
        assert names(screen) == ["modes.current"]
    async with opened(hub, PAGE, query="only=limits") as screen:
        ((_, value, unit, limits, age),) = (row.cells for row in screen.table("Parameters").rows)
        assert (value.text, value.icon, unit, limits) == ("35", "north", "V", "21.6 to 34.4")
        assert age.text == "stale 1 min"


@pytest.mark.anyio
async def test_a_picked_parameter_goes_into_the_address_and_the_export():
    hub = hub_in_flight()
    record(hub, operations.EXPORT)
    set_clock(hub, 500.0)
    async with opened(hub, PAGE, query="plot=power.charge&span=120") as screen:
        await screen.fire(screen.table("Parameters"), "pick", {"key": "modes.current"})
        scripts = [data.get("code", "") for _, _, data in screen.client.outbox.messages]
        assert any("/telemetry?plot=power.charge,modes.current&span=120" in it for it in scripts)
        address = urlsplit(screen.shown(ui.menu_item)[1].props["href"])
    assert address.path == "/api/archive/export"
    assert parse_qs(address.query) == {
        "format": ["parquet"],
        "start_s": ["380.0"],
        "end_s": ["500.0"],
        "names": ["power.charge", "modes.current"],
    }


@pytest.mark.anyio
async def test_the_archive_is_asked_again_only_when_it_has_more_and_the_browser_is_awake():
    hub = hub_in_flight()
    asked = record(hub, operations.SERIES, lambda ask: views.Series(ask.name, [1.0], [0.5], 1))
    async with opened(hub, PAGE, query="plot=power.charge") as screen:
        (timer,) = screen.shown(ui.timer)
        counts = []
        for packets, awake in ((1, True), (1, True), (2, False), (2, True)):
            stored(hub, packets)
            if awake:
                screen.refresh()
            await timer.callback()
            counts.append(len(asked))
    assert counts == [1, 1, 1, 2]


def test_a_selection_survives_its_address():
    chosen = Selection(
        "a & b", "power", "limits", ["power.charge", "modes.current"], 7.5, 99, False
    )
    assert Selection.from_query(dict(parse_qsl(chosen.query())), PARAMETERS) == chosen


@pytest.mark.parametrize("number", ["nan", "-5", "1e400", "soon", ""])
def test_an_address_that_makes_no_sense_gives_the_defaults(number):
    query = {"plot": "no.such,", "group": "x", "only": "y", "span": number, "end": number}
    assert Selection.from_query(query, PARAMETERS) == Selection()
