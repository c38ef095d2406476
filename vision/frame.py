"""What the sensors give at one instant."""

from dataclasses import dataclass
from typing import Any, TypeAlias

from numpy.typing import NDArray

from flatsat_core.kernel import Floats

# 8 or 16 bits; rows × columns, or with a last axis of blue, green and red. 16-bit values need not
# fill their range.
Image: TypeAlias = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Frame:
    t_s: float
    image: Image | None = None
    points_m: Floats | None = None
    """Lidar returns in the camera frame, one a row."""
    name: str = ""
