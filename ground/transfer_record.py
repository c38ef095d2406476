"""A file transfer as the ground knows it, and the error of one that fails."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from ground.errors import ProcedureError


class TransferFailed(ProcedureError):
    """A file did not arrive, or is not known to have. `reason` says why."""

    def __init__(self, transfer: str, reason: str) -> None:
        super().__init__(transfer, reason)
        self.transfer = transfer
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.transfer} failed: {self.reason}"


@dataclass(eq=False)
class Transfer:
    """A file on its way up or down, and what is known of it so far."""

    way: Literal["up", "down"]
    path: str
    """On board. Empty for a file that came unasked, and whose metadata was lost."""
    reliable: bool
    t_s: float
    """When it was asked for, or first heard of."""
    asked: bool = True
    number: int | None = None
    """The transaction's, as the `transfers` commands take it."""
    size: int | None = None
    progress: int = 0
    """Octets that have been received, or radiated at least once."""
    stage: Literal["queued", "active", "suspended", "completed", "failed"] = "queued"
    failure: str = ""
    end_s: float | None = None
    _read: Callable[[str], bytes] | None = field(default=None, repr=False)

    @property
    def done(self) -> bool:
        return self.stage in ("completed", "failed")

    @property
    def text(self) -> str:
        return f"the {self.way}load of {self.path or 'an unnamed file'}"

    def state(self) -> str:
        octets = "" if self.size is None else f", at {self.progress} of {self.size} octets"
        return f"it was {self.stage}{octets}"

    def read(self) -> bytes:
        """The file that came down, or a later one of its name, which has replaced it."""
        if self._read is None or self.stage != "completed":
            raise TransferFailed(self.text, self.failure or "no file has come down in it")
        return self._read(self.path)
