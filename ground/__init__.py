"""The ground segment. Internal: programs import from `flatsat`."""

from typing import TYPE_CHECKING

from ground.errors import CommandFailed, CommandLost, NoTelemetry, ProcedureError, ProcedureTimeout

if TYPE_CHECKING:
    from ground.procedure import Ground
else:

    def __getattr__(name: str) -> object:
        # On first use, because it brings in Numba, which decoding a file of packets can do without.
        if name != "Ground":
            raise AttributeError(f"module 'ground' has no attribute {name!r}")
        from ground.procedure import Ground

        return Ground


__all__ = [
    "CommandFailed",
    "CommandLost",
    "Ground",
    "NoTelemetry",
    "ProcedureError",
    "ProcedureTimeout",
]
