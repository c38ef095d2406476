from binascii import crc_hqx

import pytest
from hypothesis import given
from hypothesis import strategies as st
from spacepackets.ccsds.spacepacket import PacketType, SpacePacketHeader

from flatsat_core.link.pus import PacketError
from flatsat_core.link.time_packet import TimeReport, pack_time_report, unpack_time_report

REPORT = TimeReport(5, 4, 0x01020304 + 0.5, 3, 0x30)


def sealed(body):
    return body + crc_hqx(body, 0xFFFF).to_bytes(2)


def test_a_report_is_the_standards_time_packet():
    packet = pack_time_report(REPORT)
    assert packet == sealed(bytes.fromhex("0000 c005 000b  04  2e 01020304 8000  03 30"))
    header = SpacePacketHeader.unpack(packet)
    assert (header.apid, header.sec_header_flag, header.packet_type) == (0, False, PacketType.TM)
    assert header.packet_len == len(packet)
    assert unpack_time_report(packet) == REPORT


def test_its_counts_wrap():
    wrapped = REPORT._replace(sequence_count=5 + 2**14, clock_steps=3 + 16, frame_count=0x130)
    assert pack_time_report(wrapped) == pack_time_report(REPORT)


def test_every_cut_and_every_flipped_bit_is_refused():
    packet = pack_time_report(REPORT)
    number, size = int.from_bytes(packet), len(packet)
    flipped = [(number ^ 1 << bit).to_bytes(size) for bit in range(8 * size)]
    for damaged in flipped + [packet[:length] for length in range(size)]:
        with pytest.raises(PacketError):
            unpack_time_report(damaged)


@given(st.integers(0, 15), st.integers(0, 255))
def test_any_octet_under_a_good_checksum_is_read_or_refused(place, octet):
    body = bytearray(pack_time_report(REPORT)[:-2])
    body[place] = octet
    try:
        report = unpack_time_report(sealed(bytes(body)))
    except PacketError:
        assert place in (0, 1, 2, 4, 5, 7)
    else:
        assert pack_time_report(report)[:14] == body[:14]
