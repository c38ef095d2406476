import pytest

from flatsat_core.link.board.channel import Channel, Counts
from flatsat_core.link.board.framing import frame
from flatsat_core.link.board.messages import Message, Type
from flatsat_core.link.transports.wire import MAX_HELD_OCTETS, MemoryWire
from tests.flatsat_core.link import uart


def hearing(*messages):
    """Each is a type, a sequence number and a time."""
    theirs, ours = MemoryWire.pair()
    channel = Channel(ours)
    for kind, sequence, time_us in messages:
        theirs.send(frame(Message(kind, sequence=sequence, time_us=time_us).pack()))
    assert len(channel.take()) == channel.counts.received
    return channel.counts


@pytest.mark.parametrize("stream", [True, False])
def test_a_flush_is_one_write(stream):
    one, other = MemoryWire.pair(stream)
    sender = Channel(one)
    assert [sender.put(Type.COMMAND, 5, b"\0x", unit=1), sender.put(Type.SYNC, 5)] == [1, 2]
    assert not other.receive()
    sender.flush()
    (first_s, command), (second_s, sync) = Channel(other).take()
    assert first_s == second_s
    assert (command, sync.type) == (Message(Type.COMMAND, 1, 0, 1, 0, 5, b"\0x"), Type.SYNC)


def test_the_sequence_wraps_past_zero_with_nothing_lost():
    sender, receiver = map(Channel, MemoryWire.pair(stream=False))
    numbers = [sender.put(Type.SYNC, 0) for _ in range(65_537)]
    sender.flush()
    receiver.take()
    assert numbers[-4:] == [65_534, 65_535, 1, 2]
    assert receiver.counts == Counts(received=65_537)


@pytest.mark.parametrize(("before", "after", "lost"), [(7, 10, 2), (65_534, 2, 2), (0, 0, 0)])
def test_a_gap_is_counted(before, after, lost):
    assert hearing((Type.DONE, before, 1), (Type.DONE, after, 2)) == Counts(received=2, lost=lost)


def test_a_repeat_is_dropped_unless_it_is_a_greeting():
    assert hearing(*[(Type.COMMAND, 4, 1)] * 2) == Counts(received=1, repeated=1)
    assert hearing(*[(Type.WHO, 1, 0)] * 2) == Counts(received=2)


@pytest.mark.parametrize("before", [2, 900, 40_000])
@pytest.mark.parametrize("first", [Type.HELLO, Type.UNIT])
def test_a_reboot_loses_nothing_even_if_its_hello_is_missed(before, first):
    assert hearing((Type.REPORT, before, 10**9), (first, 2, 50)) == Counts(received=2)


def test_text_damage_and_another_version_are_told_apart():
    theirs, ours = MemoryWire.pair()
    lines = []
    channel = Channel(ours, lines.append)
    theirs.send(b"boot\r\n" + uart.report(1)[:-3] + b"\0" + frame(b"\2" + bytes(15)))
    assert not channel.take()
    assert (lines, channel.counts) == ([b"boot"], Counts(damaged=2, stray_octets=4))
    assert "version 2" in channel.other_version
    assert not channel.wrong_baud


@pytest.mark.parametrize(("sent", "read"), [(9600, 921_600), (9600, 115_200), (115_200, 9600)])
def test_a_wrong_baud_rate_shows_until_a_message_comes(sent, read):
    theirs, ours = MemoryWire.pair()
    channel = Channel(ours)
    for second in range(4):
        theirs.send(uart.heard(uart.greeting(second), sent, read))
    channel.take()
    assert channel.wrong_baud
    for at, octet in enumerate(uart.report(1) + uart.report(2)):
        theirs.send(bytes([octet]))
        channel.take()
        assert at < len(uart.report(1)) or not channel.wrong_baud


def test_unread_arrivals_are_bounded():
    theirs, ours = MemoryWire.pair()
    for octet in b"abc":
        theirs.send(bytes([octet]) * (MAX_HELD_OCTETS // 2))
    assert [arrival.data[:1] for arrival in ours.receive()] == [b"b", b"c"]
    assert ours.dropped == 1
