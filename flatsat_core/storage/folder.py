"""A medium in a folder, with a file for each name."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import FileIO
from pathlib import Path
from typing import Self

from flatsat_core.storage.errors import MediumError
from flatsat_core.storage.folder_claim import claim, open_file, require_plain
from flatsat_core.storage.names import file_name, name_of

_DRAFT = "@draft"
_MOST_OPEN_FILES = 32


class FolderMedium:
    """A `Medium` that outlives the process. It holds the folder's lock until `close`."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).absolute()
        self._open: dict[str, FileIO] = {}
        self._new_entries = True
        with self._failures():
            self._lock = claim(self.path)
            (self.path / _DRAFT).unlink(missing_ok=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Let another process have the folder."""
        self._shut(*self._open)
        self._lock.close()

    def names(self, prefix: str = "") -> list[str]:
        with self._failures(), os.scandir(self.path) as entries:
            found = [name_of(e.name) for e in entries if e.is_file(follow_symlinks=False)]
        return sorted(name for name in found if name and name.startswith(prefix))

    def size(self, name: str) -> int | None:
        with self._failures(name):
            if name in self._open:
                return self._open[name].seek(0, os.SEEK_END)
            path = self._path(name)
            require_plain(path)
            return path.stat().st_size if path.exists() else None

    def read(self, name: str, offset: int = 0, length: int | None = None) -> bytes:
        remaining = max(0, self._existing_size(name) - offset)
        with self._failures(name):
            file = self._file(name)
            file.seek(offset)
            return file.readall() if length is None else file.read(min(length, remaining))

    def replace(self, name: str, data: bytes) -> None:
        path, draft = self._path(name), self.path / _DRAFT
        self._shut(name)
        with self._failures(name):
            try:
                with open_file(draft) as file:
                    file.truncate(0)
                    _write_all(file, data)
                    os.fsync(file.fileno())
                draft.replace(path)
            except OSError:
                with suppress(OSError):
                    draft.unlink()
                raise
            self._sync_entries()

    def write(self, name: str, offset: int, data: bytes) -> None:
        with self._failures(name):
            file = self._file(name)
            file.seek(offset)
            _write_all(file, data)

    def append(self, name: str, data: bytes) -> None:
        # Every stored packet comes this way, so it does without the context manager.
        try:
            file = self._file(name)
            end = file.seek(0, os.SEEK_END)
            try:
                _write_all(file, data)
            except OSError:
                file.truncate(end)
                raise
        except OSError as error:
            raise self._failure(name, error) from error

    def sync(self, name: str) -> None:
        if self.size(name) is not None:
            with self._failures(name):
                os.fsync(self._file(name).fileno())
                if self._new_entries:
                    self._sync_entries()

    def rename(self, old: str, new: str) -> None:
        self._existing_size(old)
        self.sync(old)
        self._shut(old, new)
        with self._failures(new):
            self._path(old).replace(self._path(new))
            self._sync_entries()

    def delete(self, name: str) -> None:
        self._shut(name)
        with self._failures(name):
            self._path(name).unlink(missing_ok=True)
        self._new_entries = True

    def _path(self, name: str) -> Path:
        if self._lock.closed:
            raise MediumError(f"{self.path}: is closed")
        return self.path / file_name(name)

    def _existing_size(self, name: str) -> int:
        if (size := self.size(name)) is None:
            raise MediumError(f"{name}: no such name is stored")
        return size

    def _file(self, name: str) -> FileIO:
        if name not in self._open:
            if len(self._open) == _MOST_OPEN_FILES:
                self._shut(next(iter(self._open)))
            self._open[name] = open_file(self._path(name))
            self._new_entries = True
        return self._open[name]

    def _shut(self, *names: str) -> None:
        """Windows can neither replace nor delete an open file."""
        for name in names:
            if file := self._open.pop(name, None):
                file.close()

    def _sync_entries(self) -> None:
        self._new_entries = False
        if sys.platform != "win32":
            descriptor = os.open(self.path, os.O_RDONLY)
            # Some network file systems cannot sync a folder.
            with suppress(OSError):
                os.fsync(descriptor)
            os.close(descriptor)

    @contextmanager
    def _failures(self, name: str = "") -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise self._failure(name, error) from error

    def _failure(self, name: str, error: OSError) -> MediumError:
        return MediumError(f"cannot keep {name or 'state'}: {error.strerror or error}: {self.path}")


def _write_all(file: FileIO, data: bytes) -> None:
    written = file.write(data)
    while written < len(data):
        written += file.write(data[written:])
