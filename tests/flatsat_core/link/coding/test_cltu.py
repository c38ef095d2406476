import random
from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flatsat_core.link.coding import bch
from flatsat_core.link.coding.cltu import START, CltuCounts, CltuReceiver, encode_cltu
from tests.flatsat_core.link.streams import cuts, run

DATA = random.Random(0).randbytes(35)


def flip(data, *places):
    return (int.from_bytes(data) ^ sum(1 << place for place in places)).to_bytes(len(data))


def test_bch_corrects_every_single_error_and_detects_every_double():
    block = DATA[:7] + bytes([bch.parity(DATA[:7])])
    assert all(bch.correct(flip(block, bit)) == block for bit in range(1, 64))
    for pair in combinations(range(1, 64), 2):
        assert bch.syndrome(flip(block, *pair))
        assert bch.correct(flip(block, *pair)) is None


def test_correcting_mode_repairs_a_bit_in_each_block_and_the_start():
    cltu = encode_cltu(DATA)
    receiver = CltuReceiver()
    assert receiver.feed(flip(cltu, *range(70, 8 * len(cltu), 64))) == [DATA]
    assert receiver.counts == CltuCounts(cltus=1, corrected_bits=5)


@pytest.mark.parametrize("errors", [(70,), (70, 80), (70, 80, 90)])
def test_detecting_mode_stops_at_a_damaged_block(errors):
    receiver = CltuReceiver(correcting=False)
    assert receiver.feed(flip(encode_cltu(DATA), *errors)) == [DATA[:28]]
    assert receiver.counts.abandoned == 1


def test_a_cltu_without_end_is_cut_off():
    endless = encode_cltu(bytes(7000), tail=b"")
    assert [len(data) for data in CltuReceiver().feed(endless)] == [1029]


def test_idle_bytes_between_cltus_are_counted():
    stream, receiver = (b"\x55" * 3 + encode_cltu(DATA, True)) * 2, CltuReceiver(True)
    assert run(receiver, stream, range(len(stream))) == [DATA, DATA]
    assert receiver.counts == CltuCounts(cltus=2, skipped_bytes=6)


@pytest.mark.parametrize("correcting", [False, True])
def test_recovers_after_a_cltu_cut_anywhere(correcting):
    for seed in range(20):
        cut_short = encode_cltu(random.Random(seed + 1).randbytes(30))
        for kept in range(len(cut_short)):
            stream = cut_short[:kept] + encode_cltu(DATA)
            # Once in 128, six stray bytes and a start sequence make a flawless codeblock.
            if kept % 8 or not kept or bch.syndrome(stream[kept - 6 : kept + 2]):
                assert run(CltuReceiver(correcting=correcting), stream)[-1] == DATA


@given(st.lists(st.binary(max_size=40) | st.just(START), max_size=8), st.booleans(), cuts)
def test_recovers_after_noise_however_the_stream_is_cut(noise, correcting, places):
    stream = b"".join(noise) + encode_cltu(DATA)
    units = run(CltuReceiver(correcting=correcting), stream, places)
    assert units[-1] == DATA
    assert units == run(CltuReceiver(correcting=correcting), stream)
