"""Brings down from the on-board stores (service 15) whatever the ground has missed.

The time between passes and one lost frame are the same thing here: a gap (gaps.py). Each store in
turn is asked for its earliest ones. Most gaps close as their packets arrive, and the rest when a
retrieval proves that the store has nothing more there (retrieval.py).
"""

from collections.abc import Callable

from flatsat_core.link.pus_reports import services_held
from flatsat_core.link.stack.channels import PATIENCE_FRAMES
from flatsat_core.mission.schema.mission import Mission
from ground.command_record import CommandRecord
from ground.commanding import Commander
from ground.gaps import Gaps, Place
from ground.retrieval import Retrieval, Store, of_one_era
from ground.space_link import tm_frame_s

# Packets past the first gap that are remembered. Beyond this the oldest may be taken twice.
MAX_REMEMBERED = 1 << 16

# A request names as many spans as fit in one TC frame, beside the headers. In short frames it
# takes several, since with too few spans gaps would open faster than they close.
_FEWEST_SPANS, _MAX_SPANS, _SPAN_OCTETS, _HEADER_OCTETS = 12, 48, 17, 53
_RETRY_AFTER_S = 5.0
_STALLED_AFTER_S = 60.0
_FORGET_EVERY = 1024
_REPORT_KINDS = {"verification", "other"}


class Dumper:
    """Does no I/O. `now_s` is the ground's time, and a packet's stamp is on-board time.

    `onboard_span` turns two stamps into the times that a request names.
    """

    def __init__(
        self,
        mission: Mission,
        commander: Commander,
        round_trip_s: float,
        onboard_span: Callable[[float, float], tuple[float, float]],
    ) -> None:
        self.duplicates = 0
        self.forgotten = 0
        self.retrievals = 0
        tables = sorted(mission.data_handling.stores.items(), key=lambda item: item[1].priority)
        self._stores = [Store(name, services_held(store.holds)) for name, store in tables]
        self.gaps = Gaps(frozenset(name for name, _ in tables))
        self.report_stores = frozenset(
            name for name, store in tables if _REPORT_KINDS & set(store.holds)
        )
        self._commander = commander
        self._onboard_span = onboard_span
        # Playback may get only one frame in several.
        self._patience_s = round_trip_s + PATIENCE_FRAMES * tm_frame_s(mission)
        self._join_octets = mission.link.frame_length // 2
        room = mission.link.tc_frame_length - _HEADER_OCTETS
        fewest = _FEWEST_SPANS if mission.link.segment_header else 1
        self._most_spans = max(fewest, min(_MAX_SPANS, room // _SPAN_OCTETS))
        self._retrieval: Retrieval | None = None
        self._playback_quiet = True
        self._probe: CommandRecord | None = None
        self._settled_s = 0.0
        self._seen: dict[Place, None] = {}
        self._seen_from_s = 0.0
        self._forget_at = _FORGET_EVERY

    @property
    def down_to_s(self) -> float:
        """What the stores hold from before this stamp is on the ground."""
        gaps = self.gaps
        return (gaps.open[0].after if gaps.open else gaps.newest).stamp

    @property
    def busy(self) -> bool:
        return self._retrieval is not None

    @property
    def replaying(self) -> bool:
        return self._retrieval is not None and "acknowledged" in self._retrieval.command.stages

    @property
    def owes_reports(self) -> bool:
        """Whether reports on commands may still be in a store."""
        return not self.gaps.unbroken or any(g.stores & self.report_stores for g in self.gaps.open)

    def is_new(self, place: Place, service: int, octets: int, stored: bool, now_s: float) -> bool:
        """Take note of a packet, and tell whether this is its first arrival."""
        if stored and self._retrieval:
            self._retrieval.follow(place, service, now_s)
        # A live packet is sent only once, and the stores may not have it.
        if place in self._seen or (stored and place.stamp < self._seen_from_s):
            self.duplicates += 1
            return False
        self._seen[place] = None
        self.gaps.add(place, octets)
        if len(self._seen) >= self._forget_at:
            self._forget()
        return True

    def note_loss(self) -> None:
        """A frame or a packet has been lost, here in the order of arrival."""
        self.gaps.unbroken = False
        if self._retrieval:
            self._retrieval.note_loss()

    def contact_began(self, now_s: float) -> None:
        self._settled_s = now_s

    def contact_ended(self, now_s: float) -> None:
        self.note_loss()
        if self._retrieval:
            self._end(self._retrieval, now_s)

    def step(self, now_s: float) -> None:
        """In contact, end a retrieval that is over and request the next."""
        if self.gaps.unbroken:
            self._settled_s = now_s
        elif now_s > self._settled_s + self._patience_s:
            self._settled_s = now_s
            self._provoke_packet()
        if retrieval := self._retrieval:
            if not self._is_over(retrieval, now_s):
                return
            self._end(retrieval, now_s)
        if self.gaps.open:
            for store in sorted(self._stores, key=lambda store: store.not_before_s):
                if store.not_before_s > now_s:
                    return
                if spans := self.gaps.spans(store.name, self._join_octets, self._most_spans):
                    self._request(store, of_one_era(spans), now_s)
                    return

    def _provoke_packet(self) -> None:
        """A gap shows only when a packet follows it, and a quiet spacecraft may send none."""
        if self._probe is None or "acknowledged" in self._probe.stages or self._probe.done:
            self._probe = self._commander.submit("test.ping", {}, automatic=True)

    def _is_over(self, retrieval: Retrieval, now_s: float) -> bool:
        command = retrieval.command
        if command.done:
            return True
        if (acknowledged_s := command.stages.get("acknowledged")) is None:
            return False
        # After a loss, silence most likely means that the report of its completion was lost.
        silent_s = now_s - max(retrieval.active_s, acknowledged_s)
        return silent_s > self._patience_s + (_STALLED_AFTER_S if retrieval.intact else 0.0)

    def _request(self, store: Store, spans: list[tuple[Place, Place]], now_s: float) -> None:
        submit = self._commander.submit
        if store.may_be_playing:
            submit("storage.abort", {"store": store.name}, automatic=True)
        starts_s, ends_s = zip(
            *(self._onboard_span(a.stamp, b.stamp) for a, b in spans), strict=True
        )
        arguments = {"store": store.name, "start": starts_s, "end": ends_s}
        command = submit("storage.retrieve", arguments, automatic=True)
        self._retrieval = Retrieval(
            store, command, spans[0][0], spans[-1][1], now_s, self._playback_quiet
        )
        self.retrievals += 1

    def _end(self, retrieval: Retrieval, now_s: float) -> None:
        store, command = retrieval.store, retrieval.command
        for stretch in retrieval.proven():
            self.gaps.clear(store.name, *stretch)
        self._playback_quiet = command.stage == "completed"
        store.may_be_playing = command.stage not in ("completed", "failed")
        store.not_before_s = now_s + (_RETRY_AFTER_S if command.stage == "failed" else 0.0)
        self._commander.abandon(command)
        self._retrieval = None

    def _forget(self) -> None:
        self._seen_from_s = from_s = self.down_to_s
        kept = [place for place in self._seen if place.stamp >= from_s]
        self.forgotten += max(0, len(kept) - MAX_REMEMBERED)
        self._seen = dict.fromkeys(kept[-MAX_REMEMBERED:])
        self._forget_at = len(self._seen) + max(_FORGET_EVERY, len(self._seen) // 2)
