"""The public API, which `flatsat` hands on. A name that has been released here stays."""

from flatsat.results import CheckResult, RunProgress, RunResult
from flatsat.runner import run
from flatsat_core.errors import InputError
from fsw.app import (
    App,
    Arg,
    Counts,
    Event,
    FlightContext,
    OneOf,
    Parameter,
    Rejected,
    Severity,
    command,
    telemetry,
)
from ground import CommandFailed, CommandLost, Ground, NoTelemetry, ProcedureError, ProcedureTimeout

__all__ = [
    "App",
    "Arg",
    "CheckResult",
    "CommandFailed",
    "CommandLost",
    "Counts",
    "Event",
    "FlightContext",
    "Ground",
    "InputError",
    "NoTelemetry",
    "OneOf",
    "Parameter",
    "ProcedureError",
    "ProcedureTimeout",
    "Rejected",
    "RunProgress",
    "RunResult",
    "Severity",
    "command",
    "run",
    "telemetry",
]
