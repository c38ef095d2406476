"""A flight computer with the PUS services, a small app, and a radio of a known rate."""

from enum import Enum
from typing import Annotated

from flatsat_core.link.device_bus import DeviceBus
from flatsat_core.link.pus import Ack, command_packet, request_id, unpack_tm
from flatsat_core.link.pus_reports import Verification, decode_report
from flatsat_core.mission.schema.mission import Mission
from fsw import topics
from fsw.app import (
    XYZ,
    Activity,
    App,
    Arg,
    Event,
    FlightContext,
    OneOf,
    Parameter,
    Rejected,
    Severity,
    command,
    telemetry,
)
from fsw.computer import FlightComputer
from fsw.services import SERVICES
from fsw.services.boot import Boot

Zone = Annotated[str, OneOf(lambda mission: mission.thermal)]


class Door(Enum):
    SHUT = 1
    OPEN = 2


class BreadOven(App):
    rate_hz = 1
    stuck_on = Event(Severity.MEDIUM, "Heater {zone} draws {amps:.1f} A: {note}", zone=Zone)
    gain = Parameter(2.0, unit="W/K", low=0, high=10, description="Of the thermostat")
    zones = Parameter(lambda mission: len(mission.thermal))
    rest = Parameter(Door.SHUT)

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        self.bands: dict[str, tuple[float, float]] = {}
        self.position = Door.SHUT
        self.flux = [1.0, 2.0, 3.0]
        self.count = 0
        self.baking = Activity()

    @command
    def set_band(
        self, zone: Zone, low_c: float, high_c: Annotated[float, Arg(unit="°C", high=250)] = 30
    ) -> None:
        """Set the temperatures at which
        a zone's heater switches.

        More that the dictionary leaves out.
        """
        if low_c >= high_c:
            raise Rejected("low_c must be below high_c")
        self.bands[zone] = (low_c, high_c)

    @command(hazardous=True)
    def move(self, to: Door) -> None:
        self.position = to

    @command
    def bake(self) -> Activity:
        return self.baking

    @telemetry
    def door(self) -> Door:
        return self.position

    @telemetry(unit="W", limits=(0, 5), each=XYZ)
    def flux_w(self) -> list[float]:
        return self.flux

    @telemetry
    def steps(self) -> int:
        return self.count

    def step(self) -> None:
        self.count += 1

    def parameter_changed(self, attribute: str) -> None:
        if self.zones < 1:
            raise Rejected("needs a zone")


def small_mission(**tables):
    return Mission.model_validate(
        {
            "name": "rig",
            "epoch": "2030-01-01T00:00:00Z",
            "structure": {"dry_mass_kg": 1, "inertia_kg_m2": [[1, 0, 0], [0, 1, 0], [0, 0, 1]]},
            "orbit": {"altitude_km": 500},
            "devices": {
                "eps": {"kind": "power_unit", "rate_hz": 1},
                "radio": {"kind": "radio", "rate_hz": 1, "uplink_bit_s": 1, "downlink_bit_s": 1},
            },
            "power": {"battery": {"capacity_w_h": 10, "empty_v": 6, "full_v": 8}},
            "thermal": {name: {"heat_capacity_j_k": 1} for name in ("top", "bottom")},
            "boot_mode": "safe",
            "modes": {"safe": {}},
            **tables,
        }
    )


class Rig:
    """It is also the computer's radio port."""

    def __init__(
        self, *apps, bit_s=1e6, locked=True, clock=None, medium=None, boot=False, **data_handling
    ):
        data_handling.setdefault("reports", {"oven": {"parameters": ["bread_oven"]}})
        mission = small_mission(data_handling=data_handling, clock=clock or {})
        self.uplink, self.downlink = [], []
        self._bit_s, self._busy_until_s, self._t_s, self._count = bit_s, 0.0, 0.0, 0
        classes = [*apps, BreadOven, *SERVICES, *([Boot] if boot else [])]
        self.computer = FlightComputer(
            mission, classes, DeviceBus(mission), self, mission.epoch, medium
        )
        self.dictionary = self.computer.dictionary
        self.start_s = self.computer.clock.now_s
        self._locked = locked
        self._follow()
        self.computer.on_reset.append(self._follow)

    def _follow(self):
        self.flight, self.oven = self.computer.flight, self.computer.apps["bread_oven"]
        self.lock(self._locked)

    def reset(self, cause="watchdog"):
        self.computer.reset(cause)

    def receive(self):
        packets, self.uplink = self.uplink, []
        return packets

    def transmit(self, data):
        self._busy_until_s = max(self._busy_until_s, self._t_s) + 8 * len(data) / self._bit_s
        self.downlink.append(data)

    def backlog_s(self):
        return max(0.0, self._busy_until_s - self._t_s)

    def lock(self, locked):
        self._locked = self.computer.bus.table(topics.RADIO)["locked"] = locked

    def run(self, seconds):
        for _ in range(round(seconds * 10)):
            self._t_s = self.computer.cycles / 10
            self.computer.cycle(self._t_s)

    def packet(self, name, /, ack=Ack.ALL, **arguments):
        self._count += 1
        return command_packet(self.dictionary, name, arguments, self._count, ack)

    def deliver(self, packet):
        self.uplink.append(packet)
        self.run(0.1)
        return packet

    def send(self, name, /, **arguments):
        return self.deliver(self.packet(name, **arguments))

    def read(self, name):
        return self.flight.reader(name)()

    def reports(self, kind):
        """Those of a class that came down, each after its time since the start."""
        packets = [unpack_tm(packet) for packet in self.downlink]
        decoded = [(p.time_s - self.start_s, decode_report(self.dictionary, p)) for p in packets]
        return [(round(t_s, 3), report) for t_s, report in decoded if isinstance(report, kind)]

    def verifications(self, packet):
        return [v for _, v in self.reports(Verification) if v.request_id == request_id(packet)]

    def subtypes(self, packet):
        return [v.subtype for v in self.verifications(packet)]
