"""The ways in which a step of a procedure fails."""


class ProcedureError(Exception):
    """The spacecraft did not do what a procedure expected of it."""


class ProcedureTimeout(ProcedureError):
    """A wait ran out. The message says what was awaited, and what was last seen."""


class CommandFailed(ProcedureError):
    """A command was refused, failed on board, or was deleted. `reason` says why."""

    def __init__(self, command: str, reason: str) -> None:
        super().__init__(command, reason)
        self.command = command
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.command} failed: {self.reason}"


class CommandLost(CommandFailed, ProcedureTimeout):
    """A command was radiated and never acknowledged. It is not sent again."""


class NoGo(ProcedureError):
    """An operator answered `ground.go` with a no-go."""


class NoTelemetry(ProcedureError, LookupError):
    """No value of a parameter has been received yet."""
