"""Publishes a topic only when its view has changed."""

from typing import Any

from ground.console.contract import Publish, Topic, View


class Changes:
    def __init__(self, publish: Publish) -> None:
        self._publish = publish
        self._views: dict[str, object] = {}
        self._sources: dict[str, object] = {}

    def moved(self, topic: Topic[Any], source: object) -> bool:
        """Whether what a costly view is made from differs from when this was last asked."""
        moved = topic.name not in self._sources or self._sources[topic.name] != source
        self._sources[topic.name] = source
        return moved

    def offer(self, topic: Topic[View], view: View) -> bool:
        """Gives whether it was new."""
        if new := self._views.get(topic.name) != view:
            self._views[topic.name] = view
            self._publish(topic, view)
        return new
