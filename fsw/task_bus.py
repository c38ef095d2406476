"""The software bus as the executive keeps it: it knows whose each subscription is."""

from collections.abc import Callable
from functools import partial
from typing import Any

from flatsat_core.mission.schema.mission import Mission
from fsw import topics
from fsw.bus import Bus, Message, Topic
from fsw.feed.topics import INHIBIT
from fsw.task import RUNNING, Task

# Topics whose messages set a state, with what tells one state from another.
_STATES: dict[Topic[Any], Callable[[Any], object]] = {
    topics.MODE: lambda change: None,
    topics.ISOLATION: lambda isolation: isolation.unit,
    topics.HOLD: lambda hold: (hold.switch, hold.by),
    INHIBIT: lambda inhibit: None,
}


class TaskBus(Bus):
    def __init__(self, mission: Mission) -> None:
        super().__init__(mission)
        self._owned: dict[Task, list[tuple[Topic[Any], Callable[[Any], None]]]] = {}
        self._states: dict[Topic[Any], dict[object, object]] = {topic: {} for topic in _STATES}
        for topic in _STATES:
            super().subscribe(topic, partial(self._retain, topic))

    def subscribe(self, topic: Topic[Message], handler: Callable[[Message], None]) -> None:
        if task := RUNNING.get():
            if task.own:
                handler = partial(_deliver, task, f"subscription to {topic.name}", handler)
            self._owned.setdefault(task, []).append((topic, handler))
        super().subscribe(topic, handler)

    def forget(self, task: Task) -> None:
        for topic, handler in self._owned.pop(task, ()):
            # A new list, since the old one may be in the middle of a delivery.
            self._subscribers[topic] = [h for h in self._subscribers[topic] if h is not handler]

    def catch_up(self, task: Task) -> None:
        """Tell an app that has started late of the mode, and of what is out of use."""
        for topic, handler in list(self._owned.get(task, ())):
            for message in list(self._states.get(topic, {}).values()):
                handler(message)

    def _retain(self, topic: Topic[Any], message: object) -> None:
        self._states[topic][_STATES[topic](message)] = message


def _deliver(task: Task, where: str, handler: Callable[[Any], None], message: object) -> None:
    if task.served:
        task.call(where, handler, message)
