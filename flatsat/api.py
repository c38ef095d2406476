"""The public API, which `flatsat` hands on. A name that has been released here stays."""

from flatsat.decoding import decode
from flatsat.results import (
    AppException,
    BoardUse,
    CheckResult,
    DecisionEntry,
    DeviceUse,
    FaultEntry,
    Percentiles,
    PrintedLine,
    RunProgress,
    RunResult,
    Span,
    TimingResult,
)
from flatsat.runner import run
from flatsat_core.errors import InputError
from flatsat_core.file_paths import FileError
from fsw.app import (
    U8,
    U16,
    U32,
    Activity,
    App,
    Arg,
    Counts,
    Event,
    FailureCode,
    FlightContext,
    MemoryTable,
    OnboardTime,
    OneOf,
    Parameter,
    Rejected,
    Severity,
    command,
    telemetry,
)
from fsw.services.files import Files
from fsw.services.transfers import Transfers
from fsw.topics import RELATIVE
from ground import CommandFailed, CommandLost, Ground, NoTelemetry, ProcedureError, ProcedureTimeout
from ground.archive import Archive
from ground.decoding.packet import DecodedPacket
from ground.errors import NoGo
from ground.transfer_record import Transfer, TransferFailed

__all__ = [
    "RELATIVE",
    "U8",
    "U16",
    "U32",
    "Activity",
    "App",
    "AppException",
    "Archive",
    "Arg",
    "BoardUse",
    "CheckResult",
    "CommandFailed",
    "CommandLost",
    "Counts",
    "DecisionEntry",
    "DecodedPacket",
    "DeviceUse",
    "Event",
    "FailureCode",
    "FaultEntry",
    "FileError",
    "Files",
    "FlightContext",
    "Ground",
    "InputError",
    "MemoryTable",
    "NoGo",
    "NoTelemetry",
    "OnboardTime",
    "OneOf",
    "Parameter",
    "Percentiles",
    "PrintedLine",
    "ProcedureError",
    "ProcedureTimeout",
    "Rejected",
    "RunProgress",
    "RunResult",
    "Severity",
    "Span",
    "TimingResult",
    "Transfer",
    "TransferFailed",
    "Transfers",
    "command",
    "decode",
    "run",
    "telemetry",
]
