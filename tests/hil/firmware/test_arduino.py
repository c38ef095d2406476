import re
import struct
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from flatsat_core.link.board.channel import Channel
from flatsat_core.link.board.messages import Role, Start, Type
from flatsat_core.link.transports.wire import Arrival
from tests.hil.firmware.firmware_rig import (
    HERE,
    assert_passes_the_check,
    await_message,
    copied,
    edit,
    need,
    run,
    running_on_a_port,
)

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """The project, and what its build printed."""
    need("arduino-builder", "avr-g++")
    if not Path("/usr/share/arduino/hardware/arduino/avr").is_dir():
        pytest.skip("needs Debian's arduino-core-avr")
    project = copied("arduino", tmp_path_factory.mktemp("arduino"))
    return project, run("make", "-C", project)


def test_the_sketch_compiles_cleanly_and_leaves_half_of_an_uno_free(built):
    project, printed = built
    assert not re.findall(r"(?:flatsat_\w+\.\w+):.*warning.*", printed)
    flash_share, ram_share = map(int, re.findall(r"bytes \((\d+)%\)", printed))
    assert flash_share < 50 and ram_share < 50
    assert "malloc" not in run("avr-nm", project / "build/flatsat_sketch.ino.elf")


@contextmanager
def on_a_simulated_uno(project):
    """Gives a wire that keeps the simulator's time, and that clock."""
    if not Path("/usr/include/simavr").is_dir():
        pytest.skip("needs libsimavr-dev")
    run("gcc", "-O2", HERE / "simulated_uno.c", "-lsimavr", "-o", project / "uno")
    time_s = np.memmap(project / "clock", float, "w+", shape=1)
    argv = (project / "uno", project / "build/flatsat_sketch.ino.elf", project / "clock")
    with running_on_a_port(*argv) as (wire, process):

        def clock():
            assert process.poll() is None
            return float(time_s[0])

        receive = wire.receive
        wire.receive = lambda wait_s=0.0: [Arrival(clock(), data) for _, data in receive(wait_s)]
        yield wire, clock


def test_on_a_simulated_uno_it_passes_the_protocol_check_and_reads_its_pins(built):
    with on_a_simulated_uno(built[0]) as (wire, clock):
        assert assert_passes_the_check(wire, clock).board == "flatsat Arduino"
        channel = Channel(wire)
        channel.put(Type.START, 0, Start(Role.REAL, False, 0.1, 0).pack(), unit=0)
        x, y, z = struct.unpack("<3f", await_message(channel, Type.REPORT).body)
    # Of 8 V in all, +x has 4 V more than -x, and +y has 2 V more than -y.
    assert [x / z, y / z] == pytest.approx(np.tan(np.radians(60)) * np.array([4, 2]) / 8, rel=0.01)


def test_a_sensor_that_hangs_resets_the_uno(built, tmp_path):
    sketch = copied("arduino", tmp_path) / "flatsat_sketch/flatsat_sketch.ino"
    edit(sketch, "  float fieldT[3];", "  float fieldT[3];\n  while (millis()) {}")
    run("make", "-C", tmp_path)
    with on_a_simulated_uno(tmp_path) as (wire, _):
        channel = Channel(wire)
        await_message(channel, Type.HELLO)
        channel.put(Type.START, 0, Start(Role.STIMULATED, False, 0.1, 0).pack(), unit=1)
        channel.put(Type.SYNC, 0)
        assert await_message(channel, Type.DONE).status == 0
        channel.put(Type.STIMULUS, 0, bytes(24), unit=1)
        assert await_message(channel, Type.HELLO).sequence == 1
