"""The radio path between the flown vehicle and whichever station is pointed at it.

A way is open while the vehicle is above the station's mask and terrain, the Moon is not between
them, the station is in an antenna's field of view, and the carrier is strong enough to track. Its
bit errors are those of BPSK at the link budget's Eb/N0. There is no refraction, and an antenna's
gain is the same all over its field.
"""

import math
from asyncio import get_running_loop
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
from flatsat_core.link.link_budget import (
    bit_error_rate,
    decibels,
    downlink_eb_n0_db,
    uplink_eb_n0_db,
)
from flatsat_core.mission.schema.devices import Radio
from flatsat_core.mission.schema.mission import Mission, Station
from hil.faults.kinds import Values
from hil.faults.links import antenna_names
from hil.radio_way import Way
from hil.random_streams import generator
from hil.skyline import Skyline

# Of a channel bit. One in 44 is wrong here: both codes gave out at a stronger signal.
CARRIER_THRESHOLD_DB = 3.0

# A held contact has no station and no distance. Its Eb/N0 is one at which no bit is wrong.
_HELD_STATION = "bench"
_HELD_EBN0_DB = 30.0

_ORIENTATION_STEP_S = 3600.0
_EARTH_RATE_RAD_S = EARTH.rotation_rad_s
_MOON_RADIUS_M = MOON.radius_m


class Transceiver(Protocol):
    """The vehicle's radio, as the channel meets it."""

    def hear(self, ebn0_db: float | None, /) -> None:
        """Take the strength of the uplink; None without one."""

    def start_locked(self, ebn0_db: float, /) -> None: ...

    @property
    def locked(self) -> bool: ...

    @property
    def transmitting(self) -> bool: ...


class _End:
    coded = True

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

    def receive_timed(self) -> list[tuple[float, bytes]]:
        return self._inward.receive_timed()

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
        self.skyline = Skyline(station) if station.terrain else None
        self.down = False
        self.outages_s: list[tuple[float, float]] = []
        self.uplink_ebn0_db = uplink_eb_n0_db(radio, station, self.REFERENCE_M)
        self.downlink_ebn0_db = downlink_eb_n0_db(radio, station, self.REFERENCE_M)


class RadioChannel:
    """`flight` and `ground` are its two ends; `uplink` and `downlink` hold its counters.

    The flown vehicle is the first record of `truth`.
    """

    def __init__(self, mission: Mission, truth: Records, radio: Transceiver, seed: int = 0) -> None:
        (sheet,) = mission.devices_of(Radio).values()
        self.uplink, self.downlink = (
            Way(bit_s, generator(seed, f"{name}.noise"), generator(seed, f"{name}.loss"))
            for name, bit_s in (("uplink", sheet.uplink_bit_s), ("downlink", sheet.downlink_bit_s))
        )
        self._outage_until_s = -math.inf
        self.flight = _End(self.downlink, self.uplink)
        self.ground = _GroundEnd(self.uplink, self.downlink, mission, radio)
        self._truth = truth
        self._radio = radio
        self._sites = {name: _Site(station, sheet) for name, station in mission.stations.items()}
        for outage in mission.contacts.outages:
            self._sites[outage.station].outages_s.append(
                (outage.from_s, outage.until_s or math.inf)
            )
        half_field_rad = math.radians(sheet.half_field_of_view_deg)
        cones = [(*boresight, half_field_rad) for boresight in sheet.antennas]
        self._antennas = np.array(cones or [(0.0, 0.0, 1.0, math.inf)])
        self._antenna_names, self._half_field_rad = antenna_names(mission), self._antennas[0, 3]
        self._cut = False
        self._fades_db = 0.0, 0.0
        self._lunar = mission.body is MOON
        self._epoch = Epoch(mission.epoch)
        self._q_inertial_from_earth = np.array(IDENTITY)
        self._oriented_s = -math.inf
        self._held = False
        if site := next(iter(self._sites.values()), None):
            # Loaded now, since at the first pass it would make a paced cycle late.
            orientation = self._q_inertial_from_earth
            _clear_range_m(truth, site.geometry, self._antennas, orientation, 0.0, self._lunar)

    @property
    def link(self) -> str | None:
        """The station that has a two-way link."""
        return self.ground.station if self.uplink.open and self.downlink.open else None

    def lose_frames(self, *, uplink: float = 0.0, downlink: float = 0.0) -> None:
        """From now on, lose a share of each way's frames, at random."""
        for name, share in (("uplink", uplink), ("downlink", downlink)):
            if not 0 <= share <= 1:
                raise InputError(f"{name}: a share of frames must be from 0 to 1, not {share}")
        self.uplink.frame_loss, self.downlink.frame_loss = uplink, downlink

    def impose_outage(self, duration_s: float = math.inf) -> None:
        """Cut both ways, carrier included, from now on for a time. 0 ends an outage."""
        if not duration_s >= 0:
            raise InputError(f"an outage must last 0 s or more, not {duration_s}")
        now_s = get_running_loop().time()
        self._outage_until_s = now_s + duration_s
        if duration_s:
            self._radio.hear(None)
            self.uplink.set_open(False, now_s)
            self.downlink.set_open(False, now_s)

    def set_fault(self, unit: str, fault: str, values: Values | None) -> None:
        """It takes effect at the next `step`."""
        if fault == "outage":
            self._cut = values is not None
        elif fault == "station_down":
            self._sites[unit].down = values is not None
        elif fault == "fade":
            self._fades_db = (values["uplink_db"], values["downlink_db"]) if values else (0.0, 0.0)
        else:
            self._antennas[:, 3] = self._half_field_rad
            if values:
                self._antennas[self._antenna_names.index(values["antenna"]), 3] = -math.inf

    def hold_contact(self) -> None:
        """Join the ends as by a cable, wherever the vehicle is. Bit rates and faults apply."""
        self._held = True
        self.ground.station = _HELD_STATION

    def station_in_view(self, t_s: float) -> str | None:
        """The one that is pointed, for as long as it has a clear line; or else the nearest."""
        if self.ground.station and self._range_m(self._sites[self.ground.station], t_s):
            return self.ground.station
        ranges = ((self._range_m(site, t_s), name) for name, site in self._sites.items())
        return min((found for found in ranges if found[0]), default=(0.0, None))[1]

    def step(self, t_s: float) -> None:
        """Bring the state of both ways up to date with the truth."""
        if self.ground.station is None:
            return
        if self._held:
            range_m, uplink_ebn0_db, downlink_ebn0_db = 0.0, _HELD_EBN0_DB, _HELD_EBN0_DB
        else:
            site = self._sites[self.ground.station]
            range_m = self._range_m(site, t_s)
            spreading_db = 2.0 * decibels(range_m / site.REFERENCE_M) if range_m else 0.0
            uplink_ebn0_db = site.uplink_ebn0_db - spreading_db
            downlink_ebn0_db = site.downlink_ebn0_db - spreading_db
        uplink_ebn0_db -= self._fades_db[0]
        downlink_ebn0_db -= self._fades_db[1]
        up = down = False
        if (range_m or self._held) and not self._cut and t_s >= self._outage_until_s:
            audible = uplink_ebn0_db >= CARRIER_THRESHOLD_DB
            self._radio.hear(uplink_ebn0_db if audible else None)
            up = audible and self._radio.locked
            down = downlink_ebn0_db >= CARRIER_THRESHOLD_DB and self._radio.transmitting
            if self._held and not t_s:
                # It is joined under way, so that the first cycle's packets come down.
                self._radio.start_locked(uplink_ebn0_db)
                up = down = True
            self.uplink.set_bit_error_rate(bit_error_rate(uplink_ebn0_db))
            self.downlink.set_bit_error_rate(bit_error_rate(downlink_ebn0_db))
            self.uplink.light_time_s = self.downlink.light_time_s = range_m / SPEED_OF_LIGHT_M_S
        else:
            self._radio.hear(None)
        self.uplink.set_open(up, t_s)
        self.downlink.set_open(down, t_s)

    def _range_m(self, site: _Site, t_s: float) -> float:
        if site.down or any(from_s <= t_s < until_s for from_s, until_s in site.outages_s):
            return 0.0
        if t_s - self._oriented_s > _ORIENTATION_STEP_S:
            self._q_inertial_from_earth[:] = q_inertial_from_fixed(EARTH, self._epoch, t_s)
            self._oriented_s = t_s
        q_earth, since_s = self._q_inertial_from_earth, float(t_s - self._oriented_s)
        range_m = _clear_range_m(
            self._truth, site.geometry, self._antennas, q_earth, since_s, self._lunar
        )
        if range_m and site.skyline:
            x = self._truth[0]
            from_earth_m = x["r_m"] - x["companion_m"] if self._lunar else x["r_m"]
            turn_rad = _EARTH_RATE_RAD_S * since_s
            if site.skyline.hides(from_earth_m, q_earth, turn_rad, site.geometry[:3]):
                return 0.0
        return range_m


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
