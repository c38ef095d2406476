import random
from datetime import UTC, datetime

import pytest
from puslib.packet import PusTcPacket, PusTmPacket
from spacepackets.ecss.pus_1_verification import ManagedParamsVerification, Service1Tm
from spacepackets.ecss.tm import ManagedParams, PusTm

from flatsat_core.errors import InputError
from flatsat_core.link.pus import (
    Ack,
    FailureCode,
    PacketError,
    Telecommand,
    Telemetry,
    pack_tc,
    pack_tm,
    unpack_tc,
    unpack_tm,
)
from flatsat_core.link.pus_reports import Stage, Verification, decode_report
from flatsat_core.link.time_code import encode_cuc, onboard_time, utc_time
from flatsat_core.mission.dictionary import Dictionary

PING = pack_tc(Telecommand(1, 22, 17, 1))


def test_time_counts_from_2000_without_leap_seconds():
    moment = datetime(2020, 1, 1, 0, 0, 0, 500_000, tzinfo=UTC)
    assert onboard_time(moment) == 7305 * 86400 + 0.5
    assert utc_time(onboard_time(moment)) == moment
    assert encode_cuc(1.5).hex() == "2e000000018000"
    assert encode_cuc(1.9999999).hex() == "2e000000020000"


def test_telemetry_is_what_spacepackets_packs_and_puslib_parses():
    rng = random.Random(1)
    for _ in range(200):
        apid, count, service, subtype, types, to = map(rng.getrandbits, (10, 14, 8, 8, 16, 16))
        time_s, data = rng.getrandbits(48) / 65536, rng.randbytes(rng.randrange(1, 300))
        report = Telemetry(apid, count, service | 1, subtype | 1, time_s, data, types, to)
        packet = pack_tm(*report)
        stamp = encode_cuc(time_s)
        assert packet == PusTm(*report[2:4], stamp, True, data, apid, count, types, to).pack()
        parsed = PusTmPacket.deserialize(packet)
        assert (parsed.apid, parsed.seq_count, parsed.service, parsed.subservice) == report[:4]
        assert (float(parsed.time), parsed.source_data) == (time_s, data)
        assert unpack_tm(packet) == report


def test_counts_wrap():
    report = unpack_tm(pack_tm(1, 16385, 3, 25, 0.0, type_count=65538))
    assert (report.sequence_count, report.type_count) == (1, 2)


def test_puslib_parses_a_telecommand():
    request = Telecommand(7, 300, 8, 1, b"\0\1abc", Ack.ACCEPTANCE | Ack.COMPLETION, 4)
    parsed = PusTcPacket.deserialize(pack_tc(request))
    assert (parsed.apid, parsed.name, parsed.service, parsed.subservice) == request[:4]
    assert (parsed.app_data, parsed.source) == (request.data, 4)
    assert parsed.secondary_header.ack_flags.name == "ACCEPTANCE|COMPLETION"
    assert unpack_tc(pack_tc(request)) == request


@pytest.mark.parametrize(
    ("unpack", "packet"), [(unpack_tc, PING), (unpack_tm, pack_tm(1, 0, 17, 2, 5.0))]
)
def test_every_truncation_and_flipped_bit_is_refused(unpack, packet):
    size, number = len(packet), int.from_bytes(packet)
    damaged = [packet[:n] for n in range(size)]
    damaged += [(number ^ 1 << bit).to_bytes(size) for bit in range(8 * size)]
    for octets in damaged:
        with pytest.raises(PacketError):
            unpack(octets)


def test_telemetry_is_not_taken_for_a_telecommand():
    with pytest.raises(PacketError) as refusal:
        unpack_tc(pack_tm(1, 0, 17, 1, 0.0))
    assert refusal.value.code is FailureCode.BAD_HEADER


def test_spacepackets_reads_a_failure_report():
    report = Verification(PING[:4], Stage.PROGRESS, FailureCode.ABORTED, "why", step=3)
    packet = pack_tm(1, 0, 1, report.subtype, 0.0, report.encode())
    parsed = Service1Tm.unpack(packet, ManagedParams(7), ManagedParamsVerification(2, 2))
    assert (parsed.tc_req_id.pack(), parsed.step_id.val) == (PING[:4], 3)
    assert (parsed.error_code.val, parsed.failure_notice.data) == (7, b"\x03why")
    assert decode_report(Dictionary(1), unpack_tm(packet)) == report


@pytest.mark.parametrize("message_type", [(3, 25), (5, 1), (1, 9), (1, 2), (99, 1)])
def test_a_report_that_the_dictionary_does_not_describe_is_bad_input(message_type):
    with pytest.raises(InputError):
        decode_report(Dictionary(1), Telemetry(1, 0, *message_type, 0.0, b"\0\1"))
