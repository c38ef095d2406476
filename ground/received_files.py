"""The files that have come down: in a folder, or in memory until there is one."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from flatsat_core.file_contents import Blob, Contents
from flatsat_core.file_paths import FileError, ancestors, file_path
from flatsat_core.storage.medium import MemoryMedium


class ReceivedFiles:
    """The ground's inbox for CFDP. A file replaces an earlier one of its name, atomically."""

    def __init__(self, capacity_octets: int) -> None:
        self.folder: Path | None = None
        self.on_commit: Callable[[str, bytes], None] = lambda path, data: None
        # Drafts from before a reset on board may linger beside a whole store's worth of new ones.
        self._drafts = Contents(MemoryMedium(), 2 * capacity_octets)
        self._in_memory: dict[str, bytes] = {}

    def draft(self) -> Blob:
        return self._drafts.new()

    def admit(self, path: str, size: int) -> None:
        file_path(path)

    def commit(self, path: str, draft: Blob) -> None:
        path, data = file_path(path), draft.read(0, draft.size)
        self.keep(path, data)
        self.on_commit(path, data)

    def keep(self, path: str, data: bytes) -> None:
        path = file_path(path)
        if self.folder is None:
            self._in_memory[path] = data
            return
        # Beside the folder, so that the folder never holds part of a file.
        partial = self.folder.with_name(f".{self.folder.name}.partial")
        try:
            target = self._place(self.folder, path)
            target.parent.mkdir(parents=True, exist_ok=True)
            partial.unlink(missing_ok=True)
            with partial.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(target)
        except OSError as error:
            with suppress(OSError):
                partial.unlink()
            raise FileError(f"{path}: cannot be kept in {self.folder}: {error.strerror}") from error

    def read(self, path: str) -> bytes:
        path = file_path(path)
        try:
            if self.folder is None:
                return self._in_memory[path]
            return self._place(self.folder, path).read_bytes()
        except (KeyError, OSError):
            raise FileError(f"{path}: no such file is on the ground") from None

    @staticmethod
    def _place(folder: Path, path: str) -> Path:
        if any((folder / part).is_symlink() for part in (*ancestors(path), path)):
            raise FileError(f"{path}: leads through a symbolic link in {folder}")
        return folder / path
