from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flatsat_core.link.frames.integrity import FrameError
from flatsat_core.link.frames.segments import Reassembler, segment
from flatsat_core.link.frames.tc import FrameType, TcFormat, TcFrame, set_vr
from tests.flatsat_core.link.streams import packet


def test_set_vr_frame():
    raw = TcFormat(fecf=False).pack(TcFrame(0x123, 2, FrameType.BC, 0, set_vr(77)))
    assert raw.hex() == "312308070082004d"


def test_every_truncation_is_refused():
    raw = TcFormat().pack(TcFrame(1, 0, FrameType.AD, 0, bytes(10)))
    for kept in range(len(raw)):
        with pytest.raises(FrameError):
            TcFormat().unpack(raw[:kept])


@given(st.binary(max_size=2), st.integers(0, 30), st.binary(max_size=30), st.booleans())
def test_arbitrary_bytes_are_a_frame_or_a_frame_error(start, length, rest, fecf):
    raw, layout = start + length.to_bytes(2) + rest, TcFormat(fecf)
    with suppress(FrameError):
        assert raw.startswith(layout.pack(layout.unpack(raw)))


def test_short_packets_share_a_frame():
    a, b, c = (packet(10, count) for count in range(3))
    assert segment([a, b, c], 21, map_id=3) == [b"\xc3" + a + b, b"\xc3" + c]


def test_maps_interleave():
    a, b, receiver = packet(30, 1), packet(30, 2), Reassembler()
    mixed = zip(segment([a], 11, 1), segment([b], 11, 2), strict=True)
    assert [p for pair in mixed for data in pair for p in receiver.receive(data)] == [a, b]


@pytest.mark.parametrize("lost", range(3))
def test_a_lost_segment_costs_only_its_packet(lost):
    segments, receiver = segment([packet(30, 1), packet(30, 2)], 11), Reassembler()
    del segments[lost]
    assert [p for data in segments for p in receiver.receive(data)] == [packet(30, 2)]
    assert receiver.counts.dropped


def test_an_oversized_packet_is_dropped():
    receiver = Reassembler(max_packet_length=25)
    assert not any(receiver.receive(data) for data in segment([packet(30)], 11))


@given(st.lists(st.binary(max_size=20)), st.lists(st.integers(7, 90)), st.integers(2, 60))
def test_packets_come_through_after_any_noise(noise, lengths, capacity):
    receiver = Reassembler()
    for data in noise:
        receiver.receive(data)
    packets = [packet(length, count) for count, length in enumerate(lengths)]
    segments = segment(packets, capacity)
    assert all(len(data) <= capacity for data in segments)
    assert [p for data in segments for p in receiver.receive(data)] == packets
