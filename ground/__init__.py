"""The ground segment. Internal: programs import from `flatsat`."""

from ground.errors import CommandFailed, CommandLost, NoTelemetry, ProcedureError, ProcedureTimeout
from ground.procedure import Ground

__all__ = [
    "CommandFailed",
    "CommandLost",
    "Ground",
    "NoTelemetry",
    "ProcedureError",
    "ProcedureTimeout",
]
