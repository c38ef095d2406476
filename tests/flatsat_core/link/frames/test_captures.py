"""Real spacecraft, and other people's libraries, through the coding and frame layers."""

from collections import Counter

import pytest

from flatsat_core.link.coding import bch
from flatsat_core.link.coding.cadu import CaduCodec
from flatsat_core.link.coding.cltu import ALTERNATING_TAIL, CltuReceiver, encode_cltu
from flatsat_core.link.coding.synchroniser import CaduCounts, CaduSynchroniser
from flatsat_core.link.frames.aos import AosFormat
from flatsat_core.link.frames.clcw import Clcw
from flatsat_core.link.frames.extractor import Demultiplexer
from flatsat_core.link.frames.frame_splitter import FrameSplitter
from flatsat_core.link.frames.integrity import fecf_matches
from flatsat_core.link.frames.multiplexer import Multiplexer
from flatsat_core.link.frames.packet_splitter import PacketSplitter
from flatsat_core.link.frames.segments import Reassembler, segment
from flatsat_core.link.frames.tc import FrameType, TcFormat, TcFrame
from flatsat_core.link.frames.tm import TmFormat
from tests.flatsat_core.link.streams import hex_lines, run, vectors

EUCLID = "frames/off_air/euclid_lowrate_frames.u8"
LUCY = "frames/off_air/lucy_frames_eb3frn_20211016_185442.u8"


def extract(layout, frames):
    receiver = Demultiplexer(layout)
    packets = [packet for raw in frames for packet in receiver.receive(raw)[1]]
    return packets, {key: channel.counts.frames for key, channel in receiver.channels.items()}


def cadu_frames(stream, codec):
    receiver = CaduSynchroniser(codec)
    frames = run(receiver, stream)
    assert receiver.counts == CaduCounts(frames=len(stream) // 1024)
    assert b"".join(map(codec.encode, frames)) == stream
    return frames


def test_suomi_npp(reference):
    stream = (reference / "frames/snpp/snpp_7cadus_2vcids.dat").read_bytes()
    _, channels = extract(AosFormat(892, fecf=False), cadu_frames(stream, CaduCodec(892, 4)))
    assert [spacecraft for spacecraft, _ in channels] == [157, 157]
    assert sum(channels.values()) == 7


def test_euclid(reference):
    layout = TmFormat(1113, fecf=False)
    frames = run(FrameSplitter(layout), (reference / EUCLID).read_bytes())
    packets, channels = extract(layout, frames)
    assert channels == {(680, 0): 810, (680, 4): 19, (680, 7): 500}
    assert (len(packets), sum(map(len, packets))) == (2041, 912_687)
    assert all(layout.pack(layout.unpack(raw)) == raw for raw in frames)
    assert Clcw.unpack(layout.unpack(frames[0]).ocf) == Clcw(1, 0xFD, farm_b_count=3)
    assert run(PacketSplitter(), b"".join(packets)) == packets


def test_lucy(reference):
    layout = AosFormat(1113, fecf=False)
    packets, channels = extract(layout, run(FrameSplitter(layout), (reference / LUCY).read_bytes()))
    assert channels == {(49, 0): 225, (49, 63): 640}
    # The first frame's packet is longer than it, and the frame that follows was not received.
    assert packets[0].startswith(bytes.fromhex("0805dcfa00ca"))
    assert run(PacketSplitter(), b"".join(packets)) == packets


def test_real_frames_are_found_again_after_one_is_cut_short(reference):
    for name, layout in ((EUCLID, TmFormat(1113, False)), (LUCY, AosFormat(1113, False))):
        stream = (reference / name).read_bytes()
        frames = [stream[at : at + 1113] for at in range(0, len(stream), 1113)]
        damaged = b"".join(f[: 20 + n] if n % 10 == 9 else f for n, f in enumerate(frames[:805]))
        expected = [f for n, f in enumerate(frames[:805]) if n % 10 != 9]
        assert run(FrameSplitter(layout), damaged[500:]) == expected[1:]


def test_real_packets_are_found_again_after_one_is_cut_short(reference):
    layout = TmFormat(1113, fecf=False)
    packets, _ = extract(layout, run(FrameSplitter(layout), (reference / EUCLID).read_bytes()))
    damaged = b"".join(p[: len(p) // 2] if n % 50 == 49 else p for n, p in enumerate(packets))
    assert run(PacketSplitter(), damaged) == [p for n, p in enumerate(packets) if n % 50 != 49]


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("jpss/J01_G011_LZ_2021-04-09T00-00-00Z_V01.DAT1", 7200),
        ("idex/sciData_2023_052_14_45_05", 78),
    ],
)
def test_real_packet_files_whole_and_with_lengths_overwritten(reference, name, count):
    packets = run(PacketSplitter(), (reference / "packets" / name).read_bytes())
    assert len(packets) == count
    damaged = (p[:4] + b"\x7f\xff" + p[6:] if n % 25 == 9 else p for n, p in enumerate(packets))
    expected = [p for n, p in enumerate(packets) if n % 25 != 9]
    assert run(PacketSplitter(), b"".join(damaged)) == expected


def test_spacepylibrary_uplink(reference):
    vector, layout = vectors(reference), TcFormat(max_length=256)
    segments = segment([vector("TC_PACKET_01")], layout.capacity, map_id=2)
    assert segments == [vector("TC_SEGMENT_01"), vector("TC_SEGMENT_02")]
    frames = [layout.pack(TcFrame(758, 0, FrameType.BD, 0, data)) for data in segments]
    assert frames == [vector("TC_FRAME_01"), vector("TC_FRAME_02")]
    cltus = [encode_cltu(frame, tail=ALTERNATING_TAIL) for frame in frames]
    assert cltus == [vector("CLTU_01"), vector("CLTU_02")]
    for block in (vector("BCH_BLOCK_01"), vector("BCH_BLOCK_02")):
        assert bch.parity(block[:7]) == block[7]
    reassembler = Reassembler()
    units = CltuReceiver().feed(b"".join(cltus))
    packets = [reassembler.receive(layout.unpack(unit).data) for unit in units]
    assert packets == [[], [vector("TC_PACKET_01")]]


def test_spacepylibrary_downlink(reference):
    raw, layout = vectors(reference)("TM_FRAME_01"), TmFormat(1115)
    frame, (packet,) = Demultiplexer(layout).receive(raw)
    assert (frame.spacecraft, frame.channel, frame.first_header) == (758, 0, 0)
    assert fecf_matches(packet)
    assert layout.pack(frame) == raw
    sender = Multiplexer(layout, 758)
    sender.push(0, packet)
    # Their idle packet ends in a checksum, where ours has only fill.
    assert sender.next_frame(frame.ocf)[:-8] == raw[:-8]


def test_dariol83_randomised_cltus(reference):
    cltus, layout, types = hex_lines(reference, "tc_2"), TcFormat(), []
    for cltu, unit in zip(cltus, CltuReceiver(True).feed(b"".join(cltus)), strict=True):
        frame = layout.unpack(unit)
        assert encode_cltu(layout.pack(frame), randomised=True) == cltu
        types.append(frame.type)
    assert types == [FrameType.BC, FrameType.AD, FrameType.BD]


def test_dariol83_tc_frames(reference):
    layout, reassembler = TcFormat(fecf=False), Reassembler()
    for count, raw in enumerate(hex_lines(reference, "tc_plain_1")):
        frame = layout.unpack(raw)
        assert frame[:4] == (123, 0, FrameType.AD, count)
        assert layout.pack(frame) == raw
        assert list(map(len, reassembler.receive(frame.data))) == [406, 206, 106]


def test_dariol83_tm_packets_longer_than_a_frame(reference):
    frames, layout = hex_lines(reference, "tm_large_packets"), TmFormat(1115, fecf=False)
    packets, channels = extract(layout, frames)
    assert channels == {(123, 0): 60}
    assert list(map(len, packets)) == [14006] * 4 + [690]


def test_dariol83_aos_cadus(reference):
    stream = b"".join(hex_lines(reference, "aos_1"))
    frames = cadu_frames(stream, CaduCodec(892, 4, randomised=False))
    packets, channels = extract(AosFormat(892, fecf=False, ocf=True), frames)
    assert channels == {(123, 0): 11, (123, 1): 6, (123, 63): 13}
    assert Counter(map(len, packets)) == {406: 11 * 880 // 406 + 6 * 880 // 406}
