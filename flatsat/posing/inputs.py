"""Turns a command's arguments into sources of frames, and keeps its outputs off its inputs."""

import glob
import os
import re
import sys
from collections.abc import Generator, Iterable, Sequence
from pathlib import Path

import PIL.Image

from flatsat_core.errors import InputError
from vision.frame import Frame
from vision.images import SUFFIXES
from vision.sources import ImageFiles, Source, check_fps, image_paths, open_source, usb_index, video
from vision.sources.folder import in_order


class Inputs:
    """Files, folders, patterns, videos and cameras. A bad one is reported, and the rest go on."""

    def __init__(self, arguments: Sequence[str], fps: float | None = None) -> None:
        check_fps(fps)
        self.fps = fps
        self.errors: list[str] = []
        self.places: list[Path | str] = []
        """A path for each image; the text that names each video or camera."""
        for argument in arguments:
            try:
                self.places += _expand(argument)
            except InputError as error:
                self.report(error)

    @property
    def all_images(self) -> bool:
        return all(isinstance(place, Path) for place in self.places)

    def report(self, error: InputError) -> None:
        self.errors.append(str(error))
        print(error, file=sys.stderr)

    def sequence(self, size: tuple[int, int] | None) -> Source:
        """All of them as one run of frames, with their times."""
        if self.all_images:
            paths = [Path(place) for place in self.places]
            # A shell's pattern puts f10 before f2.
            numbered = len({re.sub(r"[0-9]+(\.[0-9]+)?", "0", str(path)) for path in paths}) == 1
            return ImageFiles(in_order(paths) if numbered else paths, self.fps, self.report)
        if len(self.places) > 1:
            raise InputError("--track: takes images, or one video, or one camera")
        return open_source(self.places[0], self.fps, size=size, on_error=self.report)

    def frames(self, size: tuple[int, int] | None = None) -> Generator[Frame, None, None]:
        """Each in turn, for uses that need no times."""
        for place in self.places:
            try:
                if isinstance(place, Path):
                    yield from ImageFiles([place], Source.fps, self.report)
                    continue
                with open_source(place, self.fps, size=size, on_error=self.report) as source:
                    yield from source
            except InputError as error:
                self.report(error)


class Outputs:
    """Gives names for files to write, none of which is an input or was given before."""

    def __init__(self, inputs: Iterable[Path | str]) -> None:
        self._inputs = {_identity(Path(place)) for place in inputs}
        self._names: set[str] = set()

    def file(self, option: str, path: Path, suffixes: Sequence[str]) -> Path:
        if _identity(path) in self._inputs:
            raise InputError(f"{option} {path}: is one of the inputs; choose another name")
        if path.suffix.lower() not in suffixes:
            raise InputError(f"{option} {path}: the name must end in one of {', '.join(suffixes)}")
        _make_folder(option, path.parent)
        return path

    def plot(self, option: str, path: Path, arguments: Iterable[str]) -> Path:
        """Not where a later run would take it for a frame, nor over a picture of another kind."""
        self.file(option, path, (".png", ".svg", ".pdf"))
        if path.suffix.lower() == ".png":
            if _identity(path.parent) in (_identity(Path(argument)) for argument in arguments):
                raise InputError(
                    f"{option} {path}: would lie among the images; choose another folder"
                )
            # As when a shell makes `--plot f1.png f2.png` of `--plot *.png`.
            if _is_photograph(path):
                raise InputError(
                    f"{option} {path}: is an image, and not a plot; choose another name"
                )
        return path

    def folder(self, option: str, folder: Path, images: Iterable[Path | str]) -> Path:
        """Not among the images, where a later run would take the overlays for more of them."""
        parents = {image.parent for image in images if isinstance(image, Path)}
        if _identity(folder) in map(_identity, parents):
            raise InputError(f"{option} {folder}: holds the input images; choose another folder")
        _make_folder(option, folder)
        return folder

    def overlay(self, folder: Path, frame_name: str) -> Path:
        source, mark, index = frame_name.rpartition("#")
        if mark and index.isdecimal():
            stem = f"{Path(source.replace(':', '')).stem}-{int(index):06}"
        else:
            stem = Path(frame_name).stem
        path, number = folder / f"{stem}.overlay.png", 1
        while path.name.casefold() in self._names or _identity(path) in self._inputs:
            number += 1
            path = folder / f"{stem}-{number}.overlay.png"
        self._names.add(path.name.casefold())
        return path


def _expand(argument: str) -> list[Path | str]:
    if usb_index(argument) is not None or "://" in argument:
        return [argument]
    # os.path, since pathlib raises for a name that is too long.
    if os.path.isdir(argument):  # noqa: PTH112
        return list(image_paths(Path(argument)))
    paths = [Path(argument)]
    if glob.has_magic(argument) and not os.path.lexists(argument):  # Windows' shells leave it
        matches = map(Path, glob.glob(argument, recursive=True))  # noqa: PTH207
        wanted = SUFFIXES | video.SUFFIXES
        paths = in_order([path for path in matches if path.suffix.lower() in wanted])
        if not paths:
            raise InputError(f"{argument}: matches no image")
    return [str(path) if path.suffix.lower() in video.SUFFIXES else path for path in paths]


def _identity(path: Path) -> object:
    """The same for every name of one file."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return path.absolute()
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()


def _is_photograph(path: Path) -> bool:
    try:
        with PIL.Image.open(path) as image:
            return "Matplotlib" not in str(image.info.get("Software"))
    except (OSError, ValueError, PIL.Image.DecompressionBombError):
        return False


def _make_folder(option: str, folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{option}: {folder} cannot be made a folder: {error.strerror}") from None
