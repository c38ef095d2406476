"""A computer that votes: its own copy of the inputs, and its outputs held back as a ballot."""

from collections.abc import Sequence
from copy import copy

from flatsat.loading import Plan
from flatsat.redundant.ballots import Ballot
from flatsat.redundant.seat import Seat
from flatsat_core.kernel import Records
from flatsat_core.link.device_bus import DeviceBus
from flatsat_core.mission.schema.devices import Radio
from flatsat_core.storage.mirror import copy_state
from fsw import topics
from fsw.bus import Bus
from fsw.clock import Clock
from fsw.fdir.messages import Decision
from fsw.redundancy.array_views import owner_of
from fsw.redundancy.image import Untransferable, load_image, take_image
from fsw.redundancy.messages import Checkpoint


class _RadioTap:
    """Each voter hears the same, and what it sends waits for the vote."""

    coded = True

    def __init__(self, bit_s: float) -> None:
        self.arrived: list[bytes] = []
        self.sent: list[bytes] = []
        self.queued_s = 0.0
        self._octet_s = 8.0 / bit_s

    def receive(self) -> list[bytes]:
        arrived, self.arrived = self.arrived, []
        return arrived

    def transmit(self, data: bytes) -> None:
        self.sent.append(data)
        self.queued_s += len(data) * self._octet_s

    def backlog_s(self) -> float:
        return self.queued_s


class _Beliefs:
    """Keeps what the checks would be told, since they follow only one of the voters."""

    def __init__(self, mode: str) -> None:
        self.mode = mode
        self.tables: tuple[Records, Records] | None = None
        self.decisions: list[tuple[float, Decision]] = []

    def follow(self, estimate: Records, goal: Records) -> None:
        self.tables = estimate, goal

    def follow_bus(self, bus: Bus) -> None:
        self.bus = bus

    def set_mode(self, name: str) -> None:
        self.mode = name

    def decided(self, t_s: float, decision: Decision) -> None:
        self.decisions.append((t_s, decision))


class Voter:
    """The wires of a seat."""

    def __init__(self, plan: Plan, seat: Seat) -> None:
        mission = plan.spacecraft.mission
        (sheet,) = mission.devices_of(Radio).values()
        self.seat, self.name = seat, seat.name
        self.devices = DeviceBus(mission)
        self.radio = _RadioTap(sheet.downlink_bit_s)
        self.beliefs = _Beliefs(mission.boot_mode)
        self.rebooted = False
        """Since the last vote."""
        self.resumes: Checkpoint | None = None
        """What its next boot carries on from."""

    def vote(
        self, t_s: float, reports: memoryview, uplink: Sequence[bytes], backlog_s: float
    ) -> Ballot | None:
        """Run a control cycle. None if no heartbeat came of it."""
        radio, decisions = self.radio, self.beliefs.decisions
        self.devices.reports.bytes[:] = reports
        radio.arrived, radio.queued_s = list(uplink), backlog_s
        ballot = None
        if self.seat.cycle(t_s):
            app = self.seat.app
            commands = self.devices.commands.bytes.tobytes()
            said = tuple(app.speak())
            ballot = Ballot(commands, tuple(radio.sent), said, tuple(decisions), app.digest)
        radio.sent.clear()
        decisions.clear()
        return ballot

    def take_hardware_state(self, donor: "Voter") -> None:
        """What outlives a reset: the stored state, the clock and the wires' registers."""
        ours, theirs = self.seat.computer, donor.seat.computer
        copy_state(donor.seat.medium, self.seat.medium)
        for register in Clock.__slots__:
            setattr(ours.clock, register, copy(getattr(theirs.clock, register)))
        ours.hardware.watchdog.bites_at_s = theirs.hardware.watchdog.bites_at_s
        ours.incidents.total = theirs.incidents.total
        self.devices.reports.bytes[:] = donor.devices.reports.bytes
        self.devices.commands.bytes[:] = donor.devices.commands.bytes

    def join(self, donor: "Voter") -> None:
        """Come into exact step, between two cycles. Raises Untransferable or MediumError."""
        ours, theirs = self.seat.computer, donor.seat.computer
        memories = theirs.hardware.scratch.copy(), theirs.hardware.clock_registers.copy()
        # The executive's place in its table is an iterator, which `reapply` makes anew.
        schedule = vars(theirs.executive)["_schedule"]
        image = take_image((theirs.flight, *memories), [*donor._hardware(), schedule])
        ours.set_power(True)
        if ours.state != "running":
            raise Untransferable("it does not boot")
        ours.executive.end()
        self.take_hardware_state(donor)
        flight, ours.hardware.scratch, ours.hardware.clock_registers = load_image(
            image, [*self._hardware(), None]
        )
        ours.flight, ours.bus, ours.apps = flight, flight.bus, flight.apps
        ours.executive = flight.executive
        self.seat.running = True
        ours.faults.reapply()
        self.beliefs.follow(flight.bus.table(topics.ATTITUDE), flight.bus.table(topics.GOAL))
        self.beliefs.follow_bus(flight.bus)
        self.beliefs.mode = donor.beliefs.mode
        self.beliefs.decisions[:] = donor.beliefs.decisions
        self.radio.sent[:] = donor.radio.sent
        self.rebooted = False

    def _hardware(self) -> list[object]:
        computer, devices = self.seat.computer, self.devices
        hardware = computer.hardware
        return [
            *(computer, computer.incidents, hardware, hardware.clock, hardware.medium),
            *(hardware.watchdog, hardware.images, *hardware.images.values()),
            *(devices, owner_of(devices.reports.bytes), owner_of(devices.commands.bytes)),
            *(self.radio, self.beliefs),
        ]
