"""The one clock: an asyncio event loop whose time is seconds since the scenario's epoch.

Time jumps to the next timer as soon as nothing is left to do at the present one, so a run goes as
fast as its code does, and the same code sees the same times on any machine. For a run that
keeps to the wall clock, see `flatsat_core.pacing`.

Timers of one instant run in the order in which they were set, and the control cycle runs after all
that they set off. So the order is the same whichever of them are in another process.
"""

import asyncio
import heapq
import itertools
import math
import selectors
import signal
import threading
from collections.abc import Callable, Coroutine, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import Context, ContextVar
from functools import partial
from typing import Any, TypeAlias, TypeVar

from flatsat_core.waiting import Events, Select, on_time

Cycle: TypeAlias = Callable[[float], None]

_Result = TypeVar("_Result")
# Cycles between two turns of the loop proper, which also polls sockets and signals.
_LONGEST_BURST = 1000
# Turns that a cycle leaves to others at its instant. A flood of datagrams would take them all.
_LONGEST_DEFERENCE = 50

ROUTINE: ContextVar[bool] = ContextVar("routine", default=False)
"""A task sets it to say that its timers only poll, so that a leap of the clock may overrun them."""


class _Selector(selectors.DefaultSelector):
    """Leaves it to the loop what becomes of each wait for its next timer."""

    def __init__(self, wait: Callable[[Select, float | None], Events]) -> None:
        super().__init__()
        self._wait = wait
        self._poll = on_time(super().select, self.fileno() if hasattr(self, "fileno") else None)

    def select(self, timeout: float | None = None) -> Events:
        return self._wait(self._poll, timeout)


class _Timer(asyncio.TimerHandle):
    """Among equals, asyncio's own come in an order that depends on what else is in its heap."""

    __slots__ = ("rank",)
    rank: tuple[float, int]
    _scheduled: bool

    def __lt__(self, other: Any) -> bool:
        return bool(self.rank < other.rank)


class VirtualTimeLoop(asyncio.SelectorEventLoop):
    _ready: Any
    _scheduled: list[asyncio.TimerHandle]

    def __init__(self) -> None:
        self._now_s = 0.0
        self._timers_set = itertools.count()
        self.around_cycle: Callable[[Cycle], Cycle] = lambda cycle: cycle
        """Wraps what `tick` calls, so that it can be timed."""
        super().__init__(_Selector(self._select))
        # asyncio runs the timers before now + resolution, which must exceed now even after years.
        self._clock_resolution = 1e-7

    def time(self) -> float:
        return self._now_s

    def call_at(  # type: ignore[override]
        self,
        when: float,
        callback: Callable[..., object],
        *args: Any,
        context: Context | None = None,
    ) -> asyncio.TimerHandle:
        timer = _Timer(when, callback, args, self, context)
        timer.rank, timer._scheduled = (when, next(self._timers_set)), True
        heapq.heappush(self._scheduled, timer)
        return timer

    def skip_to(self, t_s: float) -> bool:
        """Move to `t_s` without a turn of the loop, unless something else must run first."""
        timers = self._scheduled
        if self._ready or (timers and timers[0].when() < t_s + self._clock_resolution):
            return False
        self._now_s = t_s
        return True

    def free_until_s(self) -> float:
        """How far the clock may leap: to the next timer that is not routine."""
        if self._ready:
            return self._now_s
        timers: list[Any] = self._scheduled
        due_s = (t.when() for t in timers if not (t.cancelled() or t._context.get(ROUTINE)))
        return min(due_s, default=math.inf)

    def leap_to(self, t_s: float) -> None:
        """The routine timers on the way run late, at `t_s`."""
        self._now_s = t_s

    def _select(self, select: Select, timeout: float | None) -> Events:
        """Where the loop would sleep until its next timer, this moves the clock there instead."""
        events = select(None if timeout is None else 0)
        if timeout and not events:
            self._now_s = max(self._now_s, self._scheduled[0].when())
        return events


def _wake(due: asyncio.Future[None]) -> None:
    if not due.done():  # it may have been cancelled in this very turn of the loop
        due.set_result(None)


async def tick(rate_hz: int, cycles: int | Iterable[int], cycle: Cycle) -> None:
    """Call `cycle(t_s)` at 0, 1 / rate_hz, and so on: `cycles` times, or at those counts."""
    loop = asyncio.get_running_loop()
    assert isinstance(loop, VirtualTimeLoop)
    skip_to, cycle = loop.skip_to, loop.around_cycle(cycle)
    for count in range(cycles) if isinstance(cycles, int) else cycles:
        t_s = count / rate_hz
        if count % _LONGEST_BURST == 0 or not skip_to(t_s):
            due = loop.create_future()
            timer = loop.call_at(t_s, _wake, due)
            try:
                await due
            finally:
                timer.cancel()
            for _ in range(_LONGEST_DEFERENCE):
                if VirtualTimeLoop.skip_to(loop, loop.time()):
                    break
                await asyncio.sleep(0)
        cycle(t_s)


@contextmanager
def interruptible() -> Iterator[None]:
    """For long work with no `await`, such as compiling, which asyncio's Ctrl-C would wait out."""
    handler = signal.getsignal(signal.SIGINT)
    is_asyncios = isinstance(handler, partial) and handler.func.__module__ == "asyncio.runners"
    if not is_asyncios or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def run_in_virtual_time(
    main: Coroutine[Any, Any, _Result], new_loop: Callable[[], VirtualTimeLoop] = VirtualTimeLoop
) -> _Result:
    """Run `main` to its end on a new loop, even from within a running one, as in a notebook."""
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        pass
    else:
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(lambda: run_in_virtual_time(main, new_loop)).result()
    with asyncio.Runner(loop_factory=new_loop) as runner:
        return runner.run(main)
