"""The octets of files, apart from their names: numbered blobs on a medium, under one quota.

A medium sees only these numbers, so no name from outside can reach anything else that it holds.
"""

from contextlib import suppress
from zlib import crc32

from flatsat_core.file_paths import NoRoom
from flatsat_core.storage.medium import Medium, MediumError

_PREFIX = "files/"


class Contents:
    """Gives out blobs, and counts the room that they take."""

    def __init__(self, medium: Medium, capacity_octets: int) -> None:
        self.medium = medium
        self.capacity_octets = capacity_octets
        self.used_octets = 0
        found = (name.removeprefix(_PREFIX) for name in medium.names(_PREFIX))
        self._unclaimed = {int(number) for number in found if number.isdecimal()}
        self._last_number = max(self._unclaimed, default=0)

    def new(self) -> "Blob":
        """An empty blob, which its caller holds."""
        self._last_number += 1
        return Blob(self, self._last_number)

    def claim(self, number: int, size: int) -> "Blob | None":
        """A blob from before the reset, unless it is gone, too short, or claimed already."""
        self._last_number = max(self._last_number, number)
        blob = Blob(self, number)
        if size and (number not in self._unclaimed or (self.medium.size(blob.name) or 0) < size):
            return None
        self._unclaimed.discard(number)
        blob.resize(size)
        return blob

    def set_aside(self) -> int:
        """Move the blobs that were not claimed out of the store, and count them."""
        numbers, self._unclaimed = self._unclaimed, set()
        for number in numbers:
            name = f"{_PREFIX}{number}"
            # Numbers may be given out again, so the name also tells the contents apart.
            self.medium.rename(name, f"damaged/{name}.{crc32(self.medium.read(name)):08x}")
        return len(numbers)

    def sweep(self) -> None:
        """Delete the blobs that were not claimed: what a reset cut short."""
        while self._unclaimed:
            Blob(self, self._unclaimed.pop()).release()


class Blob:
    """Octets that last until their last holder releases them."""

    def __init__(self, contents: Contents, number: int) -> None:
        self.number = number
        self.name = f"{_PREFIX}{number}"
        self.size = 0
        self._contents = contents
        self._holders = 1

    def reserve(self, size: int) -> None:
        """Take room for at least this many octets, or raise `NoRoom`."""
        contents, more = self._contents, size - self.size
        if more > 0:
            free = max(0, contents.capacity_octets - contents.used_octets)
            if more > free:
                raise NoRoom(f"no room for {more} more octets; the file store has {free} free")
            self.resize(size)

    def resize(self, size: int) -> None:
        """Count the blob as this long, whatever the quota."""
        self._contents.used_octets += size - self.size
        self.size = size

    def write(self, offset: int, data: bytes) -> None:
        if data:
            self.reserve(offset + len(data))
            self._contents.medium.write(self.name, offset, data)

    def read(self, offset: int, length: int) -> bytes:
        return self._contents.medium.read(self.name, offset, length) if length > 0 else b""

    def sync(self) -> None:
        if self.size:
            self._contents.medium.sync(self.name)

    def hold(self) -> None:
        self._holders += 1

    def release(self) -> None:
        self._holders -= 1
        if not self._holders:
            self.resize(0)
            # If this fails, the next boot's sweep does it.
            with suppress(MediumError):
                self._contents.medium.delete(self.name)


class Snapshot:
    """A file as it was when opened, even if it is then replaced, extended or deleted."""

    def __init__(self, blob: Blob) -> None:
        blob.hold()
        self.blob = blob
        self.size = blob.size

    def read(self, offset: int, length: int) -> bytes:
        return self.blob.read(offset, min(length, self.size - offset))

    def close(self) -> None:
        self.blob.release()
