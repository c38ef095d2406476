"""The software bus: how apps hear each other without knowing each other.

A `Topic` carries messages that each matter, straight to its subscribers. A `Table` carries state
of which only the latest matters, as rows that kernels read and write in place. Neither queues
anything, so neither can overflow.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from flatsat_core.kernel import Records
from flatsat_core.mission.schema.mission import Mission

Message = TypeVar("Message")


@dataclass(frozen=True, eq=False)
class Topic(Generic[Message]):
    name: str


@dataclass(frozen=True, eq=False)
class Table:
    """One row, or with `per` one for each device of that kind. One app writes it."""

    name: str
    layout: np.dtype[Any]
    per: str | None = None


class Bus:
    def __init__(self, mission: Mission) -> None:
        self._kinds = [device.kind for device in mission.devices.values()]
        self._subscribers: dict[Topic[Any], list[Callable[[Any], None]]] = {}
        self._tables: dict[Table, Records] = {}

    def subscribe(self, topic: Topic[Message], handler: Callable[[Message], None]) -> None:
        self._subscribers.setdefault(topic, []).append(handler)

    def publish(self, topic: Topic[Message], message: Message) -> None:
        for handler in self._subscribers.get(topic, ()):
            handler(message)

    def table(self, table: Table) -> Records:
        """The rows of `table`, zero at first. Every caller gets the same array."""
        if table not in self._tables:
            rows = 1 if table.per is None else sum(kind == table.per for kind in self._kinds)
            self._tables[table] = np.zeros(rows, table.layout)
        return self._tables[table]
