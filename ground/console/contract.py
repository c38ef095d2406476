"""The terms in which the console's topics and operations are declared."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Generic, Literal, Protocol, TypeAlias, TypeVar

from pydantic import BaseModel, ConfigDict

from flatsat_core.errors import InputError


class Role(IntEnum):
    """Each may do all that those before it may."""

    VIEWER = 1
    OPERATOR = 2
    INSTRUCTOR = 3

    @property
    def label(self) -> str:
        return self.name.lower()


@dataclass(frozen=True)
class Who:
    name: str
    role: Role


class Forbidden(InputError):
    """The role does not allow it."""


class NotFound(InputError):
    """There is no such thing."""


class Conflict(InputError):
    """Not as things stand: another operator was first, say, or the flight has ended."""


class Busy(InputError):
    """Too much is being asked at once."""


class Ask(BaseModel):
    """The arguments of an operation."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


@dataclass(frozen=True)
class Done:
    """The answer of an operation that has nothing to tell."""


@dataclass(frozen=True)
class Download:
    """An answer that is a file, and not JSON."""

    name: str
    media_type: str
    data: bytes


View = TypeVar("View")
Asked = TypeVar("Asked", bound=Ask)
Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Topic(Generic[View]):
    """Something that is published whole whenever it changes; only the latest is kept."""

    name: str
    view: type[View]
    summary: str
    role: Role = Role.VIEWER


@dataclass(frozen=True)
class Operation(Generic[Asked, Answer]):
    """GET changes nothing, and is never put to the flight's process."""

    method: Literal["GET", "POST"]
    path: str
    role: Role
    ask: type[Asked]
    answer: type[Answer]
    summary: str


# A handler returns at once, and refuses with an InputError.
Handlers: TypeAlias = dict[Operation[Any, Any], Callable[[Any, Who], Any]]


class Publish(Protocol):
    def __call__(self, topic: Topic[View], view: View, /) -> None:
        """Never waits. The view must not be changed afterwards."""
