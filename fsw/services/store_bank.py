"""The mission's packet stores, with the settings that commands have given them."""

from collections.abc import Callable
from typing import Any

from flatsat_core.link.pus_reports import EVENT_SERVICE, services_held
from flatsat_core.storage.medium import MediumError
from fsw.app import FlightContext
from fsw.services.packet_store import PREFIX, PacketStore

_DUMP_TYPE, _TYPE_OCTETS = bytes([6, 6]), slice(7, 9)


class StoreBank:
    """Puts each packet in the enabled stores that hold its kind. Settings outlive a reset.

    At its making, `dropped` names the stores that the mission no longer has, and `set_aside`
    counts the packets of an earlier run that each store cannot go on from.
    """

    def __init__(self, flight: FlightContext, in_contact: Callable[[], bool]) -> None:
        self._in_contact = in_contact
        self.stores: dict[str, PacketStore] = {}
        self.set_aside: dict[str, int] = {}
        self.failure: str | None = None
        """Why a packet could not be stored, until its reader clears it."""
        self._tables = flight.mission.data_handling.stores
        self._settings = flight.ledger("storage")
        self.dropped = self._drop_unknown(flight)
        for name, table in self._tables.items():
            first = self.setting(name, "first_current")
            self.stores[name] = store = PacketStore(
                flight.medium, name, table.capacity_kib * 1024, flight.dictionary.hash, first
            )
            if flight.boot_cause == "power_on":
                store.set_aside_unless_before(flight.clock.now_s)
            if store.first_current != first:
                self._remember(name, first_current=store.first_current)
                self.set_aside[name] = store.earlier_packets
        self._apply()

    def setting(self, store: str, key: str) -> Any:
        """What was commanded, or else what the mission file says."""
        table = self._tables[store]
        defaults = {
            "enabled": table.enabled,
            "type": table.type,
            "size": table.capacity_kib * 1024,
            "open_start": 0.0,
            "open_priority": None,  # while the open retrieval is suspended
            "first_current": 0,
        }
        return self._settings.get(store, {}).get(key, defaults[key])

    def change(self, store: str, **settings: object) -> None:
        self._remember(store, **settings)
        self._apply()

    def keep(self, service: int, packet: bytes) -> None:
        stores = self._by_service[service]
        if packet[_TYPE_OCTETS] == _DUMP_TYPE and self._in_contact():
            # It goes down live and can be asked for again, unlike the events it would displace.
            stores = [store for store in stores if store not in self._by_service[EVENT_SERVICE]]
        for store in stores:
            try:
                store.append(packet)
            except MediumError as error:
                # The packet still goes down live, and the flight goes on.
                store.refused += 1
                self.failure = str(error)

    def _remember(self, store: str, **settings: object) -> None:
        self._settings[store] = self._settings.get(store, {}) | settings

    def _apply(self) -> None:
        for name, store in self.stores.items():
            store.bounded = self.setting(name, "type") == "bounded"
            store.resize(min(self.setting(name, "size"), self._tables[name].capacity_kib * 1024))
        enabled = {
            n: services_held(t.holds) for n, t in self._tables.items() if self.setting(n, "enabled")
        }
        self._by_service = [
            [self.stores[n] for n, services in enabled.items() if service in services]
            for service in range(256)
        ]

    def _drop_unknown(self, flight: FlightContext) -> list[str]:
        gone = {store for store in self._settings if store not in self._tables}
        for name in flight.medium.names(PREFIX):
            if (store := name.split("/")[1]) not in self._tables:
                gone.add(store)
                flight.medium.delete(name)
        self._settings.change({}, gone)
        return sorted(gone)
