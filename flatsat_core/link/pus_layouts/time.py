"""Service 9: time management. Its report, which has no PUS header, is in link/time_packet.py."""

from flatsat_core.link.pus_layouts.names import Names
from flatsat_core.link.time_packet import MAX_RATE_EXPONENT
from flatsat_core.mission.dictionary import CommandDef, ReportDef
from flatsat_core.mission.fields import Field, Kind


def commands(names: Names) -> list[CommandDef]:
    meaning = "A report for every 2^exponent frames of virtual channel 0"
    exponent = Field("exponent", Kind.U8, "", meaning, high=MAX_RATE_EXPONENT)
    return [CommandDef("time.set_report_rate", 9, 1, (exponent,))]


def reports(names: Names) -> list[ReportDef]:
    return []
