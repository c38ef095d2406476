"""Service 11: time-based scheduling."""

from flatsat_core.link.pus import MAX_TC_OCTETS, TC_OVERHEAD_OCTETS
from flatsat_core.link.pus_layouts.names import Names, counted
from flatsat_core.link.time_code import CUC_SIZE
from flatsat_core.mission.dictionary import ID_OCTETS, CommandDef, ReportDef
from flatsat_core.mission.fields import Field, Kind

_RELEASE_TIME = Field("time", Kind.TIME, "s", "On-board time of release")
_SCHEDULED_REQUEST = (
    Field("source_id", Kind.U16, default=0),
    Field("apid", Kind.U16),
    Field("sequence_count", Kind.U16),
)


def commands(names: Names) -> list[CommandDef]:
    room = MAX_TC_OCTETS - TC_OVERHEAD_OCTETS - ID_OCTETS - CUC_SIZE
    request = Field("request", Kind.PACKET, "", "The telecommand to release", max_octets=room)
    return [
        CommandDef("schedule.enable", 11, 1),
        CommandDef("schedule.disable", 11, 2),
        CommandDef("schedule.reset", 11, 3, hazardous=True),
        counted("schedule.insert", 11, 4, _RELEASE_TIME, request),
        counted("schedule.delete", 11, 5, *_SCHEDULED_REQUEST),
        CommandDef("schedule.report", 11, 17),
    ]


def reports(names: Names) -> list[ReportDef]:
    return [ReportDef("schedule.summary", 11, 13, (_RELEASE_TIME, *_SCHEDULED_REQUEST))]
