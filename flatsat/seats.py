"""Where a flight gets its computer and its ground from."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

from flatsat.computer import Computer, LocalComputer
from flatsat.ground_work import GroundWork, LocalGround
from flatsat.loading import Plan
from flatsat.redundant.pair import Pair
from flatsat.redundant.unit import ReconfigurationUnit
from flatsat.stored_state import Media
from flatsat_core.kernel import Records
from flatsat_core.link.device_bus import DeviceBus, RadioPort
from flatsat_core.link.sdls.keys import load_keys
from flatsat_core.link.station_port import StationPort
from hil.boards.board import Condition

OnPacket: TypeAlias = Callable[[bytes], None]


class Seats:
    """Both in this process. For either in another, see `flatsat.apart.peers`."""

    def __init__(self, plan: Plan, media: Media) -> None:
        self.keys = load_keys(plan.spacecraft.mission.link.security)
        self._plan, self._media = plan, media

    def computers(
        self, devices: DeviceBus, radio: RadioPort, truth: Records
    ) -> Computer | ReconfigurationUnit:
        """A computer outside the process flies alone, whatever the mission has."""
        mission = self._plan.spacecraft.mission
        if mission.flight_computer or not mission.computers.redundant:
            return self.computer(devices, radio)
        parts = self._plan, devices, radio, self._media, self.keys, truth
        if not mission.computers.voting:
            return Pair(*parts)
        from flatsat.redundant.voting import Voting

        return Voting(*parts)

    def computer(self, devices: DeviceBus, radio: RadioPort) -> Computer:
        spacecraft = self._plan.spacecraft
        if spacecraft.mission.flight_computer:
            cause = "only `flatsat run` serves a flight computer outside its process"
            raise spacecraft.document.error(("flight_computer",), cause)
        return LocalComputer(self._plan, devices, radio, self._media.flight, self.keys)

    def ground(self, port: StationPort, on_packet: OnPacket) -> GroundWork:
        archive = self._media.archiving.begin(self._plan)
        return LocalGround(self._plan, port, on_packet, self._media.ground, self.keys, archive)

    def conditions(self) -> dict[str, Condition]:
        """Of those that are apart."""
        return {}

    @contextmanager
    def taken(self) -> Iterator[None]:
        """Waits for those that are apart to come, and afterwards tells them of the end."""
        yield
