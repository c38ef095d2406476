import ctypes
import ctypes.util
import random

import pytest

from flatsat_core.errors import InputError
from flatsat_core.link.coding.reed_solomon import DEPTHS, ReedSolomon


@pytest.fixture(scope="module")
def libfec():
    if not (name := ctypes.util.find_library("fec")):
        pytest.skip("libfec is not installed (Debian: libfec-dev)")
    return ctypes.CDLL(name)


def damage(block, rng, errors, depth=1, word=0):
    block = bytearray(block)
    for place in rng.sample(range(word, len(block), depth), errors):
        block[place] ^= rng.randrange(1, 256)
    return bytes(block)


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize("symbols", [223, 200, 1])
def test_check_symbols_are_those_of_libfec(libfec, depth, symbols):
    frame = random.Random(symbols).randbytes(symbols * depth)
    checks = ReedSolomon(len(frame), depth).check_symbols(frame)
    for word in range(depth):
        expected = ctypes.create_string_buffer(32)
        libfec.encode_rs_ccsds(frame[word::depth], expected, 223 - symbols)
        assert checks[word::depth] == expected.raw


def test_damaged_codewords_get_the_verdict_of_libfec(libfec):
    rng, code = random.Random(1), ReedSolomon(223, 1)
    for errors in [*range(25), 100, 255] * 10:
        frame = rng.randbytes(223)
        block = damage(frame + code.check_symbols(frame), rng, errors)
        theirs = ctypes.create_string_buffer(block, 255)
        repaired = libfec.decode_rs_ccsds(theirs, None, 0, 0)
        assert code.decode(block) == ((theirs.raw[:223], repaired) if repaired >= 0 else None)


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize("symbols", [223, 60])
def test_sixteen_errors_in_every_codeword_are_repaired_and_seventeen_refused(depth, symbols):
    rng, code = random.Random(depth), ReedSolomon(symbols * depth, depth)
    for _ in range(10):
        frame = rng.randbytes(symbols * depth)
        block = clean = frame + code.check_symbols(frame)
        for word in range(depth):
            block = damage(block, rng, 16, depth, word)
        assert code.decode(block) == (frame, 16 * depth)
        assert code.decode(damage(clean, rng, 17, depth, depth - 1)) is None


def test_an_error_placed_in_the_virtual_fill_is_refused():
    frame = b"\x01" + bytes(222)
    block = frame + ReedSolomon(223, 1).check_symbols(frame)
    assert ReedSolomon(222, 1).decode(block[1:]) is None


@pytest.mark.parametrize(("length", "depth"), [(1115, 6), (1113, 5), (1120, 5), (0, 1)])
def test_impossible_codeblocks_are_refused(length, depth):
    with pytest.raises(InputError, match="depth"):
        ReedSolomon(length, depth)
