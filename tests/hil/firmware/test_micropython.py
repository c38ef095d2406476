import socket
import subprocess
import sys
from types import SimpleNamespace

import pytest
from cobs import cobs

from flatsat_core.link.board.channel import Channel
from flatsat_core.link.board.framing import payload
from flatsat_core.link.board.messages import Message, Role, Start, Type
from flatsat_core.link.transports.mqtt import MqttWire
from tests.hil.firmware.firmware_rig import (
    HERE,
    assert_passes_the_check,
    await_message,
    copied,
    edit,
    framed,
    messages,
    run,
    running,
    running_on_a_port,
)
from tests.hil.firmware.scripted import MicroPythonProgram
from tests.hil.firmware.stand_ins.umqtt.simple import MQTTClient, Stream
from tests.mosquitto_rig import Mosquitto, Peer, until

BOOT = (sys.executable, HERE / "stand_ins/boot.py")
WHEEL = 2


@pytest.fixture
def project(tmp_path):
    return copied("micropython", tmp_path / "board")


def test_it_compiles_with_mpy_cross(project):
    pytest.importorskip("mpy_cross")
    for source in project.glob("*.py"):
        run(sys.executable, "-m", "mpy_cross", source)
    assert len(list(project.glob("*.mpy"))) == 5


def test_it_reads_the_frames_of_cobs_and_zlib_and_they_read_its(micropython_modules):
    frames = micropython_modules.flatsat_frames
    assert frames.crc32.__module__ == "flatsat_frames"
    for message in messages():
        ours, theirs = bytes(frames.frame(message)), framed(message)
        assert cobs.decode(ours[1:-1]) == cobs.decode(theirs[1:-1])
        assert frames.Deframer(1000).feed(b"boot\r\n" + theirs + ours) == [message, message]


@pytest.mark.slow
@pytest.mark.parametrize("link", ["usb", "uart"])
def test_it_passes_the_protocol_check_on_a_serial_port(project, link):
    edit(project / "settings.py", 'LINK = "usb"', f'LINK = "{link}"')
    with running_on_a_port(*BOOT, cwd=project) as (wire, _):
        assert assert_passes_the_check(wire).board == "flatsat MicroPython"


def test_on_usb_a_three_in_a_frame_is_data_and_one_alone_gives_the_repl_back(project):
    with running_on_a_port(*BOOT, cwd=project, stderr=subprocess.PIPE) as (wire, process):
        channel = Channel(wire)
        await_message(channel, Type.HELLO)
        sequence = channel.put(Type.SYNC, 0x0303030303030303)
        assert await_message(channel, Type.DONE).reply_to == sequence
        wire.send(b"\r\x03")
        assert b"KeyboardInterrupt" in process.communicate(timeout=60)[1]


def test_a_frame_that_comes_while_it_boots_is_no_ctrl_c(project):
    edit(
        project / "flatsat_board.py",
        "import time\n",
        "import time, sys\nsys.stdin.buffer.read(1)\n",
    )
    with running_on_a_port(*BOOT, cwd=project) as (wire, _):
        wire.send(b"\3")
        assert await_message(Channel(wire), Type.HELLO).sequence == 1


def test_its_loop_feeds_the_watchdog_that_the_settings_ask_for(project):
    edit(project / "settings.py", "WATCHDOG_MS = 0", "WATCHDOG_MS = 3000")
    with running_on_a_port(*BOOT, cwd=project, stderr=subprocess.PIPE) as (_, process):
        assert [process.stderr.readline() for _ in range(2)] == [b"fed within 3000\n"] * 2


def test_a_driver_that_fails_leaves_no_other_running(micropython_modules):
    MicroPythonProgram(micropython_modules).boot(stream=True)
    module, torques = micropython_modules.flatsat_board, {}

    class Wheel(module.Unit):
        kind = "wheel"

        def act(self, command, status):
            if torques.get(self.name) == "broken":
                raise OSError("the bus is stuck")
            torques[self.name] = command[0] if command else 0

    board = module.Board("two", [Wheel("first"), Wheel("second")], None)
    torques.update(first="broken", second=0.01)
    with pytest.raises(OSError, match="stuck"):
        board.stop()
    assert torques["second"] == 0


@pytest.fixture
def mqtt_link(micropython_modules):
    """A connected link, and the broker's end of its socket."""
    MicroPythonProgram(micropython_modules).boot(stream=True)
    near, far = socket.socketpair()
    client = MQTTClient("board", "")
    with Stream(fileno=near.detach()) as stream, far:
        client.connect = lambda: setattr(client, "sock", stream)
        micropython_modules.flatsat_links._Socket._TIMEOUT_S = 0.05
        link = micropython_modules.flatsat_links.MqttLink(client, "imu")
        far.sendall(b"\x90\3\0\1\0")  # SUBACK
        link.receive(SimpleNamespace(stop=lambda: None))
        yield link, far


def test_a_retained_message_is_not_obeyed_though_umqtt_hides_the_flag(mqtt_link):
    link, broker = mqtt_link
    for first_byte, heard in (b"\x31", []), (b"\x30", [b"start"]), (b"\x31", []):
        broker.sendall(first_byte + b"\x0a\0\1t\5\0start")
        assert link.receive(None) == heard


def test_a_network_that_dies_within_a_packet_stops_the_board(mqtt_link):
    (link, broker), stops = mqtt_link, []
    broker.sendall(b"\x30\x0a\0\1t")
    board = SimpleNamespace(stop=lambda: stops.append(True))
    assert link.receive(board) == link.receive(board) == []
    assert stops


@pytest.mark.slow
def test_on_mqtt_it_passes_the_check_outlives_a_broker_and_obeys_nothing_retained(project):
    with Mosquitto(project.parent) as mosquitto:
        edit(project / "settings.py", 'LINK = "usb"', 'LINK = "mqtt"')
        edit(project / "settings.py", 'BROKER = ""', 'BROKER = "127.0.0.1"')
        edit(project / "settings.py", "1883", str(mosquitto.port))
        start = Message(Type.START, WHEEL, body=Start(Role.STIMULATED, False, 1, 0).pack())
        with Peer(mosquitto.broker) as peer:
            peer.publish("flatsat/imu/from-bench", payload([start.pack()]), retain=True)
        topics = ("flatsat/imu/to-bench", "flatsat/imu/from-bench")
        with MqttWire(mosquitto.broker, *topics) as wire, running(*BOOT, cwd=project):
            channel = Channel(wire)

            def is_stopped():
                await_message(channel, Type.HELLO)
                channel.put(Type.SYNC, 0)
                return await_message(channel, Type.DONE).status

            assert is_stopped()
            assert_passes_the_check(wire)
            channel.put(Type.START, 0, start.body, WHEEL)
            sequence = channel.put(Type.SYNC, 0)
            until(lambda: await_message(channel, Type.DONE).reply_to == sequence)
            mosquitto.restart()
            until(lambda: wire.openings == 2)
            assert is_stopped()
