import pytest
from hypothesis import given
from hypothesis import strategies as st
from spacepackets.ecss import PusTc

from flatsat_core.link.coding.cltu import encode_cltu
from flatsat_core.link.frames.tc import FrameType, TcFormat, TcFrame
from flatsat_core.link.stack.uplink_splitters import CltuSplitter, TcFrameSplitter, TcPacketSplitter
from flatsat_core.mission.schema.link import Link

PACKETS = [bytes(PusTc(17, 1, apid=1, seq_count=n, app_data=bytes(9 * n)).pack()) for n in range(3)]
FRAMES = [TcFormat().pack(TcFrame(42, 0, FrameType.AD, n, p)) for n, p in enumerate(PACKETS)]
each_kind = pytest.mark.parametrize(
    ("make", "units"),
    [
        (lambda: TcPacketSplitter(1, 2045), PACKETS),
        (lambda: TcFrameSplitter(Link()), FRAMES),
        (lambda: CltuSplitter(Link()), [encode_cltu(frame, True) for frame in FRAMES]),
    ],
    ids=["packets", "frames", "cltus"],
)


@each_kind
def test_a_unit_comes_with_its_last_octet(make, units):
    splitter = make()
    for unit in units:
        assert not any(splitter.feed(bytes([octet])) for octet in unit[:-1])
        assert splitter.feed(unit[-1:]) == [unit]


@each_kind
@given(noise=st.binary(max_size=80), kept=st.integers(0, 20), step=st.integers(1, 50))
def test_it_recovers_after_noise_and_a_unit_cut_short(make, units, noise, kept, step):
    splitter, stream = make(), noise + units[2][:kept] + b"".join(units)
    found = [u for at in range(0, len(stream), step) for u in splitter.feed(stream[at : at + step])]
    found += splitter.finish()
    assert found[-3:] == units
    assert splitter.counts.skipped_bytes + sum(map(len, found)) == len(stream)


def test_a_packet_with_a_wrong_checksum_is_left_to_the_spacecraft():
    wrong = PACKETS[1][:-1] + b"\x00"
    assert TcPacketSplitter(1, 2045).feed(wrong + PACKETS[0]) == [wrong, PACKETS[0]]
