"""What the bench needs of a board, whether it speaks our protocol, prints lines or is replayed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

# The status of a stuck device's stimulus, which is not sent: its board only has to show that it is
# there. If it does, a report of this status comes back, and stands for the one before.
REPEAT = 255


class Item(NamedTuple):
    """A stimulus or a command on its way out, or a report or an output on its way in."""

    type: int
    device: str
    status: int
    body: bytes
    """Of the length that `flatsat_core.link.board.bodies` gives the type and the device's kind."""


class Listener(Protocol):
    """Follows the boards for the terminal and the report."""

    def came(self, board: str, identity: str) -> None: ...

    def went(self, board: str, cause: str) -> None:
        """Also told of a board that has not come, whenever the cause of that changes."""

    def printed(self, board: str, line: str) -> None: ...

    def warned(self, board: str, text: str) -> None:
        """Of something that will spoil the run, though the board may be present."""

    def round_trip(self, device: str, wall_s: float) -> None: ...


@dataclass(frozen=True)
class Timing:
    speed: float | None = None
    """Simulated seconds to one of the wall's; None for as fast as it goes."""
    lockstep: bool = False


@dataclass
class Condition:
    present: bool = False
    problem: str = ""
    """Why it is not present, with the way out."""
    counts: dict[str, int] = field(default_factory=dict)
    spoilt: int = 0
    """Exchanges that it missed, or that lost a message. With any, lockstep is not deterministic."""


class Board(Protocol):
    """Each control cycle has two exchanges: stimuli for reports, then commands for outputs.

    An exchange is `send` on every board, then `collect` on every board. Neither raises.
    """

    name: str
    transport: str
    place: str

    def send(self, t_s: float, items: Sequence[Item]) -> None: ...

    def collect(self, until_wall_s: float) -> list[Item]:
        """What has come, oldest first. It waits only for answers it is owed, at most till then."""

    def condition(self) -> Condition: ...

    def close(self) -> None:
        """Leaves its actuators safe."""
