"""`flatsat decode` on real spacecraft, and on other people's libraries."""

import csv
import struct
import warnings
from collections import Counter

import pytest
import space_packet_parser as spp

from tests.flatsat_core.link.streams import vectors
from tests.ground.decoding.captures import command, decoded, space_packet

JPSS = "packets/jpss/J01_G011_LZ_2021-04-09T00-00-00Z_V01.DAT1"
JPSS_XTCE = "packets/jpss/jpss1_geolocation_xtce_v1.xml"
IDEX = "packets/idex/sciData_2023_052_14_45_05"
IDEX_XTCE = "packets/idex/idex_combined_science_definition.xml"
EUCLID = "frames/off_air/euclid_lowrate_frames.u8"
LUCY = "frames/off_air/lucy_frames_eb3frn_20211016_185442.u8"
SNPP = "frames/snpp/snpp_7cadus_2vcids.dat"
DARIO = "frames/dariol83/dumpFile_{}.hex"
OPTIONS = {
    EUCLID: "--frames tm --frame-length 1113 --no-fecf",
    LUCY: "--frames aos --frame-length 1113 --no-fecf",
    SNPP: "--frames cadu --frame-length 892 --no-fecf --rs-depth 4",
    DARIO.format("aos_1"): "--frames cadu --frame-length 892 --no-fecf --rs-depth 4 "
    "--no-derandomise --ocf",
    DARIO.format("tm_large_packets"): "--frames tm --frame-length 1115 --no-fecf",
    DARIO.format("tc_plain_1"): "--frames tc --no-fecf",
    DARIO.format("tc_2"): "--frames cltu",
}


@pytest.fixture
def capture(reference, tmp_path):
    def run(name, *more):
        lines, counts, packets = decoded(tmp_path, reference / name, *OPTIONS[name].split(), *more)
        assert (counts["skipped_bytes"], counts["rejected_frames"]) == (0, 0)
        frames = {(n["spacecraft"], n["channel"]): n["frames"] for n in counts["channels"]}
        return lines, frames, packets

    return run


def assert_the_library_agrees(lines, path, xtce):
    def plain(value):
        return value.hex() if isinstance(value, bytes) else value

    parse = spp.load_xtce(xtce).parse_bytes
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        for line, theirs in zip(lines, map(parse, spp.ccsds_generator(file)), strict=True):
            assert list(line["values"].items()) == [(k, plain(v)) for k, v in theirs.items()]
            assert line["raw"] == {name: plain(v.raw_value) for name, v in theirs.items()}
            assert (line["apid"], line["count"]) == (theirs["PKT_APID"], theirs["SRC_SEQ_CTR"])


@pytest.mark.slow
def test_jpss(reference, tmp_path):
    path, xtce = reference / JPSS, reference / JPSS_XTCE
    time = ("--time", "cds2.2", "--time-offset", 6)
    lines, counts, packets = decoded(tmp_path, path, "--xtce", xtce, *time)
    assert (len(lines), counts["apids"][0]["apid"], packets) == (7200, 11, path.read_bytes())
    assert lines[0]["time"].startswith("2021-04-09T00:00:00")  # as the file's name says
    assert_the_library_agrees(lines, path, xtce)
    with (reference / "packets/jpss/ccsdspy_jpss1_geolocation.csv").open() as file:
        fields = list(csv.DictReader(file))
    codes = {"uint8": "B", "uint16": "H", "uint32": "I", "float32": "f"}
    layout = ">6x" + "".join(codes[row["data_type"] + row["bit_length"]] for row in fields)
    ours = [tuple(line["values"][row["name"]] for row in fields) for line in lines]
    assert ours == list(struct.iter_unpack(layout, packets))


def test_idex(reference, tmp_path):
    lines, _, _ = decoded(tmp_path, reference / IDEX, "--xtce", reference / IDEX_XTCE)
    assert len(lines) == 78
    assert {line["name"] for line in lines} == {"Sci0TypeZero", "Sci0TypeNonZero"}
    assert_the_library_agrees(lines, reference / IDEX, reference / IDEX_XTCE)


def test_the_yamcs_quickstart_database(reference, tmp_path):
    body = struct.pack(">fII22f17B", 1.5, 2, 3, *range(10, 32), 1, *[0] * 15, 1)
    stream = space_packet(body, apid=100, count=0b1_011_101) + space_packet(body, apid=101)
    xtce = reference / "packets/xtce/yamcs_quickstart_xtce.xml"
    (line, other), _, _ = decoded(tmp_path, "-", "--xtce", xtce, stdin=stream)
    expected = {
        "CCSDS_Packet_Sequence.GroupFlags": "Standalone",
        "ElapsedSeconds": 3,
        "Position.y": 13.0,
        "Shadow": True,
        "Enum_Para_1": "ENUM_VALUE_5",  # these three overlap, in the sequence count
        "Enum_Para_2": "ENUM_VALUE_7",
        "Enum_Para_3": "ENUM_VALUE_5",
    }
    assert (line["name"], line.get("unread")) == ("Spacecraft", None)
    assert {name: line["values"][name] for name in expected} == expected
    assert (other["name"], other["unread"]) == ("TelemetryPacket", len(body))


def test_euclid(capture):
    lines, frames, packets = capture(EUCLID, "--time", "cuc4.2")
    assert frames == {(680, 0): 810, (680, 4): 19, (680, 7): 500}
    assert (len(lines), len(packets)) == (2041, 912_687)
    assert all(line["pus"] == "A" for line in lines if line["secondary_header"])
    first = lines[0]
    assert (first["service"], first["subtype"], first["time_s"]) == (3, 25, 0x16B3E66F7 / 65536)


def test_lucy_whose_clock_begins_like_a_pus_header(capture):
    lines, frames, _ = capture(LUCY)
    assert frames == {(49, 0): 225, (49, 63): 640}
    assert lines[0]["data"].startswith("28fd")
    assert not any("service" in line for line in lines)


@pytest.mark.slow
def test_suomi_npp_whole_and_with_sixteen_errors_in_each_codeword(capture, reference, tmp_path):
    lines, frames, _ = capture(SNPP)
    assert frames == {(157, 6): 4, (157, 16): 3}
    assert [(line["apid"], line["length"]) for line in lines] == [(1341, 1862)]
    clean = (reference / SNPP).read_bytes()
    damaged = bytes(byte ^ 0xA5 * (100 <= at % 1024 < 164) for at, byte in enumerate(clean))
    repaired, counts, _ = decoded(tmp_path, "-", *OPTIONS[SNPP].split(), stdin=b"junk" + damaged)
    assert repaired == lines
    assert (counts["corrected_frames"], counts["corrected_symbols"]) == (7, 7 * 64)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "channels", "lengths"),
    [
        ("aos_1", {(123, 0): 11, (123, 1): 6, (123, 63): 13}, {406: 36}),
        ("tm_large_packets", {(123, 0): 60}, {14006: 4, 690: 1}),
        ("tc_plain_1", {(123, 0): 10}, {406: 10, 206: 10, 106: 10}),
    ],
)
def test_dariol83(capture, name, channels, lengths):
    lines, frames, _ = capture(DARIO.format(name))
    assert (frames, Counter(line["length"] for line in lines)) == (channels, lengths)


def test_dariol83_cltus(capture):
    _, frames, _ = capture(DARIO.format("tc_2"))
    assert sum(frames.values()) == 3


def test_spacepylibrary(reference, tmp_path):
    vector = vectors(reference)
    options = ("-", "--frames", "cltu", "--no-derandomise")
    _, _, packets = decoded(tmp_path, *options, stdin=vector("CLTU_01") + vector("CLTU_02"))
    assert packets == vector("TC_PACKET_01")
    options = ("-", "--frames", "tm", "--frame-length", 1115)
    (line,), _, _ = decoded(tmp_path, *options, stdin=vector("TM_FRAME_01"))
    assert (line["spacecraft"], line["channel"]) == (758, 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, "") for name in OPTIONS),
        (EUCLID, "--frames tm --frame-length 1113"),
        (EUCLID, "--frames tm --frame-length 1115 --no-fecf"),
        (LUCY, "--frames tm --frame-length 1113 --no-fecf"),
        (SNPP, "--frames cadu --frame-length 1020 --no-fecf"),
        (SNPP, "--frames cadu --frame-length 892 --no-fecf --rs-depth 4 --no-derandomise"),
    ],
)
def test_wrong_options_are_refused_with_the_right_ones(reference, name, options):
    status, out, errors = command(reference / name, *options.split())
    assert (status, out) == (2, "")
    assert errors.endswith(f"it looks like {OPTIONS[name]} (or use --force)\n")
