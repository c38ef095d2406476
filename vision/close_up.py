"""The part of an image that holds the target, made small, with the estimate drawn over it."""

import cv2
import numpy as np

from flatsat_core.kernel import Floats
from vision.camera import Camera
from vision.frame import Image
from vision.image_notes import Note
from vision.mesh import Mesh
from vision.overlay import AMBER, GREEN, Overlay

_ROOM = 2.6  # the picture's side, in the target's radii
_LEAST_SIDE_PX = 96
_AXES_SHARE = 0.12  # of the picture's side
_RING_SHARE = 0.07
_QUALITY = 80


def close_up(
    image: Image, note: Note, model: Mesh | None, side_px: int, radius_rad: float = 0.0
) -> bytes:
    """A JPEG. The outline is green, or amber while ambiguous; a bearing alone is an amber ring.

    `radius_rad` is the target's apparent radius, for framing an image that has no pose.
    """
    camera, pose, line = note.lens.camera(), note.pose, note.bearing and np.array(note.bearing)
    if pose and model:
        line = pose.apply(model.centre_m)
        radius_rad = model.radius_m / max(float(np.linalg.norm(line)), 1e-9)
    window = np.array([0.0, 0.0, camera.width, camera.height])
    if line is not None and line[2] > 0 and radius_rad:
        window = _window(camera, line, _ROOM * radius_rad * camera.focal_px)
    overlay = Overlay(*_cut(image, camera, window, side_px))
    view = overlay.camera
    if pose:
        if model:
            overlay.mesh(model, pose, AMBER if note.ambiguous else GREEN)
        overlay.axes(pose, _AXES_SHARE * side_px / view.focal_px * pose.range_m)
    elif line is not None and line[2] > 0:
        overlay.points(view.project(line[None]), AMBER, _RING_SHARE * side_px)
    # Without full colour, a line one pixel wide turns grey.
    options = [cv2.IMWRITE_JPEG_QUALITY, _QUALITY]
    options += [cv2.IMWRITE_JPEG_SAMPLING_FACTOR, cv2.IMWRITE_JPEG_SAMPLING_FACTOR_444]
    return cv2.imencode(".jpg", overlay.picture, options)[1].tobytes()


def _window(camera: Camera, line: Floats, side_px: float) -> Floats:
    """Left, top, width and height."""
    whole = np.array([camera.width, camera.height], float)
    size = np.minimum(max(side_px, _LEAST_SIDE_PX), whole)
    corner = np.nan_to_num(camera.project(line[None])[0]) - size / 2
    return np.concatenate([corner.clip(0, whole - size), size])


def _cut(image: Image, camera: Camera, window: Floats, side_px: int) -> tuple[Image, Camera]:
    """The image may have been shrunk from the camera's size."""
    shrunk = np.divide(image.shape[1::-1], (camera.width, camera.height))
    first = np.floor(window[:2] * shrunk).astype(int)
    left, top = first
    wide, high = np.ceil(window[2:] * shrunk).astype(int)
    part = image[top : top + high, left : left + wide]
    size = np.array(part.shape[1::-1])
    width, height = np.maximum(np.rint(size * side_px / size.max()), 1).astype(int).tolist()
    method = cv2.INTER_AREA if size.max() > side_px else cv2.INTER_LINEAR
    zoom, matrix = np.divide((width, height), size), camera.matrix.astype(float)
    matrix[:2, :2] *= (shrunk * zoom)[:, None]
    matrix[:2, 2] = ((matrix[:2, 2] + 0.5) * shrunk - first) * zoom - 0.5
    picture = cv2.resize(part, (width, height), interpolation=method)
    return picture, Camera(width, height, matrix, camera.distortion)
