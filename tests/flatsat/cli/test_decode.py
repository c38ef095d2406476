import csv
import io
import math
import struct
import subprocess
import sys

import pytest

from flatsat_core.link.coding.cadu import CaduCodec
from tests.ground.decoding.captures import (
    COMMAND,
    command,
    decoded,
    integer,
    some_packets,
    space_packet,
    system,
    tm_frames,
    typed,
)

PACKETS = some_packets()
STREAM = b"".join(PACKETS)


@pytest.fixture
def capture(tmp_path):
    (path := tmp_path / "capture.bin").write_bytes(STREAM)
    return path


@pytest.fixture
def xtce(tmp_path):
    size = "<SizeInBits><Fixed><FixedValue>32</FixedValue></Fixed></SizeInBits>"
    types = [
        integer("header", 48),
        typed("Float", "volts", '<FloatDataEncoding sizeInBits="32"/>'),
        typed("String", "note", f"<StringDataEncoding>{size}</StringDataEncoding>"),
    ]
    (path := tmp_path / "sat.xml").write_text(system(types))
    return path


def test_json_holds_only_packets_and_spells_what_json_cannot(tmp_path, xtce):
    bodies = [struct.pack(">f4s", volts, b"ok") for volts in (math.nan, -math.inf, 1.5)]
    stream = b"".join(space_packet(body, count=n) for n, body in enumerate([*bodies, bytes(5)]))
    idle = space_packet(b"\0", apid=2047)
    lines, counts, packets = decoded(tmp_path, "-", "--xtce", xtce, stdin=idle + stream)
    assert [line["values"]["volts"] for line in lines] == ["NaN", "-Infinity", 1.5, 0]
    assert (lines[3]["problem"], lines[3]["detail"]) == ("short", "the packet ends before note")
    assert (counts["idle_packets"], counts["problems"]["short"], packets) == (1, 1, stream)


def test_csv_keeps_text_as_text_and_the_table_escapes_it(xtce):
    notes = [b"=1+1", b"007", b'a,"\r', b"\x1b[2J"]
    bodies = [bytes(4), *(struct.pack(">f4s", -1, note) for note in notes)]
    stream = b"".join(space_packet(body, count=n) for n, body in enumerate(bodies))
    rows = list(csv.DictReader(io.StringIO(command("-", "--xtce", xtce, "--csv", stdin=stream)[1])))
    assert [row["note"] for row in rows[:4]] == ["", "'=1+1", "'007", 'a,"\n']
    assert [row["volts"] for row in rows[:2]] == ["0.0", "-1.0"]
    _, table, errors = command("-", "--xtce", xtce, "--parameter", "no*", stdin=stream)
    assert table.splitlines()[1].split() == ["5", "1", "14", "TM", "CCSDSPacket", 'note="=1+1"']
    assert "\x1b" not in table
    assert "Packets: 5, 1 of them filtered out, 1 shorter than their container" in errors


def test_damage_to_packets_costs_only_those_that_it_touches(tmp_path):
    damaged = list(PACKETS)
    damaged[20] = damaged[20][:15]
    damaged[40] = damaged[40][:4] + b"\x3f" + damaged[40][5:]
    damaged[60] += b"\xff" * 33
    damaged[-1] = damaged[-1][:-1]
    _, counts, packets = decoded(tmp_path, "-", stdin=b"".join(damaged))
    assert packets == b"".join(p for n, p in enumerate(PACKETS[:-1]) if n not in (20, 40))
    assert (counts["resyncs"], counts["apids"][0]["missing"]) == (4, 2)


@pytest.mark.parametrize("kind", ["tm", pytest.param("cadu", marks=pytest.mark.slow)])
def test_damage_to_frames_costs_only_the_packets_in_them(tmp_path, kind):
    units, options = tm_frames(PACKETS), ["--frames", kind, "--frame-length", 223]
    if kind == "cadu":
        units, options = list(map(CaduCodec(223, 1).encode, units)), [*options, "--rs-depth", 1]
    units[10] = units[10][:100]
    units[30] = units[30][:50] + bytes(byte ^ 1 for byte in units[30][50:])
    units[50] = units[50][:70] + b"inserted" + units[50][70:]
    units[60] += b"between"
    units[-1] = units[-1][:-40]
    lost, kept, at = {10, 30, 50, len(units) - 1}, [], 0
    for each in PACKETS:
        if not lost & set(range(at // 215, (at + len(each) - 1) // 215 + 1)):
            kept.append(each)
        at += len(each)
    _, counts, packets = decoded(tmp_path, "-", *options, stdin=b"".join(units))
    assert packets == b"".join(kept)
    assert (counts["frames"], counts["frame_gaps"]) == (len(units) - 4, 3)
    assert counts["rejected_frames"] >= 3


def test_filters_and_counts_alone(capture):
    _, out, errors = command(capture, "--apid", "0x65,200-300", "--counts-only", "--json")
    assert (errors, out.count("\n")) == ("", 1)
    assert '"packets": 120' in out
    assert '"shown": 60' in out


def test_a_closed_pipe_ends_quietly_but_not_before_the_files_are_whole(tmp_path, capture):
    capture.write_bytes(b"".join(some_packets(3000)))
    for more in ([], ["--packets-out", tmp_path / "out"]):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        with subprocess.Popen([*COMMAND, capture, "--json", *more], **pipes) as process:
            process.stdout.readline()
            process.stdout.close()
            errors = process.stderr.read()
        assert process.returncode == 0
        assert errors.startswith(b"Input:") if more else errors == b""
    assert (tmp_path / "out").read_bytes() == capture.read_bytes()


def test_a_live_stream_is_shown_before_it_ends():
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*COMMAND, "-", "--json"], **pipes) as process:
        process.stdin.write(b"".join(PACKETS[:8]))
        process.stdin.flush()
        assert process.stdout.readline().startswith(b'{"apid":100,"count":0,')
        process.communicate()


def test_the_input_is_never_written_over(tmp_path, capture):
    (link := tmp_path / "link").hardlink_to(capture)
    refusal = "--packets-out: is the same file as the input; choose another\n"
    assert command(capture, "--packets-out", link) == (2, "", refusal)
    with capture.open("rb") as file:
        done = subprocess.run([*COMMAND, "-", "--counts-out", link], stdin=file, check=False)
    assert (done.returncode, capture.read_bytes()) == (2, STREAM)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--apid 2048", "--apid 2048: must be a number or a range, from 0 to 2047"),
        ("--rs-depth 4", "--rs-depth: applies only to --frames cadu"),
        ("--frames tm --frame-length 100", "it looks like packets, which need no --frames"),
    ],
)
def test_bad_options(capture, options, message):
    status, out, errors = command(capture, *options.split())
    assert (status, out) == (2, "")
    assert message in errors


def test_an_output_that_cannot_be_written(capture):
    arguments = [*COMMAND, capture, "--packets-out", "no/such/folder"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=False)
    message = "no/such/folder: cannot be written: No such file or directory\n"
    assert (done.returncode, done.stdout, done.stderr) == (2, "", message)


def test_packets_are_decoded_without_numba(capture, xtce):
    code = (
        "import sys, flatsat.cli as c; c.app(standalone_mode=False); print('numba' in sys.modules)"
    )
    arguments = [sys.executable, "-c", code, "decode", capture, "--xtce", xtce, "--counts-only"]
    assert subprocess.check_output(arguments, text=True).endswith("False\n")
