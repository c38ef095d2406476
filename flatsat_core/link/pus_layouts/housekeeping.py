"""Service 3: housekeeping."""

from flatsat_core.link.pus_layouts.names import Names, counted, one_of
from flatsat_core.mission.dictionary import CommandDef, ReportDef
from flatsat_core.mission.fields import Field, Kind


def commands(names: Names) -> list[CommandDef]:
    report = one_of("report", names.structures)
    interval = Field("interval_cycles", Kind.U32, "", "Control cycles between reports", low=1)
    return [
        counted("housekeeping.enable", 3, 5, report),
        counted("housekeeping.disable", 3, 6, report),
        counted("housekeeping.report_once", 3, 27, report),
        counted("housekeeping.set_interval", 3, 31, report, interval),
    ]


def reports(names: Names) -> list[ReportDef]:
    return []
