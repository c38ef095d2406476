"""Calls into the flight's loop by the wall clock, whether loop time races or stands still."""

import asyncio
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

PERIOD_S = 0.2


@contextmanager
def heartbeat(beat: Callable[[], None]) -> Iterator[None]:
    """Enter it on the loop. Beats that a busy loop has missed are not made up."""
    loop, stopped, taken = asyncio.get_running_loop(), threading.Event(), threading.Event()

    def on_loop() -> None:
        try:
            if not stopped.is_set():
                beat()
        finally:
            taken.set()

    def keep_time() -> None:
        while not stopped.wait(PERIOD_S):
            if taken.is_set():
                taken.clear()
                loop.call_soon_threadsafe(on_loop)

    taken.set()
    thread = threading.Thread(target=keep_time, name="heartbeat", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopped.set()
        thread.join()
