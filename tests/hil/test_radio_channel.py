import asyncio
import math

import numpy as np
import pytest
from skyfield.api import load, wgs84

from flatsat_core.errors import InputError
from flatsat_core.loop import run_in_virtual_time
from hil import radio_way
from hil.physics.state import TRUTH
from hil.radio_channel import RadioChannel
from tests.fsw.computer_rig import small_mission

LIGHT_M_S = 299_792_458


class Bench:
    """A vehicle that is placed by Skyfield's idea of where the station is."""

    locked = transmitting = True
    azimuth_deg = 70

    def __init__(self, body="earth", terrain=(), **radio):
        sheet = {"kind": "radio", "uplink_bit_s": 800, "downlink_bit_s": 8000} | radio
        mission = small_mission(
            environment={"central_body": body},
            devices={"eps": {"kind": "power_unit"}, "radio": sheet},
            stations={
                "redu": {"latitude_deg": 50, "longitude_deg": 5, "mask_deg": 10, "terrain": terrain}
            },
        )
        self.truth = np.zeros(1, TRUTH)
        self.truth["q_inertial_from_body"] = 1, 0, 0, 0
        self._site = wgs84.latlon(50, 5).at(load.timescale().from_datetime(mission.epoch))
        self.channel = RadioChannel(mission, self.truth, self)
        self.channel.ground.point("redu")

    def hear(self, ebn0_db):
        self.ebn0_db = ebn0_db

    def sight_m(self, elevation_deg, range_m):
        unit = self._site.from_altaz(alt_degrees=elevation_deg, az_degrees=self.azimuth_deg).xyz.m
        return range_m * unit / np.linalg.norm(unit)

    def place(self, elevation_deg, range_m, centre_m=0.0):
        self.truth["r_m"] = self._site.xyz.m + self.sight_m(elevation_deg, range_m) - centre_m
        self.channel.step(0.0)
        return self.channel.link


def in_virtual_time(test):
    return lambda: run_in_virtual_time(test())


@in_virtual_time
async def test_the_link_needs_the_mask_the_lock_and_the_transmitter():
    bench = Bench()
    assert bench.place(9.9, 2e6) is None
    assert bench.ebn0_db is None
    assert bench.place(10.1, 2e6) == "redu"
    bench.locked = False
    assert bench.place(45, 1e6) is None
    assert bench.channel.ground.carrier
    bench.locked, bench.transmitting = True, False
    assert bench.place(45, 1e6) is None
    assert not bench.channel.ground.carrier
    with pytest.raises(InputError, match="did you mean redu"):
        bench.channel.ground.point("rebu")


@in_virtual_time
async def test_the_link_needs_to_clear_the_terrain():
    bench = Bench(terrain=[(40, 20), (100, 50), (100, 0), (340, 0), (340, 32)])
    for bench.azimuth_deg, height_deg in (70, 35), (99, 49.5), (101, 10), (350, 30), (10, 26):
        assert bench.place(height_deg - 0.05, 1e6) is None
        assert bench.place(height_deg + 0.05, 1e6) == "redu"


@in_virtual_time
async def test_the_budget_follows_friis():
    bench = Bench(downlink_bit_s=1e7)
    dish_m2 = 0.55 * math.pi * 1.2**2
    bench.place(45, 1e6)
    # By reciprocity, the dish's aperture serves for both ways.
    received_w = 20 * dish_m2 / (4 * math.pi * 1e12) / 10**0.3
    expected_db = 10 * math.log10(received_w / (1.380649e-23 * 600 * 800))
    assert bench.ebn0_db == pytest.approx(expected_db, abs=0.01)
    reach_m = math.sqrt(dish_m2 / 10**0.3 / (4 * math.pi * 1.380649e-23 * 200 * 1e7 * 10**0.3))
    assert bench.place(45, 0.99 * reach_m) == "redu"
    assert bench.place(45, 1.01 * reach_m) is None


@in_virtual_time
async def test_an_antenna_must_face_the_station():
    to_station = -Bench().sight_m(45, 1.0)
    bench = Bench(antennas=[to_station.tolist()], half_field_of_view_deg=60)
    axis = np.cross(to_station, (0, 0, 1))
    for turn_deg, link in ((59, "redu"), (61, None)):
        half = math.radians(turn_deg) / 2
        turn = math.cos(half), *(math.sin(half) * axis / np.linalg.norm(axis))
        bench.truth["q_inertial_from_body"] = turn
        assert bench.place(45, 1e6) == link


@in_virtual_time
async def test_the_moon_hides_its_far_side():
    bench = Bench("moon", downlink_bit_s=100, antenna_gain_db=20)
    moon_m = bench._site.xyz.m + bench.sight_m(45, 384e6)
    bench.truth["companion_m"] = -moon_m
    assert bench.place(45, 382e6, moon_m) == "redu"
    assert bench.place(45.25, 386e6, moon_m) is None
    assert bench.place(45.27, 386e6, moon_m) == "redu"


@in_virtual_time
async def test_bytes_take_their_serialisation_and_light_time():
    bench = Bench()
    flight, ground = bench.channel.flight, bench.channel.ground
    bench.place(45, 0.01 * LIGHT_M_S)
    ground.transmit(b"a" * 10)
    ground.transmit(b"b" * 20)
    flight.transmit(b"c" * 100)
    assert ground.backlog_s() == pytest.approx(0.3)
    await asyncio.sleep(0.1099)
    assert flight.receive() == ground.receive() == []
    await asyncio.sleep(0.0002)
    assert (flight.receive(), ground.receive()) == ([b"a" * 10], [b"c" * 100])
    flight.transmit(b"d" * 50)
    await asyncio.sleep(0.2)
    assert ground.receive_timed() == [(pytest.approx(0.1201), b"d" * 50)]
    assert (flight.receive(), ground.backlog_s()) == ([b"b" * 20], 0)


@in_virtual_time
async def test_a_break_loses_what_has_not_arrived():
    bench = Bench()
    channel = bench.channel
    channel.flight.transmit(b"too early")
    bench.place(45, 1e6)
    for letter in b"abc":
        channel.flight.transmit(bytes([letter]) * 400)
    await asyncio.sleep(0.5)
    channel.ground.point(None)
    await asyncio.sleep(5)
    assert channel.ground.receive() == [b"a" * 400]
    assert (channel.downlink.sent, channel.downlink.lost, channel.link) == (4, 3, None)


@in_virtual_time
async def test_a_full_queue_drops_the_newest():
    bench = Bench()
    bench.place(45, 1e6)
    half = bytes(radio_way.MAX_QUEUED_OCTETS // 2)
    for data in (half, half, b"over"):
        bench.channel.flight.transmit(data)
    await asyncio.sleep(1e5)
    assert bench.channel.ground.receive() == [half, half]
    assert bench.channel.downlink.overflows == 1
