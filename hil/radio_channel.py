"""The radio path between the flown vehicle and whichever station is pointed at it.

A way is open while the vehicle is above the station's mask, the Moon is not between them, the
station is in an antenna's field of view, and the link budget closes. An open way makes no errors.
There is no refraction, and an antenna's gain is the same all over its field.
"""

import math
from asyncio import get_running_loop
from collections import deque
from typing import Protocol

import numpy as np

from flatsat_core.astro.bodies import EARTH, MOON, SPEED_OF_LIGHT_M_S
from flatsat_core.astro.frames import (
    advance_spin,
    fixed_from_geodetic,
    geodetic_up,
    q_inertial_from_fixed,
)
from flatsat_core.astro.rotations import IDENTITY, quat, rotate, rotate_back
from flatsat_core.astro.timescales import Epoch
from flatsat_core.astro.vectors import ZERO, add, add_scaled, angle_between, dot, norm, sub, vec
from flatsat_core.errors import InputError, suggest
from flatsat_core.kernel import Floats, Records, kernel
from flatsat_core.link.link_budget import decibels, downlink_eb_n0_db, uplink_eb_n0_db
from flatsat_core.mission.schema.devices import Radio
from flatsat_core.mission.schema.mission import Mission, Station

# Where uncoded BPSK makes one error in 100,000 bits.
REQUIRED_EBN0_DB = 9.6
MAX_QUEUED_OCTETS = 1 << 24

_ORIENTATION_STEP_S = 3600.0
_EARTH_RATE_RAD_S = EARTH.rotation_rad_s
_MOON_RADIUS_M = MOON.radius_m


class Transceiver(Protocol):
    """The vehicle's radio, as the channel meets it."""

    def hear(self, ebn0_db: float | None, /) -> None:
        """Take the strength of the uplink; None without one."""

    @property
    def locked(self) -> bool: ...

    @property
    def transmitting(self) -> bool: ...


class Way:
    """One direction. A message that would overfill the queue is dropped, and counted."""

    def __init__(self, bit_s: float) -> None:
        self.open = False
        self.light_time_s = 0.0
        self.sent = 0
        self.lost = 0
        self.overflows = 0
        self._octet_s = 8.0 / bit_s
        self._busy_until_s = 0.0
        self._octets = 0
        self._queue: deque[tuple[float, bytes]] = deque()

    def transmit(self, data: bytes) -> None:
        self.sent += 1
        if self._octets + len(data) > MAX_QUEUED_OCTETS:
            self.overflows += 1
            return
        start_s = max(self._busy_until_s, get_running_loop().time())
        self._busy_until_s = end_s = start_s + len(data) * self._octet_s
        if self.open:
            self._octets += len(data)
            self._queue.append((end_s + self.light_time_s, data))
        else:
            self.lost += 1

    def receive(self) -> list[bytes]:
        queue = self._queue
        if not queue:
            return []
        now_s, arrived = get_running_loop().time(), []
        while queue and queue[0][0] <= now_s:
            arrived.append(queue.popleft()[1])
        self._octets -= sum(map(len, arrived))
        return arrived

    def backlog_s(self) -> float:
        return max(0.0, self._busy_until_s - get_running_loop().time())

    def set_open(self, is_open: bool, t_s: float) -> None:
        """Closing loses whatever has not arrived by `t_s`."""
        self.open = is_open
        while not is_open and self._queue and self._queue[-1][0] > t_s:
            self._octets -= len(self._queue.pop()[1])
            self.lost += 1


class _End:
    def __init__(self, outward: Way, inward: Way) -> None:
        self._outward = outward
        self._inward = inward

    def receive(self) -> list[bytes]:
        return self._inward.receive()

    def transmit(self, data: bytes) -> None:
        self._outward.transmit(data)

    def backlog_s(self) -> float:
        return self._outward.backlog_s()


class _GroundEnd(_End):
    def __init__(self, uplink: Way, downlink: Way, mission: Mission, radio: Transceiver) -> None:
        super().__init__(uplink, downlink)
        self.station: str | None = None
        self._stations = mission.stations
        self._radio = radio

    def point(self, station: str | None) -> None:
        if station is not None and station not in self._stations:
            raise InputError(f"unknown station {station}; {suggest(station, self._stations)}")
        if station != self.station:
            self.station = station
            self._radio.hear(None)
            for way in (self._outward, self._inward):
                way.set_open(False, get_running_loop().time())

    @property
    def carrier(self) -> bool:
        return self._inward.open


class _Site:
    """A station's place, and its link budgets at a range of `REFERENCE_M`."""

    REFERENCE_M = 1e6

    def __init__(self, station: Station, radio: Radio) -> None:
        place = math.radians(station.latitude_deg), math.radians(station.longitude_deg)
        r_m = fixed_from_geodetic(*place, station.altitude_m, EARTH.radius_m, EARTH.flattening)
        self.geometry = np.array([*r_m, *geodetic_up(*place), math.radians(station.mask_deg)])
        self.uplink_ebn0_db = uplink_eb_n0_db(radio, station, self.REFERENCE_M)
        self.downlink_ebn0_db = downlink_eb_n0_db(radio, station, self.REFERENCE_M)


class RadioChannel:
    """`flight` and `ground` are its two ends; `uplink` and `downlink` hold its counters.

    The flown vehicle is the first record of `truth`.
    """

    def __init__(self, mission: Mission, truth: Records, radio: Transceiver) -> None:
        (sheet,) = mission.devices_of(Radio).values()
        self.uplink = Way(sheet.uplink_bit_s)
        self.downlink = Way(sheet.downlink_bit_s)
        self.flight = _End(self.downlink, self.uplink)
        self.ground = _GroundEnd(self.uplink, self.downlink, mission, radio)
        self._truth = truth
        self._radio = radio
        self._sites = {name: _Site(station, sheet) for name, station in mission.stations.items()}
        half_field_rad = math.radians(sheet.half_field_of_view_deg)
        cones = [(*boresight, half_field_rad) for boresight in sheet.antennas]
        self._antennas = np.array(cones or [(0.0, 0.0, 1.0, math.inf)])
        self._lunar = mission.body is MOON
        self._epoch = Epoch(mission.epoch)
        self._q_inertial_from_earth = np.array(IDENTITY)
        self._oriented_s = -math.inf

    @property
    def link(self) -> str | None:
        """The station that has a two-way link."""
        return self.ground.station if self.uplink.open and self.downlink.open else None

    def step(self, t_s: float) -> None:
        """Bring the state of both ways up to date with the truth."""
        if self.ground.station is None:
            return
        site = self._sites[self.ground.station]
        if t_s - self._oriented_s > _ORIENTATION_STEP_S:
            self._q_inertial_from_earth[:] = q_inertial_from_fixed(EARTH, self._epoch, t_s)
            self._oriented_s = t_s
        range_m = _clear_range_m(
            self._truth,
            site.geometry,
            self._antennas,
            self._q_inertial_from_earth,
            float(t_s - self._oriented_s),
            self._lunar,
        )
        up = down = False
        if range_m:
            spreading_db = 2.0 * decibels(range_m / site.REFERENCE_M)
            uplink_ebn0_db = site.uplink_ebn0_db - spreading_db
            self._radio.hear(uplink_ebn0_db)
            up = uplink_ebn0_db >= REQUIRED_EBN0_DB and self._radio.locked
            downlink_ebn0_db = site.downlink_ebn0_db - spreading_db
            down = downlink_ebn0_db >= REQUIRED_EBN0_DB and self._radio.transmitting
            self.uplink.light_time_s = self.downlink.light_time_s = range_m / SPEED_OF_LIGHT_M_S
        else:
            self._radio.hear(None)
        self.uplink.set_open(up, t_s)
        self.downlink.set_open(down, t_s)


@kernel
def _clear_range_m(
    truth: Records, site: Floats, antennas: Floats, q_earth: Floats, since_s: float, lunar: bool
) -> float:
    """The distance to the station, or 0 if no antenna has a clear line to it."""
    x = truth[0]
    q_inertial_from_earth = advance_spin(quat(q_earth), _EARTH_RATE_RAD_S, since_s)
    earth_m = vec(x.companion_m) if lunar else ZERO
    moon_m = ZERO if lunar else vec(x.companion_m)
    station_m = add(earth_m, rotate(q_inertial_from_earth, vec(site)))
    zenith = rotate(q_inertial_from_earth, (site[3], site[4], site[5]))
    to_station_m = sub(station_m, vec(x.r_m))
    if angle_between(to_station_m, zenith) - 0.5 * math.pi < site[6]:
        return 0.0
    from_moon_m = sub(vec(x.r_m), moon_m)
    nearest = -dot(from_moon_m, to_station_m) / dot(to_station_m, to_station_m)
    if (
        0.0 < nearest < 1.0
        and norm(add_scaled(from_moon_m, to_station_m, nearest)) < _MOON_RADIUS_M
    ):
        return 0.0
    to_station_body_m = rotate_back(quat(x.q_inertial_from_body), to_station_m)
    for row in range(len(antennas)):
        if angle_between(to_station_body_m, vec(antennas[row])) <= antennas[row, 3]:
            return norm(to_station_m)
    return 0.0
