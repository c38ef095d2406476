import struct

import pytest
from puslib.packet import AckFlag, PusTcPacket, PusTmPacket

from flatsat_core.link.pus import Ack, FailureCode, Telecommand, pack_tc, unpack_tm
from flatsat_core.link.pus_reports import Answer
from fsw.app import App, Rejected, command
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
    rig.send("arming.arm", command="bread_oven.move")
    rig.send("bread_oven.move", to="open")
    assert rig.oven.bands == {"bottom": (0.1, 30.0)}
    assert rig.oven.position is Door.OPEN
    assert rig.read("commands.completed") == 3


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


def test_a_failed_step_is_reported_and_fails_the_completion():
    rig = Rig()
    rig.oven.baking.progress(1)  # before the method has returned
    packet = rig.send("bread_oven.bake")
    rig.oven.baking.fail_step(2, "no flour", FailureCode.NOT_FOUND)
    rig.oven.baking.progress(3)
    rig.oven.baking.complete()
    reports = [(v.subtype, v.step, v.code) for v in rig.verifications(packet)[2:]]
    missing = FailureCode.NOT_FOUND
    assert reports == [(5, 1, None), (6, 2, missing), (5, 3, None), (8, 0, missing)]


def test_a_request_for_another_apid_fails_routing_and_its_source_is_told():
    rig = Rig()
    packet = rig.deliver(pack_tc(Telecommand(2, 0, 17, 1, source_id=77)))
    report = unpack_tm(rig.downlink[0])
    assert (report.service, report.subtype, report.destination_id) == (1, 10, 77)
    assert report.data[:6] == packet[:4] + b"\0\0"
    assert (rig.subtypes(packet), rig.read("commands.refused")) == ([10], 1)


def test_a_rejection_carries_its_code():
    class Larder(App):
        @command
        def fill(self) -> None:
            raise Rejected("no room", FailureCode.FULL)

    rig = Rig(Larder)
    assert rig.verifications(rig.send("larder.fill"))[-1].code is FailureCode.FULL


def test_each_faulty_instruction_fails_its_start_and_the_others_share_one_answer():
    rig = Rig()
    rig.send("housekeeping.define", report="spare_1", interval_cycles=7, parameters=[])
    rig.downlink.clear()
    unknown, undefined = 999, 102
    data = struct.pack(">5H", 4, 1, unknown, undefined, 101)
    packet = rig.deliver(pack_tc(Telecommand(1, 0, 3, 33, data, source_id=9)))
    bad, missing = FailureCode.BAD_ARGUMENT, FailureCode.NOT_FOUND
    reports = [(v.subtype, v.code) for v in rig.verifications(packet)]
    assert reports == [(1, None), (3, None), (4, bad), (4, missing), (8, bad)]
    ((_, answer),) = rig.reports(Answer)
    assert [row["report"] for row in answer.rows] == ["oven", "spare_1"]
    assert {unpack_tm(sent).destination_id for sent in rig.downlink} == {9}
    assert rig.read("commands.failed") == 1
