"""Suspends procedures until something holds, at no cost to the loop in the meantime."""

import asyncio
from collections.abc import Callable

from flatsat_core.errors import InputError
from ground.errors import ProcedureTimeout


def now_s() -> float:
    return asyncio.get_running_loop().time()


def check_duration(name: str, seconds: float | None) -> None:
    if seconds is not None and not (isinstance(seconds, int | float) and seconds >= 0):
        raise InputError(f"{name}: must be a number of seconds, 0 or more, not {seconds!r}")


def countdown(within_s: float | None) -> Callable[[], float | None]:
    """For a call of several waits: a function that gives what is left of its time."""
    check_duration("within_s", within_s)
    if within_s is None:
        return lambda: None
    end_s = now_s() + within_s
    return lambda: max(0.0, end_s - now_s())


class Waiters:
    """Conditions are tested in `notify`, so a procedure wakes only when its own holds."""

    def __init__(self) -> None:
        self._waiting: dict[asyncio.Future[None], Callable[[], object]] = {}

    def notify(self) -> None:
        for future, holds in self._waiting.items():
            if future.done():
                continue
            try:
                if holds():
                    future.set_result(None)
            except Exception as error:  # It belongs to the procedure whose condition this is.
                future.set_exception(error)

    async def until(
        self,
        holds: Callable[[], object],
        within_s: float | None,
        awaited: str,
        last_seen: Callable[[], str],
    ) -> None:
        check_duration("within_s", within_s)
        if holds():
            return
        loop = asyncio.get_running_loop()
        future: asyncio.Future[None] = loop.create_future()

        def expire() -> None:
            if not future.done():
                waited = f"waited {within_s:g} s for {awaited}, until t = {loop.time():.1f} s"
                future.set_exception(ProcedureTimeout(f"{waited}; {last_seen()}"))

        timer = None if within_s is None else loop.call_later(within_s, expire)
        self._waiting[future] = holds
        try:
            await future
        finally:
            del self._waiting[future]
            if timer:
                timer.cancel()
