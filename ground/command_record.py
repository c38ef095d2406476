"""A command as the ground knows it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from flatsat_core.mission.fields import Value

WITHHELD = "(withheld)"  # in place of a key

_ENDS = ("completed", "failed", "lost", "cancelled")
STAGES = ("queued", "radiated", "acknowledged", "scheduled", "accepted", "started", *_ENDS)


def call_text(name: str, values: Mapping[str, Value]) -> str:
    """A command or an event with its values, as an operator reads it."""
    shown = {k: v.hex() if isinstance(v, bytes) else v for k, v in values.items()}
    return " ".join([name, *(f"{key}={value}" for key, value in shown.items())])


@dataclass(eq=False)
class CommandRecord:
    """A command, and what is known of it so far."""

    name: str
    arguments: dict[str, Value]
    sequence_count: int
    at_s: float | None = None
    """Its time tag."""
    automatic: bool = False
    """Whether the ground sent it by itself, as it does to dump a store."""
    stages: dict[str, float] = field(default_factory=dict)
    """Each stage reached, in order, with when. The on-board clock times what happens on board."""
    failure: str = ""
    step: int = 0
    """The last step that it reported progress on."""
    answer: list[dict[str, Value]] = field(default_factory=list)
    """The rows of the report that it asked for."""
    onboard_s: float | None = None
    """Its time tag by the on-board clock, once it has been radiated."""
    id: int = 0
    """Unique in an archive."""
    sender: str = ""
    key: str = ""
    """By which its sender can ask for it again, and get this one in place of a second."""

    @property
    def text(self) -> str:
        tag = "" if self.at_s is None else f" at t = {self.at_s:.1f} s"
        return call_text(self.name, self.arguments) + tag

    @property
    def t_s(self) -> float:
        """When it was queued."""
        return self.stages["queued"]

    @property
    def stage(self) -> str:
        """The furthest stage reached."""
        return next(reversed(self.stages))

    @property
    def done(self) -> bool:
        return self.stage in _ENDS

    def reach(self, stage: str, t_s: float) -> None:
        """Reports may come in any order, and `stages` keeps its own."""
        stages = self.stages | {stage: t_s}
        self.stages = {name: stages[name] for name in STAGES if name in stages}
