"""A spacecraft that flies on, under grounds that keep an archive and can be killed at any point."""

import asyncio
import shutil
from contextlib import ExitStack, suppress
from pathlib import Path

from flatsat_core.loop import run_in_virtual_time, tick
from flatsat_core.storage.medium import MemoryMedium
from fsw.app import U16, App, command
from ground.archive import Archive
from ground.archive.writer import open_writer
from ground.segment import GroundSegment
from tests.ground.ground_rig import FIRST_AOS_S, Rig, equatorial_mission

DEG_AHEAD = FIRST_AOS_S * 360 / (101 * 60)  # so that the flight starts in a pass


class ArchiveRig(Rig):
    """`executed` is the spacecraft's own list of the marks that it has run."""

    def __init__(
        self, folder, name="archive.sqlite", apps=(), duration_s=600, mission=None, **more
    ):
        self.executed = executed = []

        class Tally(App):
            rate_hz = 0

            @command
            def mark(self, number: U16) -> None:
                executed.append(number)

            @command(hazardous=True)
            def fire(self, number: U16) -> None:
                executed.append(number)

        # The ground predicts from the mission's orbit, so the station moves to meet it.
        mission = mission or equatorial_mission(longitudes_deg=(-65 - DEG_AHEAD,))
        super().__init__(mission, [Tally, *apps], duration_s=duration_s, **more)
        self.path, self._lives = Path(folder) / name, 0
        self.dictionary = more.get("ground_dictionary") or self.computer.dictionary
        self._stack, self._task = ExitStack(), None

    @property
    def archive(self):
        return Archive(self.path)

    def start(self, bench="one", state_kept=False, scenario="test"):
        self.writer = self._stack.enter_context(open_writer(self.path, False, self.mission.name))
        self.writer.begin_run(scenario, self.mission, self.dictionary, bench, state_kept)
        port, medium = self.channel.ground, MemoryMedium()
        self.segment = GroundSegment(
            self.mission,
            self.dictionary,
            port,
            self.received.append,
            medium,
            self.keys,
            self.writer,
        )
        self.control, self.ground = self.segment.control, self.segment.api
        self._task = asyncio.create_task(self.segment.run())
        return self.ground

    def freeze(self):
        """The files as a kill at this instant would leave them. Later grounds get those."""
        self._lives += 1
        frozen = self.path.with_name(f"life-{self._lives}.sqlite")
        for suffix in "", "-wal":
            shutil.copy(f"{self.path}{suffix}", f"{frozen}{suffix}")
        self.path = frozen

    async def stop(self):
        self._task.cancel()
        with suppress(asyncio.CancelledError, Killed):
            await self._task
        self._stack.close()
        self.channel.ground.point(None)

    async def kill(self):
        self.freeze()
        await self.stop()

    def fly(self, steps):
        async def main():
            flight = asyncio.create_task(tick(2, 2 * self._duration_s, self._cycle))
            work = asyncio.create_task(steps())
            try:
                done, _ = await asyncio.wait([flight, work], return_when="FIRST_COMPLETED")
                for task in done:
                    task.result()
                assert work in done, "the flight ended before the steps"
            finally:
                if self._task:
                    await self.stop()

        run_in_virtual_time(main())


class Killed(Exception):
    """Stops a ground in the middle of a statement."""
