"""Plays an archive through the console, as its operators saw it."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from flatsat_core.errors import InputError
from ground.archive import Archive
from ground.console import history, operations, topics, views
from ground.console.as_it_was import AsItWas, Views
from ground.console.contract import Done, Who
from ground.console.hub import Hub

_PERIOD_S = 0.25


class Replay:
    """All who are connected watch the same moment."""

    def __init__(
        self,
        archive: Archive,
        received: Path,
        hub: Hub,
        speed: float = 1.0,
        paused: bool = False,
        wall: Callable[[], float] = time.monotonic,
    ) -> None:
        self._past, self._hub, self._wall = AsItWas(archive, received), hub, wall
        self._end_s = archive.run.end_s
        self._clock = views.Clock(0.0, speed, speed, "paused" if paused else "running")
        self._wall_s = wall()
        self._showing = asyncio.Lock()
        self._publish(self._past.unchanging())
        self._publish([*self._past.at(0.0), (topics.CLOCK, self._clock)])
        hub.absent = "this is a replay"
        hub.serve_in_threads(history.handlers(archive, lambda: self._clock.t_s))
        hub.performers[operations.SEEK] = self._seek

    async def play(self) -> None:
        """Until cancelled."""
        self._wall_s = self._wall()
        while True:
            await asyncio.sleep(_PERIOD_S)
            await self.advance()

    async def advance(self) -> None:
        async with self._showing:
            clock, wall_s = self._clock, self._wall()
            passed_s, self._wall_s = wall_s - self._wall_s, wall_s
            if clock.state == "running":
                await self._show(replace(clock, t_s=clock.t_s + clock.speed * passed_s))

    async def _seek(self, ask: operations.Seek, who: Who) -> Done:
        if ask.t_s is not None and not 0 <= ask.t_s <= self._end_s + 1:
            raise InputError(f"t_s: the archive runs from 0 to {self._end_s:g} s")
        async with self._showing:
            clock, self._wall_s = self._clock, self._wall()
            if ask.paused is False and clock.t_s == self._end_s:
                clock = replace(clock, t_s=0.0)
            if ask.paused is not None:
                clock = replace(clock, state="paused" if ask.paused else "running")
            speed, t_s = ask.speed or clock.speed, clock.t_s if ask.t_s is None else ask.t_s
            await self._show(replace(clock, t_s=t_s, speed=speed, achieved_speed=speed))
        return Done()

    async def _show(self, clock: views.Clock) -> None:
        if clock.t_s >= self._end_s:
            clock = replace(clock, t_s=self._end_s, state="paused")
        found = await asyncio.to_thread(list, self._past.at(clock.t_s))
        self._clock = clock
        self._publish([*found, (topics.CLOCK, clock)])

    def _publish(self, found: Views) -> None:
        for topic, view in found:
            if view != self._hub.latest(topic)[1]:
                self._hub.publish(topic, view)
