"""What the two ends of a transaction share: its outcome, and one timer with its count of expiries.

The timer counts down only the time that the entity hands it, so it stands still between passes
and while the transaction is suspended. A transaction *ends* when its outcome is known, and is
*closed* once it has told its peer, or has given up on that.
"""

from abc import ABC, abstractmethod
from typing import ClassVar, Protocol

from flatsat_core.link.cfdp.conditions import Condition
from flatsat_core.link.cfdp.pdus import Header, Metadata, Pdu
from flatsat_core.link.cfdp.settings import Settings


class Listener(Protocol):
    def began(self, transaction: "Transaction") -> None:
        """The metadata has been sent, or received, for the first time."""

    def ended(self, transaction: "Transaction") -> None:
        """The outcome is known. Called once, whether or not `began` was."""


class Transaction(ABC):
    incoming: ClassVar[bool]

    def __init__(self, header: Header, settings: Settings, listener: Listener) -> None:
        self.header = header
        self.metadata: Metadata | None = None
        self.condition: Condition | None = None
        """None until it has ended."""
        self.reason = ""
        """Why it failed."""
        self.suspended = False
        self.closed = False
        self._settings = settings
        self._listener = listener
        self._timer_s: float | None = None
        self._expiries = 0

    @property
    def number(self) -> int:
        return self.header.number

    @property
    def ended(self) -> bool:
        return self.condition is not None

    @property
    @abstractmethod
    def progress(self) -> int:
        """Octets of the file that have been sent at least once, or received."""

    @abstractmethod
    def receive(self, pdu: Pdu) -> Pdu | None:
        """Take a PDU, and give the answer that is due at once, even in suspension."""

    @abstractmethod
    def next_directive(self) -> Pdu | None:
        """The PDU, other than file data, that is due now."""

    @abstractmethod
    def fail(self, condition: Condition, reason: str) -> None:
        """Cancel the transaction, unless it has ended, and tell the peer."""

    @abstractmethod
    def _expire(self) -> None: ...

    def cancel(self) -> None:
        self.fail(Condition.CANCELLED, "cancelled")

    def advance(self, elapsed_s: float, counts: bool) -> None:
        """Let time pass. An expiry brings the limit nearer only if it `counts`."""
        if self._timer_s is not None and not self.suspended:
            self._timer_s -= elapsed_s
            if self._timer_s <= 0:
                self._timer_s = None
                self._expiries += counts
                self._expire()

    def _start_timer(self) -> None:
        self._timer_s = self._settings.retry_s

    @property
    def _at_limit(self) -> bool:
        return self._expiries >= self._settings.retry_limit

    @property
    def _waited(self) -> str:
        return f"in {self._expiries * self._settings.retry_s:.0f} s of contact"

    def _end(self, condition: Condition, reason: str) -> None:
        self.condition, self.reason = condition, reason
        self.suspended, self._timer_s, self._expiries = False, None, 0
        self._listener.ended(self)
