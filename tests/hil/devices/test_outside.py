import math
import struct

import numpy as np
import pytest

from flatsat_core.link.board.bodies import REPORTS
from flatsat_core.link.board.messages import Type
from flatsat_core.link.device_messages import Status
from hil.boards.board import REPEAT, Item, Timing
from hil.boards.starts import starts_of
from tests.hil.boards.board_end_rig import Talk
from tests.hil.devices.device_rig import Rack, assert_normal, sheet

ROUGH = {
    "gyro": sheet(
        "gyro",
        q_body_from_sensor=[0.5, 0.5, 0.5, 0.5],
        angle_random_walk_deg_sqrt_h=1,
        bias_deg_h=50,
        bias_random_walk_deg_h_sqrt_h=5,
        range_deg_s=2,
        rate_hz=4,
    ),
    "magnetometer": sheet("magnetometer", noise_nt=50, bias_nt=300, resolution_nt=7),
    "sun": sheet("sun_sensor", noise_deg=0.3, bias_deg=0.5, resolution_deg=0.05),
    "stars": sheet("star_tracker", cross_noise_arcsec=9, bias_arcsec=20, acquisition_s=0.5),
    "gnss": sheet("gnss", position_noise_m=3, position_bias_m=2, velocity_noise_m_s=0.1, rate_hz=2),
    "wheel_1": sheet("wheel", torque_noise_n_m=1e-3, speed_noise_rad_s=0.1, command_timeout_s=0.5),
    "wheel_2": sheet("wheel", torque_noise_n_m=1e-3, torque_resolution_n_m=1e-3),
    "torquer": sheet("torquer", scale_error=0.1, resolution_a_m2=0.5, command_timeout_s=0.25),
    "thruster": sheet(
        "thruster", thrust_noise=0.1, scale_error=0.1, min_impulse_n_s=0.2, command_timeout_s=0.5
    ),
    "eps": sheet("eps", voltage_noise_v=0.1, current_noise_a=0.1, temperature_noise_c=1),
}
SIZES = {"wheel_1": 0.04, "wheel_2": 0.04, "torquer": 20, "thruster": 0.5}
FAULTS = [(name, fault) for name in ROUGH for fault in ("dead", "stuck")]
FAULTS += [(name, "blinded") for name in ("sun", "stars", "gnss")]


class Wired(Rack):
    """Its stimulated devices are on an emulated board, in lockstep. The test is the real ones."""

    def __init__(self, devices, stimulated=(), real=()):
        board = {"serial": "pty", "stimulated": stimulated, "real": real}
        super().__init__(devices, boards={"rig": board} if stimulated or real else {})
        self.talk = Talk(self.mission, stimulated)
        self.unplugged = False
        self.sent, self.coming = [], []
        for name in stimulated:
            starts = starts_of(self.mission, self.mission.boards["rig"], Timing(lockstep=True))
            self.talk.start(name, lockstep=True, timeout_s=starts[name].timeout_s)

    def _exchange(self, t_s, items):
        self.sent += items
        talk, said = self.talk, []
        for kind, name, status, body in items:
            if name not in talk.names or self.unplugged:
                continue
            if status == REPEAT:
                blank = bytes(REPORTS[self.mission.devices[name].kind].itemsize)
                self.coming.append(Item(Type.REPORT, name, REPEAT, blank))
            else:
                said += talk.say(kind, body, name, t_s, status)
        said += [] if self.unplugged else talk.say(Type.SYNC, t_s=t_s)[:-1]
        self.devices.take(t_s, [Item(m.type, talk.names[m.unit], m.status, m.body) for m in said])

    def cycle(self, t_s):
        self.devices.sample(t_s)
        self._exchange(t_s, self.devices.stimuli())
        self.devices.take(t_s, self.coming)
        self.coming = []
        self._exchange(t_s, self.devices.commands(t_s))

    def hear(self, kind, layout, *values, status=0):
        self.coming.append(Item(kind, "unit", status, struct.pack(layout, *values)))


def real(kind, **keys):
    return Wired({"unit": sheet(kind, **keys)}, real=["unit"])


def stimulated(kind, **keys):
    return Wired({"unit": sheet(kind, **keys)}, stimulated=["unit"])


def rough_ride(rack):
    """The bytes of every cycle, under random motion, commands, switching and faults."""
    random, truth, history = np.random.default_rng(5), rack.truth, []
    truth["sun_m"] = (1.5e11, 0, 0)
    for _ in range(600):
        q = np.array([1, 0, 0, 0]) + random.normal(0, 0.12, 4)
        truth["q_inertial_from_body"] = q / np.linalg.norm(q)
        for field in "omega_body_rad_s", "v_m_s", "wheel_speed_rad_s", "switch_w", "temperature_c":
            truth[field] = random.normal(0, 0.02, truth[field].shape)
        truth["field_body_t"] = random.normal(0, 3e-5, 3)
        truth["battery_v"], truth["array_w"], truth["charge"] = random.uniform(0.1, 9, 3)
        truth["bus_live"] = random.random() > 0.01
        truth["wheel_motor_n_m"] = truth["wheel_demand_n_m"]
        fired_s = np.minimum(truth["thruster_left_s"], 0.1)
        truth["thruster_left_s"] -= fired_s
        truth["thruster_fired_s"] += fired_s
        for name, size in SIZES.items():
            if random.random() < 0.3:
                rack.queue(random.normal(0, size), name)
        if random.random() < 0.1:
            rack.queue(random.random(128) < 0.8, "eps")
        fault = FAULTS[random.integers(len(FAULTS))]
        (rack.devices.inject if random.random() < 0.1 else rack.devices.clear)(*fault)
        rack.run(1, "eps")
        history.append((bytes(rack.bus.reports.bytes), truth.tobytes()))
    return history


@pytest.mark.parametrize(
    "outside", [list(ROUGH), list(ROUGH)[:-1], ["eps"], ["eps", "wheel_2", "sun"]], ids=len
)
def test_an_emulated_board_changes_no_report_and_no_truth(outside):
    expected, found = rough_ride(Wired(ROUGH)), rough_ride(Wired(ROUGH, outside))
    assert [i for i in range(600) if expected[i] != found[i]] == []
    assert len(set(found)) == 600


@pytest.mark.parametrize("make", [real, stimulated])
def test_the_bench_never_stands_in_for_a_board(make):
    rack = make("wheel")
    rack.unplugged = True
    rack.command(0.01)
    assert not rack.run(5)["sequence"].any()
    assert rack.truth["wheel_demand_n_m"][0] == 0
    assert any(item.type == Type.STIMULUS for item in rack.sent) == (make is stimulated)


def test_a_stuck_device_falls_silent_with_its_board():
    rack = stimulated("gyro", angle_random_walk_deg_sqrt_h=1)
    first = rack.read()
    rack.devices.inject("unit", "stuck")
    reports = rack.run(2)
    assert (reports["rate_rad_s"] == first["rate_rad_s"]).all()
    rack.unplugged = True
    assert [*reports["sequence"], *rack.run(2)["sequence"]] == [2, 3, 3, 3]


@pytest.mark.parametrize("timeout_s", [0.25, 0.3])
def test_a_burn_that_is_renewed_as_it_times_out_is_the_same_pulse(timeout_s):
    def thrusts(make):
        unit = sheet("thruster", thrust_noise=0.1, command_timeout_s=timeout_s)
        rack, found = make({"unit": unit}), []
        for wait in 2, 2, 3, 0:
            rack.command(5)
            found.append(rack.truth["thruster_n"][0])
            for _ in range(wait):
                rack.run()
        return found

    expected = thrusts(Wired)
    assert expected[0] == expected[2] != expected[3]
    assert thrusts(lambda devices: Wired(devices, ["unit"])) == expected


def test_a_real_gyro_is_averaged_over_a_cycle_and_other_kinds_are_not():
    for kind, field, expected in ("gyro", "rate_rad_s", 3), ("magnetometer", "field_t", 6):
        rack = real(kind)
        for x in 1, 2, 6:
            rack.hear(Type.REPORT, "<3f", x, 0, 0)
        report = rack.read()
        assert (report["sequence"], report[field][0]) == (1, expected)
        rack.hear(Type.REPORT, "<3f", 9, 0, 0, status=Status.SATURATED)
        report = rack.read()
        assert (report["sequence"], report[field][0], report["status"]) == (2, 9, Status.SATURATED)


def test_a_real_wheel_drives_by_its_reports_until_it_sends_an_output():
    rack = real("wheel")
    demand = rack.truth["wheel_demand_n_m"]
    rack.command(0.01)
    rack.hear(Type.REPORT, "<2f", 5, 0.03125)
    rack.run()
    assert demand[0] == 0.03125
    rack.hear(Type.OUTPUT, "<d", 0.02)
    rack.hear(Type.REPORT, "<2f", 5, 0.03125)
    rack.run()
    assert demand[0] == 0.02


@pytest.mark.parametrize(
    ("output", "share"), [(math.nan, 0), (math.inf, 0), (1e300, 1), (-1e300, -1)]
)
def test_no_output_breaks_the_physics(output, share):
    for kind, field, most in ("wheel", "wheel_demand_n_m", 0.05), ("torquer", "torquer_a_m2", 30):
        rack = real(kind)
        rack.command(0.01)
        rack.hear(Type.OUTPUT, "<d", output)
        rack.run()
        assert rack.truth[field][0] == share * most
    rack = real("thruster")
    rack.command(1)
    rack.hear(Type.OUTPUT, "<2d", 1, output)
    rack.hear(Type.OUTPUT, "<d", 1)
    rack.run()
    assert rack.truth["thruster_n"][0] == max(0, share * 2)


def test_a_demand_ends_when_outputs_stop_though_commands_go_on():
    rack = stimulated("wheel", command_timeout_s=0.5)
    rack.command(0.03125)
    rack.unplugged = True
    demands = []
    for _ in range(6):
        rack.command(0.03125)
        demands.append(rack.truth["wheel_demand_n_m"][0])
    assert demands == [0.03125] * 4 + [0, 0]


@pytest.mark.parametrize(
    "cut",
    [
        lambda rack: rack.switch("unit", False),
        lambda rack: rack.devices.inject("unit", "dead"),
        lambda rack: rack.run(20),
    ],
    ids=["off", "dead", "timed out"],
)
def test_a_board_is_told_to_stop_and_is_not_heeded_if_it_goes_on(cut):
    rack = real("wheel")
    rack.command(0.01)
    rack.hear(Type.OUTPUT, "<d", 0.01)
    rack.run()
    cut(rack)
    rack.run()
    assert rack.sent[1:] == [Item(Type.COMMAND, "unit", 0, bytes(4))]
    assert rack.truth["wheel_demand_n_m"][0] == 0
    rack.hear(Type.OUTPUT, "<d", 0.01)
    rack.run()
    assert rack.truth["wheel_demand_n_m"][0] == 0


def test_dead_stuck_and_blinded_act_on_the_bytes_of_a_real_device():
    rack, seen = real("sun_sensor"), []
    for x, fault in enumerate(["stuck", "stuck", "dead", "blinded", "noisy"], start=1):
        rack.devices.inject("unit", fault, **({"noise_deg": 0} if fault == "noisy" else {}))
        rack.hear(Type.REPORT, "<3f", x, 0, 0)
        report = rack.read()
        rack.devices.clear("unit", fault)
        seen.append((report["sequence"], report["status"], report["direction"][0]))
    assert seen == [(1, 0, 1), (2, 0, 1), (2, 0, 1), (3, Status.BLINDED, 1), (4, 0, 5)]


@pytest.mark.parametrize(
    ("kind", "field"),
    [
        ("gyro", "rate_rad_s"),
        ("magnetometer", "field_t"),
        ("sun_sensor", "direction"),
        ("star_tracker", "q_inertial_from_sensor"),
        ("gnss", "position_m"),
        ("wheel", "speed_rad_s"),
    ],
)
def test_a_bias_is_the_same_wherever_the_device_is(kind, field):
    local, told, bare = Wired({"unit": sheet(kind)}), stimulated(kind), real(kind)
    for rack in local, told:
        rack.truth["q_inertial_from_body"] = (math.cos(0.1), 0, 0.6 * math.sin(0.1), 0.08)
        rack.truth["q_inertial_from_body"] /= np.linalg.norm(rack.truth["q_inertial_from_body"])
    healthy = local.read()
    bare.coming.append(Item(Type.REPORT, "unit", 0, healthy.tobytes()[-REPORTS[kind].itemsize :]))
    for rack in local, told, bare:
        rack.devices.inject("unit", "biased")
    expected = local.read()[field]
    assert expected != pytest.approx(healthy[field], abs=1e-7)
    assert told.read()[field] == pytest.approx(expected, abs=2e-7)
    assert bare.read()[field] == pytest.approx(expected, abs=2e-7)


def test_noise_on_a_stimulated_device_has_the_size_asked_for():
    rack = stimulated("magnetometer")
    rack.devices.inject("unit", "noisy", noise_nt=500)
    assert_normal(rack.run(400)["field_t"], 500e-9)
