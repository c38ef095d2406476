"""The way from cameras and lidars to the vision processor, and the flight computer's hold on it.

A frame is too large for the device bus, which carries only its number and time stamp. Its bytes
go straight to the processor when the flight software asks for them. A camera's are its pixels, row
by row, with the reading in the top bits. A lidar's are x, y and z in its own frame for each return.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

POINT = np.dtype(("<f4", 3))


class Window(NamedTuple):
    """The part of its field that a lidar is to scan, with at most so many beams."""

    direction: NDArray[np.float64]
    half_angle_deg: float
    beams: int


def pixel_layout(bits: int) -> np.dtype[Any]:
    return np.dtype("u1" if bits <= 8 else "<u2")


class VisionPort(Protocol):
    """The processor takes one job at a time. Jobs and outcomes are the flight software's own."""

    def submit(self, frames: Mapping[str, int], job: Any) -> None:
        """Start a job on the frames of these numbers, by unit. One that is gone is left out."""

    def collect(self) -> Any:
        """The outcome of the job, once; None until it is there. It never waits."""
