"""In whose name commands are being sent. A task keeps the name under which it was started."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

GROUND = "ground"
"""Of what the ground sends by itself."""
PROCEDURE = "procedure"
RESERVED_NAMES = (GROUND, PROCEDURE, "scenario")
"""No person may go by these."""
VIA = " via "
"""Between the operator and the procedure, in a command's sender."""

_SENDER = ContextVar("sender", default=PROCEDURE)


def sender() -> str:
    return _SENDER.get()


@contextmanager
def sending_as(name: str) -> Iterator[None]:
    token = _SENDER.set(name)
    try:
        yield
    finally:
        _SENDER.reset(token)
