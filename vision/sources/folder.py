"""Image files as frames. Beside NAME.png may lie lidar points in NAME.npy, and a times.csv."""

import csv
import itertools
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import Path

import numpy as np

from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats
from flatsat_core.text_files import read_text
from vision.frame import Frame
from vision.images import SUFFIXES, read_image
from vision.sources.source import MIN_FPS, OnError, Source

TIMES_FILE = "times.csv"
MAX_POINTS = 10_000_000
_MAX_TIMES_BYTES = 50_000_000


def in_order(paths: Sequence[Path]) -> list[Path]:
    """frame2 before frame10, and t0.25 before t0.5."""
    pairs = [pair for path in paths for pair in re.findall(r"([0-9]+)\.([0-9]+)", path.name)]
    wholes = {whole for whole, _ in pairs}
    # The point may only set off a counter, as in cam0.9 and cam0.10, or take2.9 and take2.12.
    counts = any(len(rest) > 1 and rest[-1] == "0" for _, rest in pairs)
    decimal = not counts and (len(wholes) > 1 or wholes == {"0"})
    number = r"([0-9]+(?:\.[0-9]+)?)" if decimal else r"([0-9]+)"

    def key(path: Path) -> tuple[list[str | Decimal], str]:
        parts = re.split(number, str(path).casefold())
        return [Decimal(part) if at % 2 else part for at, part in enumerate(parts)], str(path)

    return sorted(paths, key=key)


def image_paths(folder: Path) -> list[Path]:
    """Its images in natural order, without hidden files such as macOS's `._` twins."""
    try:
        paths = [
            path
            for path in folder.iterdir()
            if path.suffix.lower() in SUFFIXES and path.name[0] != "." and not path.is_dir()
        ]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    if not paths:
        raise InputError(f"{folder}: holds no PNG, JPEG, TIFF, BMP or PGM images")
    return in_order(paths)


class ImageFiles(Source):
    """With `on_error`, a frame still comes for a damaged file, without what could not be read."""

    def __init__(
        self, paths: Sequence[Path], fps: float | None = None, on_error: OnError | None = None
    ) -> None:
        self.paths, self.count, self._on_error = list(paths), len(paths), on_error
        times_s = None if fps else _listed_times(self.paths)
        self.fps_assumed = not (fps or times_s)
        if times_s and len(times_s) > 1:
            fps = 1 / float(np.median(np.diff(times_s)))
        self.fps = fps or self.fps
        self.times_s = times_s or [index / self.fps for index in range(len(paths))]

    def __iter__(self) -> Iterator[Frame]:
        return map(self.frame, range(len(self.paths)))

    def frame(self, index: int) -> Frame:
        path, image, points_m = self.paths[index], None, None
        try:
            image = read_image(path)
            points_m = _points_beside(path)
        except InputError as error:
            self._report(error)
        return Frame(self.times_s[index], image, points_m, str(path))


def _points_beside(image: Path) -> Floats | None:
    path = next(filter(Path.is_file, map(image.with_suffix, (".npy", ".NPY"))), None)
    if path is None:
        return None
    try:
        stored = np.lib.format.open_memmap(path, "r")  # which reads no pickle, and nothing yet
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except Exception:  # a damaged header raises whatever Python's parser does
        raise InputError(f"{path}: is not a whole NumPy array file") from None
    if not stored.size:
        return np.empty((0, 3))
    if stored.ndim != 2 or stored.shape[1] not in (3, 4) or stored.dtype.kind != "f":
        raise InputError(
            f"{path}: lidar points must be N × 3 floats in metres, "
            f"not {stored.dtype} of shape {stored.shape}"
        )
    if len(stored) > MAX_POINTS:
        raise InputError(f"{path}: has more than the limit of {MAX_POINTS:,} points")
    points_m = np.array(stored[:, :3], float)
    # Lidars give a beam without a return as NaN or as the origin.
    return np.asarray(points_m[np.isfinite(points_m).all(axis=1) & points_m.any(axis=1)])


def _listed_times(paths: Sequence[Path]) -> list[float] | None:
    if len(folders := {path.parent for path in paths}) != 1:
        return None
    try:
        path = next(p for p in folders.pop().iterdir() if p.name.lower() == TIMES_FILE)
    except (StopIteration, OSError, ValueError):
        return None
    listed = _read_times(path)
    for image in paths:
        if _plain(image.name) not in listed:
            raise InputError(f"{path}: has no row for {image.name}; add one, or give a frame rate")
    times_s = [listed[_plain(image.name)] for image in paths]
    for image, (before_s, t_s) in zip(paths[1:], itertools.pairwise(times_s), strict=True):
        if t_s <= before_s:
            raise InputError(f"{path}: {image.name} is no later than the image before it")
    if len(times_s) > 1 and (step_s := float(np.median(np.diff(times_s)))) > 1 / MIN_FPS:
        raise InputError(f"{path}: the images are {step_s:g} s apart; t_s must be in seconds")
    return times_s


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).strip().strip('"').casefold()


def _header(path: Path, lines: list[str]) -> tuple[int, str, list[str]]:
    """Its place, which may be under a title, its delimiter and its names."""
    for (start, line), delimiter in itertools.product(enumerate(lines[:20]), ",;\t|"):
        header = [_plain(cell) for cell in line.split(delimiter)]
        if "image" in header and "t_s" in header:
            return start, delimiter, header
    raise InputError(f"{path}: needs a header with the columns image and t_s")


def _read_times(path: Path) -> dict[str, float]:
    lines = read_text(path, max_bytes=_MAX_TIMES_BYTES).split("\n")
    start, delimiter, header = _header(path, lines)
    times_s: dict[str, float] = {}
    for number, line in enumerate(lines[start + 1 :], start + 2):
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            row = dict(zip(header, map(_plain, cells), strict=False))
            if Path(name := row.get("image", "")).suffix not in SUFFIXES:
                continue
            if any(cells[len(header) :]):
                raise ValueError
            t_s = float(row["t_s"] if delimiter == "," else row["t_s"].replace(",", "."))
        except (KeyError, ValueError, csv.Error):
            t_s = math.nan
        if not math.isfinite(t_s):
            raise InputError(f"{path}:{number}: t_s must be a number of seconds, as 12.25")
        if times_s.setdefault(name, t_s) != t_s:
            raise InputError(f"{path}:{number}: {name} has two times; keep one")
    return times_s
