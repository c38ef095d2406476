"""Whole flights whose board is mistreated on the way, watched as the flight software sees them."""

import asyncio
import threading
import time
from contextlib import ExitStack, contextmanager

import pytest

from flatsat.flight import Flight
from flatsat.loading import load_scenario
from flatsat.wiring import open_boards
from flatsat_core.link.transports.pseudo_terminal import PtyWire
from flatsat_core.loop import VirtualTimeLoop, run_in_virtual_time
from flatsat_core.pacing import Pace, PacedLoop
from fsw import topics
from hil.boards.emulator import Emulator, Quirks, units_of
from tests.hil.boards.hosted_rig import News

PATIENCE_S = 60.0
DEVICES = ("gyro_1", "wheel_1")


def write_scenario(folder, text, name="bench.toml"):
    (path := folder / name).write_text(f'extends = "horus/pointing"\n{text}', encoding="utf-8")
    return path


def plan_with(folder, connection, more=""):
    table = f"[overrides.boards.b]\n{connection}\nstimulated = {list(DEVICES)}\n{more}"
    return load_scenario(write_scenario(folder, table))


@contextmanager
def emulating(mission, wire, quirks=None):
    """A board on a thread. It says nothing as it ends, like one that has lost its power."""
    units, stop = units_of(mission, DEVICES, 0), threading.Event()
    emulator = Emulator("b", units, wire, quirks or Quirks(), time.perf_counter())

    def serve():
        while not stop.is_set():
            due_s = emulator.work(time.perf_counter())
            emulator.listen(min(due_s - time.perf_counter(), 0.05))

    (thread := threading.Thread(target=serve)).start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


class Socket:
    """A port's name that comes and goes with its pseudo-terminal, as a USB port's does."""

    def __init__(self, folder):
        self.name = folder / "ttyBOARD"
        self._power, self._cable = ExitStack(), ExitStack()

    def plug_in(self, mission, quirks=None):
        self._mission, self._wire = mission, self._cable.enter_context(PtyWire())
        if self._wire.peer_port.startswith("socket:"):
            pytest.skip("needs pseudo-terminals")
        self.name.symlink_to(self._wire.peer_port)
        self._cable.callback(self.name.unlink)
        self.reboot(quirks)

    def hang(self):
        self._power.close()

    def reboot(self, quirks=None):
        self.hang()
        self._power.enter_context(emulating(self._mission, self._wire, quirks))

    def unplug(self):
        self.hang()
        self._cable.close()


class Watch:
    def __init__(self, flight, boards, news):
        self.news, self.board = news, boards[0]
        table = flight.computer.bus.table
        self._gyros, self._wheels = table(topics.GYROS), table(topics.WHEELS)
        self._truth = flight.bench.world.truth

    def is_stale(self):
        return bool(self._gyros["stale"][0] and self._wheels["stale"][0])

    def is_safe(self):
        return self._truth["wheel_demand_n_m"][0, 0] == 0

    def is_well(self):
        return bool(self._gyros["valid"][0] and self._wheels["valid"][0]) and not self.is_safe()

    async def until(self, condition):
        """Gives the simulated time that it took. The board's recovery goes by the wall's."""
        now = asyncio.get_running_loop().time
        began_s, end_s = now(), time.monotonic() + PATIENCE_S
        while not condition():
            assert time.monotonic() < end_s, (condition, self.news.causes, self.board.condition())
            await asyncio.sleep(0.1)
        return now() - began_s

    async def throughout(self, span_s, condition):
        for _ in range(round(span_s * 10)):
            assert condition(), (condition, self.news.causes, self.board.condition())
            await asyncio.sleep(0.1)

    async def sees_the_loss(self):
        """The data goes stale and the wheel safe, the other gyro carries on, and so it stays."""
        # Three reports of a wheel take 1.5 s, and its time-out is 2 s; 0.3 s may be on the way.
        assert await self.until(lambda: self.is_stale() and self.is_safe()) < 2.6
        await self.throughout(
            1, lambda: self.is_stale() and self.is_safe() and self._gyros["valid"][1]
        )


def fly(plan, timing, story):
    """Flies for as long as `story(watch)` takes. Gives what the user was told."""
    news, pace = News(), Pace(timing.speed, catch_up_s=0.25) if timing.speed else None

    async def main(boards):
        flight = Flight(plan, 0, lambda block: None, lambda packet: None, None, boards, timing)
        async with asyncio.TaskGroup() as group:
            flying = group.create_task(flight.fly(1e6))
            await asyncio.sleep(0.15)
            if pace:
                pace.start(0.15)
            await story(Watch(flight, boards, news))
            flying.cancel()

    with open_boards(plan, 0, timing, news) as boards:
        run_in_virtual_time(main(boards), lambda: PacedLoop(pace) if pace else VirtualTimeLoop())
    return news
