"""The umbilical between the flown vehicle and one that it carries.

It holds a serial line each way, a line that pulses the carried vehicle's master relay, and a
supply. All three end for good once the carrier no longer holds the vehicle.
"""

from collections import deque
from collections.abc import Callable

from flatsat_core.mission.schema.mission import Mission
from hil.faults.kinds import Values
from hil.physics.world import World

_BITS_PER_OCTET = 10  # with a start and a stop bit
_LONGEST_BACKLOG_S = 10.0  # what would wait longer is dropped
_ROUNDING_S = 1e-9
_BY_THE_FLOWN = 1  # as `held_by` has it


class Wire:
    """`carrier` and `vehicle` are its ends. `on_relay` is called with each pulse that arrives."""

    def __init__(
        self, mission: Mission, name: str, world: World, on_relay: Callable[[bool], None]
    ) -> None:
        sheet, row = mission.vehicles[name].wire, world.names.index(name)
        self.octet_s = _BITS_PER_OCTET / sheet.rate_bit_s
        self.on_relay = on_relay
        truth, self._row = world.truth, row
        self._held_by, self._t_s, self._live = truth["held_by"], truth["t_s"], truth["bus_live"]
        self._on, self._crippled = truth["switch_on"][0].data, truth["crippled"][0].data
        self._power = world.systems[row]["power"]
        self._switch = list(mission.switches).index(sheet.supply) if sheet.supply else None
        self._supply_w = mission.power.loads[sheet.supply].power_w if sheet.supply else 0.0
        self._parted = self._broken = self._fed = False
        self._lines: tuple[deque[tuple[float, bytes]], ...] = deque(), deque()
        self.carrier = _CarrierEnd(self, *self._lines)
        self.vehicle = _End(self, *reversed(self._lines))

    @property
    def now_s(self) -> float:
        return float(self._t_s.item(0))

    @property
    def mated(self) -> bool:
        self._parted = self._parted or self._held_by.item(self._row) != _BY_THE_FLOWN
        return not self._parted

    @property
    def whole(self) -> bool:
        return self.mated and not self._broken

    def feed(self) -> None:
        """Bring the supply up to date with the carrier's switch."""
        if (switch := self._switch) is None:
            return
        live = self._on[switch] and self._live.item(0) and not self._crippled[switch]
        if (fed := bool(live) and self.whole) != self._fed:
            self._fed, self._power["supply_w"] = fed, self._supply_w if fed else 0.0

    def set_fault(self, values: Values | None) -> None:
        self._broken = values is not None
        if self._broken:
            for line in self._lines:
                line.clear()


class _End:
    def __init__(
        self, wire: Wire, outward: deque[tuple[float, bytes]], inward: deque[tuple[float, bytes]]
    ) -> None:
        self._wire, self._outward, self._inward = wire, outward, inward

    @property
    def mated(self) -> bool:
        return self._wire.mated

    def receive(self) -> list[bytes]:
        line, arrived = self._inward, []
        if line and self._wire.whole:
            now_s = self._wire.now_s + _ROUNDING_S
            while line and line[0][0] <= now_s:
                arrived.append(line.popleft()[1])
        return arrived

    def transmit(self, data: bytes) -> None:
        wire, line = self._wire, self._outward
        if not wire.whole:
            return
        now_s = wire.now_s
        while line and line[0][0] < now_s - _LONGEST_BACKLOG_S:  # nobody listens
            line.popleft()
        start_s = max(now_s, line[-1][0]) if line else now_s
        if start_s - now_s <= _LONGEST_BACKLOG_S:
            line.append((start_s + len(data) * wire.octet_s, data))

    def clear(self) -> None:
        """What arrived while its computer had no power is lost."""
        self._inward.clear()


class _CarrierEnd(_End):
    def set_power(self, on: bool) -> None:
        if self._wire.whole:
            self._wire.on_relay(on)
