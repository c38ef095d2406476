"""Service 11: time-based scheduling, without sub-schedules or groups."""

from dataclasses import replace

from flatsat_core.link.pus import MAX_TC_OCTETS, TC_OVERHEAD_OCTETS
from flatsat_core.link.pus_layouts.names import Names, counted
from flatsat_core.link.time_code import CUC_SIZE, LATEST_S
from flatsat_core.mission.dictionary import ID_OCTETS, CommandDef, ReportDef
from flatsat_core.mission.fields import Field, Kind

_RELEASE_TIME = Field("time", Kind.TIME, "s", "On-board time of release")
_REQUEST = Field(
    "request",
    Kind.PACKET,
    description="The telecommand to release",
    max_octets=MAX_TC_OCTETS - TC_OVERHEAD_OCTETS - ID_OCTETS - CUC_SIZE,
)
_OFFSET = Field("offset_s", Kind.DURATION, "s", "Added to the time of release")
# Table 8-5. PUS-A has 2 and 3 the other way round.
_WINDOWS = {"all": 0, "between": 1, "from": 2, "until": 3}
_WINDOW = Field("window", Kind.ENUM8, choices=_WINDOWS, default="between")
_START = Field("start", Kind.TIME, "s", "Included", present_when=("window", ("between", "from")))
_END = Field("end", Kind.TIME, "s", "Included", present_when=("window", ("between", "until")))


def _request_id(names: Names) -> tuple[Field, ...]:
    return (
        Field("source_id", Kind.U16, default=0),
        Field("apid", Kind.U16, default=names.mission.data_handling.apid),
        Field("sequence_count", Kind.U16),
    )


def commands(names: Names) -> list[CommandDef]:
    requests = Field("requests", Kind.GROUP, members=_request_id(names))
    # A request that changes the schedule has to say where its window ends.
    window = _WINDOW, _START, _END
    open_window = _WINDOW, replace(_START, default=0.0), replace(_END, default=LATEST_S)
    return [
        CommandDef("schedule.enable", 11, 1),
        CommandDef("schedule.disable", 11, 2),
        CommandDef("schedule.reset", 11, 3, hazardous=True),
        counted("schedule.insert", 11, 4, _RELEASE_TIME, _REQUEST),
        counted("schedule.delete", 11, 5, *_request_id(names)),
        CommandDef("schedule.delete_window", 11, 6, window),
        CommandDef("schedule.shift", 11, 7, (_OFFSET, requests)),
        CommandDef("schedule.shift_window", 11, 8, (_OFFSET, *window)),
        CommandDef("schedule.detail_requests", 11, 9, (requests,)),
        CommandDef("schedule.detail_window", 11, 11, open_window),
        CommandDef("schedule.report_requests", 11, 12, (requests,)),
        CommandDef("schedule.report_window", 11, 14, open_window),
        CommandDef("schedule.shift_all", 11, 15, (_OFFSET,)),
        CommandDef("schedule.detail", 11, 16),
        CommandDef("schedule.report", 11, 17),
    ]


def reports(names: Names) -> list[ReportDef]:
    return [
        ReportDef("schedule.details", 11, 10, (_RELEASE_TIME, _REQUEST)),
        ReportDef("schedule.summary", 11, 13, (_RELEASE_TIME, *_request_id(names))),
    ]
