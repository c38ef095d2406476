"""Breaks into a user's app that does not come back from a call, which would hold up everything."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

from flatsat.loading import Plan
from fsw.incidents import Overrun
from fsw.task import RUNNING

# Of the processor's time, which does not pass in a debugger or on a busy machine.
_TICK_S = 0.25


@contextmanager
def breaking_endless_calls(plan: Plan, stopping: Callable[[], bool]) -> Iterator[None]:
    """After `longest_call_s` the app is hung. If the flight is `stopping`, it is interrupted.

    It needs the main thread, and a system that has interval timers.
    """
    possible = (
        hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()
    )
    if not (possible and plan.spacecraft.user_apps):
        yield
        return
    longest_s = plan.spacecraft.mission.fdir.supervision.longest_call_s
    last: object = None
    spent_s = 0.0

    def tick(number: int, frame: FrameType | None) -> None:
        nonlocal last, spent_s
        task = RUNNING.get()
        call = (task, task.executive.clock.monotonic_s) if task and task.own else None
        last, spent_s = call, spent_s + _TICK_S if call and call == last else 0.0
        if spent_s and stopping():
            raise KeyboardInterrupt
        if spent_s >= longest_s:
            spent_s = 0.0
            raise Overrun(f"it did not return in {longest_s:g} s of processor time")

    before = signal.signal(signal.SIGVTALRM, tick)
    signal.setitimer(signal.ITIMER_VIRTUAL, _TICK_S, _TICK_S)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
