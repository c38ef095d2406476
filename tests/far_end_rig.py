"""A stand-in for the console's flight, light enough to start in a process of its own."""

import asyncio
import os

from flatsat_core.errors import InputError
from flatsat_core.link.pus import unpack_tc
from ground.console import operations, topics, views
from ground.console.contract import NotFound

FLOOD = 20_000


def fly(setup, line):
    if setup.scenario == "bad":
        raise InputError("bad: no such scenario")
    asyncio.run(_fly(setup, line))


async def _fly(setup, line):
    ended = asyncio.Event()

    def show(t_s):
        line.publish(topics.CLOCK, views.Clock(t_s, 1.0, 1.0, "running", str(t_s) * 1000))

    def withdraw(ask, who):
        if ask.id == 404:
            raise NotFound(f"{who.name} has no such command")
        if ask.id == 400:
            unpack_tc(b"")  # its error cannot be unpickled
        if ask.id == 9:
            os._exit(9)
        show(100 / ask.id)
        return ask.id

    def flood(ask, who):
        for count in range(FLOOD + 1):
            show(count)
        (setup.out / "flooded").touch()

    line.serve({operations.WITHDRAW: withdraw, operations.LIST_FILES: flood}, ended.set)
    show(0)
    line.ready(setup.out, setup.out)
    await ended.wait()
    line.stop_serving()
    (setup.out / "written").touch()
