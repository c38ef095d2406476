"""All that operators can ask and do."""

import base64
from typing import Annotated, Any, Literal

from pydantic import Base64Encoder, EncodedBytes, Field
from pydantic_core import PydanticCustomError

from ground.console import approach_views, views
from ground.console.contract import Ask, Done, Download, Operation, Role

MAX_UPLOAD_OCTETS = 16 * 2**20
MAX_POINTS = 20_000
MAX_ROWS = 10_000

Name = Annotated[str, Field(min_length=1, max_length=255)]
Comment = Annotated[str, Field(max_length=500)]
Id = Annotated[int, Field(ge=0, lt=2**63)]


class Span(Ask):
    start_s: float | None = None
    end_s: float | None = None


class Rows(Span):
    limit: Annotated[int, Field(ge=1, le=MAX_ROWS)] = 1000
    """The latest so many."""


class SeriesAsk(Span):
    name: Name
    max_points: Annotated[int, Field(ge=2, le=MAX_POINTS)] = 2000


class Export(Span):
    table: Literal["telemetry", "events", "alarms", "commands", "packets"] = "telemetry"
    format: Literal["csv", "parquet"] = "csv"
    names: Annotated[list[Name], Field(max_length=2000)] = []
    """Parameters; by default all."""


class Command(Ask):
    name: Name
    arguments: dict[str, Any] = {}
    """Octets are hexadecimal text, and times ISO 8601 text."""
    at_s: float | None = None
    """A time tag, for the on-board schedule."""


class SendCommand(Command):
    confirmed: bool = False
    """Needed for a hazardous command, which is then armed as well."""
    key: Annotated[str, Field(max_length=64)] = ""
    """A request that repeats a key gets the first one's command, and sends nothing."""


class ById(Ask):
    id: Id


class Acknowledge(Ask):
    ids: Annotated[list[Id], Field(min_length=1, max_length=MAX_ROWS)]
    comment: Comment = ""


class Unschedule(Ask):
    sequence_count: Annotated[int, Field(ge=0, lt=2**14)]


class ByPath(Ask):
    path: Name


class OfTransfer(ByPath):
    way: Literal["up", "down"]


class _Content(Base64Encoder):
    @classmethod
    def decode(cls, data: bytes) -> bytes:
        """Pydantic's own drops what is not base 64, and so would send up a damaged file."""
        try:
            content = base64.b64decode(b"".join(data.split()), validate=True)
        except ValueError:
            raise PydanticCustomError(
                "base64", "must be base 64, with + and / and padding"
            ) from None
        if len(content) > MAX_UPLOAD_OCTETS:
            limit = {"mib": MAX_UPLOAD_OCTETS >> 20}
            raise PydanticCustomError("too_long", "is larger than {mib} MiB", limit)
        return content


class Upload(ByPath):
    content: Annotated[bytes, EncodedBytes(_Content)]


class StartProcedure(Ask):
    name: Name
    stepwise: bool = True
    """Hold before each step. A go/no-go is asked in any case."""


class AnswerPrompt(Ask):
    prompt: Id
    go: bool


class Seek(Ask):
    t_s: float | None = None
    speed: Annotated[float, Field(gt=0, le=1e6)] | None = None
    paused: bool | None = None


def _get(path: str, ask: type[Any], answer: type[Any], summary: str) -> Operation[Any, Any]:
    return Operation("GET", path, Role.VIEWER, ask, answer, summary)


def _post(path: str, ask: type[Any], answer: type[Any], summary: str) -> Operation[Any, Any]:
    return Operation("POST", path, Role.OPERATOR, ask, answer, summary)


SERIES: Operation[SeriesAsk, views.Series] = _get(
    "archive/series", SeriesAsk, views.Series, "A parameter's samples"
)
PAST_EVENTS: Operation[Rows, views.Events] = _get("archive/events", Rows, views.Events, "Events")
PAST_ALARMS: Operation[Rows, views.Alarms] = _get("archive/alarms", Rows, views.Alarms, "Alarms")
PAST_COMMANDS: Operation[Rows, views.Commands] = _get(
    "archive/commands", Rows, views.Commands, "Commands, with their senders and stages"
)
EXPORT: Operation[Export, Download] = _get("archive/export", Export, Download, "CSV or Parquet")
FILE: Operation[ByPath, Download] = _get("files/content", ByPath, Download, "A received file")
IMAGE: Operation[ByPath, Download] = _get("files/image", ByPath, Download, "The same, as a PNG")
PATH: Operation[Ask, approach_views.RelativePath] = _get(
    "proximity/path", Ask, approach_views.RelativePath, "The reported path about the target"
)
CAMERA_IMAGE: Operation[ByPath, Download] = _get(
    "proximity/image", ByPath, Download, "A camera's image with its estimate, as a JPEG"
)

CHECK_COMMAND: Operation[Command, views.CheckedCommand] = _post(
    "commands/check", Command, views.CheckedCommand, "Validate a command, without sending it"
)
SEND_COMMAND: Operation[SendCommand, views.CommandView] = _post(
    "commands/send", SendCommand, views.CommandView, "Send a command, now or in the next contact"
)
WITHDRAW: Operation[ById, Done] = _post(
    "commands/withdraw", ById, Done, "Take a command out of the queue"
)
ACKNOWLEDGE: Operation[Acknowledge, Done] = _post(
    "alarms/acknowledge", Acknowledge, Done, "Acknowledge alarms"
)
REPORT_SCHEDULE: Operation[Ask, Done] = _post(
    "schedule/refresh", Ask, Done, "Have the spacecraft list its schedule"
)
UNSCHEDULE: Operation[Unschedule, Done] = _post(
    "schedule/delete", Unschedule, Done, "Delete a time-tagged command on board"
)
LIST_FILES: Operation[Ask, Done] = _post(
    "files/refresh", Ask, Done, "Have the spacecraft list its files"
)
DOWNLOAD: Operation[ByPath, Done] = _post("files/download", ByPath, Done, "Bring a file down")
UPLOAD: Operation[Upload, Done] = _post("files/upload", Upload, Done, "Send a file up")
CANCEL_TRANSFER: Operation[OfTransfer, Done] = _post(
    "files/cancel", OfTransfer, Done, "Give up an unfinished upload or download"
)
START_PROCEDURE: Operation[StartProcedure, views.RunView] = _post(
    "procedures/start", StartProcedure, views.RunView, "Start a procedure"
)
ANSWER_PROMPT: Operation[AnswerPrompt, Done] = _post(
    "procedures/answer", AnswerPrompt, Done, "Give a go or a no-go"
)
ABORT_PROCEDURE: Operation[ById, Done] = _post(
    "procedures/abort", ById, Done, "Stop a run, and withdraw what it has queued"
)
SEEK: Operation[Seek, Done] = _post("replay/seek", Seek, Done, "Move, pause or speed up a replay")

ALL: list[Operation[Any, Any]] = [
    value for value in list(globals().values()) if isinstance(value, Operation)
]
