"""What each tank holds, by book-keeping: all that thrusters use is put down to the selected one."""

from collections.abc import Collection

from flatsat_core.astro.bodies import STANDARD_GRAVITY_M_S2
from flatsat_core.mission.schema.devices import Thruster
from fsw import topics
from fsw.app import FlightContext
from fsw.cruise import CRUISE
from fsw.mating.propellant import PropellantBook

# A tank is left once it is this share of its load behind the fullest, or holds half as much.
_BEHIND_SHARE, _HALF = 0.05, 0.5


class Gauge:
    def __init__(self, flight: FlightContext, tanks: list[str]) -> None:
        mission, self._ledger = flight.mission, flight.ledger("feed.gauge")
        self._book = PropellantBook(mission, flight.bus.table(topics.THRUSTERS))
        self._duties = flight.bus.table(CRUISE)["duty"][0]
        sheets = mission.devices_of(Thruster).values()
        self._flows_kg_s = [s.thrust_n / s.isp_s / STANDARD_GRAVITY_M_S2 for s in sheets]
        self._load_kg = mission.structure.propellant_kg / len(tanks)
        kept = self._ledger.get("left_kg", {})
        self._left_kg: dict[str, float] = {name: kept.get(name, self._load_kg) for name in tanks}

    def left_kg(self, selected: str) -> dict[str, float]:
        self._book.update()
        used_kg = max(0.0, sum(self._left_kg.values()) - self._book.left_kg)
        return self._left_kg | {selected: self._left_kg[selected] - used_kg}

    def settle(self, selected: str) -> None:
        """Before another tank is selected."""
        self._ledger["left_kg"] = self._left_kg = self.left_kg(selected)

    def choice(self, selected: str, usable: Collection[str]) -> str:
        left_kg = self.left_kg(selected)
        fullest = max(usable, key=left_kg.__getitem__)
        enough_kg = max(left_kg[fullest] - _BEHIND_SHARE * self._load_kg, _HALF * left_kg[fullest])
        return selected if selected in usable and left_kg[selected] >= enough_kg else fullest

    def lasts_s(self, selected: str) -> float | None:
        """For how long a coast may thrust on a tank; None if it would not thrust."""
        if not self._duties.any():
            return None
        flow_kg_s = float(self._duties[: len(self._flows_kg_s)] @ self._flows_kg_s)
        return _HALF * self.left_kg(selected)[selected] / flow_kg_s
