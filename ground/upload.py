"""What a procedure gives to upload, as CFDP reads it."""

import os
from pathlib import Path
from typing import TypeAlias

from flatsat_core.errors import InputError

Content: TypeAlias = bytes | bytearray | memoryview | str | os.PathLike[str]


class Upload:
    """A copy of some octets, or of the file at a path, of at most `most` octets."""

    def __init__(self, content: Content, most: int) -> None:
        if isinstance(content, bytes | bytearray | memoryview):
            place, self._data = "the data", bytes(content)
        elif isinstance(content, str | os.PathLike):
            place = os.fspath(content)[:200]
            self._data = _read(Path(content), place, most + 1)
        else:
            raise InputError(f"upload: takes bytes or a file's path, not {type(content).__name__}")
        self.size = len(self._data)
        if self.size > most:
            raise InputError(f"{place}: is larger than the file store on board, of {most} octets")

    def read(self, offset: int, length: int) -> bytes:
        return self._data[offset : offset + length]

    def close(self) -> None:
        self._data = b""


def _read(path: Path, place: str, most: int) -> bytes:
    try:
        if not path.is_file():
            raise InputError(f"{place}: no such file to upload; to upload text, give it as bytes")
        with path.open("rb") as file:
            return file.read(min(most, path.stat().st_size))
    except OSError as error:
        raise InputError(f"{place}: cannot be read: {error.strerror}") from None
