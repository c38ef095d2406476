"""One end of the wires between a computer and its devices.

Like the message RAM of a bus controller, an end is two blocks of bytes with a slot for each
device: its latest report, and its latest command. The flight computer and the bench each have
their own end, and a transport carries slots from one to the other. Nothing else passes, so a
driver cannot tell an emulator from a board. A new message overwrites the one before it, which
its reader sees as a gap in `sequence`.

With `[buses]`, each block ends with one more slot: the registers of the controller itself.
"""

from typing import Any, Protocol

import numpy as np

from flatsat_core.kernel import Records
from flatsat_core.link.bus_controller import HEAD, REPORT_OCTETS
from flatsat_core.link.device_messages import COMMANDS, REPORTS
from flatsat_core.link.image_link import VisionPort
from flatsat_core.link.wire import CarrierPort, WirePort
from flatsat_core.mission.schema.mission import Mission

_ALIGNMENT = 8


class Slots:
    """The messages that go one way. `slots[kind]` views that kind's slots, in file order."""

    def __init__(
        self, mission: Mission, layouts: dict[str, np.dtype[Any]], controller_octets: int
    ) -> None:
        self.spans: dict[str, slice] = {}
        blocks: dict[str, slice] = {}
        end = 0
        for kind, layout in layouts.items():
            start = end = end + -end % _ALIGNMENT
            for name, device in mission.devices.items():
                if device.kind == kind:
                    self.spans[name] = slice(end, end + layout.itemsize)
                    end += layout.itemsize
            blocks[kind] = slice(start, end)
        size = controller_octets if mission.buses.units else 0
        start = end + -end % _ALIGNMENT if size else end
        self.controller = slice(start, end := start + size)
        """The span of its slot; empty without `[buses]`."""
        memory = np.zeros(end, np.uint8)
        self.bytes = memory.data
        self.words = memory.view("<u2")
        self._views = {kind: memory[block].view(layouts[kind]) for kind, block in blocks.items()}

    def __getitem__(self, kind: str) -> Records:
        return self._views[kind]

    def sequence_word(self, name: str) -> int:
        """Where in `words` a device's `sequence` is; -1 if it has no slot."""
        return self.spans[name].start // 2 if name in self.spans else -1


class DeviceBus:
    def __init__(self, mission: Mission) -> None:
        self.reports = Slots(mission, REPORTS, REPORT_OCTETS)
        self.commands = Slots(mission, COMMANDS, HEAD.size)
        self.vision: VisionPort | None = None
        """At the flight end of a vehicle that has a camera or a lidar."""
        self.wires: dict[str, CarrierPort] = {}
        """At the flight end of a carrier, by the vehicle that each leads to."""
        self.umbilical: WirePort | None = None
        """At the flight end of a vehicle that is carried."""


def units_by_kind(mission: Mission) -> dict[str, list[str]]:
    """The names of the devices of each kind that the mission has, in the order of their slots."""
    kinds = {
        kind: [name for name, device in mission.devices.items() if device.kind == kind]
        for kind in REPORTS
    }
    return {kind: names for kind, names in kinds.items() if names}


class RadioPort(Protocol):
    """The data side of a radio, on board or at a station. Bytes sent without a link are lost."""

    def receive(self) -> list[bytes]:
        """What has arrived since the last call."""

    def transmit(self, data: bytes) -> None:
        """Queue `data` behind whatever is still being radiated."""

    def backlog_s(self) -> float:
        """How long what is queued will take to radiate."""
