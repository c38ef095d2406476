import struct
import threading
import time

import pytest

from flatsat_core.link.board.channel import Channel
from flatsat_core.link.board.messages import Role, Start, Type
from flatsat_core.link.transports.wire import MemoryWire
from hil.boards.emulator import Emulator, Quirks, serve, units_of
from tests.hil.devices.device_rig import mission_with, sheet

MISSION = mission_with(
    {"wheel": sheet("wheel")}, boards={"rig": {"serial": "pty", "stimulated": ["wheel"]}}
)
START = Start(Role.STIMULATED, False, 0.1, 0.0).pack()


class Pair:
    """The test says what time it is, in seconds from the first boot."""

    def __init__(self, stream=True, **quirks):
        near, far = MemoryWire.pair(stream)
        self.printed = []
        self.bench = Channel(near, self.printed.append)
        self.t_s = time.perf_counter()
        self.board = Emulator(
            "rig", units_of(MISSION, ["wheel"], 1), far, Quirks(**quirks), self.t_s
        )

    def say(self, kind, body=b""):
        self.bench.put(kind, 0, body, 0)
        self.bench.flush()
        self.board.listen(0)

    def at(self, t_s):
        self.board.work(self.t_s + t_s)
        return [message for _, message in self.bench.take()]


def test_a_delay_holds_back_every_answer_alike():
    pair = Pair(delay_s=1000)
    pair.say(Type.START, START)
    pair.say(Type.SYNC)
    pair.say(Type.SYNC)
    assert Type.DONE not in [message.type for message in pair.at(999)]
    assert [message.type for message in pair.at(1500)] == [Type.DONE] * 2


def test_a_reboot_forgets_its_units_and_its_count():
    pair = Pair(reboot_every_s=1000)
    pair.say(Type.START, START)
    pair.say(Type.SYNC)
    assert pair.at(999)[0].status == 0
    hello = pair.at(1001)[0]
    assert (hello.type, hello.sequence, hello.time_us) == (Type.HELLO, 1, 0)
    pair.say(Type.SYNC)
    assert pair.at(1002)[0].status == 1


@pytest.mark.parametrize("stream", [True, False])
def test_boot_text_damages_no_message(stream):
    pair = Pair(stream, boot_text=True)
    said = pair.at(0) + pair.at(2)
    logged = [message.body for message in said if message.type == Type.LOG]
    assert (pair.printed if stream else logged)[1:] == [
        b"flatsat emulated board, starting",
        b"up 2 s",
    ]
    assert [message.type for message in said].count(Type.HELLO) == 2
    assert pair.bench.counts.damaged == 0


def test_it_serves_until_stopped_and_ends_safe():
    near, far = MemoryWire.pair()
    bench, stop, outputs = Channel(near), threading.Event(), []
    bench.put(Type.START, 0, START, 0)
    bench.put(Type.COMMAND, 0, struct.pack("<f", 1.0), 0)
    bench.flush()
    board = threading.Thread(target=serve, args=(MISSION, "rig", 1, far, stop), daemon=True)
    board.start()
    while len(outputs) < 2 and (taken := bench.take(120)):
        outputs += [struct.unpack("<d", m.body)[0] for _, m in taken if m.type == Type.OUTPUT]
        if outputs:
            stop.set()
    board.join(120)
    assert outputs == [0.05, 0.0]
    assert not board.is_alive()
