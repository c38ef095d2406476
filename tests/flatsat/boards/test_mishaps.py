"""What goes wrong on a bench costs data for a while, and never the run."""

import pytest

from flatsat.loading import load_scenario
from flatsat_core.link.board.bodies import REPORTS
from flatsat_core.link.board.framing import payload
from flatsat_core.link.board.messages import Hello, Message, Role, Type, Unit
from flatsat_core.link.transports.mqtt import MqttWire
from hil.boards import harness
from hil.boards.board import Timing
from hil.boards.emulator import Quirks
from tests.flatsat.boards.flight_rig import Socket, emulating, fly, plan_with, write_scenario
from tests.mosquitto_rig import Mosquitto, Peer

pytestmark = pytest.mark.slow
LOCKSTEP, PACED = Timing(lockstep=True), Timing(speed=2.0)
both_ways = pytest.mark.parametrize("timing", [LOCKSTEP, PACED], ids=["lockstep", "paced"])


@pytest.fixture
def socket(tmp_path):
    socket = Socket(tmp_path)
    yield socket
    socket.unplug()


@pytest.fixture
def plan(tmp_path, socket):
    return plan_with(tmp_path, f"serial = '{socket.name}'\nwait_s = 0.2")


@both_ways
def test_a_board_that_is_absent_at_the_start_and_later_unplugged(plan, socket, timing):
    async def story(watch):
        await watch.until(lambda: any("is absent" in cause for cause in watch.news.causes))
        await watch.sees_the_loss()
        socket.plug_in(plan.spacecraft.mission)
        await watch.until(watch.is_well)
        told = len(watch.news.causes)
        socket.unplug()
        await watch.sees_the_loss()
        assert str(socket.name) in watch.news.causes[told]
        socket.plug_in(plan.spacecraft.mission)
        await watch.until(watch.is_well)
        assert watch.board.condition().spoilt

    assert len(fly(plan, timing, story).arrivals) >= 2


@both_ways
def test_a_board_that_reboots_with_boot_text_and_then_hangs(plan, socket, timing, monkeypatch):
    async def story(watch):
        await watch.until(watch.is_well)
        socket.reboot(Quirks(boot_text=True))
        await watch.until(lambda: "it has restarted" in watch.news.causes)
        await watch.until(lambda: any(line.startswith("up ") for line in watch.news.lines))
        await watch.until(watch.is_well)
        assert watch.board.condition().counts["damaged"] == 0
        with monkeypatch.context() as patch:
            patch.setattr(harness, "LOCKSTEP_TIMEOUT_S", 1.0)
            socket.hang()
            await watch.sees_the_loss()
        await watch.until(lambda: any("has not answered" in c for c in watch.news.causes))
        socket.reboot()
        await watch.until(watch.is_well)

    socket.plug_in(plan.spacecraft.mission)
    assert "rst:0x1 (POWERON_RESET)" in fly(plan, timing, story).lines


def test_a_slow_board_gives_stale_data_when_paced(plan, socket):
    async def story(watch):
        await watch.until(watch.is_well)
        socket.reboot(Quirks(delay_s=0.4))
        await watch.sees_the_loss()
        await watch.until(lambda: any("too slow" in cause for cause in watch.news.causes))
        await watch.throughout(2, watch.is_stale)
        socket.reboot()
        await watch.until(watch.is_well)

    socket.plug_in(plan.spacecraft.mission)
    fly(plan, PACED, story)


def test_a_slow_board_is_waited_for_in_lockstep(tmp_path, socket):
    async def story(watch):
        await watch.throughout(0.3, lambda: not watch.is_stale())
        assert watch.board.condition().spoilt == 0

    plan = plan_with(tmp_path, f"serial = '{socket.name}'\nwait_s = 60")
    socket.plug_in(plan.spacecraft.mission, Quirks(delay_s=0.3))
    assert min(fly(plan, LOCKSTEP, story).trips["gyro_1"]) >= 0.3


@both_ways
def test_a_broker_that_restarts(tmp_path, timing):
    async def story(watch):
        await watch.until(watch.is_well)
        told = len(watch.news.causes)
        mosquitto.stop()
        await watch.sees_the_loss()
        assert "broker" in watch.news.causes[told]
        mosquitto.start()
        await watch.until(watch.is_well)

    with Mosquitto(tmp_path) as mosquitto:
        broker = f"[overrides.broker]\nhost = '127.0.0.1'\nport = {mosquitto.port}"
        plan = plan_with(tmp_path, "mqtt = 'b'", broker)
        with (
            MqttWire(mosquitto.broker, "b/from-bench", "b/to-bench") as wire,
            emulating(plan.spacecraft.mission, wire),
        ):
            fly(plan, timing, story)


def test_a_retained_greeting_and_report_are_not_taken_for_a_board(tmp_path):
    async def story(watch):
        await watch.until(lambda: watch.board.condition().counts.get("retained"))
        await watch.throughout(2, lambda: watch.is_stale() and not watch.news.arrivals)
        assert watch.board.condition().counts["received"] == 0

    # Just what a board would say to the bench's first WHO, and after it.
    said = [
        Message(Type.HELLO, 255, 0, 1, 1, 0, Hello(0, 2, 256, "ghost").pack()),
        Message(Type.UNIT, 0, 0, 2, 1, 0, Unit("gyro", Role.REAL, "gyro").pack()),
        Message(Type.UNIT, 1, 0, 3, 1, 0, Unit("wheel", Role.REAL, "wheel").pack()),
        Message(Type.REPORT, 0, 0, 4, 0, 0, bytes(REPORTS["gyro"].itemsize)),
    ]
    with Mosquitto(tmp_path) as mosquitto, Peer(mosquitto.broker) as peer:
        peer.publish("b/to-bench", payload(message.pack() for message in said), retain=True)
        text = f"""
            [overrides]
            broker = {{ host = "127.0.0.1", port = {mosquitto.port} }}
            boards.b = {{ mqtt = "b", real = ["gyro_1", "wheel_1"], wait_s = 0.5 }}
        """
        fly(load_scenario(write_scenario(tmp_path, text)), PACED, story)
