import threading
import time
from contextlib import contextmanager
from functools import partial

import pytest

from flatsat.watching import baud_search, watch
from flatsat_core.link.board.framing import Deframer, frame, payload
from flatsat_core.link.board.messages import Message, Role, Start, Type
from flatsat_core.mission.schema.broker import Broker
from flatsat_core.mission.schema.connections import Connection
from tests.flatsat_core.link import uart
from tests.flatsat_core.link.far_end import FarEnd
from tests.mosquitto_rig import Mosquitto, Peer, until

GREETING = list(Deframer().feed(uart.greeting(0)))


@contextmanager
def watching(connection, broker=None, period_s=None):
    """Gives a function that finds the records with some keys and values."""
    records, stop = [], threading.Event()
    watcher = watch.Watch(connection, broker or Broker(), records.append, period_s)
    thread = threading.Thread(target=watcher.run, args=(120, stop.is_set))
    thread.start()

    def seen(**wanted):
        return [record for record in records if wanted.items() <= record.items()]

    try:
        until(lambda: seen(event="open"))
        yield seen
    finally:
        stop.set()
        thread.join()


def test_lines_damage_and_losses_are_shown_and_counted():
    with FarEnd() as board, watching(Connection(serial=board.name)) as seen:
        board.write(uart.fix(0) + uart.report(1) + uart.report(2)[:-2] + b"?\0" + uart.report(3))
        until(lambda: seen(sequence=4))
    assert seen(event="text")[0]["text"].startswith("$GPGGA,120000.00")
    assert "CRC" in seen(event="damaged")[0]["text"]
    assert "HELLO" in seen(event="note")[0]["text"]
    counts = {"messages": 2, "lost": 1, "repeated": 0, "damaged": 1, "text_lines": 2}
    assert seen(event="counts")[0]["counts"] == counts


def test_start_starts_the_real_units_again_after_a_reset_and_stops_them():
    heard, deframer = [], Deframer()

    def latest(kind, after):
        heard.extend(deframer.feed(board.waiting()))
        return next((each for each in heard[after:] if each.type == kind), None)

    with FarEnd() as board:
        with watching(Connection(serial=board.name), period_s=0.2):
            for _ in range(2):
                who = until(partial(latest, Type.WHO, len(heard)))
                for message in GREETING:
                    board.write(frame(message._replace(reply_to=who.sequence).pack()))
                start = until(partial(latest, Type.START, len(heard)))
                assert Start.unpack(start.body)[:3] == (Role.REAL, False, 0.2)
                board.write(uart.greeting(0))
        until(lambda: latest(Type.STOP, 0))
    assert {each.unit for each in heard if each.type == Type.START} == {0}


@pytest.mark.parametrize("speaker", [uart.greeting, uart.fix])
def test_the_right_baud_rate_is_found_and_used(monkeypatch, speaker):
    monkeypatch.setattr(watch, "_PATIENCE_S", 0.1)
    monkeypatch.setattr(baud_search, "_RATES", (115_200, 57_600, 9600))
    noise = uart.heard(speaker(1), 9600, 57_600)

    def speak():
        board.write(speaker(1) if board.is_at(9600) else noise)
        time.sleep(0.02)
        return seen(type="HELLO") or seen(event="text", text=uart.fix(1).split()[0].decode())

    with FarEnd() as board, watching(Connection(serial=board.name)) as seen:
        until(speak)
        assert not board.waiting()
    assert "baud rate is probably wrong" in seen(event="problem")[0]["text"]
    assert seen(event="baud")[0]["baud"] == 9600


@pytest.mark.parametrize("period_s", [None, 0.2])
def test_on_mqtt_it_hears_both_ends_and_never_disturbs_a_bench(tmp_path, monkeypatch, period_s):
    monkeypatch.setattr(watch, "_PATIENCE_S", 60)
    command = Message(Type.COMMAND, 1, sequence=9, body=b"\0\0\0\x3f")
    with Mosquitto(tmp_path) as server, Peer(server.broker, "imu/from-bench") as peer:
        with watching(Connection(mqtt="imu"), server.broker, period_s) as seen:
            peer.publish("imu/to-bench", payload(each.pack() for each in GREETING))
            until(lambda: seen(name="wheel"))
            peer.publish("imu/from-bench", payload([command.pack()]))
            peer.publish("imu", b'{"x": 1}')
            until(lambda: seen(type="COMMAND") and seen(text='{"x": 1}'))
        peer.publish("imu/from-bench", b"end")
        assert [peer.next().payload for _ in range(2)] == [payload([command.pack()]), b"end"]
    assert seen(type="COMMAND", fields={"motor_torque_n_m": 0.5})[0]["from"] == "bench"
    assert bool(period_s) == any("a bench leads" in note["text"] for note in seen(event="note"))
