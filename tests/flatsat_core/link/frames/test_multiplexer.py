"""The multiplexer and the extractor, face to face."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flatsat_core.link.frames.downlink import ONLY_IDLE_DATA, DownlinkFrame
from flatsat_core.link.frames.extractor import Demultiplexer
from flatsat_core.link.frames.multiplexer import Multiplexer
from flatsat_core.link.frames.tm import TmFormat
from tests.flatsat_core.link.streams import packet

LAYOUT = TmFormat(48)  # 40 bytes of data


def frames_of(packets):
    sender = Multiplexer(LAYOUT, 9)
    assert all(sender.push(0, each) for each in packets)
    return list(iter(sender.next_frame, None))


def receive(frames, receiver=None):
    receiver = receiver or Demultiplexer(LAYOUT)
    return [each for raw in frames for each in receiver.receive(raw)[1]], receiver.totals()


@given(
    st.lists(st.tuples(st.integers(0, 1), st.integers(7, 130), st.booleans())), st.integers(9, 60)
)
def test_packets_arrive_whenever_frames_are_flushed(traffic, length):
    layout = TmFormat(length)
    sender, frames = Multiplexer(layout, 9, (0, 1)), []
    sent = [packet(size, count, channel) for count, (channel, size, _) in enumerate(traffic)]
    for each, (channel, _, flush) in zip(sent, traffic, strict=True):
        sender.push(channel, each)
        frames.append(sender.next_frame(flush=flush) or sender.idle_frame())
    packets, counts = receive([*frames, *iter(sender.next_frame, None)], Demultiplexer(layout))
    assert sorted(packets, key=lambda p: p[1]) == sorted(sent, key=lambda p: p[1])
    assert (counts.gaps, counts.dropped_packets) == (0, 0)


def test_priority_counts_and_idle_frames():
    sender = Multiplexer(LAYOUT, 9, channels=(3, 1))
    sender.push(1, packet(80))
    sender.push(3, packet(40))
    frames = [LAYOUT.unpack(sender.next_frame() or sender.idle_frame()) for _ in range(4)]
    assert [(f.channel, f.master_count, f.channel_count, f.first_header) for f in frames] == [
        (3, 0, 0, 0),
        (1, 1, 0, 0),
        (1, 2, 1, 0x7FF),
        (7, 3, 0, ONLY_IDLE_DATA),
    ]


def test_a_full_queue_refuses_the_newest():
    sender = Multiplexer(LAYOUT, 9, queue_bytes=50)
    assert [sender.push(0, packet(20, n)) for n in range(3)] == [True, True, False]
    assert sender.queues[0].refused == 1
    with pytest.raises(ValueError, match="not one space packet"):
        sender.push(0, packet(20)[:-1])


def test_a_gap_costs_only_the_packets_that_touch_it():
    packets = [packet(30, count) for count in range(400)]
    frames = frames_of(packets)
    received, counts = receive(frames[:255] + frames[257:])
    assert received == packets[:340] + packets[343:]
    assert (counts.gaps, counts.lost_frames) == (1, 2)


def test_a_gap_that_the_counter_cannot_show_splices_no_packet():
    packets = [packet(33, count) for count in range(400)]
    frames = frames_of(packets)
    received, counts = receive(frames[:2] + frames[258:])
    assert set(received) < set(packets)
    assert (counts.gaps, counts.dropped_packets) == (0, 1)


def test_repeated_frames_are_delivered_once():
    packets = [packet(30, count) for count in range(4)]
    received, counts = receive([raw for raw in frames_of(packets) for _ in range(2)])
    assert (received, counts.repeated_frames) == (packets, 3)


def test_foreign_and_damaged_frames_are_counted():
    (raw,), receiver = frames_of([packet(20)]), Demultiplexer(LAYOUT, spacecraft=10)
    assert receive([raw, raw[:-1], bytes(48)], receiver)[0] == []
    assert (receiver.counts.foreign, receiver.counts.rejected) == (1, 2)


@given(
    st.lists(st.tuples(st.integers(0, 45) | st.just(0x7FF), st.binary(min_size=40, max_size=40)))
)
def test_recovers_at_the_next_good_frame(noise):
    frames = [
        LAYOUT.pack(DownlinkFrame(9, 0, (n - len(noise)) % 256, pointer, data))
        for n, (pointer, data) in enumerate(noise)
    ]
    packets = [packet(30, count) for count in range(3)]
    assert receive(frames + frames_of(packets))[0][-3:] == packets
