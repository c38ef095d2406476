"""Named strings of octets that outlive a reset."""

from typing import Protocol

from flatsat_core.storage.errors import MediumError
from flatsat_core.storage.folder import FolderMedium
from flatsat_core.storage.names import file_name

__all__ = ["FolderMedium", "Medium", "MediumError", "MemoryMedium"]


class Medium(Protocol):
    """Names are `/`-separated and case-sensitive; there are no directories, only prefixes.

    What a call has done outlives a kill of the process once it returns. Any call may raise
    `MediumError`.
    """

    def names(self, prefix: str = "") -> list[str]:
        """The names that start with a prefix, sorted."""

    def size(self, name: str) -> int | None:
        """None if there is no such name."""

    def read(self, name: str, offset: int = 0, length: int | None = None) -> bytes:
        """Up to `length` octets, or all, of a name that exists."""

    def replace(self, name: str, data: bytes) -> None:
        """Set all of a name's octets. A kill or a power cut leaves the old or the new ones."""

    def write(self, name: str, offset: int, data: bytes) -> None:
        """Write in place, making the name and filling a gap with zeros. A kill may cut it short."""

    def append(self, name: str, data: bytes) -> None:
        """Write at the end, making the name. A kill may cut it short; a failure adds nothing."""

    def sync(self, name: str) -> None:
        """Make what `write` and `append` have done to a name outlive a power cut too."""

    def rename(self, old: str, new: str) -> None:
        """Move a name that exists over any other, atomically, with all its octets."""

    def delete(self, name: str) -> None:
        """Delete a name, if it exists."""


class MemoryMedium:
    """A medium that outlives a reset of the flight computer, but not the process."""

    def __init__(self) -> None:
        self._octets: dict[str, bytearray] = {}

    def names(self, prefix: str = "") -> list[str]:
        return sorted(name for name in self._octets if name.startswith(prefix))

    def size(self, name: str) -> int | None:
        if name in self._octets:
            return len(self._octets[name])
        file_name(name)
        return None

    def read(self, name: str, offset: int = 0, length: int | None = None) -> bytes:
        with memoryview(self._existing(name)) as octets:
            return bytes(octets[offset : None if length is None else offset + length])

    def replace(self, name: str, data: bytes) -> None:
        file_name(name)
        self._octets[name] = bytearray(data)

    def write(self, name: str, offset: int, data: bytes) -> None:
        self.append(name, b"")
        octets = self._octets[name]
        if data and offset > len(octets):
            octets += bytes(offset - len(octets))
        octets[offset : offset + len(data)] = data

    def append(self, name: str, data: bytes) -> None:
        try:
            self._octets[name] += data
        except KeyError:
            self.replace(name, data)

    def sync(self, name: str) -> None:
        pass

    def rename(self, old: str, new: str) -> None:
        self._existing(old)
        file_name(new)
        self._octets[new] = self._octets.pop(old)

    def delete(self, name: str) -> None:
        file_name(name)
        self._octets.pop(name, None)

    def _existing(self, name: str) -> bytearray:
        if self.size(name) is None:
            raise MediumError(f"{name}: no such name is stored")
        return self._octets[name]
