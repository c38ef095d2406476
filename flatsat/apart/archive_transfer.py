"""Brings the archive of a ground that is apart to the bench's run folder, when the run ends."""

import struct
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from ground.archive import files
from ground.archive.schema import FILE_NAME
from ground.archive.writer import ArchiveWriter

_PART_OCTETS = 1 << 18
_OFFSET = struct.Struct("<Q")

LONGEST_PART = 2 * _PART_OCTETS


def parts_of(archive: ArchiveWriter) -> Iterator[bytes]:
    """Of its latest run. Each is an offset and what lies there, compressed; the last is empty."""
    with tempfile.TemporaryDirectory(prefix="flatsat-") as folder:
        archive.commit()
        files.copy_run(archive.path, archive.run, copy := Path(folder, FILE_NAME))
        with copy.open("rb") as file:
            while True:
                offset, data = file.tell(), file.read(_PART_OCTETS)
                yield _OFFSET.pack(offset) + zlib.compress(data, level=1)
                if not data:
                    return


class ArchiveReceiver:
    """The file appears whole, or not at all."""

    def __init__(self, path: Path) -> None:
        self._path, self._draft = path, Path(f"{path}-new")
        self._octets = 0

    def take(self, part: bytes) -> None:
        """Raises ValueError for what is not the next part, and InputError for no archive."""
        try:
            (offset,) = _OFFSET.unpack_from(part)
            data = zlib.decompressobj().decompress(part[_OFFSET.size :], _PART_OCTETS)
        except (struct.error, zlib.error):
            raise ValueError("it is not a part of an archive") from None
        if offset not in (0, self._octets):
            raise ValueError("a part of the archive is missing")
        with self._draft.open("ab" if offset else "wb") as file:
            file.write(data)
        self._octets = offset + len(data)
        if not data:
            files.check_whole(self._draft)
            self._draft.replace(self._path)

    def close(self) -> None:
        files.remove(self._draft)
