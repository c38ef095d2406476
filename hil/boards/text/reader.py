"""What turns one device's lines into samples, whatever their format."""

from typing import NamedTuple, Protocol, TypeAlias

Values: TypeAlias = dict[str, tuple[float, ...]]


class Line(NamedTuple):
    text: str
    whole: bool = True
    """False if its start may have been lost."""


class Sample(NamedTuple):
    status: int
    values: Values
    """In SI units, by field of the report. Empty unless it is valid."""


class Misfit(Exception):
    """Why a line gives no sample, worded to follow a quotation of the line."""


class NotMine(Misfit):
    """The line is probably meant for another device, or for people."""


class Reader(Protocol):
    def read(self, line: Line, wall_s: float) -> list[Sample]:
        """Empty for a line that is understood and is no sample, such as a header."""

    def forget(self) -> None:
        """The board has been away, and may come back as another."""
