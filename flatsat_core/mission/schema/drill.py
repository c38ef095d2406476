"""A scenario's `[drill]` table: what operators are told, offered and judged by."""

from typing import Annotated, Any, Self

from pydantic import Field, StringConstraints, model_validator

from flatsat_core.mission.schema.base import BadValue, Positive, Table

Line = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=255)]
Prose = Annotated[str, StringConstraints(strip_whitespace=True, max_length=10_000)]

ANY_ALARM = "any"

_KINDS = ("checks", "command", "alarm", "file")
_GOES_WITH = {
    "arguments": ("command",),
    "time_tagged": ("command",),
    "never": ("command",),
    "within_s": ("alarm",),
    "by_s": ("command", "alarm", "file"),
}


class Objective(Table):
    """Judged by one of `checks`, `command`, `alarm` and `file`."""

    text: Line
    checks: tuple[Line, ...] = Field(default=(), max_length=100)
    """Ids of the scenario's checks, which must all hold."""
    command: Line | None = None
    """It must have completed."""
    arguments: dict[str, Any] = {}
    time_tagged: bool = False
    never: bool = False
    """The command must not have been radiated."""
    alarm: Line | None = None
    """An event or a parameter, or "any". One such alarm must have been acknowledged."""
    within_s: Positive | None = None
    """Of the raising of the first."""
    file: Line | None = None
    """A path on board, which must have come down."""
    by_s: Positive | None = None

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        kinds = [kind for kind in _KINDS if getattr(self, kind)]
        if len(kinds) != 1:
            key = kinds[-1] if kinds else "text"
            raise BadValue((key,), "give exactly one of checks, command, alarm and file")
        for key, allowed in _GOES_WITH.items():
            if getattr(self, key) and kinds[0] not in allowed:
                raise BadValue((key,), f"goes with {' or '.join(allowed)}, not with {kinds[0]}")
        return self


class Drill(Table):
    title: Line
    brief: Prose = ""
    """Plain text; an empty line parts paragraphs."""
    objectives: tuple[Objective, ...] = Field(default=(), max_length=100)
    lessons: Prose = ""
    """Shown only in the debrief."""
    procedures: tuple[Line, ...] = Field(default=(), max_length=100)
    """Those on offer, each named as the scenario's own is."""


def objective_id(index: int) -> str:
    """Of the check that stands in a run's result for an objective on the record."""
    return f"objective-{index + 1}"
