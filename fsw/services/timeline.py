"""The time-tagged requests, in the order of their release, and their copy in a ledger."""

from bisect import insort
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from flatsat_core.link.pus import SEQUENCE_COUNTS, source_id
from flatsat_core.storage.ledger import Ledger

_PREFIX = "entry/"
_APID_MASK = 0x07FF


class Entry(NamedTuple):
    """Entries sort by time, and then in the order of their insertion."""

    time: float
    serial: int
    command: str
    request: bytes
    dictionary_hash: int

    @property
    def request_id(self) -> dict[str, int]:
        """What service 11 calls the request."""
        return {
            "source_id": source_id(self.request),
            "apid": int.from_bytes(self.request[:2]) & _APID_MASK,
            "sequence_count": int.from_bytes(self.request[2:4]) % SEQUENCE_COUNTS,
        }


class Timeline:
    """Each change is in the ledger, whole, before it is in `entries`; it may raise MediumError."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self.entries: list[Entry] = []
        for key in ledger:
            if key.startswith(_PREFIX):
                time, command, request, made_for = ledger[key]
                serial = int(key.removeprefix(_PREFIX))
                self.entries.append(Entry(time, serial, command, bytes.fromhex(request), made_for))
        self.entries.sort()
        self._serial = max((entry.serial for entry in self.entries), default=0)

    def add(self, time: float, command: str, request: bytes, dictionary_hash: int) -> None:
        self._serial += 1
        entry = Entry(time, self._serial, command, request, dictionary_hash)
        self._write([entry])
        insort(self.entries, entry)

    def remove(self, entries: Sequence[Entry]) -> None:
        self._ledger.change({}, map(_key, entries))
        gone = {entry.serial for entry in entries}
        self.entries[:] = [entry for entry in self.entries if entry.serial not in gone]

    def remove_first(self) -> None:
        """It leaves `entries` even if the ledger fails, or it would be due for ever."""
        self._ledger.change({}, [_key(self.entries.pop(0))])

    def shift(self, entries: Sequence[Entry], offset_s: float) -> None:
        moved = {entry.serial: entry._replace(time=entry.time + offset_s) for entry in entries}
        self._write(moved.values())
        self.entries[:] = sorted(moved.get(entry.serial, entry) for entry in self.entries)

    def _write(self, entries: Iterable[Entry]) -> None:
        self._ledger.update(
            {_key(e): [e.time, e.command, e.request.hex(), e.dictionary_hash] for e in entries}
        )


def _key(entry: Entry) -> str:
    return f"{_PREFIX}{entry.serial}"
