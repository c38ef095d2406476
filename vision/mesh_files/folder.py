"""Reads a model's file, and those that it names, from its own folder and below."""

import io
import logging
import warnings
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

import numpy as np
import PIL.Image
from numpy.typing import NDArray

from flatsat_core.errors import InputError
from flatsat_core.text_files import read_text

MAX_BYTES = 500_000_000
MAX_TEXTURE_PIXELS = 8192**2
_LARGEST_TEXTURE_SIDE = 2048
_TEXTURE_FORMATS = ("PNG", "JPEG", "BMP", "TIFF", "PPM", "WEBP", "GIF", "DDS", "TGA")

log = logging.getLogger("vision.mesh_files")


def read_bytes(path: Path) -> bytes:
    _check_file(path)
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def read_words(path: Path) -> str:
    """Text in which only names and comments can be other than ASCII, so any code page will do."""
    _check_file(path)
    return read_text(path, max_bytes=MAX_BYTES, strip_comments=_without_stray_bytes)


def find(model: Path, name: str, within: Path | None = None) -> Path:
    """The file that a model names, relative to its folder or to `within`, in any letter case.

    A path from the author's machine is looked for by its last parts.
    """
    root = model.parent.resolve()
    for spelling in dict.fromkeys((name, unquote(name))):
        parts = PurePosixPath(spelling.strip('"').replace("\\", "/")).parts
        parts = parts[1:] if parts[:1] in (("/",), ("//",)) else parts
        for tail in (parts, parts[-2:], parts[-1:], ("textures", *parts[-1:])):
            if found := _descend(root, (within or root).resolve(), tail):
                return found
    raise InputError(f"{model}: names {name[:200]!r}, which is not in its folder or below it")


def read_texture(path: Path) -> NDArray[np.uint8]:
    raw = read_bytes(path)
    try:
        with warnings.catch_warnings(action="ignore"):
            image = PIL.Image.open(io.BytesIO(raw), formats=_TEXTURE_FORMATS)
    except (OSError, ValueError, PIL.Image.DecompressionBombError):
        raise InputError(f"{path}: cannot be read as a texture") from None
    return texels(image, path)


def texels(image: PIL.Image.Image, path: Path) -> NDArray[np.uint8]:
    if image.width * image.height > MAX_TEXTURE_PIXELS:
        raise InputError(f"{path}: a texture is over the limit of {MAX_TEXTURE_PIXELS:,} pixels")
    try:
        if image.mode.startswith("I"):
            image = PIL.Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
        image = image.convert("RGB")
    except (OSError, ValueError, SyntaxError):
        raise InputError(f"{path}: a texture is corrupt or truncated") from None
    image.thumbnail((_LARGEST_TEXTURE_SIDE, _LARGEST_TEXTURE_SIDE))
    return np.array(image, np.uint8)


def _check_file(path: Path) -> None:
    try:
        size = path.stat().st_size
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{str(path)!r}: is not a possible file name") from None
    if not path.is_file():
        raise InputError(f"{path}: is not an ordinary file")
    if not size:
        raise InputError(f"{path}: is empty")
    if size > MAX_BYTES:
        raise InputError(f"{path}: is larger than the limit of {MAX_BYTES:,} bytes")


def _descend(root: Path, place: Path, parts: tuple[str, ...]) -> Path | None:
    try:
        for part in parts:
            if part != ".." and not (place / part).exists():
                alike = (p.name for p in sorted(place.iterdir()) if p.name.lower() == part.lower())
                part = next(alike, part)
            if not (place := (place / part).resolve()).is_relative_to(root):
                return None
        return place if place.is_file() else None
    except (OSError, ValueError, RuntimeError):
        return None


def _without_stray_bytes(text: str) -> str:
    if text.isascii():
        return text
    raw = text.encode("utf-8", "surrogateescape")
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")
