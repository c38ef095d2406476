import re
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest

from flatsat_core.link.board.bodies import REPORTS
from flatsat_core.link.board.framing import frame
from flatsat_core.link.board.messages import Hello, Message, Role, Start, Type, Unit
from flatsat_core.link.device_messages import Status
from tests.hil.boards.board_end_rig import Talk
from tests.hil.devices.device_rig import SHEETS, mission_with, sheet

MISSION = mission_with({kind: sheet(kind) for kind in SHEETS})
TORQUE = struct.pack("<f", 0.03125)
SAFE = struct.pack("<d", 0.0)


def types(messages):
    return [message.type for message in messages]


def values(message, kind):
    return np.frombuffer(message.body, REPORTS[kind])[0]


@pytest.fixture
def talk():
    return Talk(MISSION, ["gyro", "wheel"])


def test_it_says_hello_each_second_until_a_unit_is_started(talk):
    assert types(talk.wait(2.5)) == [Type.HELLO, Type.UNIT, Type.UNIT] * 3
    talk.start("gyro")
    assert talk.wait(5) == []
    talk.say(Type.STOP)
    assert types(talk.wait(1.5)) == [Type.HELLO, Type.UNIT, Type.UNIT]


def test_who_stops_it_and_is_answered(talk):
    talk.start("wheel")
    talk.say(Type.COMMAND, TORQUE, "wheel")
    output, hello, *units = talk.say(Type.WHO)
    assert (output.type, output.body) == (Type.OUTPUT, SAFE)
    assert Hello.unpack(hello.body) == (0, 2, 4096, "rig")
    assert [(m.unit, *Unit.unpack(m.body)) for m in units] == [
        (0, "gyro", 3, "gyro"),
        (1, "wheel", 3, "wheel"),
    ]
    assert {m.reply_to for m in (hello, *units)} == {talk.sequence}
    assert talk.say(Type.COMMAND, TORQUE, "wheel") == []
    assert talk.say(Type.SYNC)[0].status == 1


def test_it_ignores_what_it_cannot_use(talk):
    stimulus = struct.pack("<4d", 0.5, 0, 0, 0.1)
    talk.say(Type.START, b"\2", "gyro")
    talk.say(Type.START, Start(Role(3), False, 1, 1).pack(), "gyro")
    talk.say(Type.START, Start(Role(0), False, 1, 1).pack(), "gyro")
    talk.start(7)
    assert talk.say(Type.SYNC)[0].status == 1
    talk.start("gyro")
    talk.start("wheel")
    assert talk.say(Type.STIMULUS, stimulus[:-1], "gyro") == []
    assert talk.say(Type.COMMAND, TORQUE[:-1], "wheel") == []
    assert talk.say(Type.COMMAND, TORQUE, "gyro") == []
    assert talk.say(99) == []
    (report,) = talk.say(Type.STIMULUS, stimulus + b"more", "gyro")
    assert (report.body, report.reply_to) == (struct.pack("<3f", 0.5, 0, 0), talk.sequence)


def test_an_actuator_goes_safe_on_its_own_clock(talk):
    talk.start("wheel")
    (output,) = talk.say(Type.COMMAND, TORQUE, "wheel")
    assert output.body == struct.pack("<d", 0.03125)
    assert talk.wait(1.99) == []
    (output,) = talk.wait(60)
    assert (output.body, output.reply_to, output.time_us // 1000) == (SAFE, 0, 2000)


def test_a_time_out_of_zero_is_never(talk):
    talk.start("wheel", timeout_s=0)
    talk.say(Type.COMMAND, TORQUE, "wheel")
    assert talk.wait(1e6) == []


def test_in_lockstep_only_the_time_of_the_bench_counts(talk):
    talk.start("wheel", lockstep=True)
    talk.start("gyro", Role.REAL, lockstep=True, period_s=1.0)
    talk.say(Type.COMMAND, TORQUE, "wheel")
    assert talk.wait(3600) == []
    said = {t_s: types(talk.say(Type.SYNC, t_s=t_s))[:-1] for t_s in (0, 0.9, 1, 1.5, 2, 2.1)}
    report = [Type.REPORT]
    assert said == {0: report, 0.9: [], 1: report, 1.5: [], 2: report, 2.1: [Type.OUTPUT]}


def test_in_lockstep_a_real_actuator_also_stops_for_a_silent_bench(talk):
    talk.start("wheel", Role.REAL, lockstep=True)
    talk.say(Type.COMMAND, TORQUE, "wheel")
    assert talk.wait(1.5) == []
    talk.say(Type.SYNC)
    assert talk.wait(1.5) == []
    assert [(said.type, said.body) for said in talk.wait(1)] == [(Type.OUTPUT, SAFE)]


def test_in_lockstep_a_repeated_request_gets_the_same_answer():
    noisy = sheet("wheel", speed_noise_rad_s=1, torque_noise_n_m=1e-3)
    talk = Talk(mission_with({"wheel": noisy}), ["wheel"])
    talk.start("wheel", lockstep=True)
    for kind, body in (Type.STIMULUS, bytes(16)), (Type.COMMAND, TORQUE):
        first, again, later = (talk.say(kind, body, "wheel", t_s)[0] for t_s in (0, 0, 0.1))
        assert first.body == again.body != later.body
        assert again.reply_to == first.reply_to + 1


def test_a_real_wheel_integrates_its_torque_up_to_its_limit(talk):
    talk.start("wheel", Role.REAL, period_s=1.0, timeout_s=0)
    talk.say(Type.COMMAND, TORQUE, "wheel")
    speeds = [values(report, "wheel")["speed_rad_s"] for report in talk.wait(99.5)]
    assert speeds == pytest.approx(np.minimum(np.arange(100) * 0.03125, 2) / 0.004)


def test_real_units_report_a_desk():
    names = [*SHEETS, "eps"]
    talk = Talk(MISSION, names)
    for name in names:
        talk.start(name, Role.REAL, period_s=1.0)
    talk.say(Type.COMMAND, struct.pack("<f", 0.25), "thruster")
    talk.say(Type.COMMAND, struct.pack("<f", 99), "torquer")
    last = {names[report.unit]: report for report in talk.wait(1.5)}
    assert not values(last["gyro"], "gyro")["rate_rad_s"].any()
    assert 25e-6 < np.linalg.norm(values(last["magnetometer"], "magnetometer")["field_t"]) < 65e-6
    assert last["gnss"].status == last["sun_sensor"].status == Status.NO_SIGNAL
    assert values(last["thruster"], "thruster")["total_on_time_s"] == 0.25
    assert values(last["torquer"], "torquer")["dipole_a_m2"] == 30
    assert 6 < values(last["eps"], "power_unit")["battery_v"] < 8


def test_each_run_starts_from_the_seed():
    talk = Talk(mission_with({"gyro": sheet("gyro", angle_random_walk_deg_sqrt_h=1)}), ["gyro"])
    runs = []
    for _ in range(2):
        talk.say(Type.WHO)
        talk.start("gyro")
        runs.append([talk.say(Type.STIMULUS, bytes(32), "gyro")[0].body for _ in range(5)])
    assert runs[0] == runs[1]
    assert len(set(runs[0])) == 5


def test_the_worked_frame_of_the_manual():
    text = (Path(__file__).parents[3] / "docs/board-protocol.md").read_text(encoding="utf-8")
    rows = re.findall(r"^(\w+) +((?:[0-9a-f]{2} +)*[0-9a-f]{2})$", text, re.MULTILINE)
    shown = {label: bytes.fromhex(octets) for label, octets in rows}
    message = Message(Type.COMMAND, 1, 0, 258, 0, 1_500_000, TORQUE).pack()
    assert shown["header"] + shown["body"] == message
    assert shown["crc"] == zlib.crc32(message).to_bytes(4, "little")
    assert shown["frame"] == frame(message)
