"""A console page built without a server or a browser, on a hub that the test feeds."""

import asyncio
from contextlib import asynccontextmanager
from datetime import UTC, datetime
from unittest.mock import patch

from fastapi import Request
from nicegui import Client, core, ui

from ground.console import topics, views
from ground.console.contract import Done, Role, Who
from ground.console.hub import Hub, Seat
from ground.console.pages import live, plots, shell
from ground.console.pages.table import Table

EPOCH = datetime(2027, 3, 1, 12, tzinfo=UTC)
PARAMETERS = [
    views.FieldView("modes.current", "enum8", choices=["detumble", "safe", "imaging"]),
    views.FieldView("power.charge", "float64", "", "The battery's state of charge.", low=0.2),
    views.FieldView("power.battery_v", "float64", "V", low=21.6, high=34.4),
]


def hub_in_flight(parameters=PARAMETERS, body="earth", **session):
    hub = Hub()
    stations = [views.StationView("kourou", 5.25, -52.8, 5.0)]
    hub.publish(topics.SESSION, views.Session("a/b", "sat", EPOCH, 900, body, stations, **session))
    hub.publish(topics.DICTIONARY, views.DictionaryView("0", parameters, []))
    set_clock(hub, 100.0)
    return hub


def set_clock(hub, t_s, state="running", note=""):
    hub.publish(topics.CLOCK, views.Clock(t_s, 1.0, 1.0, state, note))


def record(hub, operation, answer=lambda ask: Done()):
    """Offer an operation; returns the list of what is asked of it."""
    asked = []

    async def perform(ask, who):
        asked.append(ask)
        return answer(ask)

    hub.performers[operation] = perform
    return asked


class Screen:
    def __init__(self, client):
        self.client = client
        self.now_s = 0.0

    def shown(self, kind=ui.element):
        return [
            element
            for element in self.client.layout.descendants()
            if isinstance(element, kind)
            and all(each.visible for each in element.ancestors(include_self=True))
        ]

    def words(self):
        return [each.text for each in self.shown() if getattr(each, "text", "")]

    def one(self, words):
        (found,) = [each for each in self.shown() if getattr(each, "text", None) == words]
        return found

    def table(self, name):
        return next(table for table in self.shown(Table) if table.props["name"] == name)

    def refresh(self):
        """As the browser asks for, long enough after the last time."""
        self.now_s += 60
        live.refresh()

    async def fire(self, element, event, args=None):
        for listener in list(element._event_listeners.values()):
            if listener.type == event:
                element._handle_event({"listener_id": listener.id, "args": args})
        await asyncio.sleep(0.01)


@asynccontextmanager
async def opened(hub, page, role=Role.OPERATOR, query="", others=()):
    scope = {"type": "http", "path": page.path, "query_string": query.encode(), "headers": []}
    problems = []
    with (
        patch.object(core, "loop", asyncio.get_running_loop()),
        patch.object(core.app, "handle_exception", problems.append),
        patch.object(live, "monotonic", lambda: screen.now_s),
        patch.object(plots, "monotonic", lambda: screen.now_s),
    ):
        client = Client(ui.page(page.path), request=Request(scope))
        screen = Screen(client)
        try:
            with client:
                shell.frame(Seat(hub, Who("Ada", role)), page, [page, *others])
                yield screen
        finally:
            client.delete()
            await asyncio.sleep(0)
    assert not problems
