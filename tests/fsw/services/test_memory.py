import random
import struct
from binascii import crc_hqx

import pytest

from flatsat_core.link.pus import unpack_tm
from flatsat_core.link.pus_layouts.memory import checksum
from flatsat_core.link.pus_reports import Answer, Stage
from tests.fsw.computer_rig import Rig

WORD = bytes.fromhex("abcdef01")


def area(address, data):
    return {"address": address, "data": data, "checksum": crc_hqx(data, 0xFFFF)}


def span(address, length):
    return {"address": address, "length": length}


def refusal(rig, packet):
    """Why a request failed; empty if it completed."""
    last = rig.verifications(packet)[-1]
    assert last.stage is Stage.COMPLETION or not last.ok
    return last.reason


def load(rig, memory, *areas):
    rig.send("arming.arm", command="memory.load")
    return refusal(rig, rig.send("memory.load", memory=memory, areas=areas))


def dumped(rig):
    reports = [report for _, report in rig.reports(Answer) if report.name == "memory.dumped"]
    return [area for report in reports for area in report.rows[0]["areas"]]


def read(rig, memory, address, length):
    assert not refusal(rig, rig.send("memory.dump", memory=memory, areas=[span(address, length)]))
    return dumped(rig)[-1]["data"]


def source_data(rig, subtype):
    packets = [unpack_tm(packet) for packet in rig.downlink]
    return [packet.data for packet in packets if (packet.service, packet.subtype) == (6, subtype)]


@pytest.mark.parametrize(
    ("data", "crc"),
    [("0000", 0x1D0F), ("000000", 0xCC9C), ("abcdef01", 0x04A2), ("1456f89a0001", 0x7FD5)],
)
def test_the_checksum_gives_the_standards_vectors(data, crc):
    assert checksum(bytes.fromhex(data)) == crc


@pytest.mark.parametrize(
    ("name", "arguments", "subtype", "data"),
    [
        (
            "load",
            {"memory": "ram", "areas": [area(0x10, WORD), area(0x20, bytes(2))]},
            2,
            "0003 0002  00000010 0004 abcdef01 04a2  00000020 0002 0000 1d0f",
        ),
        ("dump", {"memory": "ram", "areas": [span(16, 4)]}, 5, "0003 0001 00000010 00000004"),
        ("check", {"memory": "ram", "areas": [span(16, 4)]}, 9, "0003 0001 00000010 00000004"),
        ("abort_dumps", {}, 12, ""),
        ("protect", {"memory": "eeprom"}, 15, "0004"),
        ("unprotect", {"memory": "eeprom"}, 16, "0004"),
    ],
)
def test_requests_have_the_standards_layouts(name, arguments, subtype, data):
    command = Rig().dictionary.commands[f"memory.{name}"]
    assert (command.service, command.subtype) == (6, subtype)
    assert command.encode(arguments) == bytes.fromhex(data)


def test_what_is_loaded_is_dumped_and_checked_in_the_standards_layouts():
    rig = Rig()
    assert not load(rig, "ram", area(0x10, WORD))
    for name in ("memory.dump", "memory.check"):
        rig.send(name, memory="ram", areas=[span(0x10, 4), span(0, 2)])
    assert source_data(rig, 6) == [
        bytes.fromhex("0003 0002  00000010 0004 abcdef01 04a2  00000000 0002 0000 1d0f")
    ]
    assert source_data(rig, 10) == [
        bytes.fromhex("0003 0002  00000010 00000004 04a2  00000000 00000002 1d0f")
    ]


def test_a_load_must_be_armed():
    rig = Rig()
    assert "arm" in refusal(rig, rig.send("memory.load", memory="ram", areas=[area(0, WORD)]))
    assert read(rig, "ram", 0, 4) == bytes(4)


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (area(8, WORD) | {"checksum": 1}, "has the checksum 04a2, not 0001"),
        (area(1020, WORD * 2), "8 octets from address 1020 do not fit in words, of 1024"),
        (area(2**32 - 4, WORD), "do not fit"),
        (area(6, WORD), "multiples of 4"),
        (area(8, b"abc"), "multiples of 4"),
        (area(8, b""), "at least one octet"),
    ],
)
def test_one_bad_area_refuses_the_whole_load(bad, message):
    rig = Rig(memories={"words": {"size_kib": 1, "word_octets": 4}})
    assert message in load(rig, "words", area(0, WORD), bad)
    assert read(rig, "words", 0, 1024) == bytes(1024)
    assert not load(rig, "words", area(1020, WORD))


@pytest.mark.parametrize("name", ["memory.dump", "memory.check"])
@pytest.mark.parametrize(
    ("areas", "message"),
    [
        ([span(0, 4), span(65_536, 1)], "do not fit"),
        ([], "count N is zero"),
        ([span(0, 65_536)] * 129, "the limit is 8388608"),
    ],
)
def test_bad_spans_are_refused_with_no_report(name, areas, message):
    rig = Rig()
    assert message in refusal(rig, rig.send(name, memory="ram", areas=areas))
    assert not rig.reports(Answer)


def test_protection_refuses_loads_and_a_reset_puts_it_back():
    rig = Rig()
    assert "write-protected" in load(rig, "eeprom", area(0, WORD))
    rig.send("memory.unprotect", memory="eeprom")
    assert not load(rig, "eeprom", area(0, WORD))
    assert not load(rig, "ram", area(0, WORD))
    rig.send("memory.protect", memory="ram")
    assert "write-protected" in load(rig, "ram", area(4, WORD))
    rig.reset()
    assert read(rig, "eeprom", 0, 4) == WORD
    assert read(rig, "ram", 0, 4) == bytes(4)
    assert "write-protected" in load(rig, "eeprom", area(0, WORD))


def test_the_device_bus_can_be_read_and_not_written():
    rig = Rig()
    reports = rig.flight.devices.reports
    reports["radio"]["uplink_ebn0_db"] = 12.5
    assert read(rig, "device_reports", reports.spans["radio"].start + 4, 4) == struct.pack(
        "<f", 12.5
    )
    assert "only be read" in load(rig, "device_commands", area(0, WORD))
    assert "only be read" in refusal(rig, rig.send("memory.unprotect", memory="device_commands"))


def test_a_long_dump_keeps_pace_with_the_link_and_shows_the_memory_as_it_was():
    rig = Rig(bit_s=64e3)
    content = random.Random(1).randbytes(40_000)
    rig.computer.apps["memory"].areas["ram"].octets[:40_000] = content
    request = rig.send("memory.dump", memory="ram", areas=[span(0, 40_000)])
    assert not load(rig, "ram", area(39_996, WORD))
    for _ in range(80):
        rig.run(0.1)
        assert rig.backlog_s() < 1.5
    assert not refusal(rig, request)
    assert [piece["address"] for piece in dumped(rig)] == list(range(0, 40_000, 4096))
    assert b"".join(piece["data"] for piece in dumped(rig)) == content
    assert rig.read("memory.pending_octets") == 0


def test_a_long_dump_waits_for_contact_and_all_can_be_aborted():
    rig = Rig(locked=False)
    requests = [rig.send("memory.dump", memory="ram", areas=[span(0, 65_536)]) for _ in range(2)]
    rig.run(2)
    assert rig.read("memory.pending_octets") == 2 * 65_536
    rig.lock(True)
    rig.run(0.5)
    rig.send("memory.abort_dumps")
    sent = len(dumped(rig))
    rig.run(2)
    assert 0 < sent == len(dumped(rig)) < 16
    assert [refusal(rig, request) for request in requests] == ["aborted by command"] * 2
    assert rig.read("memory.pending_octets") == 0


def test_dumps_that_wait_are_bounded():
    rig = Rig(locked=False)
    rig.send("memory.dump", memory="ram", areas=[span(0, 65_536)] * 128)
    rig.lock(True)
    request = rig.send("memory.dump", memory="ram", areas=[span(0, 8192)])
    assert "1 dumps of 8388608 octets are waiting" in refusal(rig, request)
