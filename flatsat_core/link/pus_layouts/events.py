"""Service 5: event reporting."""

from flatsat_core.link.pus_layouts.names import Names, counted, one_of
from flatsat_core.mission.dictionary import CommandDef, ReportDef


def commands(names: Names) -> list[CommandDef]:
    event = one_of("event", names.events)
    return [
        counted("events.enable", 5, 5, event),
        counted("events.disable", 5, 6, event),
        CommandDef("events.report_disabled", 5, 7),
    ]


def reports(names: Names) -> list[ReportDef]:
    return [ReportDef("events.disabled", 5, 8, (one_of("event", names.events),))]
