"""Waits on a selector that end on time, without spinning.

epoll rounds a time-out up to a whole millisecond, and on Windows `select` rounds it to a tick of
about 16 ms.
"""

import select
import selectors
import time
from collections.abc import Callable
from typing import TypeAlias

Events: TypeAlias = list[tuple[selectors.SelectorKey, int]]
Select: TypeAlias = Callable[[float | None], Events]

_FD_SETSIZE = 1024
_TICK_S = 0.016
_POLL_S = 0.002


def on_time(poll: Select, descriptor: int | None) -> Select:
    """Like `poll`, a selector's own method. `descriptor` is the selector's, if it has one.

    A wait may end early with no events, but hardly ever late.
    """

    def by_descriptor(timeout_s: float | None) -> Events:
        # select(2) counts microseconds, and an epoll or kqueue is readable when it has events.
        if timeout_s and not select.select([descriptor], [], [], timeout_s)[0]:  # type: ignore[type-var]
            return []
        return poll(None if timeout_s is None else 0)

    def by_sleeping(timeout_s: float | None) -> Events:
        if not timeout_s:
            return poll(timeout_s)
        if timeout_s > 2 * _TICK_S:
            return poll(timeout_s - 2 * _TICK_S)
        if not (events := poll(0)):
            time.sleep(min(timeout_s, _POLL_S))  # which has a high-resolution timer everywhere
        return events

    return by_sleeping if descriptor is None or descriptor >= _FD_SETSIZE else by_descriptor
