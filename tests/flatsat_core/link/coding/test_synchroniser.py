import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flatsat_core.link.coding.cadu import MARKER, CaduCodec
from flatsat_core.link.coding.synchroniser import CaduCounts, CaduSynchroniser
from tests.flatsat_core.link.streams import cuts, run

FRAMES = [random.Random(n).randbytes(120) for n in range(5)]


@pytest.fixture(scope="module")
def codec():
    return CaduCodec(120, rs_depth=2)


def bits(data):
    return "".join(f"{byte:08b}" for byte in data)


def from_bits(text):
    text += "0" * (-len(text) % 8)
    return int(text, 2).to_bytes(len(text) // 8)


@pytest.mark.parametrize("depth", [0, 2])
@pytest.mark.parametrize("randomised", [False, True])
def test_a_clean_stream_fed_byte_by_byte(depth, randomised):
    codec = CaduCodec(120, depth, randomised)
    stream, receiver = b"".join(map(codec.encode, FRAMES)), CaduSynchroniser(codec)
    assert run(receiver, stream, range(len(stream))) == FRAMES
    assert receiver.counts == CaduCounts(frames=5)


@pytest.mark.parametrize("offset", range(9))
@pytest.mark.parametrize("polarity", ["01", "10"])
def test_any_bit_offset_and_polarity(codec, offset, polarity):
    text = "0" * offset + bits(b"".join(map(codec.encode, FRAMES)))
    stream = from_bits(text.translate(str.maketrans("01", polarity)))
    assert run(CaduSynchroniser(codec), stream, range(len(stream))) == FRAMES


@pytest.mark.parametrize("slip", [-9, -1, 1, 5])
def test_a_bit_slip_costs_only_its_own_frame(codec, slip):
    text = bits(b"".join(map(codec.encode, FRAMES)))
    at = 8 * (codec.length + 40)
    receiver = CaduSynchroniser(codec)
    assert run(receiver, from_bits(text[: at + slip] + text[at:])) == FRAMES[:1] + FRAMES[2:]
    assert (receiver.counts.rejected, receiver.counts.lock_losses) == (1, 1)


@pytest.mark.parametrize(("error", "survives"), [(0b0111, True), (0b1111, False)])
def test_in_lock_a_marker_may_have_three_wrong_bits(codec, error, survives):
    stream = bytearray(b"".join(map(codec.encode, FRAMES)))
    stream[codec.length + 1] ^= error
    assert (FRAMES[1] in run(CaduSynchroniser(codec), bytes(stream))) == survives


def test_counts(codec):
    first, second, third, *_ = map(codec.encode, FRAMES)
    repairable = first[:10] + bytes(byte ^ 1 for byte in first[10:13]) + first[13:]
    ruined = second[:10] + bytes(100) + second[110:]
    receiver = CaduSynchroniser(codec)
    assert run(receiver, bytes(9) + repairable + ruined + third + first[:50]) == FRAMES[:3:2]
    assert receiver.counts == CaduCounts(2, 1, 3, 1, 0, 8 * (9 + codec.length + 50))


@given(st.lists(st.binary(max_size=300) | st.just(MARKER), max_size=5), st.integers(0, 150), cuts)
def test_recovers_after_noise_and_truncation_however_the_stream_is_cut(codec, noise, kept, places):
    cadus = list(map(codec.encode, FRAMES))
    stream = cadus[0] + cadus[1][:kept] + b"".join(noise) + b"".join(cadus[2:])
    whole, cut = CaduSynchroniser(codec), CaduSynchroniser(codec)
    frames = run(whole, stream)
    assert (frames[0], frames[-3:]) == (FRAMES[0], FRAMES[2:])
    assert run(cut, stream, places) == frames
    assert cut.counts == whole.counts
