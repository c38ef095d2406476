"""The flight computer's ledgers, with a record of whose they are and of which should exist."""

from contextlib import suppress

from flatsat_core.storage.ledger import Ledger
from flatsat_core.storage.medium import Medium, MediumError

_INDEX = "index"


class LedgerIndex:
    """Without it, a ledger that was deleted could not be told from one that was never written."""

    def __init__(self, medium: Medium, vehicle: str) -> None:
        self._medium = medium
        self._index = Ledger(medium, _INDEX)
        self.opened: dict[str, Ledger] = {}
        # Another vehicle would drop the stores that it lacks, and fly with the parameters.
        if (owner := self._index.setdefault("vehicle", vehicle)) != vehicle:
            raise MediumError(
                f"the stored state is of the vehicle {owner}, not {vehicle}; use another folder, "
                f"or delete flight/{_INDEX} in it if the vehicle was only renamed"
            )

    def open(self, name: str) -> Ledger:
        if name not in self.opened:
            path = f"ledgers/{name}"
            self.opened[name] = ledger = Ledger(self._medium, path, expected=path in self._index)
            with suppress(MediumError):
                ledger.create()
                self._index[path] = True
        return self.opened[name]
