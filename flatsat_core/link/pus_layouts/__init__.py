"""The standard's requests and their answers (ECSS-E-ST-70-41C section 8), as dictionary entries.

Where the standard leaves a width to the mission, identifiers and counts take 16 bits. Each
service has a module here, which gives its `commands` and its `reports`.
"""

import importlib
import pkgutil
from types import ModuleType

from flatsat_core.link.pus_layouts.names import Names
from flatsat_core.mission.dictionary import CommandDef, ReportDef

PERFORM_FUNCTION = (8, 1)


def _services() -> list[ModuleType]:
    found = (module.name for module in pkgutil.iter_modules(__path__))
    return [importlib.import_module(f"{__name__}.{name}") for name in found if name != "names"]


def standard_commands(names: Names) -> list[CommandDef]:
    """The layout of each request. The service that handles one describes it."""
    commands = [command for service in _services() for command in service.commands(names)]
    return sorted(commands, key=lambda command: (command.service, command.subtype))


def standard_reports(names: Names) -> list[ReportDef]:
    """The layout of each answer."""
    reports = [report for service in _services() for report in service.reports(names)]
    return sorted(reports, key=lambda report: (report.service, report.subtype))
