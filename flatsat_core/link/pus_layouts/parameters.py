"""Service 20: parameter management."""

from collections.abc import Sequence

from flatsat_core.link.pus_layouts.names import Names, counted, one_of
from flatsat_core.mission.dictionary import CommandDef, ReportDef, TelemetryDef
from flatsat_core.mission.fields import Field, Kind


def _parameter_and_value(parameters: Sequence[TelemetryDef]) -> tuple[Field, Field]:
    variants = {parameter.name: parameter.field for parameter in parameters}
    return one_of("parameter", parameters), Field("value", Kind.DEDUCED, variants=variants)


def commands(names: Names) -> list[CommandDef]:
    return [
        counted("parameters.report", 20, 1, one_of("parameter", names.readable)),
        counted("parameters.set", 20, 3, *_parameter_and_value(names.parameters)),
        # Subtypes from 128 are the mission's own.
        counted("parameters.restore", 20, 128, one_of("parameter", names.parameters)),
        CommandDef("parameters.restore_all", 20, 129),
    ]


def reports(names: Names) -> list[ReportDef]:
    return [ReportDef("parameters.values", 20, 2, _parameter_and_value(names.readable))]
