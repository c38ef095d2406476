"""The time-tagged requests, in the order of their release, and their copy in a ledger."""

from bisect import insort
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from flatsat_core.link.frames.packets import SEQUENCE_COUNTS, apid_of
from flatsat_core.link.portable_requests import from_portable, require_armed, to_portable
from flatsat_core.link.pus import PacketError, source_id
from flatsat_core.link.pus_requests import hazards_among
from flatsat_core.mission.dictionary import Dictionary
from flatsat_core.storage.ledger import Ledger

_PREFIX = "entry/"


class RequestId(NamedTuple):
    """What service 11 calls a request."""

    source_id: int
    apid: int
    sequence_count: int


class Entry(NamedTuple):
    """Entries sort by time, and then in the order of their insertion."""

    time: float
    serial: int
    command: str
    request: bytes
    request_id: RequestId


class Timeline:
    """Each change is in the ledger, whole, before it is in `entries`; it may raise MediumError.

    What was kept under another dictionary is packed anew for this one, or else is in `unfit`.
    """

    def __init__(self, ledger: Ledger, dictionary: Dictionary) -> None:
        self._ledger, self._dictionary = ledger, dictionary
        self.entries: list[Entry] = []
        self.unfit: dict[Entry, PacketError] = {}
        self._serial = 0
        for key in ledger:
            if key.startswith(_PREFIX):
                self._restore(int(key.removeprefix(_PREFIX)), ledger[key])
        self.entries.sort()

    def add(self, time: float, command: str, request: bytes) -> None:
        self._serial += 1
        entry = _entry(time, self._serial, command, request)
        self._ledger[_key(entry)] = {
            "time": time,
            "command": command,
            "dictionary": self._dictionary.hash,
            "packet": request.hex(),
            "portable": to_portable(self._dictionary, request),
            "armed": list(hazards_among(self._dictionary, [request])),
        }
        insort(self.entries, entry)

    def remove(self, entries: Sequence[Entry], **settings: object) -> None:
        """Other keys of the ledger can be set in the same change."""
        self._ledger.change(settings, map(_key, entries))
        gone = {entry.serial for entry in entries}
        self.entries[:] = [entry for entry in self.entries if entry.serial not in gone]

    def remove_first(self) -> None:
        """It leaves `entries` even if the ledger fails, or it would be due for ever."""
        self._ledger.change({}, [_key(self.entries.pop(0))])

    def shift(self, entries: Sequence[Entry], offset_s: float) -> None:
        moved = {entry.serial: entry._replace(time=entry.time + offset_s) for entry in entries}
        kept = self._ledger
        kept.update({_key(e): kept[_key(e)] | {"time": e.time} for e in moved.values()})
        self.entries[:] = sorted(moved.get(entry.serial, entry) for entry in self.entries)

    def _restore(self, serial: int, record: Mapping[str, Any]) -> None:
        self._serial = max(self._serial, serial)
        entry_for = partial(_entry, record["time"], serial, record["command"])
        request = kept = bytes.fromhex(record["packet"])
        try:
            if record["dictionary"] != self._dictionary.hash:
                request = from_portable(self._dictionary, record["portable"])
                require_armed(self._dictionary, [request], record["armed"])
        except PacketError as error:
            self.unfit[entry_for(kept)] = error
        else:
            self.entries.append(entry_for(request))


def _entry(time: float, serial: int, command: str, request: bytes) -> Entry:
    apid = apid_of(request)
    count = int.from_bytes(request[2:4]) % SEQUENCE_COUNTS
    return Entry(time, serial, command, request, RequestId(source_id(request), apid, count))


def _key(entry: Entry) -> str:
    return f"{_PREFIX}{entry.serial}"
