"""Service 15: keeps telemetry, and plays it back on request."""

from collections.abc import Iterator
from dataclasses import dataclass

from flatsat_core.link.pus_reports import EVENT_SERVICE, HOUSEKEEPING_REPORT, VERIFICATION_SERVICE
from flatsat_core.mission.schema.mission import Mission
from fsw.app import U32, Activity, App, FlightContext, Rejected, telemetry
from fsw.declarations import standard_request
from fsw.services.link import Link
from fsw.services.packet_store import PacketStore

_CONTENT = {
    VERIFICATION_SERVICE: "verification",
    HOUSEKEEPING_REPORT[0]: "housekeeping",
    EVENT_SERVICE: "events",
}


def _store_names(mission: Mission) -> list[str]:
    return list(mission.data_handling.stores)


@dataclass
class _Retrieval:
    packets: Iterator[bytes]
    activity: Activity
    begun: bool = False


class Storage(App):
    """Stores each packet in the stores that hold its kind, in contact or not.

    Retrievals play one at a time, in the order of their requests, as fast as the link allows.
    One that is requested out of contact waits for it; one that loses contact fails.
    """

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        tables = flight.mission.data_handling.stores
        self._stores = {name: PacketStore(t.capacity_kib * 1024) for name, t in tables.items()}
        self._by_service = [
            [
                self._stores[n]
                for n, t in tables.items()
                if _CONTENT.get(service, "other") in t.holds
            ]
            for service in range(256)
        ]
        self._retrievals: dict[str, _Retrieval] = {}
        flight.outbox.sinks.append(self._keep)

    def start(self) -> None:
        self._link = self.flight.app(Link)

    @standard_request
    def retrieve(self, store: str, start: float, end: float) -> Activity:
        """Send down a store's packets between two times. It completes after the last of them."""
        if start > end:
            raise Rejected("start must not be after end")
        self._require_idle(store)
        activity = Activity()
        self._retrievals[store] = _Retrieval(self._stores[store].between(start, end), activity)
        return activity

    @standard_request
    def abort(self, store: str) -> None:
        """Stop the retrieval from a store, if there is one."""
        if retrieval := self._retrievals.pop(store, None):
            retrieval.activity.fail("aborted by command")

    @standard_request
    def delete(self, end: float, stores: int, store: str) -> None:
        """Delete a store's packets up to a time."""
        self._require_idle(store)
        self._stores[store].delete_until(end)

    @standard_request
    def report(self, store: str) -> None:
        """Report the span of a store's packets, and how full it is."""
        oldest_s, newest_s = self._stores[store].span_s()
        percent = round(self._stores[store].filled_percent)
        summary = {
            "store": store,
            "oldest": oldest_s,
            "newest": newest_s,
            "open_retrieval_start": oldest_s,
            "filled_percent": percent,
            "open_retrieval_percent": percent,
        }
        self.flight.answer("storage.summary", summary)

    @telemetry(unit="%", each=_store_names)
    def filled_percent(self) -> list[float]:
        """How full a store is."""
        return [store.filled_percent for store in self._stores.values()]

    @telemetry(each=_store_names)
    def overwritten(self) -> list[U32]:
        """Packets that a full store has lost to newer ones."""
        return [store.overwritten for store in self._stores.values()]

    def step(self) -> None:
        if not self._retrievals:
            return
        in_contact = self._link.in_contact()
        for store, retrieval in list(self._retrievals.items()):
            if in_contact:
                retrieval.begun = True
                if self._play(retrieval.packets):
                    self._retrievals.pop(store).activity.complete()
            elif retrieval.begun:
                self._retrievals.pop(store).activity.fail("contact was lost")

    def _play(self, packets: Iterator[bytes]) -> bool:
        """Send what the link has room for, and tell whether that was all."""
        while self._link.has_room():
            if (packet := next(packets, None)) is None:
                return True
            self._link.transmit(packet)
        return False

    def _keep(self, service: int, packet: bytes) -> None:
        for store in self._by_service[service]:
            store.append(packet)

    def _require_idle(self, store: str) -> None:
        if store in self._retrievals:
            raise Rejected(f"a retrieval from {store} is under way")
