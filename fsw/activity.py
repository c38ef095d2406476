"""The work of a command that goes on after its method has returned."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from flatsat_core.link.pus import FailureCode

# An activity that on-board logic began is never observed.
_MOST_EARLY_STEPS = 64


class Failure(NamedTuple):
    code: FailureCode
    reason: str


class Observer(Protocol):
    """Whoever reports on an activity."""

    def progressed(self, step: int, failure: Failure | None) -> None: ...
    def ended(self, failure: Failure | None) -> None: ...


class Activity:
    """Returned by a command; its completion is reported when the app says so, not at once."""

    def __init__(self) -> None:
        self._observer: Observer | None = None
        self._ended = False
        self._failure: Failure | None = None
        self._early: list[Callable[[Observer], None]] = []

    def progress(self, step: int) -> None:
        """Report that a numbered step is done."""
        self._tell(lambda observer: observer.progressed(step, None))

    def fail_step(self, step: int, reason: str, code: FailureCode = FailureCode.ABORTED) -> None:
        """Report that a step failed. The work may go on, but its completion will be a failure."""
        failure = Failure(code, reason)
        self._tell(lambda observer: observer.progressed(step, failure))

    def complete(self) -> None:
        """Report success."""
        self._end(None)

    def fail(self, reason: str, code: FailureCode = FailureCode.ABORTED) -> None:
        """Report that the work was given up."""
        self._end(Failure(code, reason))

    def observe(self, observer: Observer) -> None:
        """Tell an observer of what follows, and of what has happened already."""
        self._observer = observer
        early, self._early = self._early, []
        for news in early:
            news(observer)
        if self._ended:
            observer.ended(self._failure)

    def _tell(self, news: Callable[[Observer], None]) -> None:
        if self._ended:
            return
        if self._observer:
            news(self._observer)
        elif len(self._early) < _MOST_EARLY_STEPS:
            self._early.append(news)

    def _end(self, failure: Failure | None) -> None:
        if not self._ended:
            self._ended, self._failure = True, failure
            if self._observer:
                self._observer.ended(failure)
