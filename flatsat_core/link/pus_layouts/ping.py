"""Service 17: test."""

from flatsat_core.link.pus_layouts.names import Names
from flatsat_core.mission.dictionary import CommandDef, ReportDef


def commands(names: Names) -> list[CommandDef]:
    return [CommandDef("test.ping", 17, 1)]


def reports(names: Names) -> list[ReportDef]:
    return [ReportDef("test.alive", 17, 2)]
