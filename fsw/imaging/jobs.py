"""What the flight computer asks of the vision processor, and what it gets back."""

from dataclasses import dataclass, field
from typing import Literal, Protocol, TypeAlias

from flatsat_core.kernel import Floats
from vision.filtering.chaser import ChaserState
from vision.filtering.estimate import Estimate, Work

Quality: TypeAlias = Literal["good", "blank", "saturated", "frozen"]


class Predictor(Protocol):
    def predict(self, t_s: float, chaser: ChaserState | None = None) -> Estimate: ...


@dataclass(frozen=True, kw_only=True)
class Job:
    """Frames that come with it but are not in `used` are only inspected."""

    t_s: float
    """Of the exposure, on the monotonic clock."""
    eye: str
    """The unit whose frame `chaser` and the estimate are in."""
    used: tuple[str, ...] = ()
    chaser: ChaserState | None = None
    sun_inertial: Floats | None = None
    forget: bool = False
    """Start from nothing."""
    save: bool = False
    """Hand back the last image."""


@dataclass(frozen=True, kw_only=True)
class Outcome:
    work: Work = Work.NONE
    predictor: Predictor | None = None
    """None if no frame was used."""
    qualities: dict[str, Quality] = field(default_factory=dict)
    png: bytes = b""
    error: str = ""
    traceback: str = ""
