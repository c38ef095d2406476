"""The files that have come down, as the console's server hands them out."""

import io
from functools import partial
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

from flatsat_core.errors import InputError
from flatsat_core.file_paths import ancestors, file_path
from ground.console import operations, views
from ground.console.contract import Download, Handlers, NotFound, Who

if TYPE_CHECKING:
    from PIL.Image import Image

MAX_FILE_OCTETS = 256 * 2**20
MAX_PIXELS = 32_000_000
MAX_LISTED = 2000

_RECEIVED = "files"
# Pillow knows many more, some of which it hands to other programs.
_FORMATS = ("PNG", "JPEG", "GIF", "BMP", "TIFF", "WEBP", "PPM")
_DEEP_MODES = ("I", "F", "I;16", "I;16B", "I;16L", "I;16N")
_PLAIN_MODES = ("1", "L", "LA", "P", "RGB", "RGBA")


def handlers(folder: Path) -> Handlers:
    """`folder` is the run folder."""
    root = folder / _RECEIVED
    return {operations.FILE: partial(_file, root), operations.IMAGE: partial(_image, root)}


def list_received(root: Path) -> list[views.FileView]:
    """`root` is the folder that received files are kept in."""
    files = []
    for path in sorted(root.rglob("*"))[:MAX_LISTED]:
        name = path.relative_to(root).as_posix()
        try:
            files.append(views.FileView(name, find(root, name).stat().st_size, _is_image(path)))
        except (InputError, OSError):
            continue
    return files


def find(root: Path, path: str) -> Path:
    path = file_path(path)
    linked = any((root / part).is_symlink() for part in (*ancestors(path), path))
    if linked or not (root / path).is_file():
        raise NotFound(f"{path}: no such file has come down")
    return root / path


def _file(root: Path, ask: operations.ByPath, who: Who) -> Download:
    try:
        place = find(root, ask.path)
        if place.stat().st_size > MAX_FILE_OCTETS:
            cause = f"is larger than {MAX_FILE_OCTETS >> 20} MiB; take it from the run folder"
            raise InputError(f"{ask.path}: {cause}")
        # Never a type that a browser would run, whatever the file is called.
        return Download(place.name, "application/octet-stream", place.read_bytes())
    except OSError as error:
        raise NotFound(f"{ask.path}: cannot be read: {error.strerror}") from None


def _image(root: Path, ask: operations.ByPath, who: Who) -> Download:
    from PIL import Image, UnidentifiedImageError

    file, png = _file(root, ask, who), io.BytesIO()
    too_large = InputError(f"{ask.path}: has more than {MAX_PIXELS:,} pixels; download it instead")
    try:
        with Image.open(io.BytesIO(file.data), formats=_FORMATS) as image:
            if image.width * image.height > MAX_PIXELS:
                raise too_large
            _displayable(image).save(png, "PNG", compress_level=1)
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise too_large from None
    except UnidentifiedImageError:
        raise InputError(f"{ask.path}: is not an image of {', '.join(_FORMATS)}") from None
    except Exception as error:  # Pillow's decoders raise many kinds for a damaged file
        raise InputError(f"{ask.path}: the image is damaged: {error}") from None
    return Download(f"{PurePosixPath(file.name).stem}.png", "image/png", png.getvalue())


def _displayable(image: "Image") -> "Image":
    """A deep image is stretched to its brightest pixel, since 12 bits in 16 would look black."""
    import numpy as np
    from PIL.Image import fromarray

    if image.mode not in _DEEP_MODES:
        return image if image.mode in _PLAIN_MODES else image.convert("RGB")
    pixels = np.nan_to_num(np.asarray(image, np.float32), posinf=0.0).clip(0.0)
    return fromarray((pixels * (255 / (pixels.max() or 1.0))).round().astype(np.uint8))


def _is_image(path: Path) -> bool:
    from PIL import Image

    try:
        with Image.open(path, formats=_FORMATS):
            return True
    except Exception:  # as above
        return False
