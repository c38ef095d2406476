import gzip
import io
import random
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from spacepackets.ecss.tm import PusTm

import flatsat
from flatsat_core.errors import InputError
from flatsat_core.link.coding.cadu import CaduCodec
from flatsat_core.link.coding.cltu import encode_cltu
from flatsat_core.link.frames.integrity import with_fecf
from flatsat_core.link.frames.tc import FrameType, TcFormat, TcFrame
from ground.decoding.counts import Counts
from ground.decoding.hex_text import from_hex
from tests.flatsat_core.link.streams import cuts, packet, pieces
from tests.ground.decoding.captures import Pipe, read, some_packets, space_packet, tm_frames

PACKETS = some_packets(40)


def tc_frames(fecf=True):
    frames = (TcFrame(77, 1, FrameType.AD, n, b"\xc0" + p) for n, p in enumerate(PACKETS))
    return list(map(TcFormat(fecf).pack, frames))


def aos_frames(zone=3):
    frames = tm_frames(PACKETS, fecf=False)
    heads = (b"\x53\x41" + n.to_bytes(3) + bytes(1) + b"\xee" * zone for n in range(len(frames)))
    return [with_fecf(h + bytes([f[4] & 7]) + f[5:]) for h, f in zip(heads, frames, strict=True)]


CAPTURES = {
    "packets": ({}, PACKETS),
    "wrapped": ({"prefix": 4, "suffix": 2}, [b"\0\1\2\3" + p + b"\4\5" for p in PACKETS]),
    "hex": ({}, [p.hex().encode() + b"\r\n" for p in PACKETS]),
    "tm": ({"frames": "tm", "frame_length": 223}, tm_frames(PACKETS)),
    "aos": ({"frames": "aos", "frame_length": 230, "insert_zone": 3}, aos_frames()),
    "cadu": (
        {"frames": "cadu", "frame_length": 223},
        list(map(CaduCodec(223).encode, tm_frames(PACKETS))),
    ),
    "tc": ({"frames": "tc"}, tc_frames()),
    "bare tc": ({"frames": "tc", "fecf": False}, tc_frames(False)),
    "cltu": ({"frames": "cltu"}, [encode_cltu(frame, True) for frame in tc_frames()]),
}
kinds = st.sampled_from(sorted(CAPTURES))


def data_of(source, **options):
    return [each.data for each in read(source, **options)[0]]


@given(kinds, cuts)
def test_a_stream_gives_its_packets_however_it_is_cut(kind, places):
    options, units = CAPTURES[kind]
    packets, decoder = read(Pipe(b"".join(units), places), **options)
    assert ([each.data for each in packets], decoder.warnings) == (PACKETS, [])


@given(kinds, st.integers(8, 20), st.integers(0, 200), st.binary(max_size=60), cuts)
def test_packets_resume_after_any_damage(kind, index, keep, junk, places):
    options, units = CAPTURES[kind]
    stream = b"".join([*units[:index], units[index][:keep], junk, *units[index + 1 :]])
    found = data_of(Pipe(stream, places), **options)
    assert (found[:5], found[-10:]) == (PACKETS[:5], PACKETS[-10:])


@given(kinds, st.binary(max_size=3000), st.integers(0, 2000), cuts)
def test_any_bytes_give_packets_or_our_own_error(kind, junk, keep, places):
    options, units = CAPTURES[kind]
    with suppress(InputError):
        for data in data_of(Pipe(b"".join(units)[:keep] + junk, places), **options):
            assert int.from_bytes(data[4:6]) + 7 == len(data)


def test_packets_of_one_length_are_not_taken_for_frames_wherever_the_file_starts():
    bodies = (b"\x02\x10" + n.to_bytes(2) + bytes(range(36)) for n in range(60))
    stream = b"".join(space_packet(body, count=n) for n, body in enumerate(bodies))
    for start in range(46):
        assert b"".join(data_of(stream[start:])).endswith(stream[46:])


@pytest.mark.parametrize(
    ("kind", "options", "advice"),
    [
        ("tm", {}, "--frames tm --frame-length 223"),
        ("tm", {"frames": "tm"}, "--frames tm --frame-length 223"),
        ("tm", {"frames": "tm", "frame_length": 223, "fecf": False}, "--frame-length 223"),
        ("aos", {"frames": "aos", "frame_length": 230}, "--frame-length 230 --insert-zone 3"),
        ("cadu", {"frames": "cadu", "frame_length": 191, "rs_depth": 1}, "--frame-length 223"),
        ("cltu", {"frames": "cltu", "randomised": False}, "--frames cltu"),
    ],
)
def test_wrong_settings_are_named(kind, options, advice):
    with pytest.raises(InputError, match=f"it looks like .*{advice} [(]or use|{advice}$"):
        read(b"".join(CAPTURES[kind][1]), **options)


def test_force_reads_on():
    assert data_of(
        b"".join(CAPTURES["tm"][1]), frames="tm", frame_length=223, fecf=False, force=True
    )


@pytest.mark.parametrize("every", [4, 700])
def test_a_noisy_start_is_not_taken_for_wrong_settings(every):
    packets = [packet(40, n) for n in range(5000)]
    frames = tm_frames(packets)
    for n in range(700):
        if (n + 1) % every:
            frames[n] = frames[n][:-1] + bytes([frames[n][-1] ^ 1])
    found, decoder = read(b"".join(frames), frames="tm", frame_length=223)
    assert [each.data for each in found[-1000:]] == packets[-1000:]
    assert decoder.counts.rejected_frames == 700 - 700 // every


def test_a_forgotten_prefix_is_named():
    with pytest.raises(InputError, match=r"it looks like --prefix 12 "):
        read(b"".join(random.Random(p).randbytes(12) + p for p in PACKETS))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"\xff" * 5000, "nothing in it reads as packets"),
        (b"<SpaceSystem>" * 9, "is text, but not hex"),
        (gzip.compress(bytes(99)), "is a gzip file"),
    ],
    ids=["noise", "text", "gzip"],
)
def test_what_is_not_a_capture_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        read(data)


def test_an_empty_capture_has_no_packets():
    assert data_of(b"") == []


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_hex_as_people_save_it(encoding):
    lines = [", ".join(f"0x{byte:02X}" for byte in each) + "  # a packet" for each in PACKETS]
    packets, decoder = read("\r\n".join(["Pass 12", "", *lines]).encode(encoding))
    assert ([each.data for each in packets], decoder.counts.bad_hex_lines) == (PACKETS, 1)


def test_hex_on_one_long_line():
    places = (7, 1_100_001)
    data = random.Random(0).randbytes(600_000)
    assert b"".join(from_hex(pieces(data.hex().encode(), places), "utf-8", Counts())) == data


def test_pus_c_by_another_library_with_its_time_and_a_wrong_checksum():
    stamp = bytes.fromhex("0001518080")  # a day and half a second
    sent = [bytes(PusTm(17, 2, stamp, source_data=b"data", seq_count=n).pack()) for n in range(3)]
    sent[2] = sent[2][:-3] + b"!" + sent[2][-2:]
    packets, _ = read(b"".join(sent), time="cuc4.1", epoch="1970-01-01")
    assert {(p.pus, p.service, p.subtype, p.time) for p in packets} == {
        ("C", 17, 2, "1970-01-02T00:00:00.500000Z")
    }
    assert [each.problem for each in packets] == [None, None, "checksum"]


def test_pus_without_a_checksum_has_to_be_told():
    data = space_packet(b"\x10\x03\x19\0", secondary_header=True)
    assert [read(data, pus=pus)[0][0].service for pus in ("auto", "a", "c")] == [None, 3, None]


def test_sequence_gaps_wrap_and_are_told_from_replays():
    _, decoder = read(b"".join(packet(30, n) for n in (16382, 16383, 0, 1, 5, 6, 2, 3)))
    counts = decoder.counts.apids[100]
    assert (counts.gaps, counts.missing, counts.out_of_order) == (1, 3, 1)


def test_packets_of_the_greatest_length_are_not_taken_for_frames():
    chance = random.Random(0)
    bodies = (bytes(chance.choices(b"\0\0\0\1\2\x08\xc0\xff", k=65536)) for _ in range(3))
    sent = [space_packet(body, count=n) for n, body in enumerate(bodies)]
    packets, decoder = read(b"".join(sent))
    assert ([each.data for each in packets], decoder.warnings) == (sent, [])


def test_zeros_that_fill_a_frame_are_not_packets():
    frames = [frame[:36] + bytes(187) for frame in tm_frames([packet(30, 0)], fecf=False)]
    packets, decoder = read(b"".join(frames), frames="tm", frame_length=223, fecf=False)
    assert [each.data for each in packets] == [packet(30, 0)]
    assert [each.packets for each in decoder.counts.channels.values()] == [1]


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, 9])
def test_cadus_that_are_all_beyond_repair_are_counted_and_the_options_not_blamed(count):
    cadus = map(CaduCodec(223, 1).encode, tm_frames(PACKETS)[:count])
    stream = b"".join(c[:-17] + bytes(byte ^ 1 for byte in c[-17:]) for c in cadus)
    packets, decoder = read(stream, frames="cadu", frame_length=223, rs_depth=1)
    assert (packets, decoder.counts.rejected_frames) == ([], count)
    assert "most of it does not read" in decoder.warnings[-1]


def test_a_second_loop_goes_on_where_the_first_stopped():
    with flatsat.decode(io.BytesIO(b"".join(PACKETS))) as capture:
        first = next(iter(capture))
        assert [each.data for each in (first, *capture)] == PACKETS
        assert list(capture) == []


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (b"\0\1", {}, "io.BytesIO"),
        (io.StringIO("0001"), {}, "binary stream"),
        (io.BytesIO(), {"apids": "11"}, "apids: must be a list of numbers"),
        (io.BytesIO(), {"apids": 11}, "apids: must be a list of numbers"),
        (io.BytesIO(), {"parameters": "bus*"}, "parameters: must be a list of names"),
    ],
)
def test_arguments_of_the_wrong_kind_are_named(source, options, message):
    with pytest.raises(InputError, match=message), flatsat.decode(source, **options):
        pass


def test_a_packets_public_attributes_are_the_documented_ones():
    page = (Path(__file__).parents[3] / "docs/decoding.md").read_text(encoding="utf-8")
    table = page.partition("| Key |")[2].partition("\n\n")[0]
    keys = {key for row in table.splitlines()[2:] for key in row.split("|")[1].split("`")[1::2]}
    assert {name for name in dir(flatsat.DecodedPacket) if name[0] != "_"} == keys
