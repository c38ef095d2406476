"""Reads and writes image files, and brings any image to one grey scale."""

import io
import re
import warnings
from pathlib import Path

import cv2
import numpy as np
import PIL.Image
from numpy.typing import NDArray
from PIL.ExifTags import Base

from flatsat_core.errors import InputError
from vision.decoder_messages import decoder_messages
from vision.frame import Image

MAX_PIXELS = 80_000_000
MAX_BYTES = 500_000_000
SUFFIXES = frozenset(
    {".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".pgm", ".ppm", ".pnm", ".webp"}
)

_SUFFIXES_16_BIT = {".png", ".tif", ".tiff", ".pgm", ".ppm", ".pnm"}
_SENSOR_BITS = (10, 12, 14, 16)
# A decoder that says one of these has made up the pixels that it lacked. Many webcams pad a sound
# image with a few bytes before its end marker.
_DAMAGE = re.compile(
    r"Corrupt JPEG data: (?!\d{1,2} extraneous bytes)|Premature end|TIFF_Error|JPEGLib: Corrupt"
)
_OUTLYING_PIXELS = 16  # hot pixels and glints, which must not set the contrast
_LEAST_SPAN = 16  # levels; fewer, stretched, would show only noise


def read_image(path: str | Path) -> Image:
    """The pixels as stored: 8 or 16 bits, grey or blue, green and red.

    Transparent parts are black. An EXIF orientation is not applied, since a calibration belongs
    to the sensor's rows and columns.
    """
    path = Path(path)
    raw = _read_bytes(path)
    kind, orientation = _check_header(path, raw)
    with decoder_messages() as messages:
        try:
            image = cv2.imdecode(np.frombuffer(raw, np.uint8), cv2.IMREAD_UNCHANGED)
        except cv2.error:
            image = None
    if image is None and not kind:
        raise InputError(f"{path}: is not a PNG, JPEG, TIFF, BMP or PGM image, or is corrupt")
    if image is None or any(map(_DAMAGE.search, messages)):
        raise InputError(f"{path}: is a corrupt or truncated {kind or 'image'} file")
    _check_size(path, image.shape[1], image.shape[0])
    if image.dtype not in (np.uint8, np.uint16):
        raise InputError(f"{path}: has {image.dtype} pixels; save it with unsigned 8 or 16 bits")
    return _without_alpha(_as_stored(image, orientation))


def write_image(path: str | Path, image: Image) -> None:
    """The suffix chooses the format."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"{path}: the name must end in one of {', '.join(sorted(SUFFIXES))}")
    if image.dtype not in (np.uint8, np.uint16):
        raise InputError(f"{path}: cannot hold {image.dtype} pixels; give 8 or 16 bits")
    if image.dtype == np.uint16 and suffix not in _SUFFIXES_16_BIT:
        raise InputError(f"{path}: this format cannot hold 16 bits; use .png or .tiff")
    with decoder_messages():
        try:
            done, encoded = cv2.imencode(suffix, image)
        except cv2.error:
            done = False
    if not done:
        raise InputError(f"{path}: this format cannot hold the image; use .png or .tiff")
    try:
        path.write_bytes(encoded.tobytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def full_scale(image: Image) -> float:
    """The value of a saturated pixel, as far as the image shows it.

    Sixteen bits may hold a sensor's 10, 12 or 14, at either end.
    """
    if image.dtype == np.uint8:
        return 255.0
    if image.dtype != np.uint16:
        return max(1.0, float(image.max()))
    used = int(np.bitwise_or.reduce(image, axis=None))
    if not used & 0b11:
        return 65535.0
    return float(next(2**bits - 1 for bits in _SENSOR_BITS if used < 2**bits))


def grey(image: Image, white: float | None = None) -> NDArray[np.float32]:
    """Brightness from 0 to 1, where 1 is `white`, or else the image's `full_scale`."""
    scale = np.float32(1 / (white or full_scale(image)))
    return np.multiply(_one_channel(image), scale, dtype=np.float32)


def grey8(image: Image) -> NDArray[np.uint8]:
    """Brightness stretched over 0 to 255, whatever the gain and the black level."""
    plane = _one_channel(image)
    if plane.dtype not in (np.uint8, np.uint16):
        plane = (grey(plane).clip(0, 1) * 65535).astype(np.uint16)
    levels = np.iinfo(plane.dtype).max + 1
    counts = cv2.calcHist([plane], [0], None, [levels], [0, levels]).ravel().cumsum(dtype=np.int64)
    spare = min(_OUTLYING_PIXELS, plane.size // 1000)
    low, high = np.searchsorted(counts, [spare + 1, plane.size - spare])
    gain = 255 / max(float(high - low), _LEAST_SPAN)
    stretched = cv2.addWeighted(plane, gain, plane, 0, -gain * float(low), dtype=cv2.CV_8U)
    return np.asarray(stretched, np.uint8)


def _one_channel(image: Image) -> Image:
    if image.ndim == 2:
        return image
    if image.shape[2] < 3:
        return np.ascontiguousarray(image[..., 0])
    known = image if image.dtype in (np.uint8, np.uint16) else image.astype(np.float32)
    return cv2.cvtColor(known, cv2.COLOR_BGR2GRAY)


def _as_stored(image: Image, orientation: int) -> Image:
    """Undoes a TIFF's orientation, which OpenCV applies whatever it is told."""
    if orientation in (2, 3, 6, 7):
        image = image[:, ::-1]
    if orientation in (3, 4, 7, 8):
        image = image[::-1]
    return np.ascontiguousarray(image.swapaxes(0, 1) if orientation in (5, 6, 7, 8) else image)


def _without_alpha(image: Image) -> Image:
    if image.ndim == 2 or image.shape[2] not in (2, 4):
        return image
    colour, alpha = image[..., :-1], image[..., -1:]
    # Some writers leave a fourth channel that they do not use at zero, or at one value.
    if alpha.min() != alpha.max():
        colour = np.rint(colour * (alpha / np.float32(alpha.max()))).astype(image.dtype)
    return np.ascontiguousarray(colour[..., 0] if colour.shape[2] == 1 else colour)


def _read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder, not an image")
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path}: is larger than the limit of {MAX_BYTES:,} bytes")
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{str(path)!r}: is not a possible file name") from None
    if not raw:
        raise InputError(f"{path}: is empty")
    return raw


def _check_header(path: Path, raw: bytes) -> tuple[str, int]:
    """The format's name, if known, and a TIFF's orientation. Refuses a huge image unread."""
    try:
        with warnings.catch_warnings(action="ignore"), PIL.Image.open(io.BytesIO(raw)) as header:
            size, kind = header.size, header.format
            orientation = header.getexif().get(Base.Orientation, 1) if kind == "TIFF" else 1
    except PIL.Image.DecompressionBombError:
        raise InputError(f"{path}: has more than the limit of {MAX_PIXELS:,} pixels") from None
    except Exception:  # Pillow raises many kinds, and OpenCV reads layouts that it does not
        return "", 1
    _check_size(path, *size)
    return {"PPM": "PGM or PPM", "MPO": "JPEG"}.get(kind or "", kind or ""), orientation


def _check_size(path: Path, width: int, height: int) -> None:
    if width * height > MAX_PIXELS:
        raise InputError(f"{path}: {width} × {height} is over the limit of {MAX_PIXELS:,} pixels")
