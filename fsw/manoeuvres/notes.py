"""What an app that manoeuvres keeps across a reset."""

from contextlib import suppress
from typing import Any

from flatsat_core.storage.medium import MediumError
from fsw.app import FlightContext

_FIRST_OFFSET = "first_offset_s"


class Notes:
    """A ledger of this flight alone, since each run puts the vehicle back where its scenario says.

    A failing medium is reported by its own app, and must not stop an abort, a capture or a release.
    """

    def __init__(self, flight: FlightContext, name: str) -> None:
        self._ledger = flight.ledger(name)
        # A computer in a process of its own starts its monotonic clock anew, with a later offset.
        offset_s = flight.mission.clock.offset_s
        is_restart = flight.booted_s > 0 or offset_s > self._ledger.get(_FIRST_OFFSET, offset_s)
        self._at_boot = dict(self._ledger) if is_restart else {}
        if not is_restart:
            with suppress(MediumError):
                self._ledger.change({_FIRST_OFFSET: offset_s}, list(self._ledger))

    def found(self, key: str) -> Any:
        """What the boot before had kept, or None."""
        return self._at_boot.get(key)

    def keep(self, **entries: object) -> None:
        with suppress(MediumError):
            self._ledger.update(entries)
