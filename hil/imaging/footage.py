"""A video, a folder of images or a USB camera, in place of the rendered scene."""

import numpy as np
from numpy.typing import NDArray

from flatsat_core.errors import InputError
from flatsat_core.mission.schema import devices
from vision.camera import Camera
from vision.frame import Frame
from vision.images import full_scale, grey
from vision.sources import open_source


class NoFrame(InputError):
    """The source has ended, or has failed."""


class Footage:
    """A recording starts with the flight, and plays on whether or not its frames are used."""

    def __init__(self, sheet: devices.Camera, lens: Camera) -> None:
        assert sheet.source
        self._place, self._size = sheet.source, (lens.width, lens.height)
        self._source = source = open_source(sheet.source, size=self._size)
        if source.fps_assumed:
            source.close()
            self._source = open_source(sheet.source, sheet.rate_hz)
        self._frames, self._white = iter(self._source), 0.0
        try:
            self._frame = self._next()
        except InputError:
            self.close()
            raise
        self._start_s = self._frame.t_s

    def at(self, t_s: float) -> NDArray[np.float32]:
        """The brightness, from 0 to 1, of the frame nearest to a time; or of the newest."""
        source = self._source
        if source.live:
            self._frame = self._next()
        while not source.live and self._frame.t_s - self._start_s < t_s - 0.5 / source.fps:
            self._frame = self._next()
        assert self._frame.image is not None
        # A dark frame does not show how many of its 16 bits are in use.
        self._white = max(self._white, full_scale(self._frame.image))
        return grey(self._frame.image, self._white)

    def close(self) -> None:
        self._source.close()

    def _next(self) -> Frame:
        try:
            frame = next(self._frames, None)
        except InputError as error:
            raise NoFrame(str(error)) from None
        if frame is None or frame.image is None:
            raise NoFrame(f"{self._place}: has no more frames")
        if (size := frame.image.shape[1::-1]) != self._size:
            raise NoFrame(
                f"{frame.name}: is {size[0]} × {size[1]}, and the camera is {self._size[0]} × "
                f"{self._size[1]}; set size_px, or give a calibration for this size"
            )
        return frame
