"""What events say of transfers, and CFDP does not: suspensions, and the detail of a failure."""

from collections.abc import Iterable
from typing import Any, TypeAlias

from ground.events import EventLog

# A transfer's way, "up" or "down", and its transaction number.
Key: TypeAlias = tuple[str, int]

_REMEMBERED = 8192


class TransferNews:
    """Events may come twice and out of order, live and from a store; the latest counts."""

    def __init__(self, events: EventLog) -> None:
        self.numbers: dict[tuple[int, str], int] = {}
        """Of downloads, by tag and path."""
        self.failures: dict[Key, str] = {}
        self._suspensions: dict[Key, tuple[float, bool]] = {}
        self._events = events
        self._seen = 0

    def suspended(self, key: Key) -> bool:
        return key in self._suspensions and self._suspensions[key][1]

    def read(self, uploads: Iterable[int]) -> None:
        """Take in the new events. One about all uploads is about those with these numbers."""
        events, uploads = self._events, list(uploads)
        total = len(events) + events.dropped
        new, self._seen = min(total - self._seen, len(events)), total
        for event in (events[index] for index in range(-new, 0)):
            fields: Any = event.fields
            match event.name:
                case "transfers.queued":
                    _keep(self.numbers, (fields["tag"], fields["path"]), fields["number"])
                case "transfers.failed":
                    _keep(self.failures, (fields["way"], fields["number"]), fields["reason"])
                case "transfers.suspended" | "transfers.resumed":
                    state = event.t_s, event.name == "transfers.suspended"
                    for number in [fields["number"]] if fields["number"] else uploads:
                        key = fields["way"], number
                        if event.t_s >= self._suspensions.get(key, state)[0]:
                            _keep(self._suspensions, key, state)


def _keep(memory: dict[Any, Any], key: object, value: object) -> None:
    memory[key] = value
    if len(memory) > _REMEMBERED:
        del memory[next(iter(memory))]
