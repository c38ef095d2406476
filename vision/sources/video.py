"""A local video file as frames."""

import itertools
import math
import os
from collections.abc import Iterator
from pathlib import Path

import cv2

from flatsat_core.errors import InputError
from vision.decoder_messages import decoder_messages
from vision.frame import Frame
from vision.images import MAX_PIXELS
from vision.sources.source import OnError, Source

# FFmpeg would also open playlists, which can name URLs, and would draw a text file as a video.
SUFFIXES = frozenset(
    {".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".mpg", ".mpeg", ".ts", ".mts", ".wmv"}
    | {".mjpg", ".mjpeg", ".h264", ".ogv", ".flv", ".y4m", ".gif"}
)
_WITHOUT_TIMES = (".mjpg", ".mjpeg", ".h264")  # bare streams, for which FFmpeg says 25 a second
_GREY_16 = int.from_bytes(b"Y1\x00\x10", "little")
_STAMP_ROUNDING_S = 0.0015  # Matroska counts in milliseconds
# Some containers give only a duration, which a sound track may stretch.
_SPARE_FRAMES, _SPARE_SHARE = 2, 0.1

# FFmpeg's threads print at any time, so this is the only way to quieten them.
os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")


class VideoFile(Source):
    """Times are the file's own, also where it dropped frames, unless `fps` is given."""

    def __init__(
        self, path: Path, fps: float | None = None, on_error: OnError | None = None
    ) -> None:
        self.path, self._on_error = path, on_error
        self._capture = _open(path)
        own = self._capture.get(cv2.CAP_PROP_FPS)
        timed = math.isfinite(own) and own > 0 and path.suffix.lower() not in _WITHOUT_TIMES
        self._own_fps = own if timed else None
        self._stamped = timed and not fps
        self.fps_assumed = not (timed or fps)
        self.fps = fps or self._own_fps or self.fps
        count = self._capture.get(cv2.CAP_PROP_FRAME_COUNT)
        self.count = int(count) if timed and count > 0 else None
        self._frames = self._read()

    def __iter__(self) -> Iterator[Frame]:
        """Goes on from the last frame that was taken."""
        while frame := next(self._frames, None):
            yield frame

    def close(self) -> None:
        self._capture.release()

    def _read(self) -> Iterator[Frame]:
        first_s = stamp_s = t_s = 0.0
        for index in itertools.count():
            with decoder_messages():
                got, image = self._capture.read()
            if not got:
                break
            now_s = self._capture.get(cv2.CAP_PROP_POS_MSEC) / 1000
            first_s = first_s if index else now_s
            stamp_s = max(stamp_s, now_s - first_s)
            if not (self._stamped and index):
                t_s = index / self.fps
            elif stamp_s <= t_s + _STAMP_ROUNDING_S / 2:
                t_s += 1 / self.fps
            else:
                on_beat_s = round(stamp_s * self.fps) / self.fps
                t_s = on_beat_s if abs(on_beat_s - stamp_s) < _STAMP_ROUNDING_S else stamp_s
            yield Frame(t_s, image, name=f"{self.path}#{index}")
        if not self._capture.isOpened():
            return
        reached = max(index, stamp_s * (self._own_fps or 0) + 1)
        if not index:
            self._report(InputError(f"{self.path}: has no frame that can be decoded"))
        elif self.count and reached < self.count * (1 - _SPARE_SHARE) - _SPARE_FRAMES:
            cause = f"is corrupt or truncated: it ends after {index} of {self.count} frames"
            self._report(InputError(f"{self.path}: {cause}"))


def _open(path: Path) -> cv2.VideoCapture:
    if not os.path.isfile(path):  # noqa: PTH113, which does not raise for an impossible name
        raise InputError(f"{path}: no such file or folder")
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(
            f"{path}: is not a folder, an image or a video (.mp4, .mov, .avi, .mkv, .webm, …)"
        )
    # FFmpeg takes an absolute path for a file, and lets a file refer only to other files.
    name = str(path.absolute())
    if name.encode(errors="replace").decode() != name:
        raise InputError(f"{path}: its name is not valid Unicode; rename it")
    with decoder_messages():
        capture = cv2.VideoCapture(name, cv2.CAP_FFMPEG)
    if not capture.isOpened():
        raise InputError(f"{path}: is not a video that can be read; it may be corrupt or truncated")
    if capture.get(cv2.CAP_PROP_FRAME_WIDTH) * capture.get(cv2.CAP_PROP_FRAME_HEIGHT) > MAX_PIXELS:
        capture.release()
        raise InputError(f"{path}: has more than the limit of {MAX_PIXELS:,} pixels a frame")
    capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 0)  # a calibration belongs to the sensor's rows
    if capture.get(cv2.CAP_PROP_CODEC_PIXEL_FORMAT) == _GREY_16:
        capture.set(cv2.CAP_PROP_CONVERT_RGB, 0)
    return capture
