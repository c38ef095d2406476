"""The standard's requests and their answers (ECSS-E-ST-70-41C section 8), as dictionary entries.

Where the standard leaves a width to the mission, identifiers and counts take 16 bits. There are
no sub-schedules, scheduling groups or retrieval priorities, so those optional fields are absent.
"""

from collections.abc import Sequence
from dataclasses import replace

from flatsat_core.link.pus import MAX_TC_OCTETS, TC_OVERHEAD_OCTETS
from flatsat_core.link.time_code import CUC_SIZE, LATEST_S
from flatsat_core.mission.dictionary import (
    ID_OCTETS,
    CommandDef,
    EventDef,
    ReportDef,
    StructureDef,
    TelemetryDef,
)
from flatsat_core.mission.fields import Field, Kind

PERFORM_FUNCTION = (8, 1)

_RELEASE_TIME = Field("time", Kind.TIME, "s", "On-board time of release")
_SCHEDULED_REQUEST = (
    Field("source_id", Kind.U16, default=0),
    Field("apid", Kind.U16),
    Field("sequence_count", Kind.U16),
)


def _one_of(name: str, entries: Sequence[TelemetryDef | EventDef | StructureDef]) -> Field:
    return Field(name, Kind.ENUM16, choices={entry.name: entry.id for entry in entries})


def _store(stores: Sequence[str]) -> Field:
    return Field("store", Kind.ENUM16, choices={name: n for n, name in enumerate(stores, 1)})


def _parameter_and_value(parameters: Sequence[TelemetryDef]) -> tuple[Field, Field]:
    variants = {parameter.name: parameter.field for parameter in parameters}
    return _one_of("parameter", parameters), Field("value", Kind.DEDUCED, variants=variants)


def _counted(name: str, service: int, subtype: int, *arguments: Field) -> CommandDef:
    return CommandDef(name, service, subtype, arguments, counted=True)


def standard_commands(
    telemetry: Sequence[TelemetryDef],
    parameters: Sequence[TelemetryDef],
    events: Sequence[EventDef],
    structures: Sequence[StructureDef],
    stores: Sequence[str],
) -> list[CommandDef]:
    """The layout of each request. The service that handles one describes it."""
    report, event, store = _one_of("report", structures), _one_of("event", events), _store(stores)
    interval = Field("interval_cycles", Kind.U32, "", "Control cycles between reports", low=1)
    room = MAX_TC_OCTETS - TC_OVERHEAD_OCTETS - ID_OCTETS - CUC_SIZE
    request = Field("request", Kind.PACKET, "", "The telecommand to release", max_octets=room)
    start = Field("start", Kind.TIME, "s", "Earliest on-board time, included", default=0.0)
    end = Field("end", Kind.TIME, "s", "Latest on-board time, included", default=LATEST_S)
    return [
        _counted("housekeeping.enable", 3, 5, report),
        _counted("housekeeping.disable", 3, 6, report),
        _counted("housekeeping.report_once", 3, 27, report),
        _counted("housekeeping.set_interval", 3, 31, report, interval),
        _counted("events.enable", 5, 5, event),
        _counted("events.disable", 5, 6, event),
        CommandDef("schedule.enable", 11, 1),
        CommandDef("schedule.disable", 11, 2),
        CommandDef("schedule.reset", 11, 3, hazardous=True),
        _counted("schedule.insert", 11, 4, _RELEASE_TIME, request),
        _counted("schedule.delete", 11, 5, *_SCHEDULED_REQUEST),
        CommandDef("schedule.report", 11, 17),
        _counted("storage.retrieve", 15, 9, store, start, end),
        # The time comes before the count in TC[15,11], and only the store repeats.
        CommandDef(
            "storage.delete",
            15,
            11,
            (
                replace(end, default=None),
                Field("stores", Kind.U16, low=1, high=1, default=1),
                store,
            ),
        ),
        _counted("storage.report", 15, 12, store),
        _counted("storage.abort", 15, 17, store),
        CommandDef("test.ping", 17, 1),
        _counted("parameters.report", 20, 1, _one_of("parameter", [*telemetry, *parameters])),
        _counted("parameters.set", 20, 3, *_parameter_and_value(parameters)),
    ]


def standard_reports(telemetry: Sequence[TelemetryDef], stores: Sequence[str]) -> list[ReportDef]:
    """The layout of each answer. `telemetry` includes the settable parameters."""
    summary = (
        _store(stores),
        Field("oldest", Kind.TIME, "s", "Zero when the store is empty"),
        Field("newest", Kind.TIME, "s", "Zero when the store is empty"),
        Field(
            "open_retrieval_start", Kind.TIME, "s", "The oldest time: there is no open retrieval"
        ),
        Field("filled_percent", Kind.U8, "%"),
        Field("open_retrieval_percent", Kind.U8, "%"),
    )
    return [
        ReportDef("schedule.summary", 11, 13, (_RELEASE_TIME, *_SCHEDULED_REQUEST)),
        ReportDef("storage.summary", 15, 13, summary),
        ReportDef("test.alive", 17, 2),
        ReportDef("parameters.values", 20, 2, _parameter_and_value(telemetry)),
    ]
