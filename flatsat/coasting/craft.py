"""One vehicle's software, bench and ground, as a coast has to do with them."""

import math
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple, Protocol

from flatsat.active_faults import Injection
from flatsat.computer import Computer, LocalComputer
from flatsat.ground_work import GroundWork, LocalGround
from flatsat.redundant.unit import ReconfigurationUnit
from flatsat_core.astro.rotations import quat
from flatsat_core.astro.vectors import vec
from flatsat_core.mission.dictionary import EventDef
from flatsat_core.mission.schema.devices import Radio
from flatsat_core.mission.schema.mission import Mission
from fsw import topics
from fsw.apps.heaters import Heaters
from fsw.apps.modes import Modes
from fsw.apps.power import Power
from fsw.context import FlightContext
from fsw.cruise import CRUISE, Gap
from fsw.fdir.electrical.shedding import Shedding
from fsw.manoeuvres.topics import COURSE
from ground.waiting import Awaited
from hil.bench import Bench
from hil.coasting.cruise import Band, Cruise
from hil.random_streams import generator

_MOST_EVENTS = 1000
# Of the age of a wait: a contact from before then no longer serves it.
_STALE_SHARE = 0.5
# Of the orbit that a ground would have kept up over the passes that were left out.
_TRACKING_M, _TRACKING_M_S = 20.0, 0.02


class Vehicle(Protocol):
    mission: Mission
    bench: Bench

    @property
    def computers(self) -> Computer | ReconfigurationUnit: ...

    @property
    def computer(self) -> Computer: ...

    @property
    def ground(self) -> GroundWork: ...


class _Raised(NamedTuple):
    onboard_s: float
    name: str
    values: Mapping[str, object]


class Craft:
    """Its computers and its ground are in this process."""

    def __init__(self, vehicle: Vehicle, names: tuple[str, ...], seed: int) -> None:
        assert isinstance(vehicle.ground, LocalGround)
        self.mission, self.row = vehicle.mission, vehicle.bench.world.row
        self.name = names[self.row]
        self._vehicle, self._names, self._control = vehicle, names, vehicle.ground.control
        self._random = generator(seed, f"{self.name} tracking in coasts")
        self._raised: deque[_Raised] = deque(maxlen=_MOST_EVENTS)
        self._listening: FlightContext | None = None
        self._unheard_s = -math.inf
        """On-board time of a boot, whose first events came before it could listen."""

    def listen(self) -> None:
        """To the events of the software that runs now."""
        if (flight := self._flight()) and flight is not self._listening:
            self._listening, self._unheard_s = flight, flight.clock.now_s
            flight.events.listeners.append(self._hear)

    def next_work_s(self) -> float:
        """Of its computers."""
        computers = self._vehicle.computers
        assert isinstance(computers, LocalComputer | ReconfigurationUnit)
        flight, until_s = self._flight(), math.inf
        if flight and self.mission.manoeuvres.plans:
            until_s = float(flight.bus.table(COURSE)["quiet_until_s"][0])
            if until_s <= flight.clock.monotonic_s:
                return until_s
        return min(until_s, computers.next_work_s())

    def next_pass_s(self, t_s: float, worked_s: float) -> float:
        """The start of the next that its ground needs. The software last worked at `worked_s`."""
        control = self._control
        waits = control.waiters.awaited()
        if control.has_traffic or any(self._has_news(wait, t_s, worked_s) for wait in waits):
            return control.next_contact_s(t_s)
        return math.inf

    def waited_s(self, t_s: float) -> float | None:
        """The age of the youngest wait that a coast itself may end, unseen."""
        waits = self._control.waiters.awaited()
        return min((t_s - each.since_s for each in waits if not each.event), default=None)

    def is_cut_off_by(self, fault: Injection) -> bool:
        """Its routine passes could then not be taken as made."""
        vehicle, _, unit = fault.unit.rpartition(".")
        is_link = fault.kind.site == "link" and unit not in self.mission.stations
        is_own = vehicle == (self.name if self.row else "")
        return is_own and (is_link or unit in self.mission.devices_of(Radio))

    def cruise(self) -> Cruise | None:
        """None while control has no attitude to keep, or does not know its own."""
        if not (flight := self._flight()):
            return Cruise()
        mode, table = self.mission.modes[flight.app(Modes).current()], flight.bus.table
        is_known = table(topics.ATTITUDE)["valid"][0] or table(topics.GUIDANCE)["valid"][0]
        if mode.control == "detumble" or not (is_known or mode.control == "off"):
            return None
        goal, targets = table(topics.GOAL)[0], list(self.mission.proximity.targets)
        target = targets[table(COURSE)["target"][0]] if targets else None
        bands = [Band(*band) for band in flight.app(Heaters).bands()]
        return Cruise(
            table(CRUISE)[0],
            None if mode.control == "off" else mode.pointing,
            mode.control == "torquers",
            quat(goal["q_inertial_from_body"]),
            vec(goal["target_fixed_m"]),
            self._names.index(target) if target in self._names else self.row,
            [band for band in bands if not flight.app(Power).is_held(band.switch)],
            *flight.app(Shedding).calm_charges(),
            self._vehicle.bench.devices.thrusts_n(),
        )

    def is_fed_steadily(self, cruise: Cruise) -> bool:
        feed = self._vehicle.bench.feed
        return not feed or feed.can_coast(bool(cruise.programme["duty"].any()))

    def stand_down(self, t_s: float) -> None:
        self._control.stand_down(t_s)

    def resume(self, gap: Gap) -> None:
        bench, computers = self._vehicle.bench, self._vehicle.computers
        assert isinstance(computers, LocalComputer | ReconfigurationUnit)
        bench.devices.resume(gap.length_s)
        computers.resume(gap)
        x = bench.world.truth[0]
        r_m = self._random.normal(x["r_m"], _TRACKING_M)
        v_m_s = self._random.normal(x["v_m_s"], _TRACKING_M_S)
        self._control.plan.take_tracking(gap.until_s, vec(r_m), vec(v_m_s))

    def _flight(self) -> FlightContext | None:
        computer = self._vehicle.computer
        assert isinstance(computer, LocalComputer)
        return computer.flight if computer.state == "running" else None

    def _hear(self, event: EventDef, values: Mapping[str, object]) -> None:
        assert self._listening
        self._raised.append(_Raised(self._listening.clock.now_s, event.name, values))

    def _has_news(self, wait: Awaited, t_s: float, worked_s: float) -> bool:
        control, flight = self._control, self._flight()
        if wait.event:
            down_to_s = control.dumper.down_to_s
            return self._unheard_s > down_to_s or any(
                raised.onboard_s >= down_to_s and _may_be(raised, wait) for raised in self._raised
            )
        if wait.comparison:
            return bool(flight and wait.comparison.holds(flight.reader(wait.comparison.name)()))
        since_s = max(wait.since_s + _STALE_SHARE * (t_s - wait.since_s), worked_s)
        return wait.contact or not control.has_heard_all(since_s, t_s)


def _may_be(raised: _Raised, wait: Awaited) -> bool:
    """Only words are compared, since the ground has numbers as they were packed."""
    pairs = ((raised.values.get(name), wanted) for name, wanted in wait.fields.items())
    differs = any(type(own) is type(wanted) is str and own != wanted for own, wanted in pairs)
    return raised.name == wait.event and not differs
