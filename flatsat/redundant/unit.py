"""What both kinds of reconfiguration unit do."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

from flatsat.computer import Beliefs, LocalComputer
from flatsat.loading import Plan
from flatsat.redundant.seat import Seat
from flatsat.results import AppException
from flatsat.stored_state import Media
from flatsat_core.kernel import Records
from flatsat_core.link.device_bus import DeviceBus, RadioPort
from flatsat_core.link.sdls.keys import Keys
from flatsat_core.storage.mirror import mark_newest
from fsw.cruise import Gap
from fsw.redundancy.messages import Checkpoint, Role
from hil.faults.kinds import Values


class ReconfigurationUnit(ABC):
    """Plain hardware, which is taken not to fail. It alone reaches the devices and the radio.

    It knows what the computers send it, and their switches. `truth` only gives them their power.
    """

    _lead: Seat

    def __init__(
        self,
        plan: Plan,
        devices: DeviceBus,
        radio: RadioPort,
        media: Media,
        keys: Keys,
        truth: Records,
    ) -> None:
        self.cycles = 0
        self._plan, self._devices, self._radio, self._keys = plan, devices, radio, keys
        self._mission = mission = plan.spacecraft.mission
        self._sheet = mission.computers
        self._checkpoint: Checkpoint | None = None
        self._enabled = mission.fdir.enabled
        self._term = 0
        self._seats = {
            name: Seat(
                name,
                role,
                media.further(name) if index else media.flight,
                truth,
                list(mission.switches).index(name),
                self._make,
            )
            for index, (name, role) in enumerate(
                zip(self._sheet.units, self._first_roles(), strict=True)
            )
        }
        self._lead = self._seats[self._sheet.units[0]]

    @property
    def in_charge(self) -> LocalComputer:
        """Of voters, the first."""
        return self._lead.computer

    @property
    def roles(self) -> dict[str, Role]:
        return {name: seat.role for name, seat in self._seats.items()}

    @property
    def boot_count(self) -> int:
        return self.in_charge.boot_count

    @property
    def notes(self) -> list[str]:
        return self.in_charge.notes

    @property
    def exceptions(self) -> list[AppException]:
        seats = (seat for seat in self._seats.values() if seat.made)
        found = [replace(each, unit=s.name) for s in seats for each in s.computer.exceptions]
        return sorted(found, key=lambda each: each.t_s)

    def next_work_s(self) -> float:
        running = (seat.computer for seat in self._seats.values() if seat.running)
        return min((computer.next_work_s() for computer in running), default=-math.inf)

    def resume(self, gap: Gap) -> None:
        for seat in self._seats.values():
            if seat.made:
                seat.computer.resume(gap)

    def set_fault(self, unit: str, fault: str, values: Values | None) -> None:
        self._seats[unit].set_fault(fault, values)

    @abstractmethod
    def report_to(self, beliefs: Beliefs) -> None: ...

    @abstractmethod
    def cycle(self, t_s: float) -> None: ...

    @abstractmethod
    def _first_roles(self) -> Sequence[Role]: ...

    @abstractmethod
    def _make(self, seat: Seat) -> LocalComputer: ...

    def _lead_with(self, seat: Seat) -> None:
        """From now on the next run starts from this computer's stored state."""
        self._lead, self._term = seat, self._term + 1
        mark_newest(seat.medium, self._term)
