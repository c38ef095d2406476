"""Shares the downlink among the retrievals from the stores."""

from collections.abc import Iterator
from dataclasses import dataclass

from fsw.activity import Activity
from fsw.services.link import Link, Stream


@dataclass(eq=False)
class Retrieval:
    """An open retrieval has no activity, and its `packets` give None when it has caught up."""

    store: str
    priority: int
    packets: Iterator[bytes | None]
    activity: Activity | None = None
    requested_s: float = 0.0
    begun: bool = False
    last: bytes | None = None


class Playback:
    """Plays by priority, the lowest number first, and then in the order of the requests.

    A store's open retrieval waits for its other one, so that its packets never come interleaved.
    """

    def __init__(self, link: Link) -> None:
        self.retrievals: list[Retrieval] = []
        self._link = link

    def find(self, store: str, *, is_open: bool) -> Retrieval | None:
        found = (r for r in self.retrievals if r.store == store and (not r.activity) == is_open)
        return next(found, None)

    def add(self, retrieval: Retrieval) -> None:
        self.retrievals.append(retrieval)
        self.retrievals.sort(key=lambda each: each.priority)

    def stop(self, retrieval: Retrieval, reason: str) -> None:
        self.retrievals.remove(retrieval)
        if retrieval.activity:
            retrieval.activity.fail(reason)

    def step(self) -> None:
        in_contact = self._link.in_contact()
        for retrieval in list(self.retrievals):
            if not retrieval.activity:
                if in_contact and not self.find(retrieval.store, is_open=False):
                    self._play(retrieval)
            elif in_contact:
                retrieval.begun = True
                if self._play(retrieval):
                    self.retrievals.remove(retrieval)
                    retrieval.activity.complete()
            elif retrieval.begun:
                self.stop(retrieval, "contact was lost")

    def _play(self, retrieval: Retrieval) -> bool:
        """Send what the link has room for, and tell whether that was all."""
        while self._link.has_room(Stream.PLAYBACK):
            if (packet := next(retrieval.packets, None)) is None:
                return True
            self._link.transmit(packet, Stream.PLAYBACK)
            retrieval.last = packet
        return False
