"""Files and directories that outlive a reset.

A ledger maps each path to its attributes and to a blob of file_contents.py. Octets are written
first, where no path shows them; one atomic change of the ledger then makes them the file. So a
kill at any instant leaves each file as it was before a call, or as it is after it.
"""

from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import NamedTuple

from flatsat_core.file_contents import Blob, Contents, Snapshot
from flatsat_core.file_paths import (
    FileError,
    NoRoom,
    NoSuchPath,
    ancestors,
    directory_path,
    file_path,
    parent,
)
from flatsat_core.storage.ledger import Ledger
from flatsat_core.storage.medium import Medium

__all__ = ["Attributes", "FileError", "FileStore"]


class Attributes(NamedTuple):
    size: int
    locked: bool
    max_size: int
    """0 for no limit but the store's."""


@dataclass(frozen=True)
class _File:
    blob: Blob
    locked: bool = False
    max_size: int = 0


class FileStore:
    """Any call may raise `FileError`, or `MediumError` for the host's disk; it then did nothing.

    Writing a file makes the directories that lead to it. A locked file cannot be changed, moved
    or deleted. `lost` counts the files whose octets were missing from the medium at opening,
    and `orphaned` the octets that a damaged ledger has left with no path.
    """

    def __init__(
        self, medium: Medium, ledger: Ledger, capacity_octets: int, max_entries: int
    ) -> None:
        self.lost = self.orphaned = 0
        self._ledger = ledger
        self._max_entries = max_entries
        self._contents = Contents(medium, capacity_octets)
        self._entries: dict[str, _File | None] = {}  # None for a directory
        self._load()

    @property
    def capacity_octets(self) -> int:
        return self._contents.capacity_octets

    @property
    def used_octets(self) -> int:
        """With what transfers hold: files on their way in, and old versions on their way out."""
        return self._contents.used_octets

    def __len__(self) -> int:
        return len(self._entries)

    def exists(self, path: str) -> bool:
        """Whether there is a file at a path."""
        return self._entries.get(file_path(path)) is not None

    def attributes(self, path: str) -> Attributes:
        file = self._file(path)
        return Attributes(file.blob.size, file.locked, file.max_size)

    def read(self, path: str, offset: int = 0, length: int | None = None) -> bytes:
        if offset < 0 or (length or 0) < 0:
            raise FileError(f"{path}: offset and length must not be negative")
        with closing(self.open(path)) as file:
            return file.read(offset, file.size if length is None else length)

    def open(self, path: str) -> Snapshot:
        """The file as it is now, for as long as the result is not closed."""
        return Snapshot(self._file(path).blob)

    def unchanged(self, path: str, snapshot: Snapshot) -> bool:
        """Whether the file at a path is still the one that was opened."""
        file = self._entries.get(file_path(path))
        return file is not None and file.blob is snapshot.blob and file.blob.size == snapshot.size

    def write(self, path: str, data: bytes) -> None:
        """Make or replace a file. There must be room for the old and the new at once."""
        data = _octets(path, data)
        self.admit(path, len(data))
        draft = self.draft()
        try:
            draft.write(0, data)
            self.commit(path, draft)
        finally:
            draft.release()

    def append(self, path: str, data: bytes) -> None:
        """Add to the end of a file, making it if need be."""
        path, data = file_path(path), _octets(path, data)
        if (file := self._entries.get(path)) is None:
            self.write(path, data)
            return
        size = file.blob.size
        self.admit(path, size + len(data))
        try:
            file.blob.write(size, data)
            file.blob.sync()
            self._change({path: file})
        except BaseException:
            file.blob.resize(size)
            raise

    def draft(self) -> Blob:
        """Octets that no path shows until `commit`. The caller releases them in either case."""
        return self._contents.new()

    def admit(self, path: str, size: int) -> None:
        """Raise `FileError` unless a file of this size may be put at a path, given the room."""
        path = file_path(path)
        if path not in self._entries:
            self._directories_for(path)
        elif 0 < (most := self._unlocked(path).max_size) < size:
            raise FileError(f"{path}: {size} octets are more than its maximum size, {most}")

    def commit(self, path: str, draft: Blob) -> None:
        """Make a draft the file at a path."""
        path = file_path(path)
        self.admit(path, draft.size)
        old = self._entries.get(path)
        draft.sync()
        file = replace(old, blob=draft) if old else _File(draft)
        self._change(self._directories_for(path) | {path: file})
        draft.hold()
        if old:
            old.blob.release()

    def create(self, path: str, max_size: int = 0, locked: bool = False) -> None:
        """Make an empty file where there is nothing."""
        path = self._vacant(file_path(path))
        if not 0 <= max_size <= self.capacity_octets:
            raise NoRoom(f"{path}: a maximum size is from 0 to {self.capacity_octets} octets")
        self._change(self._directories_for(path) | {path: _File(self.draft(), locked, max_size)})

    def delete(self, path: str) -> None:
        file = self._unlocked(path)
        self._change({}, [file_path(path)])
        file.blob.release()

    def lock(self, path: str, locked: bool = True) -> None:
        self._change({file_path(path): replace(self._file(path), locked=locked)})

    def copy(self, source: str, target: str) -> None:
        """Copy a file to where there is nothing. The copy is not locked."""
        self.write(self._vacant(file_path(target)), self.read(source))

    def move(self, source: str, target: str) -> None:
        """Move a file to where there is nothing."""
        file, target = self._unlocked(source), self._vacant(file_path(target))
        directories = self._directories_for(target, entries=0)
        self._change(directories | {target: file}, [file_path(source)])

    def make_directory(self, path: str) -> None:
        path = self._vacant(directory_path(path))
        self._change(self._directories_for(path) | {path: None})

    def delete_directory(self, path: str) -> None:
        """Delete a directory that is empty."""
        path = self._below_root(path)
        if self._under(path):
            raise FileError(f"{path}: the directory is not empty")
        self._change({}, [path])

    def rename_directory(self, old: str, new: str) -> None:
        """Move a directory with all that it holds, none of which may be locked."""
        old, new = self._below_root(old), self._vacant(directory_path(new))
        if old in ancestors(new):
            raise FileError(f"{old}: a directory cannot be moved into itself")
        paths = [old, *self._under(old)]
        moved = {
            directory_path(new + path.removeprefix(old)): self._entries[path]
            and self._unlocked(path)
            for path in paths
        }
        self._change(self._directories_for(new, entries=0) | moved, paths)

    def listing(self, directory: str = "") -> dict[str, bool]:
        """The names in a directory, sorted, each with whether it is a file."""
        path = self.directory(directory)
        inside = (entry for entry in self._under(path) if parent(entry) == path)
        return {entry.rpartition("/")[2]: self._entries[entry] is not None for entry in inside}

    def find(self, pattern: str = "*", directory: str = "") -> list[str]:
        """The paths, sorted, of the files in or below a directory whose names match a pattern.

        In the pattern, `*` stands for any characters and `?` for one.
        """
        pattern = pattern.replace("[", "[[]")
        files = (path for path in self._under(self.directory(directory)) if self._entries[path])
        return [path for path in files if fnmatchcase(path.rpartition("/")[2], pattern)]

    def directory(self, path: str) -> str:
        """The plain path of a directory that exists."""
        path = directory_path(path)
        if path and (path not in self._entries or self._entries[path]):
            raise NoSuchPath(f"{path}: no such directory")
        return path

    def _below_root(self, path: str) -> str:
        if not (path := self.directory(path)):
            raise FileError("/: the root cannot be deleted or renamed")
        return path

    def _under(self, directory: str) -> list[str]:
        prefix = f"{directory}/".removeprefix("/")
        return sorted(path for path in self._entries if path.startswith(prefix))

    def _file(self, path: str) -> _File:
        path = file_path(path)
        if (file := self._entries.get(path)) is None:
            cause = "is a directory" if path in self._entries else "no such file"
            raise NoSuchPath(f"{path}: {cause}")
        return file

    def _unlocked(self, path: str) -> _File:
        if (file := self._file(path)).locked:
            raise FileError(f"{path}: the file is locked")
        return file

    def _vacant(self, path: str) -> str:
        if not path or path in self._entries:
            raise FileError(f"{path or '/'}: exists already")
        return path

    def _directories_for(self, path: str, entries: int = 1) -> dict[str, _File | None]:
        """Those that a path lacks, if the store can hold them and some `entries` more."""
        for directory in ancestors(path):
            if self._entries.get(directory):
                raise FileError(f"{path}: {directory} is a file, not a directory")
        missing = [directory for directory in ancestors(path) if directory not in self._entries]
        more = len(missing) + entries * (path not in self._entries)
        if more and len(self._entries) + more > self._max_entries:
            raise NoRoom(
                f"{path}: the file store holds at most {self._max_entries} files and directories"
            )
        return dict.fromkeys(missing)

    def _change(self, entries: Mapping[str, _File | None], deleted: Iterable[str] = ()) -> None:
        records = {
            path: file and [file.blob.number, file.blob.size, file.locked, file.max_size]
            for path, file in entries.items()
        }
        self._ledger.change(records, deleted)
        for path in deleted:
            del self._entries[path]
        self._entries.update(entries)

    def _load(self) -> None:
        lost = []
        for path, record in self._ledger.items():
            if record is None:
                self._entries[path] = None
            elif blob := self._contents.claim(*record[:2]):
                self._entries[path] = _File(blob, *record[2:])
            else:
                lost.append(path)
        # A damaged ledger may have lost a directory's record, and kept those of its files.
        for path in list(self._entries):
            for directory in ancestors(path):
                self._entries.setdefault(directory)
        self._ledger.change({}, lost)
        self.lost = len(lost)
        if self._ledger.damaged:
            self.orphaned = self._contents.set_aside()
        self._contents.sweep()


def _octets(path: str, data: bytes) -> bytes:
    try:
        return data if isinstance(data, bytes) else memoryview(data).tobytes()
    except TypeError:
        raise FileError(f"{path}: a file holds bytes, not {type(data).__name__}") from None
