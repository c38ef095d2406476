import struct

import numpy as np
import pytest

from flatsat_core.link.pus import unpack_tm
from flatsat_core.link.pus_reports import decode_report
from fsw import topics
from fsw.app import Rejected
from fsw.services.device_access import DeviceAccess
from tests.fsw.drivers.driver_rig import Vehicle
from tests.hil.devices.device_rig import sheet

KINDS = ("gyro", "wheel", "torquer", "thruster")


@pytest.fixture
def vehicle():
    """Its devices, from 1: eps, radio, gyro, wheel, torquer, thruster."""
    vehicle = Vehicle(
        {kind: sheet(kind) for kind in KINDS},
        omega=(0, 0, 0.25),
        apps=[DeviceAccess],
        structure={
            "dry_mass_kg": 10,
            "propellant_kg": 1,
            "inertia_kg_m2": np.eye(3).tolist(),
        },
    )
    vehicle.run(1)
    vehicle.events()
    return vehicle


def ask(vehicle, name, **arguments):
    """The source data of the answer, and its one row."""
    packets = []
    vehicle.flight.outbox.sinks.append(lambda _, packet: packets.append(unpack_tm(packet)))
    vehicle.execute(name, **arguments)
    (packet,) = packets
    (row,) = decode_report(vehicle.flight.dictionary, packet).rows
    return (packet.service, packet.subtype, packet.data), row


def single(value):
    return struct.pack("<f", value)


@pytest.mark.parametrize(
    ("name", "arguments", "subtype", "data"),
    [
        ("switch", {"line": "gyro.off"}, 1, "0001 0004"),
        (
            "load_register",
            {"register": "wheel.command.motor_torque_n_m", "value": 0.5},
            2,
            "0001 0018 3f000000",
        ),
        ("dump_register", {"register": "eps.report.sequence"}, 5, "0001 0001"),
        (
            "command",
            {"device": "wheel", "hold_s": 2, "data": single(0.5)},
            7,
            "0001 0004 40000000 0004 0000003f",
        ),
        ("acquire", {"transaction": 0x1234, "device": "gyro"}, 8, "0001 1234 0003"),
    ],
)
def test_requests_have_the_standards_layouts(vehicle, name, arguments, subtype, data):
    command = vehicle.flight.dictionary.commands[f"devices.{name}"]
    assert (command.service, command.subtype) == (2, subtype)
    assert command.encode(arguments) == bytes.fromhex(data)
    assert command.hazardous == (subtype in (1, 2, 7))


def test_a_unit_that_is_switched_off_goes_silent_and_comes_back(vehicle):
    switch = list(vehicle.mission.switches).index("gyro")
    vehicle.execute("devices.switch", line="gyro.off")
    vehicle.run(1)
    _, first = ask(vehicle, "devices.acquire", device="gyro")
    vehicle.run(2)
    assert not vehicle.truth["switch_on"][switch]
    assert ask(vehicle, "devices.acquire", device="gyro")[1] == first
    assert first["status"] == "stale"
    vehicle.execute("devices.switch", line="gyro.on")
    vehicle.run(1)
    assert vehicle.truth["switch_on"][switch]
    assert ask(vehicle, "devices.acquire", device="gyro")[1]["status"] == "ok"


def test_the_radio_cannot_be_switched_off(vehicle):
    with pytest.raises(Rejected, match="no command could switch it on again"):
        vehicle.execute("devices.switch", line="radio.off")


def test_an_acquisition_gives_the_devices_own_octets(vehicle):
    (service, subtype, data), _ = ask(vehicle, "devices.acquire", transaction=7, device="gyro")
    assert (service, subtype, data[:5]) == (2, 9, bytes.fromhex("0007 00 0010"))
    sequence, status, *rate_rad_s = struct.unpack("<HH3f", data[5:])
    assert (sequence, status) == (10, 0)
    assert rate_rad_s == pytest.approx(vehicle.truth["omega_body_rad_s"], abs=1e-4)


def test_a_device_that_has_never_reported_has_no_data():
    vehicle = Vehicle({"gyro": sheet("gyro", on_at_boot=False)}, apps=[DeviceAccess])
    vehicle.run(1)
    assert ask(vehicle, "devices.acquire", device="gyro")[0] == (2, 9, bytes.fromhex("0000020000"))


def test_a_register_dump_gives_one_field(vehicle):
    report, _ = ask(vehicle, "devices.dump_register", register="gyro.report.sequence")
    assert report == (2, 6, bytes.fromhex("0001 000f 000a"))
    _, row = ask(vehicle, "devices.dump_register", register="gyro.report.rate_rad_s.z")
    assert row["value"] == pytest.approx(0.25, abs=1e-3)


def test_a_direct_command_spins_a_wheel_up_for_its_hold_and_no_longer(vehicle):
    vehicle.table(topics.WHEEL_DEMANDS)["motor_torque_n_m"] = -0.02
    vehicle.execute("devices.command", device="wheel", hold_s=5.1, data=single(0.01))
    vehicle.run(5)  # longer than the wheel's own time-out
    assert vehicle.truth["wheel_demand_n_m"][0] == pytest.approx(0.01)
    vehicle.run()
    assert vehicle.truth["wheel_speed_rad_s"][0] == pytest.approx(0.01 * 5 / 0.004, rel=0.02)
    assert vehicle.truth["wheel_demand_n_m"][0] == pytest.approx(-0.02)
    assert [name for name, *_ in vehicle.events()] == ["actuators.overridden", "actuators.released"]


def test_a_loaded_register_holds_until_the_mode_changes(vehicle):
    register = "torquer.command.dipole_a_m2"
    vehicle.execute("devices.load_register", register=register, value=12)
    vehicle.run(8)
    assert vehicle.truth["torquer_a_m2"][0] == pytest.approx(12)
    assert ask(vehicle, "devices.dump_register", register=register)[1]["value"] == 12
    vehicle.flight.bus.publish(topics.MODE, topics.ModeChange("safe", None))
    vehicle.run()
    assert vehicle.truth["torquer_a_m2"][0] == 0


def test_the_radios_driver_takes_the_transmitter_back(vehicle):
    vehicle.execute("devices.command", device="radio", hold_s=4, data=struct.pack("<I", 1))
    for _ in range(35):
        vehicle.run()
        assert vehicle.truth["transmitting"]
    vehicle.run(2)
    assert not vehicle.truth["transmitting"]


def test_a_thruster_fires_once_whatever_the_hold_and_its_burn_ends(vehicle):
    vehicle.execute("actuators.fire", thruster="thruster", duration_s=60)
    vehicle.execute("devices.command", device="thruster", hold_s=30, data=single(0.5))
    vehicle.run(5)
    assert vehicle.truth["thruster_fired_s"][0] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("command", {"device": "wheel", "hold_s": 1, "data": b"abc"}, "has 4 octets, not 3"),
        ("command", {"device": "wheel", "hold_s": 601, "data": bytes(4)}, "at most 600"),
        ("command", {"device": "gyro", "hold_s": 1, "data": bytes(4)}, "unknown value"),
        ("command", {"device": "eps", "hold_s": 1, "data": bytes(128)}, "unknown value"),
        ("load_register", {"register": "wheel.report.speed_rad_s", "value": 1}, "unknown value"),
    ],
)
def test_what_no_device_takes_is_refused(vehicle, name, arguments, message):
    before = bytes(vehicle.wires.commands.bytes)
    with pytest.raises(Rejected, match=message):
        vehicle.execute(f"devices.{name}", **arguments)
    assert bytes(vehicle.wires.commands.bytes) == before
