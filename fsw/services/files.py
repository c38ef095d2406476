"""Service 23: the files and directories on board."""

from collections.abc import Sequence

from flatsat_core.file_paths import join
from flatsat_core.file_store import FileStore
from fsw.app import U16, U32, App, Event, FlightContext, Severity, telemetry
from fsw.declarations import standard_request

# A longer list is sent in several reports, so that a lost frame costs little of it.
ENTRIES_PER_REPORT = 16


class Files(App):
    """Owns the file store. Other apps read and write files through `store`."""

    rate_hz = 0
    lost = Event(Severity.HIGH, "{count:d} files were missing from the medium at boot")
    orphaned = Event(Severity.HIGH, "{count:d} files lost their names, and are kept as damaged")

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        table = flight.mission.files
        self.store = FileStore(
            flight.medium, flight.ledger("files"), table.capacity_kib * 1024, table.max_entries
        )
        if self.store.lost:
            self.lost(count=self.store.lost)
        if self.store.orphaned:
            self.orphaned(count=self.store.orphaned)

    @telemetry(unit="B")
    def free(self) -> U32:
        """Room in the file store."""
        return max(0, self.store.capacity_octets - self.store.used_octets)

    @telemetry
    def entries(self) -> U16:
        """Files and directories."""
        return len(self.store)

    @standard_request
    def create(self, repository: str, name: str, max_size: int, locked: bool) -> None:
        """Make an empty file."""
        self.store.create(self._path(repository, name), max_size, locked)

    @standard_request
    def delete(self, repository: str, name: str) -> None:
        """Delete a file that is not locked."""
        self.store.delete(self._path(repository, name))

    @standard_request
    def report_attributes(self, repository: str, name: str) -> None:
        """Report a file's size, and whether it is locked."""
        size, locked, _ = self.store.attributes(self._path(repository, name))
        row = {"repository": repository, "name": name, "size": size, "locked": locked}
        self.flight.answer("files.attributes", row)

    @standard_request
    def lock(self, repository: str, name: str) -> None:
        """Keep a file from being changed, moved or deleted."""
        self.store.lock(self._path(repository, name))

    @standard_request
    def unlock(self, repository: str, name: str) -> None:
        """Let a file be changed, moved and deleted."""
        self.store.lock(self._path(repository, name), False)

    @standard_request
    def find(self, repository: str, pattern: str) -> None:
        """Report the paths of the files, in or below a directory, whose names match a pattern."""
        paths = self.store.find(pattern, repository)
        self._answer("files.found", "paths", paths, repository=repository, pattern=pattern)

    @standard_request
    def create_directory(self, repository: str, name: str) -> None:
        """Make a directory."""
        self.store.make_directory(self._path(repository, name))

    @standard_request
    def delete_directory(self, repository: str, name: str) -> None:
        """Delete a directory that is empty."""
        self.store.delete_directory(self._path(repository, name))

    @standard_request
    def rename_directory(self, repository: str, old_name: str, new_name: str) -> None:
        """Rename a directory that holds no locked file."""
        old, new = self._path(repository, old_name), self._path(repository, new_name)
        self.store.rename_directory(old, new)

    @standard_request
    def report_summary(self, repository: str) -> None:
        """Report the names in a directory."""
        listing = self.store.listing(repository).items()
        objects = [
            {"type": "file" if file else "directory", "name": name} for name, file in listing
        ]
        self._answer("files.summary", "objects", objects, repository=repository)

    @standard_request
    def copy(
        self,
        operation: int,
        source_repository: str,
        source_name: str,
        target_repository: str,
        target_name: str,
    ) -> None:
        """Copy a file to a name that is free."""
        source = self._path(source_repository, source_name)
        self.store.copy(source, self._path(target_repository, target_name))

    @standard_request
    def move(
        self,
        operation: int,
        source_repository: str,
        source_name: str,
        target_repository: str,
        target_name: str,
    ) -> None:
        """Move a file that is not locked to a name that is free."""
        source = self._path(source_repository, source_name)
        self.store.move(source, self._path(target_repository, target_name))

    def _path(self, repository: str, name: str) -> str:
        return join(self.store.directory(repository), name)

    def _answer(self, report: str, group: str, entries: Sequence[object], **head: str) -> None:
        for first in range(0, len(entries) or 1, ENTRIES_PER_REPORT):
            self.flight.answer(report, {**head, group: entries[first : first + ENTRIES_PER_REPORT]})
