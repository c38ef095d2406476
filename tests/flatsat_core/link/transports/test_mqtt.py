import socket
import sys
import threading
import time
from contextlib import ExitStack, contextmanager

import pytest

from flatsat_core.errors import InputError
from flatsat_core.link.transports.broker import serving
from flatsat_core.link.transports.mqtt import MAX_UNSENT_OCTETS, MqttWire
from flatsat_core.mission.schema.broker import PASSWORD_VARIABLE, Broker
from tests.mosquitto_rig import Authority, Mosquitto, Peer, free_port, until

LOGIN = ("bench", "pa ss-wörd")


@pytest.fixture(scope="module", params=["amqtt", "mosquitto"])
def broker(request, tmp_path_factory):
    if request.param == "amqtt":
        with serving(Broker(port=0)) as embedded:
            yield embedded
    else:
        with Mosquitto(tmp_path_factory.mktemp("broker")) as mosquitto:
            yield mosquitto.broker


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path) as running:
        yield running


@contextmanager
def opened(broker, listen="in", publish="out", **more):
    with MqttWire(broker, listen, publish, **more) as wire:
        until(lambda: not wire.problem, lambda: wire.problem)
        yield wire


def received(wire, count=1):
    data = []
    until(lambda: data.extend(arrival.data for arrival in wire.receive()) or len(data) >= count)
    return data


def problem_of(broker, **more):
    with MqttWire(broker, "in", "out", **more) as wire:
        until(lambda: wire.problem != "not opened yet")
        assert LOGIN[1] not in wire.problem + wire.place
        return wire.problem


def changed(broker, **changes):
    return Broker.model_validate(broker.model_dump() | changes)


def test_payloads_pass_whole_and_in_order_both_ways(broker):
    payloads = [bytes([n]) * (1 + 300 * n) for n in range(40)]
    with opened(broker) as wire, Peer(broker, "out") as peer:
        for payload in payloads:
            wire.send(payload)
        heard = [peer.next() for _ in payloads]
        for payload in payloads[:3]:
            peer.publish("in", payload)
        assert received(wire, 3) == payloads[:3]
    assert [message.payload for message in heard] == payloads
    assert wire.dropped == 0


def test_nothing_that_we_send_is_retained(broker):
    with opened(broker) as wire, Peer(broker, "out") as early:
        wire.send(b"old")
        early.next()
        with Peer(broker, "out") as late:
            wire.send(b"new")
            assert late.next().payload == b"new"


def test_what_was_sent_before_closing_arrives(broker):
    with Peer(broker, "out") as peer:
        with opened(broker) as wire:
            for n in range(50):
                wire.send(bytes([n]))
        assert [peer.next().payload[0] for _ in range(50)] == list(range(50))
    wire.send(b"late")
    wire.close()
    assert (wire.problem, wire.dropped) == ("closed", 1)


def test_a_stored_message_is_dropped_and_a_live_retained_one_is_fresh(broker):
    with Peer(broker, "kept/#") as peer:
        peer.publish("kept/other", b"not ours", retain=True)
        peer.publish("kept/ours", b"stale", retain=True)
        peer.next(), peer.next()
        for _ in range(2):
            with opened(broker, "kept/ours") as wire:
                until(lambda: wire.retained)
                peer.publish("kept/ours", b"fresh", retain=True)
                assert received(wire) == [b"fresh"]
                assert wire.retained == 1


def test_a_filter_hears_its_topics_and_a_listener_sends_nothing(broker):
    with opened(broker, "desk/+/imu", None) as wire, Peer(broker) as peer:
        wire.send(b"nowhere")
        peer.publish("desk/1/gps", b"no")
        peer.publish("desk/1/imu", b"yes")
        assert (received(wire), wire.dropped) == ([b"yes"], 1)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can hasten an acknowledgement")
def test_a_second_answer_is_not_held_for_a_delayed_acknowledgement(broker):
    with opened(broker) as bench, opened(broker, "out", "in") as board:
        spans_s = []
        for _ in range(60):
            bench.send(b"ask")
            received(board)
            board.send(b"first")
            received(bench)
            began_s = time.perf_counter()
            board.send(b"second")
            received(bench)
            spans_s.append(time.perf_counter() - began_s)
    # Held, every one would take most of 40 ms, once a connection's first few have passed.
    assert min(spans_s[30:]) < 0.02


def test_it_returns_after_a_restart_and_sends_nothing_old(mosquitto):
    with opened(mosquitto.broker) as wire:
        mosquitto.stop()
        until(lambda: "refused" in wire.problem)
        wire.send(b"old")
        mosquitto.start()
        with Peer(mosquitto.broker, "out") as peer:
            until(lambda: not wire.problem)
            wire.send(b"new")
            assert peer.next().payload == b"new"
            peer.publish("in", b"again")
            assert received(wire) == [b"again"]
        assert (wire.openings, wire.dropped) == (2, 1)


def test_it_returns_after_a_restart_of_the_embedded_broker():
    with ExitStack() as stack:
        with serving(Broker(port=0)) as first:
            wire = stack.enter_context(opened(first, "loop", "loop"))
        until(lambda: wire.problem)
        with serving(Broker(port=first.port)):
            until(lambda: not wire.problem)
            wire.send(b"again")
            assert received(wire) == [b"again"]


def test_a_frozen_broker_is_noticed_and_what_waited_for_it_is_dropped(mosquitto):
    with opened(mosquitto.broker, "loop", "loop", patience_s=0.8) as wire:
        with mosquitto.frozen():
            for _ in range(200):
                wire.send(bytes(MAX_UNSENT_OCTETS // 8))
            assert wire.dropped > 100
            until(lambda: "not answered" in wire.problem)
            until(lambda: "frozen" in wire.problem)
        until(lambda: not wire.problem)
        wire.send(b"new")
        assert received(wire) == [b"new"]


def test_a_quiet_broker_is_not_taken_for_frozen(broker):
    with opened(broker, patience_s=1.6) as wire:
        time.sleep(2.4)
        assert (wire.problem, wire.openings) == ("", 1)


def test_closing_needs_nothing_of_a_frozen_broker(mosquitto):
    before = set(threading.enumerate())
    with opened(mosquitto.broker) as wire, mosquitto.frozen():
        wire.send(b"last")
        wire.close()
        assert set(threading.enumerate()) <= before


def test_a_closed_port_is_said_to_refuse():
    assert "refused" in problem_of(Broker(host="127.0.0.1", port=free_port()))


def test_an_unknown_host_is_named(monkeypatch):
    def unknown(*_, **__):
        raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")

    monkeypatch.setattr(socket, "getaddrinfo", unknown)
    assert "unknown host 'borker'" in problem_of(Broker(host="borker", port=free_port()))


@pytest.mark.parametrize("kind", ["amqtt", "mosquitto"])
def test_a_password_is_needed_and_a_wrong_one_is_told(kind, tmp_path, monkeypatch):
    monkeypatch.setenv("RIGHT", LOGIN[1])
    monkeypatch.setenv("WRONG", "guess")
    monkeypatch.delenv(PASSWORD_VARIABLE, raising=False)
    with ExitStack() as stack:
        if kind == "amqtt":
            table = Broker(port=0, username=LOGIN[0], password_variable="RIGHT")
            broker = stack.enter_context(serving(table))
        else:
            broker = stack.enter_context(Mosquitto(tmp_path, LOGIN)).broker
        assert problem_of(broker) == ""
        bare = changed(broker, password_file=None, password_variable=None)
        assert "wrong password" in problem_of(changed(bare, password_variable="WRONG"))
        assert "no such user" in problem_of(changed(broker, username="other"))
        assert PASSWORD_VARIABLE in problem_of(bare)
        assert "not authorised: the broker wants" in problem_of(changed(bare, username=None))


def test_tls_carries_payloads_and_its_failures_are_told_apart(tmp_path):
    with Mosquitto(tmp_path, LOGIN, tls=True) as mosquitto:
        broker = mosquitto.broker
        with opened(broker, "loop", "loop") as wire:
            wire.send(bytes(100_000))
            assert received(wire) == [bytes(100_000)]
            assert wire.place == f"mqtts://localhost:{broker.port}/loop"
        assert "not trusted" in problem_of(changed(broker, ca_file=None))
        assert "not trusted" in problem_of(changed(broker, ca_file=Authority(tmp_path, "x").file))
        assert "wrong name" in problem_of(changed(broker, host="127.0.0.1"))
        assert "turn TLS on" in problem_of(changed(broker, tls=False, ca_file=None))


def test_an_expired_certificate_is_told(tmp_path):
    with Mosquitto(tmp_path, tls=True, days=-1) as mosquitto:
        assert "expired" in problem_of(mosquitto.broker)


def test_tls_to_a_plain_port_is_told(broker):
    assert "does not speak TLS" in problem_of(changed(broker, tls=True))


def test_a_client_certificate_is_shown_and_its_lack_is_told(tmp_path):
    with Mosquitto(tmp_path, tls=True, client_certificate=True) as mosquitto:
        broker = mosquitto.broker
        assert problem_of(broker) == ""
        without = changed(broker, cert_file=None, key_file=None)
        assert "want a client certificate" in problem_of(without)
        cert, key = Authority(tmp_path, "x").issue("stranger")
        assert "not trust the client" in problem_of(changed(broker, cert_file=cert, key_file=key))


@pytest.mark.parametrize(
    ("listen", "publish"), [("", None), ("a/#/b", None), ("a+", None), ("a", "a/+"), ("a\0", None)]
)
def test_a_bad_topic_is_bad_input(listen, publish):
    with pytest.raises(InputError, match="MQTT topic"):
        MqttWire(Broker(port=free_port()), listen, publish)
