"""The work of a command that goes on after its method has returned."""

from typing import Protocol


class Observer(Protocol):
    """Whoever reports on an activity."""

    def progressed(self, step: int) -> None: ...
    def ended(self, failure: str | None) -> None: ...


class Activity:
    """Returned by a command; its completion is reported when the app says so, not at once."""

    def __init__(self) -> None:
        self._observer: Observer | None = None
        self._ended = False
        self._failure: str | None = None

    def progress(self, step: int) -> None:
        """Report that a numbered step is done."""
        if self._observer and not self._ended:
            self._observer.progressed(step)

    def complete(self) -> None:
        """Report success."""
        self._end(None)

    def fail(self, reason: str) -> None:
        """Report that the work was given up."""
        self._end(reason)

    def observe(self, observer: Observer) -> None:
        """Tell an observer of what follows, and of an end that has already come."""
        self._observer = observer
        if self._ended:
            observer.ended(self._failure)

    def _end(self, failure: str | None) -> None:
        if not self._ended:
            self._ended, self._failure = True, failure
            if self._observer:
                self._observer.ended(failure)
