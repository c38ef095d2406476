import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flatsat_core.link.frames.aos import AosFormat
from flatsat_core.link.frames.frame_splitter import FrameSplitter
from flatsat_core.link.frames.multiplexer import Multiplexer
from flatsat_core.link.frames.packet_splitter import PacketSplitter
from flatsat_core.link.frames.splitter import SplitCounts
from flatsat_core.link.frames.tm import TmFormat
from tests.flatsat_core.link.streams import cuts, packet, run

PACKETS = [packet(20 + 7 * (n % 5), n // 3, 100 + n % 3) for n in range(30)]


def frames(layout):
    sender = Multiplexer(layout, 421)
    for each in PACKETS:
        sender.push(0, each)
    return list(iter(sender.next_frame, None))


@pytest.mark.parametrize(
    "packets",
    [
        PACKETS,
        PACKETS[:1],
        PACKETS[:1] * 9,
        [packet(7, 0, apid) for apid in range(50)],
        [packet(65542, count) for count in (16383, 0, 500)],
    ],
    ids=["mixed", "one", "constant count", "no source twice", "longest"],
)
def test_clean_packets_all_come_through(packets):
    splitter = PacketSplitter()
    assert run(splitter, b"".join(packets), range(500)) == packets
    assert splitter.counts == SplitCounts(len(packets))


@pytest.mark.parametrize("length", [0, 3, 60, 4000, 65535])
def test_a_wrong_length_swallows_no_other_packet(length):
    wrong = PACKETS[10][:4] + length.to_bytes(2) + PACKETS[10][6:]
    found = run(PacketSplitter(), b"".join([*PACKETS[:10], wrong, *PACKETS[11:]]))
    assert (found[:10], found[-19:]) == (PACKETS[:10], PACKETS[11:])


@pytest.mark.parametrize("fill", [bytes(700), b"\xff" * 700, random.Random(0).randbytes(700)])
@pytest.mark.parametrize("at", [0, 1, 12, 30])
def test_fill_between_packets_is_skipped_and_counted(fill, at):
    splitter = PacketSplitter()
    assert run(splitter, b"".join([*PACKETS[:at], fill, *PACKETS[at:]])) == PACKETS
    assert splitter.counts == SplitCounts(30, 1, 700)


@given(st.binary(max_size=200), st.integers(0, 19), cuts)
def test_packets_recover_after_truncation_and_noise(noise, kept, places):
    stream = b"".join([*PACKETS[:10], PACKETS[10][:kept], noise, *PACKETS[11:]])
    found = run(PacketSplitter(), stream, places)
    assert (found[:10], found[-19:]) == (PACKETS[:10], PACKETS[11:])
    assert found == run(PacketSplitter(), stream)


@given(st.binary(max_size=200), st.integers(0, 63), st.booleans(), cuts)
def test_frames_recover_after_truncation_and_noise(noise, kept, fecf, places):
    layout = TmFormat(64, fecf)
    good = frames(layout)
    stream = b"".join([*good[:4], good[4][:kept], noise, *good[5:]])
    found = run(FrameSplitter(layout), stream, places)
    assert (found[:4], found[5 - len(good) :]) == (good[:4], good[5:])
    assert found == run(FrameSplitter(layout), stream)


@pytest.mark.parametrize("fecf", [False, True])
@pytest.mark.parametrize("count", [1, 2, 9])
def test_a_file_that_ends_in_mid_frame(fecf, count):
    good, splitter = frames(TmFormat(64, fecf))[:count], FrameSplitter(TmFormat(64, fecf))
    assert run(splitter, b"".join(good) + good[0][:3]) == good
    assert splitter.counts == SplitCounts(count, 1, 3)


@given(st.binary(max_size=600), cuts)
def test_every_byte_of_noise_is_accounted_for(noise, places):
    layouts = (TmFormat(20), TmFormat(20, False), AosFormat(20, False))
    for splitter in (PacketSplitter(), *map(FrameSplitter, layouts)):
        units = run(splitter, noise, places)
        assert sum(map(len, units)) + splitter.counts.skipped_bytes == len(noise)


@pytest.mark.parametrize("symbols", [range(256), b"\0\0\0\1\2\x08\xc0\xff"], ids=["any", "small"])
@pytest.mark.parametrize("flags", [[0], range(4)], ids=["zero", "mixed"])
def test_segments_of_many_sources_all_come_through(symbols, flags):
    chance, packets = random.Random(0), []
    for _ in range(150):
        body = bytes(chance.choices(symbols, k=chance.randint(1, 200)))
        words = chance.randint(1, 500), chance.choice(flags) << 14, len(body) - 1
        packets.append(b"".join(word.to_bytes(2) for word in words) + body)
    assert run(PacketSplitter(), b"".join(packets)) == packets


@pytest.mark.parametrize("stride", [0, 4])
def test_a_steady_stride_of_the_count_needs_no_more_look_ahead_than_one_header(stride):
    packets = [packet(30, n * stride) for n in range(9)]
    assert PacketSplitter().feed(b"".join(packets)) == packets[:-1]


@pytest.mark.parametrize("spacecraft", [1, 2, 3])
def test_frames_without_checksum_whose_counts_stand_still_or_spacecraft_take_turns(spacecraft):
    headers = (bytes([0, (1 + n % spacecraft) << 4, 0, 0, 0x18, 0]) for n in range(12))
    good = [header + packet(58, n) for n, header in enumerate(headers)]
    assert run(FrameSplitter(TmFormat(64, fecf=False)), b"".join(good)) == good


@pytest.mark.parametrize("fecf", [False, True])
def test_zeros_between_frames_are_not_searched_a_byte_at_a_time(fecf, monkeypatch):
    good, splitter = frames(TmFormat(64, fecf)), FrameSplitter(TmFormat(64, fecf))
    judge, places = splitter._judge, []
    monkeypatch.setattr(splitter, "_judge", lambda at: places.append(at) or judge(at))
    assert run(splitter, b"".join([*good[:4], bytes(6400), *good[4:]])) == good
    assert (splitter.counts, splitter.rejected) == (SplitCounts(len(good), 1, 6400), 100 * fecf)
    assert len(places) < 200
