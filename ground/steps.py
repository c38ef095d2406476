"""Who follows a procedure's steps. Without operators nobody does, and all passes through."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

from ground.command_record import CommandRecord


class Conductor:
    """This one holds nothing up, and gives every go."""

    async def step(self, title: str) -> None:
        """A step is about to begin."""

    async def go(self, question: str) -> None:
        """Raises NoGo."""

    async def before_sending(self, text: Callable[[], str]) -> None:
        """A command or a file is about to be queued."""

    def queued(self, command: CommandRecord, withdraw: Callable[[CommandRecord], None]) -> None:
        """A command has been queued."""

    def waiting(self, awaited: str | None) -> AbstractContextManager[None]:
        """Around a wait; None for one on a command that `queued` has told of."""
        return nullcontext()


_UNATTENDED = Conductor()
_CONDUCTOR = ContextVar("conductor", default=_UNATTENDED)


def conductor() -> Conductor:
    return _CONDUCTOR.get()


@contextmanager
def conducted_by(one: Conductor) -> Iterator[None]:
    """A task keeps the conductor under which it was started."""
    token = _CONDUCTOR.set(one)
    try:
        yield
    finally:
        _CONDUCTOR.reset(token)
