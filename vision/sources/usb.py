"""A USB camera. A thread takes every frame, and the reader gets only the newest."""

import itertools
import threading
import time
from collections.abc import Callable, Iterator

import cv2

from flatsat_core.errors import InputError
from vision.decoder_messages import decoder_messages
from vision.frame import Frame
from vision.sources.source import Source

_SILENCE_S = 5.0  # the longest wait for a frame; a camera can take 2 s to give its first
_CLOSING_S = 1.0
_RETRY_S = 0.02
_RETRIES = 25


class UsbCamera(Source):
    """A frame's time is `clock` on its arrival: by default, seconds since the camera opened."""

    live = True

    def __init__(
        self,
        index: int = 0,
        fps: float | None = None,
        size: tuple[int, int] | None = None,
        clock: Callable[[], float] | None = None,
    ) -> None:
        self.name = f"usb:{index}"
        self.dropped = 0
        """Frames that a newer one replaced before they were read."""
        with decoder_messages():
            self._capture = cv2.VideoCapture(index)
            if not self._capture.isOpened():
                self._capture.release()
                raise InputError(f"{self.name}: no such camera, or it is in use or not permitted")
            if size:
                self._capture.set(cv2.CAP_PROP_FRAME_WIDTH, size[0])
                self._capture.set(cv2.CAP_PROP_FRAME_HEIGHT, size[1])
            if fps:
                self._capture.set(cv2.CAP_PROP_FPS, fps)
            self.fps = max(self._capture.get(cv2.CAP_PROP_FPS), 0) or fps or self.fps
        opened_s = time.perf_counter()
        self._clock = clock or (lambda: time.perf_counter() - opened_s)
        self._changed = threading.Condition()
        self._closed = threading.Event()
        self._frame: Frame | None = None
        self._ended = False
        self._thread = threading.Thread(target=self._take, name=self.name, daemon=True)
        self._thread.start()

    def newest(self) -> Frame | None:
        """The latest frame, or None if none has come since the last call. It never waits."""
        with self._changed:
            frame, self._frame = self._frame, None
            if frame is None and self._ended and not self._closed.is_set():
                raise self._silent()
            return frame

    def __iter__(self) -> Iterator[Frame]:
        """Waits for each new frame."""
        patience_s = max(_SILENCE_S, 3 / self.fps)
        while not self._closed.is_set():
            with self._changed:
                if not self._changed.wait_for(lambda: self._frame or self._ended, patience_s):
                    raise self._silent()
            if frame := self.newest():
                yield frame

    def close(self) -> None:
        self._closed.set()
        self._thread.join(_CLOSING_S)  # a driver that hangs is left to the daemon thread

    def _silent(self) -> InputError:
        return InputError(f"{self.name}: the camera gives no frames; check its cable")

    def _take(self) -> None:
        failures, numbers = 0, itertools.count()
        try:
            while failures < _RETRIES and not self._closed.is_set():
                try:
                    got, image = self._capture.read()
                except cv2.error:
                    got = False
                if not got:
                    failures += 1
                    self._closed.wait(_RETRY_S)
                    continue
                failures = 0
                frame = Frame(self._clock(), image, name=f"{self.name}#{next(numbers)}")
                with self._changed:
                    self.dropped += self._frame is not None
                    self._frame = frame
                    self._changed.notify_all()
        finally:
            self._capture.release()
            with self._changed:
                self._ended = True
                self._changed.notify_all()
