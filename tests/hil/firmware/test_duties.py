"""The duties of a board, to the microsecond. Each board's clock wraps 1.5 s after its boot."""

import math
import random
import struct

import numpy as np
import pytest

from flatsat_core.link.board.bodies import COMMANDS, OUTPUTS, REPORTS, STIMULI
from flatsat_core.link.board.framing import frame, payload
from flatsat_core.link.board.messages import KIND_CODES, Hello, Message, Role, Start, Type, Unit
from tests.hil.firmware.scripted import INDEX, Bench, MicroPythonProgram

WHEEL = INDEX["wheel"]
SAFE = (Type.OUTPUT, WHEEL, 0, struct.pack("<d", 0.0))


@pytest.fixture(params=["c-serial", "c-mqtt", "micropython-serial", "micropython-mqtt"])
def bench(request):
    if request.param.startswith("c-"):
        program = request.getfixturevalue("c_program")
    else:
        program = MicroPythonProgram(request.getfixturevalue("micropython_modules"))
    bench = Bench(program, request.param.endswith("serial"))
    yield bench
    counts = bench.channel.counts
    assert (counts.lost, counts.repeated, counts.damaged, counts.stray_octets) == (0, 0, 0, 0)


def gist(messages):
    return [(message.type, message.unit, message.reply_to, message.body) for message in messages]


def types(messages):
    return [message.type for message in messages]


def drive(bench, torque=0.25, time_us=0):
    return bench.send(Type.COMMAND, struct.pack("<f", torque), WHEEL, time_us)


def test_greets_at_boot_each_second_and_when_asked(bench):
    hello, *units = bench.at_boot
    assert Hello.unpack(hello.body) == (0, 10, 1536, "scripted")
    assert [(m.unit, Unit.unpack(m.body).kind) for m in units] == list(enumerate(KIND_CODES))
    for second in (1, 2, 3):
        assert bench.wait(999_999) == []
        again = bench.wait(1)
        assert (gist(again), again[0].time_us) == (gist(bench.at_boot), second * 1_000_000)
    assert [message.reply_to for message in bench.send(Type.WHO)] == [bench.sequence] * 11
    bench.start("gyro", Role.STIMULATED)
    assert bench.wait(5_000_000) == []


def test_every_body_is_laid_out_as_ours(bench):
    generator = np.random.default_rng(0)

    def filled(layout):
        body = np.zeros((), layout)
        for name in layout.names:
            body[name] = generator.uniform(0, 200, layout[name].shape)
        return body

    for kind, layout in STIMULI.items():
        bench.start(kind, Role.STIMULATED)
        stimulus = filled(layout)
        assert bench.send(Type.STIMULUS, stimulus.tobytes()[:-1], INDEX[kind]) == []
        (report,) = bench.send(Type.STIMULUS, stimulus.tobytes() + b"more", INDEX[kind], status=3)
        expected = stimulus[list(REPORTS[kind].names)].astype(REPORTS[kind]).tobytes()
        assert gist([report]) == [(Type.REPORT, INDEX[kind], bench.sequence, expected)]
        assert report.status == 3
    for kind, layout in OUTPUTS.items():
        command = filled(COMMANDS[kind])
        assert bench.send(Type.COMMAND, command.tobytes()[:-1], INDEX[kind]) == []
        (output,) = bench.send(Type.COMMAND, command.tobytes(), INDEX[kind], status=1)
        (values,) = np.frombuffer(output.body, layout)
        assert np.array_equal(values[0], command[layout.names[0]])
        assert kind != "thruster" or values["thrust_n"] == 2.0
    bench.start("radio", Role.REAL)
    assert bench.send(Type.COMMAND, struct.pack("<I", 1), INDEX["radio"]) == []
    assert np.frombuffer(bench.wait(100_000)[0].body, REPORTS["radio"]).tolist() == [(12.5, 1, 1)]


def test_a_unit_does_nothing_until_started_in_a_role_that_it_has(bench):
    assert bench.start("radio", Role.STIMULATED) == bench.start("wheel", Role(3)) == []
    assert drive(bench) == bench.send(Type.STIMULUS, bytes(16), WHEEL) == []
    assert bench.send(Type.SYNC)[0].status == 1
    bench.start("wheel", Role.STIMULATED)
    assert bench.send(Type.SYNC)[0].status == 0


@pytest.mark.parametrize("lockstep", [False, True])
def test_an_actuator_goes_safe_once_when_the_bench_falls_silent(bench, lockstep):
    bench.start("wheel", Role.STIMULATED, lockstep)
    for _ in range(2):
        assert drive(bench)[0].body == struct.pack("<d", 0.25)
        assert bench.wait(1_999_999) == []
    assert gist(bench.wait(1)) == [SAFE]
    assert bench.wait(5_000_000) == []


def test_in_lockstep_the_time_out_runs_on_the_time_of_the_bench(bench):
    bench.start("wheel", Role.STIMULATED, lockstep=True)
    drive(bench, time_us=2**40)
    for _ in range(3):
        assert bench.wait(1_900_000) == []
        assert types(bench.send(Type.SYNC, time_us=2**40 + 1_999_999)) == [Type.DONE]
    answers = bench.send(Type.SYNC, time_us=2**40 + 2_000_000)
    assert gist(answers) == [SAFE, (Type.DONE, 255, bench.sequence, b"")]


@pytest.mark.parametrize("kind", [Type.STOP, Type.WHO, Type.START])
def test_an_actuator_goes_safe_at_once_but_switches_latch(bench, kind):
    bench.start("power_unit", Role.STIMULATED)
    bench.send(Type.COMMAND, b"\1" * 128, INDEX["power_unit"])
    bench.start("wheel", Role.STIMULATED)
    drive(bench)
    answers = bench.start("wheel", Role.STIMULATED) if kind == Type.START else bench.send(kind)
    assert gist(m for m in answers + bench.wait(3_000_000) if m.type == Type.OUTPUT) == [SAFE]


@pytest.mark.parametrize("torque", [math.nan, -math.inf])
def test_a_command_that_is_not_finite_counts_as_zero(bench, torque):
    bench.start("wheel", Role.STIMULATED)
    assert drive(bench, torque)[0].body == SAFE[-1]


def test_time_goes_on_through_many_wraps_and_a_time_out_of_zero_never_comes(bench):
    bench.start("wheel", Role.STIMULATED, timeout_s=0)
    drive(bench)
    for _ in range(40):
        assert bench.wait(500_000_000) == []
    assert bench.send(Type.SYNC)[0].time_us == 20_000_000_000


def test_a_real_unit_keeps_its_rate_when_polled_late_and_sends_no_burst(bench):
    assert types(bench.start("gyro", Role.REAL)) == [Type.REPORT]
    assert sum(len(bench.wait(30_000)) for _ in range(100)) == 30
    assert [len(bench.wait(span_us)) for span_us in (950_000, 1, 99_998, 1)] == [1, 0, 0, 1]


def test_in_lockstep_a_real_unit_reports_only_before_done(bench):
    assert bench.start("gyro", Role.REAL, lockstep=True, period_s=0.25) == bench.wait(900_000) == []
    cycles = [types(bench.send(Type.SYNC, time_us=50_000 * cycle)) for cycle in range(11)]
    assert cycles == [[Type.REPORT] * (cycle % 5 == 0) + [Type.DONE] for cycle in range(11)]


def test_the_sequence_skips_zero(c_program):
    bench = Bench(c_program, stream=False)
    heard = bench.send_bytes(payload([Message(Type.WHO).pack()] * 6000))
    assert [m.sequence for m in heard] == [count % 65_535 + 1 for count in range(11, 66_011)]


def hostile_traffic(generator, stream):
    """Good messages, good frames around bad messages, damaged frames and noise."""
    kind = generator.choice([*range(14), *[Type.START, Type.STIMULUS, Type.COMMAND] * 12])
    # Bytes below 0x40 make numbers that an f32 holds, which `struct` in CPython insists on.
    size = generator.choice([0, 3, 4, 8, 16, 31, 32, 56, 128, 1452])
    body = generator.randbytes(size).translate(bytes(range(0x40)) * 4)
    if kind == Type.START:
        spans_s = generator.choices([0, 0.05, 0.3], k=2)
        body = Start(generator.randrange(4), generator.randrange(2), *spans_s).pack()[:size]
    fields = (generator.randrange(12), generator.randrange(6), 1, 0, generator.randrange(500_000))
    message = Message(kind, *fields, body).pack()
    if generator.random() < 0.05:
        message = generator.choice([b"\2" + message[1:], message[: generator.randrange(16)]])
    data = bytearray(frame(message) if stream else payload([message]))
    if generator.random() < 0.1:
        del data[generator.randrange(len(data)) :]
    elif stream and generator.random() < 0.1:
        data[generator.randrange(len(data))] ^= 1 << generator.randrange(8)
    elif generator.random() < 0.05:
        data = generator.choice([generator.randbytes(300), b"\xff" * 3000])
    return bytes(data)


@pytest.mark.parametrize("stream", [True, False], ids=["serial", "mqtt"])
def test_the_two_boards_answer_seeded_noise_alike(c_program, micropython_modules, stream):
    generator, seen = random.Random(4), []
    c, python = Bench(c_program, stream), Bench(MicroPythonProgram(micropython_modules), stream)
    for _ in range(3000):
        data, span_us = hostile_traffic(generator, stream), generator.randrange(40_000)
        answers = c.send_bytes(data) + c.wait(span_us)
        assert python.send_bytes(data) + python.wait(span_us) == answers
        seen += types(answers)
    assert min(map(seen.count, (Type.REPORT, Type.OUTPUT, Type.DONE, Type.HELLO))) > 10
    assert c.channel.counts.damaged == c.channel.counts.lost == 0
