"""Suspends procedures until something holds, at no cost to the loop in the meantime."""

import asyncio
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from flatsat_core.errors import InputError
from flatsat_core.mission.schema.conditions import Comparison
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


@dataclass(frozen=True)
class Awaited:
    """What could end a wait, as far as is known. A bench that coasts asks, to choose its passes."""

    event: str = ""
    fields: Mapping[str, object] = field(default_factory=dict)
    comparison: Comparison | None = None
    contact: bool = False
    """It needs the passes themselves."""
    since_s: float = field(default_factory=now_s)


class Waiters:
    """Conditions are tested in `notify`, so a procedure wakes only when its own holds."""

    def __init__(self) -> None:
        self._waiting: dict[asyncio.Future[None], Callable[[], object]] = {}
        self._awaited: dict[asyncio.Future[None], Awaited] = {}

    def awaited(self) -> list[Awaited]:
        return list(self._awaited.values())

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
        what: Awaited | None = None,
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
        self._waiting[future], self._awaited[future] = holds, what or Awaited()
        try:
            await future
        finally:
            del self._waiting[future], self._awaited[future]
            if timer:
                timer.cancel()
