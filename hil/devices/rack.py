"""All of a vehicle's emulated devices, wired between the true state and one end of the bus."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from flatsat_core.bound_calls import Call, CallsByMask, bind
from flatsat_core.kernel import Floats, Records
from flatsat_core.link.board.bodies import STIMULI
from flatsat_core.link.device_bus import DeviceBus, units_by_kind
from flatsat_core.link.device_messages import IMAGERS, MECHANISMS
from flatsat_core.mission.schema.devices import Radio
from flatsat_core.mission.schema.mission import Mission
from hil.boards.board import Item
from hil.devices.core import CORE, listen, tick
from hil.devices.imager import OPTICAL_FAULTS, ImagerUnit
from hil.devices.kinds import MODELS
from hil.devices.mechanisms import MECHANICAL_FAULTS, ArmUnit, LatchUnit, mechanism_unit
from hil.devices.model import unit_records
from hil.devices.outside import OutsideDevices
from hil.devices.radio import RadioUnit
from hil.faults import feed as feed_faults
from hil.faults.catalogue import check_fault
from hil.faults.kinds import Values
from hil.faults.taps import Taps
from hil.feed.unit import FeedUnit
from hil.mating.mechanisms import Jaws, Joints, mechanisms_of
from hil.random_streams import generator, stream


def _cores(mission: Mission, bus: DeviceBus, seed: int) -> Records:
    switches = list(mission.switches)
    kinds = units_by_kind(mission).values()
    units = [(bit, name) for bit, names in enumerate(kinds) for name in names]
    outside = {name for board in mission.boards.values() for name in board.devices}
    real = {name for board in mission.boards.values() for name in board.real}
    cores = np.zeros(len(units), CORE)
    for core, (bit, name) in zip(cores, units, strict=True):
        device = mission.devices[name]
        core["outside"], core["real"] = name in outside, name in real
        # The bit above those of the kinds stands for all that is on boards.
        core["kind_bit"] = 1 << bit | (name in outside) << len(kinds)
        core["switch"] = switches.index(name) if name in switches else -1
        core["report_word"] = bus.reports.sequence_word(name)
        core["command_word"] = bus.commands.sequence_word(name)
        core["period_s"] = 1.0 / min(device.rate_hz, mission.control_rate_hz)
        core["timeout_s"] = getattr(device, "command_timeout_s", math.inf)
        core["random"] = stream(seed, name)
        core["clear_since_s"] = math.inf
    return cores


class Devices:
    """Call `sample` before the flight software's cycle, and `actuate` after it.

    Row 0 of `truth` is the flown vehicle. Its switches are set to their state at boot.
    A device on a board has no electronics here. It reports and acts only through `take`.
    """

    radio: RadioUnit

    def __init__(
        self,
        mission: Mission,
        truth: Records,
        bus: DeviceBus,
        seed: int,
        mechanisms: Mapping[str, Jaws | Joints] | None = None,
        feed: FeedUnit | None = None,
    ) -> None:
        self._mission = mission
        self._feed = feed = feed or (FeedUnit(mission, truth) if mission.feed else None)
        self._mechanisms: dict[str, LatchUnit | ArmUnit] = {}
        mechanisms = mechanisms or mechanisms_of(mission)
        self.imagers: dict[str, ImagerUnit] = {}
        bodies, truth = truth, truth[:1]
        truth["switch_on"][0, : len(mission.switches)] = list(mission.switches.values())
        cores = _cores(mission, bus, seed)
        self._cores: dict[str, Records] = {}
        self._all_cores = cores
        self._thrusters: tuple[Records, Records] | None = None
        stimuli: dict[str, Records] = {}
        samplers: list[list[Call]] = []
        actuators: list[list[Call]] = []
        for kind, names in units_by_kind(mission).items():
            own = cores[len(self._cores) :][: len(names)]
            self._cores |= {name: own[i : i + 1] for i, name in enumerate(names)}
            sheets = [mission.devices[name] for name in names]
            if isinstance(sheets[0], Radio):
                self.radio = RadioUnit(sheets[0], own, bus, truth)
                samplers.append([self.radio.sample])
                actuators.append([self.radio.actuate])
                continue
            if kind in IMAGERS:
                for i, name in enumerate(names):
                    report = bus.reports[kind][i : i + 1]
                    self.imagers[name] = ImagerUnit(self._cores[name], report, bodies)
                samplers.append([self.imagers[name].sample for name in names])
                actuators.append([])
                continue
            if kind in MECHANISMS:
                for name, *ends in zip(
                    names, own, bus.reports[kind], bus.commands[kind], strict=True
                ):
                    self._mechanisms[name] = mechanism_unit(mechanisms[name], *ends)
                samplers.append([self._mechanisms[name].sample for name in names])
                actuators.append([self._mechanisms[name].actuate for name in names])
                continue
            if feed and kind == "feed":
                feed.wire(own[0], bus.reports[kind][0], bus.commands[kind][0])
                samplers.append([feed.sample])
                actuators.append([feed.actuate])
                continue
            model = MODELS[kind]
            units = unit_records(
                [
                    model.figures(sheet, mission, generator(seed, name))
                    for name, sheet in zip(names, sheets, strict=True)
                ]
            )
            if kind == "thruster":
                self._thrusters = own, units
            stimuli[kind] = np.zeros(len(names), STIMULI[kind])
            reports = bus.reports[kind]
            samplers.append([bind(model.sample, own, units, stimuli[kind], reports, truth)])
            act = model.actuate
            actuators.append([bind(act, own, units, bus.commands[kind], truth)] if act else [])
        self._outside = OutsideDevices(mission, cores, stimuli, bus, truth)
        self._taps = Taps(mission, bus.reports, seed)
        self._tapped = self._taps.fitted
        samplers.append([self._outside.queue_stimuli])
        actuators.append([self._outside.queue_commands])
        self._power_bit = 1 << list(units_by_kind(mission)).index("power_unit")
        self._tick = bind(tick, cores, bus.reports.words, truth, timed=True)
        self._listen = bind(listen, cores, bus.commands.words, truth, timed=True)
        self._samplers = CallsByMask(samplers)
        self._actuators = CallsByMask(actuators)

    def sample(self, t_s: float) -> None:
        """Write the reports that are due."""
        if self._tapped:
            self._taps.lift()
        for call in self._samplers[self._tick(t_s)]:
            call()
        if self._tapped:
            self._taps.spoil(t_s)

    def actuate(self, t_s: float) -> None:
        """Turn new commands, time-outs and losses of power into demands on the physics."""
        kinds = self._listen(t_s)
        for call in self._actuators[kinds]:
            call()
        if kinds & self._power_bit:
            # What has just been switched off stops before the physics moves on.
            self.actuate(t_s)

    def thrusts_n(self) -> Floats:
        """What each thruster gives on average, or 0 if its electronics are dead."""
        if self._thrusters is None:
            return np.zeros(0)
        cores, units = self._thrusters
        return np.where(cores["dead"], 0.0, units["thrust_n"])

    def resume(self, gap_s: float) -> None:
        """After a coast no command has timed out, and no measurement spans it."""
        self._all_cores["commanded_at_s"] += gap_s
        self._all_cores["measured_at_s"] = math.nan

    def stimuli(self) -> list[Item]:
        """What the boards are to be told, after `sample`."""
        return self._outside.stimuli()

    def commands(self, t_s: float) -> list[Item]:
        """Does as `actuate`, and gives what the boards are to obey, in order. Once a cycle."""
        self.actuate(t_s)
        return self._outside.commands(t_s)

    def take(self, t_s: float, items: Iterable[Item]) -> None:
        """Put the boards' reports on the bus, and make demands on the physics of their outputs."""
        self._taps.lift()
        switched = self._outside.take(t_s, items)
        self._taps.spoil(t_s)
        if switched:
            self.actuate(t_s)

    def inject(self, unit: str, fault: str, /, **parameters: float) -> None:
        """Start a fault of the catalogue, or change its size. It lasts until it is cleared."""
        self.set_fault(unit, fault, check_fault(self._mission, unit, fault, parameters)[1])

    def clear(self, unit: str, fault: str) -> None:
        check_fault(self._mission, unit, fault, {})
        self.set_fault(unit, fault, None)

    def silence(self, unit: str) -> None:
        """For the rest of the flight, whatever faults come and go."""
        self._cores[unit]["real"] = True  # and so reported only by a board, which it has not

    def set_fault(self, unit: str, fault: str, values: Values | None) -> None:
        if unit in self.imagers and fault in OPTICAL_FAULTS:
            self.imagers[unit].set_fault(fault, values)
            return
        if unit in self._mechanisms and fault in MECHANICAL_FAULTS:
            self._mechanisms[unit].set_fault(fault, values)
            return
        if self._feed and unit == self._feed.name and fault in feed_faults.NAMES:
            self._feed.set_fault(fault, values)
            return
        if fault in (CORE.names or ()):
            self._cores[unit][fault] = 0.0 if values is None else values.get("share", 1.0)
        if fault != "dead":
            self._taps.set(unit, fault, values)
