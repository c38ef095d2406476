"""Service 3: housekeeping."""

from flatsat_core.link.pus_layouts.names import Names, counted, one_of
from flatsat_core.mission.dictionary import CommandDef, ReportDef
from flatsat_core.mission.fields import Field, Kind

SPARE_STRUCTURES = 16
STRUCTURE_REPORT = "housekeeping.structure"

_LAST_ID_BEFORE_SPARES = 100
_INTERVAL = Field("interval_cycles", Kind.U32, "", "Control cycles between reports", low=1)
_ENABLED = Field("enabled", Kind.BOOL)
_NO_ARRAYS = Field("arrays", Kind.U16, "", "Super-commutated sets: none", high=0, default=0)


def _report(names: Names) -> Field:
    """The mission's structures, and after them the identifiers for those defined in flight."""
    ids = {structure.name: structure.id for structure in names.structures}
    last = max(_LAST_ID_BEFORE_SPARES, len(ids))
    for n in range(1, SPARE_STRUCTURES + 1):
        ids.setdefault(f"spare_{n}", last + n)
    return Field("report", Kind.ENUM16, choices=ids)


def _contents(names: Names) -> tuple[Field, Field]:
    parameter = one_of("parameter", names.readable)
    return Field("parameters", Kind.GROUP, members=(parameter,)), _NO_ARRAYS


def commands(names: Names) -> list[CommandDef]:
    report, contents = _report(names), _contents(names)
    return [
        CommandDef("housekeeping.define", 3, 1, (report, _INTERVAL, *contents)),
        counted("housekeeping.delete", 3, 3, report),
        counted("housekeeping.enable", 3, 5, report),
        counted("housekeeping.disable", 3, 6, report),
        counted("housekeeping.report_structure", 3, 9, report),
        counted("housekeeping.report_once", 3, 27, report),
        CommandDef("housekeeping.append", 3, 29, (report, *contents)),
        counted("housekeeping.set_interval", 3, 31, report, _INTERVAL),
        counted("housekeeping.report_timing", 3, 33, report),
    ]


def reports(names: Names) -> list[ReportDef]:
    timing = _report(names), _ENABLED, _INTERVAL
    return [
        ReportDef(STRUCTURE_REPORT, 3, 10, (*timing, *_contents(names)), counted=False),
        ReportDef("housekeeping.timing", 3, 35, timing),
    ]
