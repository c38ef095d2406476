"""Commands as the console lists them."""

from collections.abc import Iterable

from ground.command_record import CommandRecord
from ground.console import views
from ground.console.record_views import command_view

# Of the finished ones. The archive has all.
RECENT_COMMANDS = 200
RECENT_AUTOMATIC = 50


class CommandList:
    """Builds a command's view anew only when its record has changed."""

    def __init__(self) -> None:
        self._known: dict[CommandRecord, tuple[object, views.CommandView]] = {}

    def view(self, log: Iterable[CommandRecord]) -> views.Commands:
        room = {False: RECENT_COMMANDS, True: RECENT_AUTOMATIC}
        known, self._known = self._known, {}
        for record in reversed(list(log)):
            if record.done and not room[record.automatic]:
                continue
            room[record.automatic] -= record.done
            state = tuple(record.stages.items()), record.at_s, record.failure, len(record.answer)
            before = known.get(record)
            same = before and before[0] == state
            self._known[record] = before if before and same else (state, command_view(record))
        return views.Commands([view for _, view in reversed(self._known.values())])
