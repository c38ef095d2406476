import re

import numpy as np
import pytest

from flatsat_core.link.board.messages import Message
from flatsat_core.link.transports.pseudo_terminal import PtyWire
from tests.hil.firmware.firmware_rig import (
    STRICT,
    assert_passes_the_check,
    framed,
    messages,
    need,
    run,
    running,
)
from tests.hil.firmware.scripted import LONGEST_BODY

COMPILERS = {
    "gcc": ["-fno-stack-protector", "-fno-pic", "-U_FORTIFY_SOURCE"],
    "arm-none-eabi-gcc": ["-mcpu=cortex-m0", "-mthumb", "-mbig-endian", "-Wcast-align"],
    "avr-gcc": ["-mmcu=atmega328p"],
}


def test_frames_are_those_of_cobs_and_zlib(c_program):
    for message in messages():
        assert b"".join(c_program.ask(b"F", message)) == framed(message)
    assert c_program.ask(b"D", b"boot\r\n".join(map(framed, messages()))) == list(messages())


def test_a_damaged_cut_or_overlong_frame_costs_no_other(c_program):
    good = framed(b"good")
    whole = framed(bytes(range(40)))
    bad = [framed(b"\7" * 1001), *(whole[:size] for size in range(len(whole) - 1))]
    for bit in range(8, 8 * (len(whole) - 1)):
        bad.append((int.from_bytes(whole) ^ 1 << bit).to_bytes(len(whole)))
    assert c_program.ask(b"D", good.join(bad) + good) == [b"good"] * len(bad)


def test_floats_widen_and_narrow_as_the_processor_does_it(c_program):
    generator = np.random.default_rng(2)
    bits = generator.integers(0, 2**32, 5000, np.uint32)
    edges = np.array([0.0, -0.0, np.inf, -np.inf, np.nan, 1e-45, 3.4028235e38], "<f4")
    singles = np.concatenate([bits.view("<f4"), (bits >> 9).view("<f4"), edges])
    with np.errstate(all="ignore"):
        wide = singles.astype("<f8")
        ties = (wide + np.nextafter(singles, np.float32(np.inf))) / 2
        beside_ties = [np.nextafter(ties, way) for way in (np.inf, -np.inf)]
        beyond = [1e300, -1e-300, 5e-324, 2.0**128 - 2.0**103]
        doubles = np.concatenate([wide, wide * 1.37, ties, *beside_ties, beyond])
        narrow = doubles.astype("<f4")
    for letter, given, expected in ((b"W", singles, wide), (b"N", doubles, narrow)):
        got = np.frombuffer(b"".join(c_program.ask(letter, given.tobytes())), expected.dtype)
        numbers = ~np.isnan(expected)
        assert got[numbers].tobytes() == expected[numbers].tobytes()
        assert np.isnan(got[~numbers]).all()


def test_a_long_log_is_cut_between_characters(c_program):
    c_program.boot(stream=False)
    (payload,) = c_program.ask(b"L", ("x" + "µ" * 2000).encode())
    assert Message.unpack(payload[2:]).body.decode() == "x" + "µ" * (LONGEST_BODY // 2 - 1)


def test_it_refuses_buffers_too_small_for_its_units(c_program):
    assert c_program.boot(stream=True, longest_body=1451) == []
    assert c_program.boot(stream=True, longest_body=1452) != []


@pytest.mark.parametrize("compiler", COMPILERS)
def test_it_compiles_cleanly_and_needs_no_heap_io_or_globals(c_project, compiler, tmp_path):
    sources = sorted(c_project.glob("flatsat/*.c"))
    run(compiler, "-std=c99", "-Os", *STRICT, *COMPILERS[compiler], "-c", *sources, cwd=tmp_path)
    listing = run(compiler.replace("gcc", "nm"), *tmp_path.glob("*.o"))
    needed = set(re.findall(r" U (?!flatsat_|__)(\w+)", listing))
    assert "T flatsat_init" in listing
    assert needed <= {"memcpy", "memset", "strlen"}
    assert not re.findall(r" [bBdDC] \w+", listing)


def test_it_links_into_c_plus_plus(c_project, tmp_path):
    need("g++")
    library, source = c_project / "flatsat", tmp_path / "user.cpp"
    source.write_text(
        '#include "flatsat_board.h"\n'
        "int main() { flatsat_board b; flatsat_config c = {}; return flatsat_init(&b, &c); }\n"
    )
    run("gcc", "-c", *library.glob("*.c"), cwd=tmp_path)
    run("g++", "-std=c++11", *STRICT, "-I", library, source, *tmp_path.glob("*.o"), cwd=tmp_path)
    run(tmp_path / "a.out")


@pytest.mark.slow
def test_the_example_passes_the_protocol_check(c_project):
    need("cc")
    assert "warning" not in run("make", "-C", c_project)
    with PtyWire() as wire, running(c_project / "build/board", wire.peer_port):
        assert assert_passes_the_check(wire).board == "flatsat C example"
