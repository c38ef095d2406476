"""The flight's process, as the console's server sees it.

The flight has a process of its own, so that no page, query or browser takes time from it.
"""

import asyncio
import multiprocessing
import signal
import threading
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from flatsat.rehearsal import far_end
from flatsat.rehearsal.line import Setup
from flatsat_core.errors import InputError
from ground.console import topics
from ground.console.contract import Busy, Conflict, Who
from ground.console.hub import Hub

MAX_WAITING = 200
# Requests go one at a time and at least this far apart, so that a flood cannot starve the flight.
SPACING_S = 0.005


class Bridge:
    """Make it on the server's loop."""

    def __init__(self, setup: Setup, hub: Hub, fly: far_end.Fly | None = None) -> None:
        self._hub, self._loop = hub, asyncio.get_running_loop()
        self.ready: asyncio.Future[tuple[Path, Path]] = self._loop.create_future()
        """The run folder and the archive."""
        self.ended: asyncio.Future[InputError | None] = self._loop.create_future()
        """With what went wrong, if anything."""
        self._offered: list[str] = []
        self._turn = asyncio.Lock()
        self._waiting = 0
        self._answer: asyncio.Future[Any] | None = None
        self._writing = threading.Lock()
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=far_end.main, args=(setup, theirs, fly))
        # It inherits this, so that a terminal's signals cannot break into its imports.
        before = {each: signal.signal(each, signal.SIG_IGN) for each in far_end.ENDING_SIGNALS}
        try:
            self._process.start()
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)
        theirs.close()
        threading.Thread(target=self._receive_all, daemon=True).start()

    async def hang_up(self) -> None:
        """Have the flight end, and wait until it has written its run folder."""
        await asyncio.to_thread(self._send, None)
        await asyncio.shield(self.ended)

    def kill(self) -> None:
        self._process.kill()

    def _send(self, request: object) -> None:
        with self._writing, suppress(OSError):
            self._pipe.send(request)

    def _receive_all(self) -> None:
        with suppress(RuntimeError):  # the loop has closed
            with suppress(EOFError, OSError):
                while True:
                    # Waiting for the loop leaves the far end to drop the views that go stale.
                    taken = threading.Event()
                    self._loop.call_soon_threadsafe(self._take, self._pipe.recv(), taken)
                    taken.wait()
            self._process.join()
            cause = f"the flight's process died, with status {self._process.exitcode}"
            self._loop.call_soon_threadsafe(self._end, InputError(cause))

    def _take(self, messages: list[tuple[Any, ...]], taken: threading.Event) -> None:
        taken.set()
        for message in messages:
            match message:
                case "views", views:
                    for name, view in views.items():
                        self._hub.publish(self._hub.topics[name], view)
                case "ready", folder, archive:
                    self.ready.set_result((folder, archive))
                case "serving", paths:
                    self._offer(paths)
                case "answer", answer:
                    self._settle(answer)
                case "ended", problem:
                    self._end(problem)

    def _offer(self, paths: list[str]) -> None:
        hub = self._hub
        for path in self._offered:
            del hub.performers[hub.operations[path]]
        for path in paths:
            hub.performers[hub.operations[path]] = partial(self._call, path)
        self._offered = paths
        if not paths:
            hub.absent = far_end.ENDED
            self._settle(Conflict(far_end.ENDED))

    def _settle(self, answer: object) -> None:
        if self._answer and not self._answer.done():
            self._answer.set_result(answer)

    def _end(self, problem: InputError | None) -> None:
        if self.ended.done():
            return
        self._offer([])
        self.ended.set_result(problem)
        if problem and (clock := self._hub.latest(topics.CLOCK)[1]):
            self._hub.publish(topics.CLOCK, replace(clock, state="ended", note=f"{problem}."))

    async def _call(self, path: str, ask: object, who: Who) -> Any:
        if self._waiting >= MAX_WAITING:
            raise Busy(f"{MAX_WAITING} requests are waiting for the flight already")
        self._waiting += 1
        # Whoever asked may go away, but the next must not be given their answer.
        answer = await asyncio.shield(self._exchange(path, ask, who))
        if isinstance(answer, Exception):
            raise answer
        return answer

    async def _exchange(self, path: str, ask: object, who: Who) -> Any:
        try:
            async with self._turn:
                if path not in self._offered:
                    return Conflict(far_end.ENDED)
                self._answer = self._loop.create_future()
                await asyncio.sleep(SPACING_S)
                await asyncio.to_thread(self._send, (path, ask, who))
                return await self._answer
        finally:
            self._waiting -= 1
