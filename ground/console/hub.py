"""The server's meeting point: the latest view of each topic, and who performs each operation."""

import asyncio
from collections import Counter
from collections.abc import Awaitable, Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeAlias

from ground.console import operations, topics, views
from ground.console.contract import (
    Answer,
    Asked,
    Conflict,
    Forbidden,
    Handlers,
    Operation,
    Topic,
    View,
    Who,
)

Performer: TypeAlias = Callable[[Any, Who], Awaitable[Any]]

# More threads than this would only take the flight's share of the processors.
_QUERIES_AT_ONCE = 2


class Hub:
    """Nothing is queued for a reader, so a slow one only misses views that were replaced."""

    def __init__(
        self,
        more_topics: Iterable[Topic[Any]] = (),
        more_operations: Iterable[Operation[Any, Any]] = (),
    ) -> None:
        self.topics = {topic.name: topic for topic in (*topics.ALL, *more_topics)}
        self.operations = {each.path: each for each in (*operations.ALL, *more_operations)}
        self.performers: dict[Operation[Any, Any], Performer] = {}
        self.absent = "this session does not offer it"
        """Why an operation without a performer is refused."""
        self._latest: dict[str, tuple[int, Any]] = {}
        self._present: Counter[Who] = Counter()
        self._queries = asyncio.Semaphore(_QUERIES_AT_ONCE)
        self._tell_crew()

    def publish(self, topic: Topic[View], view: View, /) -> None:
        self._latest[topic.name] = self.latest(topic)[0] + 1, view

    def latest(self, topic: Topic[View]) -> tuple[int, View | None]:
        """A revision, which rises with each view, and the view."""
        return self._latest.get(topic.name, (0, None))

    def serve_in_threads(self, handlers: Handlers) -> None:
        for operation, handler in handlers.items():
            self.performers[operation] = partial(self._in_thread, handler)

    @contextmanager
    def present(self, who: Who) -> Iterator[None]:
        self._present[who] += 1
        self._tell_crew()
        try:
            yield
        finally:
            self._present -= Counter([who])
            self._tell_crew()

    async def _in_thread(self, handler: Callable[[Any, Who], Any], ask: Any, who: Who) -> Any:
        async with self._queries:
            return await asyncio.to_thread(handler, ask, who)

    def _tell_crew(self) -> None:
        people = sorted((who.name, who.role.label) for who in self._present)
        self.publish(topics.CREW, views.Crew([views.Person(*person) for person in people]))


class Seat:
    """One person's way to the hub, as far as their role allows."""

    def __init__(self, hub: Hub, who: Who) -> None:
        self.who = who
        self._hub = hub

    def may(self, wanted: Topic[Any] | Operation[Any, Any]) -> bool:
        """Whether the role allows it, and the session offers it."""
        offered = isinstance(wanted, Topic) or wanted in self._hub.performers
        return offered and self.who.role >= wanted.role

    def latest(self, topic: Topic[View]) -> tuple[int, View | None]:
        self.require(topic)
        return self._hub.latest(topic)

    def view(self, topic: Topic[View]) -> View | None:
        return self.latest(topic)[1]

    async def call(self, operation: Operation[Asked, Answer], ask: Asked) -> Answer:
        """Raises InputError, in words for the operator."""
        self.require(operation)
        if (performer := self._hub.performers.get(operation)) is None:
            raise Conflict(f"{operation.path}: {self._hub.absent}")
        answer: Answer = await performer(ask, self.who)
        return answer

    def require(self, wanted: Topic[Any] | Operation[Any, Any]) -> None:
        if self.who.role < wanted.role:
            what = wanted.name if isinstance(wanted, Topic) else wanted.path
            needed, held = wanted.role.label, self.who.role.label
            raise Forbidden(f"{what}: needs the {needed} role; yours is {held}")
