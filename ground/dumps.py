"""Brings the on-board stores down (service 15), and tells new packets from ones already had.

Each store has a mark: all that it holds from before that on-board time is on the ground. A
retrieval runs from the mark to the newest packet heard, and moves the mark as its packets arrive,
so a broken one resumes where it stopped. Once one completes, the mark follows live telemetry for
as long as the sequence counts run unbroken, and nothing is sent down twice.
"""

from dataclasses import dataclass

from flatsat_core.link.pus import SEQUENCE_COUNTS
from flatsat_core.link.pus_reports import EVENT_SERVICE, HOUSEKEEPING_REPORT, VERIFICATION_SERVICE
from flatsat_core.mission.schema.data_handling import DataHandling
from ground.commanding import Commander, CommandRecord

# Packets past the marks that are remembered. Beyond this the oldest may be taken twice.
MAX_REMEMBERED = 1 << 16

_RETRY_AFTER_S = 5.0
_STALLED_AFTER_S = 60.0
_FORGET_EVERY = 1024
_SERVICES = {
    "verification": {VERIFICATION_SERVICE},
    "housekeeping": {HOUSEKEEPING_REPORT[0]},
    "events": {EVENT_SERVICE},
}
_SERVICES["other"] = set(range(256)).difference(*_SERVICES.values())


@dataclass
class _Store:
    name: str
    services: set[int]
    mark_s: float = 0.0
    following: bool = False
    may_be_playing: bool = False
    not_before_s: float = 0.0


@dataclass
class _Retrieval:
    store: _Store
    command: CommandRecord
    end_s: float
    live_run: int
    active_s: float
    intact: bool = True


class Dumper:
    """Does no I/O. `now_s` is the ground's time; every packet's time and mark is on-board time."""

    def __init__(self, handling: DataHandling, commander: Commander) -> None:
        self.duplicates = 0
        self.forgotten = 0
        self._commander = commander
        self._stores = [
            _Store(name, {service for kind in store.holds for service in _SERVICES[kind]})
            for name, store in handling.stores.items()
        ]
        self._retrieval: _Retrieval | None = None
        self._newest_s = 0.0
        self._next_count: int | None = None
        self._live_run = 0
        self._seen: dict[tuple[float, int], None] = {}
        self._seen_from_s = 0.0
        self._forget_at = _FORGET_EVERY

    @property
    def down_to_s(self) -> float:
        """What the stores hold from before this on-board time is on the ground."""
        return min((s.mark_s for s in self._stores if not s.following), default=self._newest_s)

    @property
    def busy(self) -> bool:
        return self._retrieval is not None

    @property
    def replaying(self) -> bool:
        return self._retrieval is not None and self._retrieval.command.stage == "started"

    def is_new(self, time_s: float, count: int, service: int, now_s: float) -> bool:
        """Take note of a packet, and tell whether this is its first arrival."""
        retrieval = self._retrieval
        if retrieval and time_s <= retrieval.end_s and service in retrieval.store.services:
            retrieval.active_s = now_s
            if retrieval.intact and "started" in retrieval.command.stages:
                retrieval.store.mark_s = max(retrieval.store.mark_s, time_s)
        key = time_s, count
        if time_s < self._seen_from_s or key in self._seen:
            self.duplicates += 1
            return False
        self._seen[key] = None
        if time_s >= self._newest_s:
            if count != self._next_count:
                self._break_live_run()
            self._newest_s = time_s
            self._next_count = (count + 1) % SEQUENCE_COUNTS
        if len(self._seen) >= self._forget_at:
            self._forget()
        return True

    def packet_damaged(self) -> None:
        """It may have been a stored one, so the mark stays before it."""
        if self._retrieval:
            self._retrieval.intact = False

    def contact_ended(self, now_s: float) -> None:
        self._break_live_run()
        if self._retrieval:
            self._end(self._retrieval, now_s)

    def step(self, now_s: float) -> None:
        """In contact, end a retrieval that is over and request the next."""
        if retrieval := self._retrieval:
            if not retrieval.command.done and now_s < retrieval.active_s + _STALLED_AFTER_S:
                return
            self._end(retrieval, now_s)
        if due := [s for s in self._stores if not s.following and s.not_before_s <= now_s]:
            self._request(min(due, key=lambda store: store.not_before_s), now_s)

    def _request(self, store: _Store, now_s: float) -> None:
        submit = self._commander.submit
        if store.may_be_playing:
            submit("storage.abort", {"store": store.name}, now_s, automatic=True)
        span = {"store": store.name, "start": store.mark_s, "end": self._newest_s}
        command = submit("storage.retrieve", span, now_s, automatic=True)
        self._retrieval = _Retrieval(store, command, self._newest_s, self._live_run, now_s)

    def _end(self, retrieval: _Retrieval, now_s: float) -> None:
        store, command = retrieval.store, retrieval.command
        if command.stage == "completed" and retrieval.intact:
            store.mark_s = retrieval.end_s
            store.following = retrieval.live_run == self._live_run
        store.may_be_playing = command.stage not in ("completed", "failed")
        store.not_before_s = now_s + _RETRY_AFTER_S
        self._commander.abandon(command, now_s)
        self._retrieval = None

    def _break_live_run(self) -> None:
        self._live_run += 1
        self._next_count = None
        for store in self._stores:
            if store.following:
                store.following, store.mark_s = False, self._newest_s

    def _forget(self) -> None:
        self._seen_from_s = from_s = self.down_to_s
        kept = [key for key in self._seen if key[0] >= from_s]
        self.forgotten += max(0, len(kept) - MAX_REMEMBERED)
        self._seen = dict.fromkeys(kept[-MAX_REMEMBERED:])
        self._forget_at = len(self._seen) + max(_FORGET_EVERY, len(self._seen) // 2)
