"""Where frames come from: image files, a video file or a USB camera."""

import os
import re
from pathlib import Path

from flatsat_core.errors import InputError
from vision import images
from vision.sources.folder import ImageFiles, image_paths
from vision.sources.source import MAX_FPS, MIN_FPS, OnError, Source
from vision.sources.usb import UsbCamera
from vision.sources.video import VideoFile

__all__ = ["ImageFiles", "Source", "UsbCamera", "VideoFile", "image_paths", "open_source"]

_USB = re.compile(r"(?:usb:|/dev/video)(\d{1,3})", re.I | re.A)
_URL = re.compile(r"[a-z][a-z0-9+.-]+://", re.I)


def usb_index(place: str | Path) -> int | None:
    """The number of the camera that `usb:0`, `/dev/video0` or a link to that names."""
    text = str(place)
    named = _USB.fullmatch(os.path.realpath(text) if text.startswith("/dev/") else text)
    return int(named[1]) if named else None


def open_source(
    place: str | Path,
    fps: float | None = None,
    *,
    size: tuple[int, int] | None = None,
    on_error: OnError | None = None,
) -> Source:
    """A folder of images, one image, a video file, or a camera such as `usb:0`.

    `fps` overrides the source's own times. A camera is asked for `size`. A damaged file raises
    `InputError` when its turn comes, unless there is an `on_error` to tell.
    """
    check_fps(fps)
    if (index := usb_index(place)) is not None:
        return UsbCamera(index, fps, size)
    if _URL.match(str(place)):
        raise InputError(f"{place}: only local files are read; download it first")
    path = Path(place)
    if os.path.isdir(path):  # noqa: PTH112, which does not raise for an impossible name
        return ImageFiles(image_paths(path), fps, on_error)
    if path.suffix.lower() in images.SUFFIXES:
        return ImageFiles([path], fps, on_error)
    return VideoFile(path, fps, on_error)


def check_fps(fps: float | None) -> None:
    if fps is not None and not MIN_FPS <= fps <= MAX_FPS:
        limits = f"from {MIN_FPS:g} to {MAX_FPS:,.0f}"
        raise InputError(f"the frame rate must be a positive number, {limits}, not {fps:g}")
