"""Frames in, the target's pose and motion out."""

from typing import Any

from vision.camera import Camera
from vision.filtering.chaser import ChaserState
from vision.filtering.estimate import Estimate, Status, Work
from vision.frame import Frame
from vision.mesh import Mesh

__all__ = ["ChaserState", "Estimate", "Navigator", "Status", "Work"]


class Navigator:
    def __init__(self, camera: Camera, mesh: Mesh | None = None, markers: Any = None) -> None:
        self.camera, self.mesh, self.markers = camera, mesh, markers

    def process(self, frame: Frame, chaser: ChaserState | None = None) -> Estimate:
        """Take in a frame, with the chaser's state when it was taken; the estimate is for then."""
        return Estimate(t_s=frame.t_s, work=Work.SEARCH)

    def predict(self, t_s: float, chaser: ChaserState | None = None) -> Estimate:
        """The estimate carried to `t_s`, with the chaser's state at that time."""
        return Estimate(t_s=t_s)

    def predictor(self) -> "Navigator":
        """What is known now, to `predict` from while another thread is in `process`."""
        return self

    def reset(self) -> None:
        """Forget the target."""
