"""What a board has been asked, and has not yet answered.

Every request is followed by a `SYNC`, and a board answers in order. So a `DONE` settles all that
was asked before its `SYNC`, and proves that whatever follows it was made after that `SYNC` left.
That dates every message by the bench's own clock, with no trust in the board's.
"""

import math
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from flatsat_core.link.board.channel import Channel
from flatsat_core.link.board.messages import Message, Type
from hil.boards.board import REPEAT, Item

_ANSWERS: dict[int, int] = {Type.STIMULUS: Type.REPORT, Type.COMMAND: Type.OUTPUT}


class Sync(NamedTuple):
    sequence: int
    t_s: float
    wall_s: float
    requests: dict[int, Item]
    """Those before it that are unanswered, by their sequence numbers."""
    is_retry: bool
    repeats: Sequence[str] = ()
    """The stuck devices for which its `DONE` is the answer."""


class Outstanding:
    def __init__(self, channel: Channel, wall: Callable[[], float]) -> None:
        self.syncs: deque[Sync] = deque()
        self.last = Sync(0, -math.inf, wall(), {}, False)
        self._channel, self._wall = channel, wall

    def ask(
        self, t_s: float, items: Sequence[Item], units: Mapping[str, int], is_retry: bool = False
    ) -> Sync:
        put, time_us = self._channel.put, round(t_s * 1e6)
        requests = {
            put(i.type, time_us, i.body, units[i.device], i.status): i
            for i in items
            if i.status != REPEAT
        }
        repeats = [i.device for i in items if i.status == REPEAT]
        self.last = Sync(put(Type.SYNC, time_us), t_s, self._wall(), requests, is_retry, repeats)
        self._channel.flush()
        self.syncs.append(self.last)
        return self.last

    def probe(self, t_s: float, after_s: float) -> None:
        """Asks again for a `DONE` that may be lost; ever more rarely, lest that be a backlog."""
        waited_s = self.last.wall_s - self.syncs[0].wall_s
        if self._wall() - self.last.wall_s >= max(after_s, waited_s):
            self.ask(t_s, (), {})

    def strike(self, answer: Message, device: str) -> Sync | None:
        """Strikes off the request that it answers, and gives that one's `SYNC`."""
        for sync in self.syncs:
            item = sync.requests.get(answer.reply_to)
            if item and item.device == device and _ANSWERS[item.type] == answer.type:
                del sync.requests[answer.reply_to]
                return sync
        return None

    def settle(self, done: Message) -> list[Sync]:
        """Its `SYNC`, after any whose `DONE` was lost; none if it answers no `SYNC` here."""
        for count, sync in enumerate(self.syncs, 1):
            if sync.sequence == done.reply_to:
                return [self.syncs.popleft() for _ in range(count)]
        return []
