"""A station's front end, which does the layers of the link that an outside ground system does not.

It sends nothing of its own but the control frames of its FOP.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from flatsat_core.errors import InputError
from flatsat_core.link.frames.packets import MIN_LENGTH, apid_of, packet_length
from flatsat_core.link.frames.splitter import Splitter
from flatsat_core.link.sdls.keys import Keys
from flatsat_core.link.stack.coders import GroundCoder
from flatsat_core.link.stack.formats import longest_cltu_octets
from flatsat_core.link.stack.uplink_splitters import CltuSplitter, TcFrameSplitter, TcPacketSplitter
from flatsat_core.link.station_port import StationPort
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.storage.ledger import Ledger
from flatsat_core.storage.medium import Medium
from ground.space_link import SpaceLink

MAX_QUEUED_OCTETS = 1 << 20

_ACQUISITION = b"\x55\xaa"  # alternating bits, which may come before and after a CLTU


@dataclass(frozen=True)
class Layers:
    """What the outside system sends and receives: space packets, unless one of these is set."""

    frames: bool = False
    cltus: bool = False
    cadus: bool = False

    @property
    def framed(self) -> bool:
        return self.frames or self.cltus or self.cadus

    @property
    def up(self) -> str:
        return "CLTUs" if self.cltus else "TC frames" if self.framed else "packets"

    @property
    def down(self) -> str:
        return "CADUs" if self.cadus else "TM frames" if self.framed else "packets"


class FrontEnd(ABC):
    """`take` queues a unit for the uplink, and `poll` is called once a control cycle."""

    splitter: Callable[[], Splitter]

    def __init__(self) -> None:
        self._octets = 0

    def has_room(self) -> bool:
        return self._octets < MAX_QUEUED_OCTETS // 2

    def take(self, unit: bytes, t_s: float) -> None:
        """Raises InputError with the reason if the unit cannot be sent."""
        queue = self._queue_for(unit)
        if self._octets + len(unit) > MAX_QUEUED_OCTETS:
            raise InputError(f"{MAX_QUEUED_OCTETS >> 20} MiB already waits for the uplink")
        self._octets += len(unit)
        queue.append(unit)
        self._radiate(t_s)

    def poll(self, t_s: float) -> list[bytes]:
        """The units that have come down."""
        units = self._receive()
        self._radiate(t_s)
        return units

    @property
    @abstractmethod
    def waiting(self) -> int:
        """Units that have not been radiated."""

    def _next(self, queue: deque[bytes]) -> bytes:
        self._octets -= len(queue[0])
        return queue.popleft()

    @abstractmethod
    def _queue_for(self, unit: bytes) -> deque[bytes]: ...

    @abstractmethod
    def _receive(self) -> list[bytes]: ...

    @abstractmethod
    def _radiate(self, t_s: float) -> None: ...


class PacketFrontEnd(FrontEnd):
    """Frames, COP-1, security and coding. Packets wait for contact."""

    def __init__(self, mission: Mission, port: StationPort, keys: Keys, medium: Medium) -> None:
        super().__init__()
        ledger, cycle_s = Ledger(medium, "ledgers/link"), 1 / mission.control_rate_hz
        self._link = SpaceLink(mission, port, keys, ledger, cycle_s, lambda tag, arrived: None)
        self._files_apid = mission.files.apid
        self.splitter = lambda: TcPacketSplitter(mission.data_handling.apid, self._files_apid)
        self._commands: deque[bytes] = deque()
        self._files: deque[bytes] = deque()
        self._heard = False

    @property
    def waiting(self) -> int:
        return len(self._commands) + len(self._files)

    def _queue_for(self, unit: bytes) -> deque[bytes]:
        if len(unit) < MIN_LENGTH or unit[0] >> 5:
            raise InputError("it is not a space packet")
        if packet_length(unit) != len(unit):
            raise InputError(f"its header gives the length of a packet of {packet_length(unit)}")
        self._link.end.segments(unit)
        return self._files if apid_of(unit) == self._files_apid else self._commands

    def _receive(self) -> list[bytes]:
        return [packet for arrival in self._link.receive() for packet in arrival.packets]

    def _radiate(self, t_s: float) -> None:
        link = self._link
        if self._heard and not link.heard:
            link.contact_ended()
        self._heard = link.heard
        if self._heard:
            link.radiate(t_s)
            while self._commands and link.ready:
                link.send(self._next(self._commands))
            while self._files and link.has_room():
                link.send(self._next(self._files), expedited=True)


class FrameFrontEnd(FrontEnd):
    """Coding at most. Frames are radiated whether or not the spacecraft hears them."""

    def __init__(self, mission: Mission, port: StationPort, layers: Layers) -> None:
        super().__init__()
        link = mission.link
        self._port, self._layers = port, layers
        self._coder = GroundCoder(link)
        self._longest = longest_cltu_octets(link) if layers.cltus else link.tc_frame_length
        self._ahead_s = 2 / mission.control_rate_hz
        self.splitter = lambda: CltuSplitter(link) if layers.cltus else TcFrameSplitter(link)
        self._queue: deque[bytes] = deque()

    @property
    def waiting(self) -> int:
        return len(self._queue)

    def _queue_for(self, unit: bytes) -> deque[bytes]:
        length = len(unit.strip(_ACQUISITION) if self._layers.cltus else unit)
        if not MIN_LENGTH - 1 <= length <= self._longest:
            raise InputError(f"{self._layers.up} have {MIN_LENGTH - 1} to {self._longest}")
        return self._queue

    def _receive(self) -> list[bytes]:
        cadus = self._port.receive()
        return cadus if self._layers.cadus else list(filter(None, map(self._coder.decode, cadus)))

    def _radiate(self, t_s: float) -> None:
        while self._queue and self._port.backlog_s() < self._ahead_s:
            unit = self._next(self._queue)
            cltu = unit.lstrip(_ACQUISITION) if self._layers.cltus else self._coder.encode(unit)
            self._port.transmit(cltu)
