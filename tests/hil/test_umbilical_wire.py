from types import SimpleNamespace

import numpy as np
import pytest

from flatsat_core.mission.schema.vehicles import Vehicle
from hil.physics.state import TRUTH
from hil.wire import Wire


@pytest.fixture
def rig():
    truth, pulses = np.zeros(2, TRUTH), []
    truth["held_by"][1] = 1
    pod = Vehicle(mission="pod", berth={"position_m": (1, 0, 0)}, wire={"rate_bit_s": 10_000})
    world = SimpleNamespace(names=("carrier", "pod"), truth=truth, systems=[{}, {"power": {}}])
    return Wire(SimpleNamespace(vehicles={"pod": pod}), "pod", world, pulses.append), truth, pulses


def test_octets_take_ten_bits_each_and_queue_behind_one_another(rig):
    wire, truth, _ = rig
    wire.carrier.transmit(b"a" * 500)
    wire.carrier.transmit(b"b" * 250)
    wire.vehicle.transmit(b"c" * 100)
    arrivals = []
    for ms in range(1000):
        truth["t_s"] = ms / 1000
        arrivals += [(ms, data[:1]) for data in wire.vehicle.receive() + wire.carrier.receive()]
    assert arrivals == [(100, b"c"), (500, b"a"), (750, b"b")]


def test_a_flood_is_dropped_beyond_ten_seconds(rig):
    wire, truth, _ = rig
    for _ in range(100):
        wire.carrier.transmit(bytes(1000))
    truth["t_s"] = 1000
    assert len(wire.vehicle.receive()) == 11


def test_a_break_is_no_release_and_a_release_is_for_good(rig):
    wire, truth, pulses = rig
    wire.carrier.transmit(b"lost")
    wire.set_fault({})
    wire.carrier.set_power(True)
    assert (wire.vehicle.mated, pulses) == (True, [])
    wire.set_fault(None)
    wire.carrier.set_power(True)
    truth["t_s"] = 1
    assert (wire.vehicle.receive(), pulses) == ([], [True])
    for held_by in 0, 1:
        truth["held_by"][1] = held_by
        wire.carrier.set_power(False)
        assert (wire.vehicle.mated, pulses) == (False, [True])
