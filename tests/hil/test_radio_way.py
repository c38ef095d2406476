"""Noise on the channel, and the frames that it costs, against closed forms."""

import asyncio
import math
import random

import pytest
from scipy.stats import binom

from flatsat_core.errors import InputError
from flatsat_core.link.frames.integrity import fecf_matches, with_fecf
from flatsat_core.link.stack.coders import FlightCoder, GroundCoder
from flatsat_core.loop import run_in_virtual_time
from flatsat_core.mission.schema.link import Link
from tests.hil.test_radio_channel import Bench, in_virtual_time


def bench_at(ebn0_db, way):
    """At the range at which Friis's equation gives a way that strength, at 10 Mbit/s."""
    watts, noise_k = (20, 600) if way == "uplink" else (1, 200)
    per_m2 = watts * 0.55 * 1.2**2 / 4 / 10**0.3 / (1.380649e-23 * noise_k * 1e7)
    bench = Bench(**{f"{way}_bit_s": 1e7})
    assert bench.place(45, math.sqrt(per_m2 / 10 ** (ebn0_db / 10))) == "redu"
    return getattr(bench.channel, way), 0.5 * math.erfc(10 ** (ebn0_db / 20))


def through(way_name, ebn0_db, unit, count):
    async def main():
        way, error_rate = bench_at(ebn0_db, way_name)
        for _ in range(count):
            way.transmit(unit)
        await asyncio.sleep(100)
        return way.receive(), error_rate

    return run_in_virtual_time(main())


def assert_binomial(found, trials, chance):
    low, high = binom.interval(0.9999, trials, chance)
    assert low <= found <= high


@pytest.mark.parametrize("ebn0_db", [4, 9, 14])
def test_bits_go_wrong_at_the_rate_of_bpsk_and_anywhere(ebn0_db):
    units, error_rate = through("downlink", ebn0_db, bytes(1000), 1000)
    for half in (slice(500), slice(500, None)):
        wrong = sum(int.from_bytes(unit[half]).bit_count() for unit in units)
        assert_binomial(wrong, 4_000_000, error_rate)


@pytest.mark.parametrize("ebn0_db", [4.6, 5.0, 6.0])
def test_reed_solomon_loses_the_frames_that_theory_says(ebn0_db):
    link, frame = Link(), random.Random(1).randbytes(1115)
    units, error_rate = through("downlink", ebn0_db, FlightCoder(link).encode(frame), 300)
    frames = list(map(GroundCoder(link).decode, units))
    codeword_survives = binom.cdf(16, 255, 1 - (1 - error_rate) ** 8)
    assert set(frames) <= {frame, None}
    assert_binomial(frames.count(frame), 300, codeword_survives**5 * binom.cdf(3, 32, error_rate))


@pytest.mark.parametrize("ebn0_db", [4.5, 5.5, 7.0])
def test_bch_loses_the_frames_that_theory_says(ebn0_db):
    link, frame = Link(), with_fecf(random.Random(1).randbytes(68))
    units, error_rate = through("uplink", ebn0_db, GroundCoder(link).encode(frame), 1500)
    frames = [read[:70] for read in map(FlightCoder(link).decode, units)]
    assert {read for read in frames if read and fecf_matches(read)} == {frame}
    survives = binom.cdf(1, 63, error_rate) ** 10 * binom.cdf(1, 16, error_rate)
    assert_binomial(frames.count(frame), 1500, survives)


@in_virtual_time
async def test_losses_and_outages_can_be_imposed():
    bench = Bench()
    channel = bench.channel
    bench.place(45, 1e6)
    channel.lose_frames(downlink=0.3)
    for _ in range(2000):
        channel.flight.transmit(b"x")
    assert_binomial(channel.downlink.lost, 2000, 0.3)
    channel.impose_outage(10)
    for t_s, link in ((9.0, None), (10.0, "redu")):
        channel.step(t_s)
        assert channel.link == link
    with pytest.raises(InputError, match="from 0 to 1"):
        channel.lose_frames(uplink=20)
