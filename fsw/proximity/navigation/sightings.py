"""What one frame showed of the target, before any filter. Vectors are inertial."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from flatsat_core.kernel import Floats
from fsw.bus import Topic

Kind: TypeAlias = Literal["bearing", "position", "pose"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Sighting:
    """Covariances are 3 × 3: in m², or for a bearing in rad²."""

    kind: Kind
    t_s: float
    """Of the exposure, on the monotonic clock."""
    seen: Floats
    """From the sensor: a unit vector, the middle of the returns, or the data sheet's centre."""
    arm_m: Floats
    """From the stack's centre of mass to the sensor."""
    fresh: Floats
    """The error that is new in every frame."""
    lasting: Floats
    """The error that the frames before and after share."""
    inertial_from_target: Floats | None = None


SIGHTING = Topic[Sighting]("sighting")
