"""Checks a frame before it can change anything that the navigator knows."""

import math
from dataclasses import replace

import numpy as np

from flatsat_core.errors import InputError
from vision.camera import Camera
from vision.frame import Frame


def checked(frame: Frame, camera: Camera) -> Frame:
    """With its points as floats, or none; or an `InputError`."""
    place = frame.name or f"the frame at {frame.t_s:g} s"
    if not math.isfinite(frame.t_s):
        raise InputError(f"{place}: its time is not finite")
    if frame.image is not None and frame.image.shape[:2] != (camera.height, camera.width):
        size = " × ".join(map(str, frame.image.shape[1::-1]))
        raise InputError(f"{place}: is {size}, but the camera is {camera.width} × {camera.height}")
    if frame.points_m is None:
        return frame
    points_m = np.asarray(frame.points_m, float)
    if points_m.size and (points_m.ndim != 2 or points_m.shape[1] != 3):
        raise InputError(f"{place}: lidar points must be N × 3, not of shape {points_m.shape}")
    return replace(frame, points_m=points_m if points_m.size else None)
