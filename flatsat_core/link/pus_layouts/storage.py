"""Service 15: on-board storage and retrieval."""

from dataclasses import replace

from flatsat_core.link.pus_layouts.names import Names, counted, numbered
from flatsat_core.link.time_code import LATEST_S
from flatsat_core.mission.dictionary import CommandDef, ReportDef
from flatsat_core.mission.fields import Field, Kind


def _store(names: Names) -> Field:
    return numbered("store", names.mission.data_handling.stores)


def commands(names: Names) -> list[CommandDef]:
    store = _store(names)
    start = Field("start", Kind.TIME, "s", "Earliest on-board time, included", default=0.0)
    end = Field("end", Kind.TIME, "s", "Latest on-board time, included", default=LATEST_S)
    # The time comes before the count in TC[15,11], and only the store repeats.
    one = Field("stores", Kind.U16, low=1, high=1, default=1)
    return [
        counted("storage.retrieve", 15, 9, store, start, end),
        CommandDef("storage.delete", 15, 11, (replace(end, default=None), one, store)),
        counted("storage.report", 15, 12, store),
        counted("storage.abort", 15, 17, store),
    ]


def reports(names: Names) -> list[ReportDef]:
    summary = (
        _store(names),
        Field("oldest", Kind.TIME, "s", "Zero when the store is empty"),
        Field("newest", Kind.TIME, "s", "Zero when the store is empty"),
        Field(
            "open_retrieval_start", Kind.TIME, "s", "The oldest time: there is no open retrieval"
        ),
        Field("filled_percent", Kind.U8, "%"),
        Field("open_retrieval_percent", Kind.U8, "%"),
    )
    return [ReportDef("storage.summary", 15, 13, summary)]
