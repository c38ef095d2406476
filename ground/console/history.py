"""The console's queries of the archive. They may run on any thread."""

import io
from collections.abc import Callable
from typing import Any

from flatsat_core.errors import InputError
from ground.archive import Archive
from ground.archive.series import thinned
from ground.console import operations, views
from ground.console.contract import Download, Handlers, Who
from ground.console.record_views import alarm_view, command_view, event_view, to_json
from ground.console.relative_path import reported_path

MAX_EXPORT_OCTETS = 256 * 2**20  # a download is held in memory

_MEDIA_TYPES = {"csv": "text/csv; charset=utf-8", "parquet": "application/vnd.apache.parquet"}


def handlers(archive: Archive, received_by_s: Callable[[], float] | None = None) -> Handlers:
    """With `received_by_s`, they tell only what the ground knew at the time that it gives."""

    def by_s() -> float | None:
        return received_by_s() if received_by_s else None

    def series(ask: operations.SeriesAsk, who: Who) -> views.Series:
        whole = archive.series(ask.name, ask.start_s, ask.end_s, by=by_s())
        t_s, values = thinned(whole, ask.max_points)
        return views.Series(ask.name, t_s.tolist(), to_json(values.tolist()), len(whole.t_s))

    def events(ask: operations.Rows, who: Who) -> views.Events:
        found = archive.events(ask.start_s, ask.end_s, by=by_s(), limit=ask.limit)
        return views.Events(list(map(event_view, found)))

    def alarms(ask: operations.Rows, who: Who) -> views.Alarms:
        found = archive.alarms(ask.start_s, ask.end_s, by=by_s(), limit=ask.limit)
        return views.Alarms(list(map(alarm_view, found)))

    def commands(ask: operations.Rows, who: Who) -> views.Commands:
        found = archive.commands(ask.start_s, ask.end_s, by=by_s(), limit=ask.limit)
        return views.Commands(list(map(command_view, found)))

    def export(ask: operations.Export, who: Who) -> Download:
        from ground.archive.export import write_table
        from ground.archive.tables import Selection, open_table

        file, selection = _Bounded(), Selection(ask.start_s, ask.end_s, ask.names, by_s())
        with open_table(archive, ask.table, selection) as table:
            write_table(table, ask.format, file)
        return Download(f"{ask.table}.{ask.format}", _MEDIA_TYPES[ask.format], file.getvalue())

    return {
        operations.SERIES: series,
        operations.PAST_EVENTS: events,
        operations.PAST_ALARMS: alarms,
        operations.PAST_COMMANDS: commands,
        operations.EXPORT: export,
        operations.PATH: lambda ask, who: reported_path(archive, by_s()),
    }


class _Bounded(io.BytesIO):
    def write(self, data: Any) -> int:
        if self.tell() + len(data) > MAX_EXPORT_OCTETS:
            raise InputError(
                f"the export is over {MAX_EXPORT_OCTETS >> 20} MiB; choose a shorter span or "
                "fewer parameters, or use `flatsat archive`, which has no limit"
            )
        return super().write(data)
