"""What was estimated for an image, kept inside its PNG so that the two cannot be parted.

It is JSON in a tEXt chunk straight after the header, which other readers skip.
"""

import struct
import zlib
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from vision.camera import Camera
from vision.filtering.estimate import Estimate
from vision.pose import Pose

HEAD_OCTETS = 4096
"""Of a file's start, which hold its note."""

_KEYWORD = b"flatsat\0"
_HEADER_OCTETS = 33  # the signature and IHDR
_DIGITS = 7

Triple = tuple[float, float, float]
Side = Annotated[int, Field(ge=1, le=2**16)]


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Lens(_Part):
    """For the image as it was exposed, before any shrinking."""

    size_px: tuple[Side, Side]
    focal_px: tuple[Annotated[float, Field(gt=0)], Annotated[float, Field(gt=0)]]
    centre_px: tuple[float, float]
    distortion: tuple[float, ...]

    def camera(self) -> Camera:
        (fx, fy), (x, y) = self.focal_px, self.centre_px
        matrix = np.array([[fx, 0, x], [0, fy, y], [0, 0, 1]])
        return Camera(*self.size_px, matrix, np.array(self.distortion))


class Note(_Part):
    """Vectors are in the camera's frame at the exposure."""

    format_version: Literal[1] = 1
    camera: str
    lens: Lens
    exposed_s: float | None = None
    """On-board time."""
    bearing: Triple | None = None
    position_m: Triple | None = None
    q_camera_from_model: tuple[float, float, float, float] | None = None
    ambiguous: bool = False

    @property
    def pose(self) -> Pose | None:
        if not (self.position_m and self.q_camera_from_model and any(self.q_camera_from_model)):
            return None
        return Pose.from_quaternion(self.q_camera_from_model, self.position_m)

    @property
    def shows(self) -> str:
        if self.pose:
            return "ambiguous pose" if self.ambiguous else "pose"
        return "bearing" if self.bearing else "no estimate"


def note_of(
    name: str, camera: Camera, exposed_s: float | None = None, estimate: Estimate | None = None
) -> Note:
    vectors = {}
    if estimate and estimate.pose:
        vectors = {"position_m": estimate.pose.t_m, "q_camera_from_model": estimate.pose.q_wxyz}
    if estimate and estimate.bearing is not None:
        vectors["bearing"] = estimate.bearing
    known = {
        key: np.round(each, _DIGITS).tolist()
        for key, each in vectors.items()
        if np.isfinite(each).all()
    }
    lens = {
        "size_px": (camera.width, camera.height),
        "focal_px": camera.matrix.diagonal()[:2].round(_DIGITS).tolist(),
        "centre_px": camera.matrix[:2, 2].round(_DIGITS).tolist(),
        "distortion": camera.distortion.tolist(),
    }
    ambiguous = bool(estimate and estimate.ambiguous)
    return Note.model_validate(
        {"camera": name, "lens": lens, "exposed_s": exposed_s, "ambiguous": ambiguous, **known}
    )


def with_note(png: bytes, note: Note) -> bytes:
    text = _KEYWORD + note.model_dump_json(exclude_none=True).encode()
    chunk = struct.pack(">I", len(text)) + b"tEXt" + text
    chunk += struct.pack(">I", zlib.crc32(chunk[4:]))
    return png[:_HEADER_OCTETS] + chunk + png[_HEADER_OCTETS:]


def note_in(png: bytes) -> Note | None:
    """None for a file without a sound one."""
    chunk = png[_HEADER_OCTETS:HEAD_OCTETS]
    kind, text = chunk[4:8], chunk[8 : 8 + int.from_bytes(chunk[:4])]
    if kind != b"tEXt" or not text.startswith(_KEYWORD):
        return None
    if chunk[8 + len(text) :][:4] != struct.pack(">I", zlib.crc32(kind + text)):
        return None
    try:
        return Note.model_validate_json(text.removeprefix(_KEYWORD))
    except ValidationError:
        return None
