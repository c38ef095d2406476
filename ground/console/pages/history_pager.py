"""A log's table, a page at a time: what the console holds, or what the archive does."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Literal, TypeVar

from nicegui import ui

from ground.console import operations
from ground.console.contract import Operation, Topic
from ground.console.hub import Seat
from ground.console.pages.gates import save
from ground.console.pages.widgets import attempt, button, named, row, text

Item = TypeVar("Item")

PAGE_ROWS = 100
_ARCHIVE_ROWS = operations.MAX_ROWS


@dataclass(frozen=True)
class Log(Generic[Item]):
    """`name` is also the field of the view that holds the items, oldest first."""

    name: Literal["events", "alarms", "commands"]
    topic: Topic[Any]
    past: Operation[operations.Rows, Any]


class HistoryPager(Generic[Item]):
    """A table's footer. `changed` is called when another page is wanted."""

    def __init__(self, seat: Seat, log: Log[Item], changed: Callable[[], object]) -> None:
        self._seat, self._log, self._changed = seat, log, changed
        self._archived: list[Item] | None = None
        self._first = 0
        with row().classes("fs-footer"):
            self._source = ui.toggle(["Recent", "Archive"], value="Recent", on_change=self._load)
            named(self._source, f"Source of {log.name}")
            self._source.set_visibility(seat.may(log.past))
            if seat.may(operations.EXPORT):
                ask = operations.Export(table=log.name)
                label = f"Save all {log.name} as CSV"
                button(
                    label, lambda: save(seat, operations.EXPORT, ask), icon="download", kind="icon"
                )
            ui.space()
            self._count = text("", "fs-muted fs-small fs-cut")
            self._newer = button(
                f"Newer {log.name}", lambda: self._turn(-1), icon="chevron_left", kind="icon"
            )
            self._older = button(
                f"Older {log.name}", lambda: self._turn(1), icon="chevron_right", kind="icon"
            )

    def recent(self) -> list[Item]:
        return getattr(self._seat.view(self._log.topic), self._log.name, [])

    def items(self) -> list[Item]:
        """Newest first."""
        return (self.recent() if self._archived is None else self._archived)[::-1]

    def page(self, wanted: Sequence[Item]) -> Sequence[Item]:
        """Of the items that passed the table's filter."""
        total = len(wanted)
        self._first = min(self._first, max(0, total - 1) // PAGE_ROWS * PAGE_ROWS)
        last = min(total, self._first + PAGE_ROWS)
        count = f"{self._first + 1}–{last} of {total:,}" if total else ""
        if self._archived is not None and len(self._archived) == _ARCHIVE_ROWS:
            count += f" in the latest {_ARCHIVE_ROWS:,}"
        self._count.set_text(count)
        self._newer.set_enabled(self._first > 0)
        self._older.set_enabled(last < total)
        return wanted[self._first : last]

    def rewind(self) -> None:
        self._first = 0
        self._changed()

    def _turn(self, pages: int) -> None:
        self._first = max(0, self._first + pages * PAGE_ROWS)
        self._changed()

    async def _load(self) -> None:
        view = None
        if self._source.value == "Archive":
            view = await attempt(self._seat, self._log.past, operations.Rows(limit=_ARCHIVE_ROWS))
        if self._source.is_deleted:
            return
        if view is None:
            self._source.set_value("Recent")
        wanted = self._source.value == "Archive"
        self._archived = getattr(view, self._log.name) if wanted else None
        self.rewind()


def search_box(name: str, changed: Callable[[], object]) -> ui.input:
    box = ui.input(placeholder=name, on_change=lambda: changed()).classes("fs-filter")
    named(box, name)
    with box.props("type=search autocomplete=off").add_slot("prepend"):
        ui.icon("search", size="16px")
    return box


def matches(box: ui.input, *texts: str) -> bool:
    """Whether every word in a search box is in one of the texts."""
    joined = " ".join(texts).casefold()
    return all(word in joined for word in (box.value or "").casefold().split())
