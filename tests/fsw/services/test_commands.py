import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from puslib.packet import AckFlag, PusTcPacket, PusTmPacket

from flatsat_core.link.pus import Ack, FailureCode, Telecommand, pack_tc
from tests.fsw.computer_rig import Door, Rig


def test_a_ping_built_by_puslib_is_verified_and_answered_in_the_standards_order():
    rig = Rig(reports={"off": {"parameters": ["link"], "enabled": False}})
    flags = AckFlag.ACCEPTANCE | AckFlag.START_OF_EXECUTION | AckFlag.COMPLETION
    request = PusTcPacket.create(
        apid=1, name=9, pus_version=2, ack_flags=flags, service_type=17, service_subtype=1, source=5
    )
    packet = rig.deliver(bytes(request.serialize()))
    replies = [PusTmPacket.deserialize(reply) for reply in rig.downlink]
    assert [(r.service, r.subservice) for r in replies] == [(1, 1), (1, 3), (17, 2), (1, 7)]
    assert [r.seq_count for r in replies] == [0, 1, 2, 3]
    assert (replies[0].source_data, replies[0].destination) == (packet[:4], 5)


def test_arguments_reach_the_method_in_its_own_types():
    rig = Rig()
    rig.send("bread_oven.set_band", zone="bottom", low_c=0.1)
    rig.send("bread_oven.move", to="open")
    assert rig.oven.bands == {"bottom": (0.1, 30.0)}
    assert rig.oven.position is Door.OPEN
    assert rig.read("commands.completed") == 2


def test_a_rejection_fails_the_start_with_its_reason_even_unasked():
    rig = Rig()
    packet = rig.send("bread_oven.set_band", ack=Ack.NONE, zone="top", low_c=40)
    (report,) = rig.verifications(packet)
    assert (report.subtype, report.code) == (4, FailureCode.REJECTED)
    assert report.reason == "low_c must be below high_c"
    assert rig.read("commands.failed") == 1


def set_band(zone=0, high_c=30.0, tail=b""):
    return pack_tc(Telecommand(1, 0, 8, 1, struct.pack(">HBdd", 1, zone, 0, high_c) + tail))


@pytest.mark.parametrize(
    ("packet", "code"),
    [
        (set_band()[:-1] + bytes([set_band()[-1] ^ 1]), FailureCode.BAD_CHECKSUM),
        (set_band()[:-1], FailureCode.BAD_LENGTH),
        (b"\x18", FailureCode.BAD_LENGTH),
        (set_band(tail=b"\0"), FailureCode.BAD_LENGTH),
        (pack_tc(Telecommand(2, 0, 17, 1)), FailureCode.ILLEGAL_APID),
        (pack_tc(Telecommand(1, 0, 99, 1)), FailureCode.UNKNOWN_COMMAND),
        (pack_tc(Telecommand(1, 0, 8, 1, b"\xff\xff")), FailureCode.UNKNOWN_COMMAND),
        (pack_tc(Telecommand(1, 0, 3, 5, b"\0\0")), FailureCode.BAD_ARGUMENT),
        (set_band(high_c=251), FailureCode.BAD_ARGUMENT),
        (set_band(high_c=float("nan")), FailureCode.BAD_ARGUMENT),
        (set_band(zone=2), FailureCode.BAD_ARGUMENT),
    ],
)
def test_a_bad_request_is_refused_and_counted_and_the_next_one_runs(packet, code):
    rig = Rig()
    rig.deliver(packet)
    assert [(v.subtype, v.code) for v in rig.verifications(packet)] == [(2, code)]
    assert (rig.read("commands.refused"), rig.oven.bands) == (1, {})
    rig.deliver(set_band())
    assert rig.oven.bands == {"top": (0, 30)}


def test_an_activity_reports_progress_and_ends_once():
    rig = Rig()
    packet = rig.send("bread_oven.bake")
    assert rig.subtypes(packet) == [1, 3]
    rig.oven.baking.progress(4)
    rig.oven.baking.fail("burnt")
    rig.oven.baking.complete()
    *_, progress, end = rig.verifications(packet)
    assert (progress.subtype, progress.step, end.subtype, end.reason) == (5, 4, 8, "burnt")


def test_any_application_data_gets_exactly_one_acceptance_report():
    rig = Rig()
    commands = st.sampled_from(list(rig.dictionary.commands.values()))

    @settings(max_examples=200, derandomize=True, deadline=None, database=None)
    @given(commands, st.sampled_from([b"", b"\0\1"]), st.binary(max_size=20))
    def check(command, start, rest):
        rig.downlink.clear()
        data = command.leading_bytes + start + rest
        packet = rig.deliver(pack_tc(Telecommand(1, 0, command.service, command.subtype, data)))
        assert sum(subtype in (1, 2) for subtype in rig.subtypes(packet)) == 1

    check()
