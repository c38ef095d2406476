"""What the flight computer asks of the vision processor, and what it gets back."""

import math
from dataclasses import dataclass, field
from typing import Literal, Protocol, TypeAlias

from flatsat_core.kernel import Floats
from flatsat_core.link.image_link import Window
from fsw.proximity.navigation.sightings import Sighting
from vision.filtering.chaser import ChaserState
from vision.filtering.estimate import Estimate, Status, Work
from vision.pose import Pose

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
    shrink: int = 1
    target: str | None = None
    """Among `proximity.targets`. All that follows comes from its relative orbit."""
    posing: bool = True
    """It is near enough for its pose to be sought."""
    expected: tuple[Floats, float, float] | None = None
    """Its direction, how far from that it may be, and its angular size."""
    hint: Pose | None = None
    window: Window | None = None


@dataclass(frozen=True, kw_only=True)
class Outcome:
    work: Work = Work.NONE
    predictor: Predictor | None = None
    """None if no frame was used."""
    qualities: dict[str, Quality] = field(default_factory=dict)
    status: Status = Status.SEARCHING
    sighting: Sighting | None = None
    patience_s: float = math.inf
    """How long the next frame may wait, if the pose is not to be lost."""
    wants_image: bool = False
    returns: int | None = None
    """Of the lidar that was used."""
    png: bytes = b""
    error: str = ""
    traceback: str = ""
