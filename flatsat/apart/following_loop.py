"""The one clock, as a process sees it that does not own it."""

import asyncio
import math

from flatsat_core.loop import VirtualTimeLoop
from flatsat_core.waiting import Events, Select


class FollowingLoop(VirtualTimeLoop):
    """Its time moves only when it is told the bench's."""

    _settled: asyncio.Future[None] | None = None

    @property
    def next_timer_s(self) -> float:
        return self._scheduled[0].when() if self._scheduled else math.inf

    async def move_to(self, t_s: float) -> None:
        """Returns when all that was due by then has run, and all that this has set off."""
        self._now_s = t_s
        if self._ready or self._scheduled:
            self._settled = self.create_future()
            await self._settled

    def _select(self, select: Select, timeout: float | None) -> Events:
        events = select(0)
        busy = events or not self.skip_to(self._now_s)
        if not busy and self._settled and not self._settled.done():
            self._settled.set_result(None)
        return events
