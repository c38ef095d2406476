"""A mission file: one flown vehicle, any further bodies, and the ground stations."""

import math
from typing import Annotated, Literal, Self, TypeVar

from pydantic import Field, model_validator

from flatsat_core.astro.bodies import BODIES, CentralBody
from flatsat_core.mission.schema.base import (
    BadValue,
    Key,
    Name,
    Table,
    require,
    within,
)
from flatsat_core.mission.schema.boards import Board, check_connections, check_devices
from flatsat_core.mission.schema.broker import Broker
from flatsat_core.mission.schema.buses import Buses
from flatsat_core.mission.schema.computers import Computers
from flatsat_core.mission.schema.connections import Connection
from flatsat_core.mission.schema.contacts import Contacts
from flatsat_core.mission.schema.data_handling import Clock, DataHandling
from flatsat_core.mission.schema.devices import (
    Arm,
    Camera,
    Device,
    Feed,
    Latch,
    Lidar,
    PowerUnit,
    Radio,
    Thruster,
    Torquer,
    Wheel,
)
from flatsat_core.mission.schema.fdir import Fdir
from flatsat_core.mission.schema.files import Files
from flatsat_core.mission.schema.gnc import Adcs, Gains
from flatsat_core.mission.schema.line_checks import check_lines
from flatsat_core.mission.schema.link import Link
from flatsat_core.mission.schema.manoeuvres import Manoeuvres
from flatsat_core.mission.schema.modes import Mode, Transition
from flatsat_core.mission.schema.ports import Port
from flatsat_core.mission.schema.power import Node, Power, check_heater_loads
from flatsat_core.mission.schema.proximity import Proximity
from flatsat_core.mission.schema.stations import Station as Station
from flatsat_core.mission.schema.times import UtcTime
from flatsat_core.mission.schema.vehicle import Orbit, Structure, Target
from flatsat_core.mission.schema.vehicles import MAX_VEHICLES, Umbilical, Vehicle, check_vehicles
from flatsat_core.mission.schema.vision import Vision

MAX_WHEELS = 8
MAX_TORQUERS = 8
MAX_THRUSTERS = 48
MAX_SWITCHES = 128
MAX_ARRAYS = 16
MAX_NODES = 32
MAX_BOARDS = 64

_Kind = TypeVar("_Kind")
Force = Literal["zonal_gravity", "sun", "companion", "drag", "solar_pressure"]
Torque = Literal["gravity_gradient", "aerodynamic_torque", "solar_torque", "residual_dipole"]


class Environment(Table):
    central_body: Literal["earth", "moon"] = "earth"
    f107_sfu: Annotated[float, Field(ge=50, le=400)] = 150.0
    ap: Annotated[float, Field(ge=0, le=400)] = 15.0
    without: tuple[Force | Torque, ...] = ()
    """Effects to leave out. The companion is the Moon, or at the Moon the Earth."""


class Mission(Table):
    name: Name
    """Of the flown vehicle."""
    summary: str = ""
    epoch: UtcTime
    control_rate_hz: Annotated[int, Field(ge=1, le=1000)] = 10
    environment: Environment = Environment()
    structure: Structure
    port: Port | None = None
    """By which another vehicle can take hold of this one."""
    orbit: Orbit
    targets: dict[Name, Target] = {}
    vehicles: dict[Name, Vehicle] = Field(default={}, max_length=MAX_VEHICLES)
    umbilical: Umbilical | None = None
    devices: dict[Name, Device]
    power: Power
    thermal: dict[Name, Node] = Field(default={}, max_length=MAX_NODES)
    boot_mode: Name
    modes: dict[Name, Mode]
    transitions: tuple[Transition, ...] = ()
    gains: dict[Name, Gains] = {}
    adcs: Adcs = Adcs()
    vision: Vision = Vision()
    manoeuvres: Manoeuvres = Field(default_factory=Manoeuvres)
    proximity: Proximity = Field(default_factory=Proximity)
    fdir: Fdir = Fdir()
    computers: Computers = Computers()
    buses: Buses = Buses()
    data_handling: DataHandling = DataHandling()
    files: Files = Files()
    clock: Clock = Clock()
    link: Link = Link()
    stations: dict[Name, Station] = {}
    contacts: Contacts = Contacts()
    boards: dict[Name, Board] = Field(default={}, max_length=MAX_BOARDS)
    broker: Broker = Broker()
    flight_computer: Connection | None = None
    ground_segment: Connection | None = None
    """Without these two, the flight software and the ground run in the bench's process."""
    apps: tuple[str, ...] = ()
    """The user's own flight apps, each as "file.py:Class" or "package.module:Class"."""

    @property
    def body(self) -> CentralBody:
        return BODIES[self.environment.central_body]

    @property
    def body_names(self) -> tuple[str, ...]:
        """In the order of the rows of the true state."""
        return self.name, *self.targets, *self.vehicles

    @property
    def carried(self) -> dict[str, Vehicle]:
        return {name: vehicle for name, vehicle in self.vehicles.items() if vehicle.berth}

    def devices_of(self, kind: type[_Kind]) -> dict[str, _Kind]:
        """In file order, which is also their order on the device bus and in the true state."""
        return {name: unit for name, unit in self.devices.items() if isinstance(unit, kind)}

    @property
    def imagers(self) -> dict[str, Camera | Lidar]:
        return {**self.devices_of(Camera), **self.devices_of(Lidar)}

    @property
    def mechanisms(self) -> dict[str, Latch | Arm]:
        return {**self.devices_of(Latch), **self.devices_of(Arm)}

    @property
    def feed(self) -> tuple[str, Feed] | None:
        return next(iter(self.devices_of(Feed).items()), None)

    @property
    def mates(self) -> bool:
        """Whether its bodies can hold each other and collide, or one of them keeps an attitude."""
        approached = self.targets and self.manoeuvres.plans
        steady = any(target.hold for target in self.targets.values())
        return bool(self.mechanisms or self.vehicles or approached or steady)

    @property
    def heaters(self) -> dict[str, str]:
        """The switch of each node that has a heater, by node."""
        return {name: f"{name}_heater" for name, node in self.thermal.items() if node.heater}

    @property
    def switches(self) -> dict[str, bool]:
        """The power unit's switches in order, each with its state at boot."""
        devices = {n: d.on_at_boot for n, d in self.devices.items() if not isinstance(d, PowerUnit)}
        loads = {name: load.on_at_boot for name, load in self.power.loads.items()}
        return devices | loads | dict.fromkeys(self.heaters.values(), False)

    @model_validator(mode="after")
    def _orbits_clear_the_surface(self) -> Self:
        orbits: dict[Key, Orbit] = {("orbit",): self.orbit}
        for name, target in self.targets.items():
            if target.orbit:
                orbits["targets", name, "orbit"] = target.orbit
        for name, vehicle in self.vehicles.items():
            if vehicle.orbit:
                orbits["vehicles", name, "orbit"] = vehicle.orbit
        for key, orbit in orbits.items():
            axis_m = orbit.semi_major_axis_m(self.body.radius_m)
            depth_m = self.body.radius_m - axis_m * (1 - orbit.eccentricity)
            if depth_m >= 0:
                size = "semi_major_axis_km" if orbit.altitude_km is None else "altitude_km"
                raise BadValue(
                    (*key, "eccentricity" if axis_m > self.body.radius_m else size),
                    f"puts the periapsis {depth_m / 1e3:.0f} km below the surface of the "
                    f"{self.environment.central_body.title()}",
                )
        for name, target in self.targets.items():
            if math.hypot(*target.state(self.orbit, self.body)[0]) <= self.body.radius_m:
                raise BadValue(("targets", name, "relative", "position_m"), "is below the surface")
        return self

    @model_validator(mode="after")
    def _hardware_fits(self) -> Self:
        if len(self.devices_of(PowerUnit)) != 1 or len(self.devices_of(Radio)) != 1:
            raise BadValue(("devices",), 'needs exactly one of kind "power_unit" and one "radio"')
        for key, what, count, most in (
            (("devices",), "wheels", len(self.devices_of(Wheel)), MAX_WHEELS),
            (("devices",), "torquers", len(self.devices_of(Torquer)), MAX_TORQUERS),
            (("devices",), "thrusters", len(self.devices_of(Thruster)), MAX_THRUSTERS),
            (("devices",), "feeds", len(self.devices_of(Feed)), 1),
            (("devices",), "devices, loads and heaters", len(self.switches), MAX_SWITCHES),
            (("power", "arrays"), "arrays", len(self.power.arrays), MAX_ARRAYS),
        ):
            if count > most:
                raise BadValue(key, f"has {count} {what}; the limit is {most}")
        spin_kg_m2 = 0.0
        for name, wheel in self.devices_of(Wheel).items():
            spin_kg_m2 += wheel.inertia_kg_m2
            if spin_kg_m2 >= self.structure.least_moment_kg_m2:
                raise BadValue(
                    ("devices", name, "inertia_kg_m2"),
                    "the wheels together must have less inertia than the vehicle that holds them",
                )
        return self

    @model_validator(mode="after")
    def _names_are_distinct(self) -> Self:
        if self.files.apid == self.data_handling.apid:
            raise BadValue(("files", "apid"), "is the APID of data_handling; files need their own")
        if self.name in self.targets:
            raise BadValue(("targets", self.name), "has the name of the flown vehicle")
        for name in self.power.loads:
            if name in self.devices:
                raise BadValue(("power", "loads", name), "has the name of a device")
        for node, switch in self.heaters.items():
            if switch in self.devices or switch in self.power.loads:
                raise BadValue(("thermal", node, "heater"), f"its switch name {switch} is taken")
        return self

    @model_validator(mode="after")
    def _hardware_names_exist(self) -> Self:
        for name, device in self.devices.items():
            require(("devices", name, "node"), device.node, self.thermal, "node")
        for name, load in self.power.loads.items():
            require(("power", "loads", name, "node"), load.node, self.thermal, "node")
        for name, array in self.power.arrays.items():
            key = ("power", "arrays", name, "released_by")
            require(key, array.released_by, self.power.loads, "load")
        for name, node in self.thermal.items():
            for other in node.conductance_w_k:
                require(("thermal", name, "conductance_w_k", other), other, self.thermal, "node")
        check_heater_loads(self.thermal, self.power.loads)
        return self

    @model_validator(mode="after")
    def _boards_fit(self) -> Self:
        check_devices(self.boards, self.devices)
        ends: dict[Key, Connection] = {}
        for name, board in self.boards.items():
            key = ("boards", name)
            check_lines(key, board, board.real, board.stimulated, board.mqtt, self.devices)
            ends[key] = board
        for name in "flight_computer", "ground_segment":
            if connection := getattr(self, name):
                ends[name,] = connection
        check_connections(ends)
        return self

    @model_validator(mode="after")
    def _contacts_fit(self) -> Self:
        with within("contacts"):
            self.contacts.check(self.stations, self.orbit, self.body)
        return self

    @model_validator(mode="after")
    def _vision_fits(self) -> Self:
        with within("vision"):
            self.vision.check(self)
        for name, sheet in self.imagers.items():
            if self.flight_computer:
                cause = f"frames do not cross to a computer in another process; remove {name}"
                raise BadValue(("flight_computer",), cause)
            if self.computers.voting:
                cause = f'voters cannot share the vision processor; use "backup", or remove {name}'
                raise BadValue(("computers", "scheme"), cause)
            if sheet.rate_hz > self.control_rate_hz:
                cause = f"must be at most control_rate_hz, {self.control_rate_hz}"
                raise BadValue(("devices", name, "rate_hz"), cause)
        return self

    @model_validator(mode="after")
    def _mode_table_is_whole(self) -> Self:
        require(("boot_mode",), self.boot_mode, self.modes, "mode")
        needs: dict[str, type[Table]] = {
            "wheels": Wheel,
            "torquers": Torquer,
            "detumble": Torquer,
            "thrusters": Thruster,
        }
        for name, mode in self.modes.items():
            require(("modes", name, "gains"), mode.gains, self.gains, "gains")
            for key in ("switch_on", "switch_off"):
                for i, switch in enumerate(getattr(mode, key)):
                    require(("modes", name, key, i), switch, self.switches, "switch")
            if radios := set(mode.switch_off) & set(self.devices_of(Radio)):
                key_path = ("modes", name, "switch_off", mode.switch_off.index(min(radios)))
                raise BadValue(key_path, "with the radio off, no command could turn it on again")
            if (kind := needs.get(mode.control)) and not self.devices_of(kind):
                cause = f"needs a {kind.__name__.lower()}, and the vehicle has none"
                raise BadValue(("modes", name, "control"), cause)
        for i, name in enumerate(self.adcs.thrusters):
            require(("adcs", "thrusters", i), name, self.devices_of(Thruster), "thruster")
        for i, transition in enumerate(self.transitions):
            require(("transitions", i, "to"), transition.to, self.modes, "mode")
            for j, origin in enumerate(transition.origins):
                require(("transitions", i, "from", j), origin, self.modes, "mode")
        return self

    @model_validator(mode="after")
    def _tables_fit(self) -> Self:
        check_vehicles(self)
        for name, feed in self.devices_of(Feed).items():
            with within("devices", name):
                feed.check(self)
        for name in "computers", "buses", "fdir", "manoeuvres", "proximity":
            with within(name):
                getattr(self, name).check(self)
        return self
