"""The ground segment as a run sees it."""

from collections.abc import Callable

from flatsat_core.link.sdls.keys import Keys
from flatsat_core.link.station_port import StationPort
from flatsat_core.mission.dictionary import Dictionary
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.storage.medium import Medium, MemoryMedium
from ground.archive.keeping import Keeper
from ground.archive.writer import ArchiveWriter
from ground.control import Control
from ground.procedure import Ground


class GroundSegment:
    """`api` is what procedures get. `on_packet` gets every packet received, duplicates included.

    An `archive` must have begun its run. The ground then goes on with what that left unfinished.
    """

    def __init__(
        self,
        mission: Mission,
        dictionary: Dictionary,
        port: StationPort,
        on_packet: Callable[[bytes], None],
        medium: Medium | None = None,
        keys: Keys | None = None,
        archive: ArchiveWriter | None = None,
    ) -> None:
        medium = MemoryMedium() if medium is None else medium
        self.control = Control(mission, dictionary, port, on_packet, medium, keys)
        self.received_files = self.control.transfers.files
        self.api = Ground(self.control)
        self.warnings = self.control.reception.warnings
        self.alarms = self.control.alarms
        self.archive = archive
        self._keeper = Keeper(self.control, archive) if archive else None

    async def run(self) -> None:
        """Work the passes until cancelled."""
        try:
            await self.control.run()
        finally:
            if self._keeper:
                self._keeper.stop()

    @property
    def counters(self) -> dict[str, int]:
        """Frames and packets, what became of them, and what has left the bounded histories."""
        control = self.control
        return {
            **control.link.counters,
            "retrievals": control.dumper.retrievals,
            "open_gaps": len(control.dumper.gaps.open),
            "damaged_packets": control.reception.damaged,
            "unknown_packets": control.reception.unknown,
            "duplicate_packets": control.dumper.duplicates,
            "forgotten_packets": control.dumper.forgotten,
            "dropped_reports": control.telemetry.dropped,
        }
