"""format-1.session is 2 s of SCENARIO on the emulator. Every later flatsat must replay it."""

import json
import struct
import zlib
from pathlib import Path

import pytest

from flatsat.replay.session_file import Exchange, News, SessionReader
from flatsat_core.errors import InputError
from tests.flatsat.bench_rig import fly, without_pages

FIXTURE = Path(__file__).with_name("format-1.session")
DATA = FIXTURE.read_bytes()
SCENARIO = """
extends = "horus/pointing"
checks = []
[overrides.boards.desk]
serial = "pty"
start = "emulator"
real = ["magnetometer_2"]
"""


def read(tmp_path, data):
    (path := tmp_path / "copy.session").write_bytes(data)
    reader = SessionReader(path)
    return reader, list(reader.records())


def block(records, t_s=0.0):
    """As the manual gives it."""
    data = zlib.compress(records)
    head = struct.pack("<IId", len(data), zlib.crc32(data), t_s)
    return head + struct.pack("<I", zlib.crc32(head)) + data


def test_format_1_is_read_and_replayed(tmp_path, monkeypatch):
    reader, records = read(tmp_path, DATA)
    assert (reader.head.seed, reader.reached_s) == (5, 2.0)
    assert News("came", "desk", "flatsat emulator desk") in records
    exchanges = [record for record in records if isinstance(record, Exchange)]
    assert [exchange.t_s for exchange in exchanges] == [n // 2 / 10 for n in range(42)]
    fields_t = [struct.unpack("<3f", item.body) for e in exchanges for item in e.received]
    assert fields_t[-1] == pytest.approx((20e-6, 0, 45e-6), abs=3e-6)  # the emulator's desk

    without_pages(monkeypatch)
    result = fly(tmp_path, SCENARIO, replay=FIXTURE)
    assert (result.passed, result.simulated_s, result.boards[0].availability) == (True, 2, 1)


def test_a_file_cut_anywhere_is_good_up_to_a_whole_cycle(tmp_path):
    _, whole = read(tmp_path, DATA)
    reached_s, refusals = set(), set()
    for length in range(12, len(DATA), 7):
        try:
            reader, records = read(tmp_path, DATA[:length])
        except InputError as error:
            refusals.add(str(error).partition(": ")[2])
        else:
            assert records == whole[: len(records)]
            assert [record.t_s for record in records[-2:]] == [reader.reached_s] * 2
            reached_s.add(reader.reached_s)
    assert refusals == {"is cut short before its first control cycle"}
    assert len(reached_s) > 2
    assert read(tmp_path, DATA + bytes(5000))[1] == whole


def test_no_changed_byte_goes_unnoticed(tmp_path):
    for at in range(0, len(DATA), 3):
        with pytest.raises(InputError, match=r"copy\.session: "):
            read(tmp_path, DATA[:at] + bytes([DATA[at] ^ 0x10]) + DATA[at + 1 :])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "is not a session file"),
        (json.dumps({"format_version": 1}).encode(), "is not a session file"),
        (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
        (DATA.replace(b"\r\n", b"\n"), "line ends were changed"),
        (DATA[:10] + b"\2\0" + DATA[12:], "is in session format 2"),
        (DATA[:12] + block(b"{}"), "heading makes no sense"),
        (DATA + block(b"\0\0", 3.0), "a record makes no sense"),
        (DATA + bytes(100) + block(b""), "a checksum is wrong"),
    ],
    ids=range(8),
)
def test_wrong_files_are_told_apart(tmp_path, data, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, data)


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="cannot read it"):
        SessionReader(tmp_path / "absent")
