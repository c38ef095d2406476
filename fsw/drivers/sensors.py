"""The driver for everything that devices report."""

import math
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np

from flatsat_core.bound_calls import Call, CallsByMask, bind
from flatsat_core.kernel import Records
from flatsat_core.link.device_bus import units_by_kind
from flatsat_core.link.device_messages import Status
from flatsat_core.mission.schema.devices import Wheel
from flatsat_core.mission.schema.mission import Mission
from fsw import topics
from fsw.app import U32, WXYZ, XYZ, App, Event, FlightContext, OneOf, Severity, telemetry
from fsw.cruise import GAP, Gap
from fsw.drivers.body_rate import BODY_RATE, smooth_rate
from fsw.drivers.decoders import BOUNDED, DECODERS, bounds_of
from fsw.drivers.reception import NEWS_BIT, open_channels, unit_names, watch
from fsw.feed.decoders import DECODERS as FEED_DECODERS
from fsw.feed.topics import INHIBIT, Inhibit
from fsw.mating.decoders import DECODERS as MECHANISM_DECODERS

Unit = Annotated[str, OneOf(unit_names)]
_STATUSES = tuple(Status)


def _each(kind: str, parts: tuple[str, ...] = ()) -> Callable[[Mission], list[str]]:
    def suffixes(mission: Mission) -> list[str]:
        names = units_by_kind(mission).get(kind, [])
        return [f"{name}.{part}" for name in names for part in parts] if parts else names

    return suffixes


def _speed_limits(mission: Mission) -> dict[str, tuple[float, float]]:
    """Nine tenths of each wheel's top speed: beyond it, little momentum is left to control with."""
    wheels = mission.devices_of(Wheel).items()
    top = {name: 0.9 * wheel.max_momentum_n_m_s / wheel.inertia_kg_m2 for name, wheel in wheels}
    return {name: (-speed, speed) for name, speed in top.items()}


def _flat(field: Records) -> list[Any]:
    values: list[Any] = field.ravel().tolist()
    return values


class Sensors(App):
    """Decodes reports into the bus's tables, and flags what is stale or cannot be true.

    It steps first in each cycle. A reading keeps its last good value while its unit is not valid.
    """

    went_stale = Event(Severity.MEDIUM, "{unit} is powered but not reporting", unit=Unit)
    returned = Event(Severity.INFO, "{unit} is reporting again", unit=Unit)

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        reports, table = flight.devices.reports, flight.bus.table
        self._clock = flight.clock
        self._names = unit_names(flight.mission)
        self._lost: set[str] = set()
        self._out: set[str] = set()
        self._inhibited: frozenset[str] = frozenset()
        self._rate = np.zeros(1, BODY_RATE)
        self.channels = channels = open_channels(flight.mission, reports)
        groups: list[list[Call]] = []
        for bit, (kind, names) in enumerate(units_by_kind(flight.mission).items()):
            topic, decode = (DECODERS | MECHANISM_DECODERS | FEED_DECODERS)[kind]
            first, rows = channels["kind_bit"].searchsorted(1 << bit), table(topic)
            arrays = [channels[first:][: len(rows)], reports[kind], rows]
            if kind in BOUNDED:
                arrays.append(bounds_of([flight.mission.devices[name] for name in names]))
            groups.append([bind(decode, *arrays)])
            if topic is topics.GYROS:
                groups[-1].append(bind(smooth_rate, rows, self._rate))
        self._decoders = CallsByMask(groups)
        power = reports["power_unit"], flight.devices.commands["power_unit"]
        self._watch = bind(watch, channels, reports.words, *power, timed=True)

        self._rate_known, self._rate_rad_s = self._rate["known"], self._rate["rate_rad_s"][0]
        self._valid, self._stale = channels["valid"], channels["stale"]
        self._status = channels["status"]
        self._missed, self._corrupt = channels["missed"], channels["corrupt"]
        self._gyros = table(topics.GYROS)["rate_rad_s"]
        self._fields = table(topics.MAGNETOMETERS)["field_t"]
        self._suns = table(topics.SUN_SENSORS)["direction"]
        self._attitudes = table(topics.STAR_TRACKERS)["q_inertial_from_body"]
        self._positions = table(topics.GNSS)["r_fixed_m"]
        self._velocities = table(topics.GNSS)["v_fixed_m_s"]
        self._speeds = table(topics.WHEELS)["speed_rad_s"]
        self._dipoles = table(topics.TORQUERS)["dipole_a_m2"]
        self._on_times = table(topics.THRUSTERS)["total_on_time_s"]
        flight.bus.subscribe(topics.ISOLATION, self._isolate)
        flight.bus.subscribe(INHIBIT, self._inhibit)
        flight.bus.subscribe(GAP, self._on_gap)

    def step(self) -> None:
        kinds = self._watch(self._clock.monotonic_s)
        for decode in self._decoders[kinds]:
            decode()
        if kinds & NEWS_BIT:
            self._announce()

    def _isolate(self, isolation: topics.Isolation) -> None:
        (self._out.add if isolation.out else self._out.discard)(isolation.unit)
        self._mark()

    def _inhibit(self, inhibit: Inhibit) -> None:
        self._inhibited = inhibit.thrusters
        self._mark()

    def _mark(self) -> None:
        out = self._out | self._inhibited
        self.channels["isolated"] = [name in out for name in self._names]

    def _on_gap(self, gap: Gap) -> None:
        """The old readings are stale, but nobody has fallen silent."""
        self.channels["excused_at_s"] += gap.length_s

    def _announce(self) -> None:
        for name, lost in zip(self._names, self.channels["lost"].tolist(), strict=True):
            if lost != (name in self._lost):
                self._lost ^= {name}
                (self.went_stale if lost else self.returned)(unit=name)

    @telemetry(unit="deg/s")
    def max_rate_deg_s(self) -> float:
        """The largest body-axis rate, from the smoothed mean of the valid gyros; NaN with none."""
        if not self._rate_known.item(0):
            return math.nan
        x, y, z = self._rate_rad_s.tolist()
        return math.degrees(max(abs(x), abs(y), abs(z)))

    @telemetry(each=unit_names)
    def valid(self) -> list[bool]:
        """Whether the unit's latest report is recent and holds a measurement."""
        return _flat(self._valid)

    @telemetry(each=unit_names)
    def stale(self) -> list[bool]:
        """Whether the unit has stopped reporting, or never started."""
        return _flat(self._stale)

    @telemetry(each=unit_names)
    def status(self) -> list[Status]:
        """The status of the unit's latest report."""
        return [_STATUSES[code] for code in self._status.tolist()]

    @telemetry
    def missed_reports(self) -> U32:
        """Gaps in the sequence numbers of all units."""
        return sum(_flat(self._missed))

    @telemetry
    def corrupt_reports(self) -> U32:
        """Reports of all units that were dropped as impossible."""
        return sum(_flat(self._corrupt))

    @telemetry(unit="rad/s", each=_each("gyro", XYZ))
    def rate_rad_s(self) -> list[float]:
        """A gyro's rate, in the body frame."""
        return _flat(self._gyros)

    @telemetry(unit="T", each=_each("magnetometer", XYZ))
    def field_t(self) -> list[float]:
        """A magnetometer's field, in the body frame."""
        return _flat(self._fields)

    @telemetry(each=_each("sun_sensor", XYZ))
    def sun(self) -> list[float]:
        """A Sun sensor's direction, in the body frame."""
        return _flat(self._suns)

    @telemetry(each=_each("star_tracker", WXYZ))
    def attitude(self) -> list[float]:
        """A star tracker's quaternion, from the body frame to the inertial."""
        return _flat(self._attitudes)

    @telemetry(unit="m", each=_each("gnss", XYZ), double=True)
    def position_m(self) -> list[float]:
        """A receiver's position, in the Earth-fixed frame."""
        return _flat(self._positions)

    @telemetry(unit="m/s", each=_each("gnss", XYZ))
    def velocity_m_s(self) -> list[float]:
        """A receiver's velocity, in the Earth-fixed frame."""
        return _flat(self._velocities)

    @telemetry(unit="rad/s", limits=_speed_limits, each=_each("wheel"))
    def wheel_speed_rad_s(self) -> list[float]:
        """A wheel's speed relative to the body."""
        return _flat(self._speeds)

    @telemetry(unit="A m2", each=_each("torquer"))
    def dipole_a_m2(self) -> list[float]:
        """The dipole that a torquer is set to."""
        return _flat(self._dipoles)

    @telemetry(unit="s", each=_each("thruster"))
    def on_time_s(self) -> list[float]:
        """How long a thruster has fired in all."""
        return _flat(self._on_times)
