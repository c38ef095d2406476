"""A list of elements in which only those that changed are drawn again."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any, Generic, TypeVar

from nicegui import ui

from ground.console.pages.widgets import text

Item = TypeVar("Item")


class Keyed(ui.element, Generic[Item]):
    """`draw` makes one element for an item. Items are compared by equality."""

    def __init__(self, draw: Callable[[Item], ui.element], empty: str = "") -> None:
        super().__init__()
        self._draw = draw
        self._drawn: dict[Hashable, tuple[Item, ui.element]] = {}
        with self:
            self._empty = text(empty, "fs-empty")
        self._empty.set_visibility(bool(empty))

    def show(self, items: Mapping[Any, Item]) -> None:
        for key, (item, element) in list(self._drawn.items()):
            if key not in items or items[key] != item:
                element.delete()
                del self._drawn[key]
        for position, (key, item) in enumerate(items.items()):
            if key not in self._drawn:
                with self:
                    self._drawn[key] = item, self._draw(item)
            if self.default_slot.children[position] is not self._drawn[key][1]:
                self._drawn[key][1].move(target_index=position)
        self._empty.set_visibility(bool(self._empty.text) and not items)
